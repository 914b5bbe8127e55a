/** The aggregates that a TypeScript job can ask for. All but `custom` are the ones that SQL uses. */

import type { AggregateCall, CustomAggregate } from "../aggregates/aggregate.ts";
import { JobError } from "../errors.ts";
import type { Expr } from "../expressions/expr.ts";
import { call } from "../expressions/expr.ts";
import { decimalText, type Exact, parseScaled, rescale } from "../numbers/exact.ts";
import { copyData } from "../values/data.ts";
import { ANY, DECIMAL_PRECISION_MAX, DOUBLE, decimal, type SqlType, type Value } from "../values/types.ts";
import { checkName, field, script } from "./scripts.ts";

/** The names of the fields of `Event` that hold a `Kind`, or nothing. */
export type FieldOf<Event, Kind = unknown> = {
  [Name in keyof Event & string]-?: NonNullable<Event[Name]> extends Kind ? Name : never;
}[keyof Event & string];

export type Scalar = string | number | bigint | boolean;

type Ordered = number | bigint | string | Date;

export interface Aggregation<Result> {
  /** @internal */
  readonly call: Omit<AggregateCall, "argument">;
  /** @internal */
  readonly argument: Expr | undefined;
  /** @internal */
  readonly finish?: (value: never) => unknown;
  /** Never set. It carries the result's type. */
  readonly "~result": Result;
}

/** As in SQL, an aggregate of a field skips the events where it is missing, and is null if it is missing in all. */
export interface Aggregations<Event> {
  count(field?: FieldOf<Event>): Aggregation<number>;
  countDistinct(field: FieldOf<Event, Scalar | Date>): Aggregation<number>;
  /** Added exactly, and rounded once to a number. */
  sum(field: FieldOf<Event, number>): Aggregation<number | null>;
  /** For money and bigints: each value is rounded to `scale` decimals, and the sum is text with every digit. */
  decimalSum(field: FieldOf<Event, number | bigint | string>, scale: number): Aggregation<string | null>;
  avg(field: FieldOf<Event, number>): Aggregation<number | null>;
  /** Of a sample. */
  stddev(field: FieldOf<Event, number>): Aggregation<number | null>;
  min<Name extends FieldOf<Event, Ordered>>(field: Name): Aggregation<NonNullable<Event[Name]> | null>;
  max<Name extends FieldOf<Event, Ordered>>(field: Name): Aggregation<NonNullable<Event[Name]> | null>;
  /** By arrival. */
  first<Name extends FieldOf<Event>>(field: Name): Aggregation<NonNullable<Event[Name]> | null>;
  last<Name extends FieldOf<Event>>(field: Name): Aggregation<NonNullable<Event[Name]> | null>;
  /** The field of the event with the greatest `order`. Of ties, the last to arrive. */
  maxBy<Name extends FieldOf<Event>>(
    field: Name,
    order: FieldOf<Event, Ordered>,
  ): Aggregation<NonNullable<Event[Name]> | null>;
  minBy<Name extends FieldOf<Event>>(
    field: Name,
    order: FieldOf<Event, Ordered>,
  ): Aggregation<NonNullable<Event[Name]> | null>;
  /** A level times the seconds for which it held. It holds until the key's next event, across windows. */
  timeWeightedSum(level: FieldOf<Event, number>): Aggregation<number | null>;
  timeWeightedAvg(level: FieldOf<Event, number>): Aggregation<number | null>;
  approxCountDistinct(field: FieldOf<Event, Scalar | Date>): Aggregation<number>;
  /** `fraction` is from 0 to 1. */
  approxPercentile(field: FieldOf<Event, number>, fraction: number): Aggregation<number | null>;
  /** Change `version` whenever the accumulator's shape changes, so that old state is not misread. */
  custom<Accumulator, Result>(
    aggregate: CustomAggregate<Event, Accumulator, Result> & { readonly version?: string },
  ): Aggregation<Result>;
}

function asNumber(value: unknown): number {
  if (typeof value === "number") return value;
  throw new Error(`it is a ${typeof value}, not a number`);
}

function asDecimal(value: unknown, scale: number): Exact {
  const parsed = parseScaled(String(value));
  if (parsed) return rescale(parsed.unscaled, parsed.scale, scale);
  throw new Error("it is not a decimal number");
}

/** A merge in place only moves checked values, and copying its result for each event would take quadratic time. */
function checkingMerges<Held>(user: CustomAggregate<unknown, Held, unknown>): CustomAggregate<unknown, Held, unknown> {
  return {
    create: () => user.create(),
    add: (accumulator, event) => user.add(accumulator, event),
    merge(a, b) {
      const merged = user.merge(a, b);
      return merged === a ? merged : copyData(merged);
    },
    result: (accumulator) => user.result(accumulator),
  };
}

function rowOf(...operands: Expr[]): Expr {
  return call("ARRAY", operands, {
    kind: "ROW",
    fields: operands.map(({ type }, n) => ({ name: `value_${n + 1}`, type })),
  });
}

const NOT_SET = undefined as never;

/** `names` are the event's fields, if they are known. */
export function aggregationsOver<Event>(event: Expr, names: readonly string[] | undefined): Aggregations<Event> {
  const read = (name: string, type?: SqlType, convert?: (value: never) => unknown): Expr => {
    checkName(name, names, "field");
    return field(event, name, type, convert);
  };
  const of = <Result>(
    name: string,
    argument: Expr | undefined,
    distinct = false,
    ...parameters: Value[]
  ): Aggregation<Result> => ({
    call: { name, distinct, parameters },
    argument,
    "~result": NOT_SET,
  });
  const number = (name: string): Expr => read(name, DOUBLE, asNumber);
  return {
    count: (name) => of("COUNT", name === undefined ? undefined : read(name, ANY, () => true)),
    countDistinct: (name) => of("COUNT", read(name), true),
    sum: (name) => of("SUM", number(name)),
    decimalSum(name, scale) {
      if (!Number.isInteger(scale) || scale < 0 || scale > DECIMAL_PRECISION_MAX) {
        throw new JobError(`decimalSum("${name}") takes a scale from 0 to ${DECIMAL_PRECISION_MAX}, not ${scale}.`);
      }
      const argument = read(name, decimal(DECIMAL_PRECISION_MAX, scale), (value) => asDecimal(value, scale));
      return {
        ...of<string>("SUM", argument, false, scale),
        finish: (sum: Exact | null) => (sum === null ? null : decimalText(sum, scale)),
      };
    },
    avg: (name) => of("AVG", number(name)),
    stddev: (name) => of("STDDEV_SAMP", number(name)),
    min: (name) => of("MIN", read(name)),
    max: (name) => of("MAX", read(name)),
    first: (name) => of("FIRST_VALUE", read(name)),
    last: (name) => of("LAST_VALUE", read(name)),
    maxBy: (name, order) => of("MAX_BY", rowOf(read(name), read(order))),
    minBy: (name, order) => of("MIN_BY", rowOf(read(name), read(order))),
    timeWeightedSum: (name) => of("TIME_WEIGHTED_SUM", rowOf(number(name))),
    timeWeightedAvg: (name) => of("TIME_WEIGHTED_AVG", rowOf(number(name))),
    approxCountDistinct: (name) => of("APPROX_COUNT_DISTINCT", read(name)),
    approxPercentile(name, fraction) {
      if (!(fraction >= 0 && fraction <= 1))
        throw new JobError(`approxPercentile("${name}") takes a fraction from 0 to 1, not ${fraction}.`);
      return of("APPROX_PERCENTILE", number(name), false, fraction);
    },
    custom: (aggregate) => ({
      call: {
        name: "custom",
        distinct: false,
        parameters: [aggregate.version ?? "1"],
        custom: checkingMerges(aggregate as CustomAggregate<unknown, unknown, unknown>),
      },
      argument: script("add", [event], ANY, (own: Event) => ({
        value: copyData(aggregate.add(aggregate.create(), own)),
      })),
      "~result": NOT_SET,
    }),
  };
}
