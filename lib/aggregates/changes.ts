/** Any aggregate over rows that can go again. What it cannot subtract is counted, and added up when a result is wanted. */

import { taggedJson } from "../values/key.ts";
import type { Value } from "../values/types.ts";
import type { Aggregate, Arrival } from "./aggregate.ts";

/** The arrivals of a value's rows are kept only where their order matters. */
type Counted = [value: Value, rows: number, arrivals: Arrival[]];

type Standing = [foldedRows: number, folded: Value, counted: Map<Value, Counted> | null];

interface ChangeOptions {
  readonly distinct: boolean;
  readonly ordered: boolean;
}

export function overChanges(inner: Aggregate, { distinct, ordered }: ChangeOptions): Aggregate<Standing> {
  const { remove } = inner;

  function count(standing: Standing, [value, rows, arrivals]: Counted): void {
    const identity = typeof value === "object" && value !== null ? taggedJson(value) : value;
    const counted = standing[2] ?? new Map<Value, Counted>();
    const own = counted.get(identity) ?? [value, 0, []];
    own[1] += rows;
    if (rows < 0) own[2].splice(0, -rows);
    else for (const arrival of arrivals) own[2].push(arrival);
    if (own[1] === 0) counted.delete(identity);
    else counted.set(identity, own);
    standing[2] = counted;
  }

  return {
    create: () => [0, inner.create(), null],
    add(standing, change, arrival) {
      const [value, weight] = change as [Value, number];
      if (value === null && !inner.takesNull) return standing;
      // Infinity less Infinity is NaN for good, so such values are counted too.
      if (remove && !distinct && (typeof value !== "number" || Number.isFinite(value))) {
        standing[0] += weight;
        standing[1] = weight > 0 ? inner.add(standing[1], value, arrival) : remove(standing[1], value);
      } else count(standing, [value, weight, ordered ? [arrival] : []]);
      return standing;
    },
    merge(into, [rows, folded, counted]) {
      [into[0], into[1]] = [into[0] + rows, inner.merge(into[1], folded)];
      for (const each of counted?.values() ?? []) count(into, each);
      return into;
    },
    result([foldedRows, folded, counted]) {
      let whole = foldedRows > 0 ? inner.merge(inner.create(), folded) : inner.create();
      for (const [value, rows, arrivals] of counted?.values() ?? []) {
        const repeats = distinct || inner.ignoresRepeats ? Math.min(1, rows) : rows;
        for (let n = 0; n < repeats; n++) whole = inner.add(whole, value, arrivals[n] ?? 0);
      }
      return inner.result(whole);
    },
    ...((!remove || distinct) && { weigh: ([, , counted]: Standing) => counted?.size ?? 0 }),
  };
}
