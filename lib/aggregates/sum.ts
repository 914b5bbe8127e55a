import type { Exact } from "../numbers/exact.ts";
import * as exact from "../numbers/exact.ts";
import { addFloat, emptySum, type FloatSum, mergeSums, roundSum } from "../numbers/float-sum.ts";
import {
  DECIMAL_PRECISION_MAX,
  decimal,
  isFloating,
  isNumeric,
  type SqlType,
  scaleOf,
  type Value,
} from "../values/types.ts";
import type { Aggregate, AggregateLibrary } from "./aggregate.ts";

const plus = (a: Exact | null, b: Exact | null): Exact | null => (a === null ? b : b === null ? a : exact.add(a, b));

const exactSum: Aggregate<Exact | null> = {
  create: () => null,
  add: (sum, value) => plus(sum, value as Exact),
  remove: (sum, value) => exact.subtract(sum ?? 0, value as Exact),
  merge: plus,
  result: (sum) => sum,
  addAll(column, slotOfRow, values = [], from, to) {
    for (let row = from; row < to; row++)
      column[slotOfRow[row]] = plus(column[slotOfRow[row]], values[row] as Exact | null);
  },
  mergeAll(into, from, places) {
    for (let row = 0; row < from.length; row++) {
      const place = places === undefined ? row : places[row];
      into[place] = plus(into[place], from[row]);
    }
  },
};

const floatSum: Aggregate<FloatSum | null> = {
  create: () => null,
  add: (sum, value) => addFloat(sum ?? emptySum(), value as number),
  remove: (sum, value) => addFloat(sum ?? emptySum(), -(value as number)),
  merge: (into, from) => (from === null ? into : mergeSums(into ?? emptySum(), from)),
  result: (sum) => sum && roundSum(sum),
};

/** Rounds a result to its floating type. */
export function roundingTo(type: SqlType): (value: number) => number {
  return type.kind === "FLOAT" ? Math.fround : Number;
}

function sumOf(type: SqlType): Aggregate {
  if (type.kind !== "FLOAT") return type.kind === "DOUBLE" ? floatSum : exactSum;
  return { ...floatSum, result: (sum) => sum && Math.fround(roundSum(sum as FloatSum)) } as Aggregate;
}

/** Flink keeps at least this many places of a DECIMAL average. */
export const AVERAGE_SCALE_MIN = 6;

/** The type of an average, and of a variance. */
export function averageType(type: SqlType, parameters: readonly Value[]): SqlType | undefined {
  if (!isNumeric(type) || parameters.length > 0) return undefined;
  return type.kind === "DECIMAL" ? decimal(DECIMAL_PRECISION_MAX, Math.max(type.scale, AVERAGE_SCALE_MIN)) : type;
}

function averageOf(type: SqlType): Aggregate<[count: number, sum: Value]> {
  const sum: Aggregate = isFloating(type) ? floatSum : exactSum;
  const scale = scaleOf(type);
  const divide = (total: Exact, count: number): Value => {
    if (isFloating(type)) return roundingTo(type)((total as number) / count);
    if (type.kind !== "DECIMAL") return exact.divide(total, count);
    return exact.divideRounded(exact.rescale(total, scale, Math.max(scale, AVERAGE_SCALE_MIN)), count);
  };
  return {
    create: () => [0, null],
    add(average, value, arrival) {
      average[0] += 1;
      average[1] = sum.add(average[1], value, arrival);
      return average;
    },
    remove: ([count, total], value) => [count - 1, sum.remove?.(total, value) as Value],
    merge(into, from) {
      into[0] += from[0];
      into[1] = sum.merge(into[1], from[1]);
      return into;
    },
    result: ([count, total]) => (count === 0 ? null : divide(sum.result(total) as Exact, count)),
  };
}

function sumType(type: SqlType, parameters: readonly Value[]): SqlType | undefined {
  if (!isNumeric(type) || parameters.length > 0) return undefined;
  return type.kind === "DECIMAL" ? decimal(DECIMAL_PRECISION_MAX, type.scale) : type;
}

export const SUMS: AggregateLibrary = {
  SUM: { takes: "a number", resultType: sumType, build: sumOf },
  $SUM0: {
    takes: "a number",
    resultType: sumType,
    build(type) {
      const sum = sumOf(type);
      return { ...sum, result: (total) => sum.result(total) ?? 0 };
    },
  },
  AVG: { takes: "a number", resultType: averageType, build: averageOf },
};
