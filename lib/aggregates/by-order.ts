/** MAX_BY and MIN_BY. Each value is a pair: what to give, and what to order by. */

import { compare } from "../values/compare.ts";
import { isNested, type Value } from "../values/types.ts";
import type { Aggregate, AggregateFunction, AggregateLibrary, Arrival } from "./aggregate.ts";

type Best = readonly [order: Value, arrival: Arrival, value: Value] | null;

function extremeBy(sign: 1 | -1): AggregateFunction {
  const pick = (best: Best, other: Best): Best => {
    if (best === null || other === null) return best ?? other;
    return (sign * compare(other[0], best[0]) || compare(other[1], best[1])) > 0 ? other : best;
  };
  const aggregate: Aggregate<Best> = {
    create: () => null,
    add(best, pair, arrival) {
      const [value, order] = pair as Value[];
      return order === null ? best : pick(best, [order, arrival, value]);
    },
    merge: pick,
    result: (best) => best?.[2] ?? null,
  };
  return {
    takes: "a value, and a number, text or time to order by",
    ordered: true,
    operands: 2,
    resultType: (pair) => (pair.kind === "ROW" && !isNested(pair.fields[1].type) ? pair.fields[0].type : undefined),
    build: () => aggregate,
  };
}

export const BY_ORDER: AggregateLibrary = { MIN_BY: extremeBy(-1), MAX_BY: extremeBy(1) };
