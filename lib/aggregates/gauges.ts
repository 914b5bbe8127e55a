/**
 * Time-weighted aggregates. A level holds from its event's time until the key's next, so a result depends on the window's
 * bounds and on the level from before it. Every reading is kept, since a late one may fall between any two.
 */

import type { Exact } from "../numbers/exact.ts";
import * as exact from "../numbers/exact.ts";
import { addProduct, emptySum, roundSum } from "../numbers/float-sum.ts";
import { SECOND } from "../time/calendar.ts";
import { compare } from "../values/compare.ts";
import {
  DECIMAL_PRECISION_MAX,
  DOUBLE,
  decimal,
  isFloating,
  isNumeric,
  type SqlType,
  scaleOf,
  type Value,
} from "../values/types.ts";
import type { Aggregate, AggregateFunction, AggregateLibrary, Arrival } from "./aggregate.ts";
import { AVERAGE_SCALE_MIN } from "./sum.ts";

/** A NULL level ends the one before it. */
export type GaugeReading = readonly [time: number, arrival: Arrival, level: Value];

/** What a gauge's result is computed from. The window's operator puts it in the accumulator's place. */
export interface GaugeWindow {
  readonly before: GaugeReading | null;
  readonly readings: readonly GaugeReading[];
  readonly from: number;
  readonly to: number;
}

/** Seconds count to the millisecond. */
const MS_PLACES = 3;

const inTimeOrder = (a: GaugeReading, b: GaugeReading): number => a[0] - b[0] || compare(a[1], b[1]);

export function latestOf(before: GaugeReading | null, readings: readonly GaugeReading[]): GaugeReading | null {
  return readings.reduce((latest, other) => (latest && inTimeOrder(latest, other) > 0 ? latest : other), before);
}

/** Each level that held in the window, with its milliseconds there. */
function stretchesIn({ before, readings, from, to }: GaugeWindow): [level: Exact, ms: number][] {
  const all = [...(before ? [before] : []), ...readings.toSorted(inTimeOrder)];
  return all.flatMap(([time, , level], n) =>
    level === null ? [] : [[level as Exact, Math.max(0, Math.min(all[n + 1]?.[0] ?? to, to) - Math.max(time, from))]],
  );
}

function gauge(isAverage: boolean): AggregateFunction {
  const levelOf = (row: SqlType): SqlType | undefined => (row.kind === "ROW" ? row.fields[0].type : undefined);
  const scaleFor = (level: SqlType): number =>
    isAverage
      ? Math.max(scaleOf(level), AVERAGE_SCALE_MIN)
      : Math.min(scaleOf(level) + MS_PLACES, DECIMAL_PRECISION_MAX);
  function resultOf(window: GaugeWindow, level: SqlType): Value {
    const stretches = stretchesIn(window);
    const heldMs = stretches.reduce((total, [, ms]) => total + ms, 0);
    if (stretches.length === 0 || (isAverage && heldMs === 0)) return null;
    if (isFloating(level)) {
      const total = stretches.reduce((sum, [value, ms]) => addProduct(sum, value as number, ms), emptySum());
      return roundSum(total) / (isAverage ? heldMs : SECOND);
    }
    const total = stretches.reduce<Exact>((sum, [value, ms]) => exact.add(sum, exact.multiply(value, ms)), 0);
    return exact.divideRounded(exact.rescale(total, scaleOf(level), scaleFor(level)), isAverage ? heldMs : SECOND);
  }
  return {
    takes: "a number",
    ordered: true,
    isGauge: true,
    operands: 1,
    resultType(row) {
      const level = levelOf(row);
      if (!level || !isNumeric(level)) return undefined;
      return isFloating(level) ? DOUBLE : decimal(DECIMAL_PRECISION_MAX, scaleFor(level));
    },
    build: (row): Aggregate<GaugeReading[]> => ({
      create: () => [],
      add(readings, value, arrival, time) {
        readings.push([time as number, arrival, (value as Value[])[0]]);
        return readings;
      },
      merge(into, from) {
        for (const reading of from) into.push(reading);
        return into;
      },
      result: (window) => resultOf(window as unknown as GaugeWindow, levelOf(row) as SqlType),
      weigh: (readings) => readings.length,
    }),
  };
}

export const GAUGES: AggregateLibrary = { TIME_WEIGHTED_SUM: gauge(false), TIME_WEIGHTED_AVG: gauge(true) };
