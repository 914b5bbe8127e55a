import { invariant } from "../errors.ts";
import { charactersIn } from "../values/size.ts";
import { isNested, NULL, type SqlType, type Value } from "../values/types.ts";
import type { Aggregate, AggregateCall, AggregateFunction } from "./aggregate.ts";
import { APPROX_DISTINCT } from "./approx-distinct.ts";
import { APPROX_PERCENTILE } from "./approx-percentile.ts";
import { BY_ORDER } from "./by-order.ts";
import { overChanges } from "./changes.ts";
import { COUNT } from "./count.ts";
import { COUNTED } from "./counted.ts";
import { customAggregate } from "./custom.ts";
import { distinct, distinctInOrder } from "./distinct.ts";
import { EXTREMES } from "./extremes.ts";
import { GAUGES } from "./gauges.ts";
import { JSON_AGGREGATES } from "./json.ts";
import { ORDERED } from "./ordered.ts";
import { RANKS } from "./rank.ts";
import { SUMS } from "./sum.ts";
import { TOP } from "./top.ts";
import { VARIANCES } from "./variance.ts";

export const AGGREGATE_FUNCTIONS: ReadonlyMap<string, AggregateFunction> = new Map(
  [
    APPROX_DISTINCT,
    APPROX_PERCENTILE,
    BY_ORDER,
    COUNT,
    COUNTED,
    EXTREMES,
    GAUGES,
    JSON_AGGREGATES,
    ORDERED,
    RANKS,
    SUMS,
    TOP,
    VARIANCES,
  ].flatMap(Object.entries<AggregateFunction>),
);

/** Keeps a chunk of a run to a few megabytes of text. */
const CHARACTERS_PER_WEIGHT = 1024;

export function buildAggregate(call: AggregateCall, argumentTypes: readonly SqlType[]): Aggregate {
  if (call.takesChanges) {
    const [value] = (argumentTypes[call.argument as number] as Extract<SqlType, { kind: "ROW" }>).fields;
    const inner = unweighed({ ...call, argument: 0, distinct: false }, [value.type]);
    return overChanges(inner, { distinct: call.distinct, ordered: followsArrival(call) });
  }
  const aggregate = unweighed(call, argumentTypes);
  if (call.argument === null || call.name === "COUNT") return aggregate;
  const type = argumentTypes[call.argument];
  if (!isNested(type) && type.kind !== "STRING" && type.kind !== "ANY") return aggregate;
  const weigh = (held: Value): number =>
    (aggregate.weigh?.(held) ?? 0) + Math.floor(charactersIn(held) / CHARACTERS_PER_WEIGHT);
  return { ...aggregate, weigh };
}

function unweighed(call: AggregateCall, argumentTypes: readonly SqlType[]): Aggregate {
  if (call.custom) return customAggregate(call.custom);
  const definition = AGGREGATE_FUNCTIONS.get(call.name);
  invariant(definition, `the plan calls the unknown aggregate ${call.name}`);
  const aggregate = definition.build(call.argument === null ? NULL : argumentTypes[call.argument], call);
  if (!call.distinct) return aggregate;
  if (definition.ordered || definition.keepsValues) return distinctInOrder(aggregate);
  const ofSet = distinct(aggregate);
  // A count needs no second pass over the values.
  return call.name === "COUNT" ? { ...ofSet, result: (seen) => (seen as Set<unknown>).size } : ofSet;
}

export function followsArrival(call: AggregateCall): boolean {
  return AGGREGATE_FUNCTIONS.get(call.name)?.ordered === true;
}

export function isGauge(call: AggregateCall): boolean {
  return AGGREGATE_FUNCTIONS.get(call.name)?.isGauge === true;
}
