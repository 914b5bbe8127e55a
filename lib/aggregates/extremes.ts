import { compare } from "../values/compare.ts";
import { isNested, type Value } from "../values/types.ts";
import type { AggregateFunction, AggregateLibrary } from "./aggregate.ts";

function extreme(sign: 1 | -1): AggregateFunction {
  const pick = (best: Value, value: Value): Value => {
    if (best === null || value === null) return best ?? value;
    // -0 and 0 compare equal but print differently, so arrival must not choose between them.
    if (value === 0 && best === 0) return sign > 0 ? Math.max(best, value) : Math.min(best, value);
    return sign * compare(value, best) > 0 ? value : best;
  };
  return {
    takes: "a number, text or time",
    resultType: (type, rest) => (isNested(type) || rest.length > 0 ? undefined : type),
    build: () => ({ create: () => null, add: pick, merge: pick, result: (best) => best, ignoresRepeats: true }),
  };
}

export const EXTREMES: AggregateLibrary = { MIN: extreme(-1), MAX: extreme(1) };
