import { compare, firstWhere } from "../values/compare.ts";
import type { Row } from "../values/types.ts";
import type { Aggregate, AggregateLibrary, Arrival } from "./aggregate.ts";

export interface SortKey {
  /** The place of the sorted value in the row. */
  readonly index: number;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export function compareRows(keys: readonly SortKey[], a: Row, b: Row): number {
  for (const { index, descending, nullsFirst } of keys) {
    const difference = compare(a[index], b[index]);
    const reversed = a[index] === null || b[index] === null ? !nullsFirst : descending;
    if (difference !== 0) return reversed ? -difference : difference;
  }
  return 0;
}

type Candidate = readonly [row: Row, arrival: Arrival];

/** The first `limit` rows in order. Arrival breaks ties, so the order is total. */
function top(limit: number, keys: readonly SortKey[], latestWins: boolean): Aggregate<Candidate[]> {
  const order = ([a, aArrival]: Candidate, [b, bArrival]: Candidate): number =>
    compareRows(keys, a, b) || (aArrival < bArrival === latestWins ? 1 : -1);
  return {
    create: () => [],
    add(best, row, arrival) {
      const candidate: Candidate = [row as Row, arrival];
      const place = firstWhere(best, (other) => order(other, candidate) > 0);
      if (place < limit) best.splice(place, 0, candidate);
      if (best.length > limit) best.pop();
      return best;
    },
    merge: (into, from) => into.concat(from).sort(order).slice(0, limit),
    result: (best) => best.map(([row]) => row),
    weigh: (best) => best.length,
  };
}

/** Window Top-N is an aggregate like any other, so it shares panes. The planner makes the call; SQL cannot name it. */
export const TOP: AggregateLibrary = {
  TOP_ROWS: {
    takes: "nothing: write ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY ...)",
    ordered: true,
    resultType: () => undefined,
    build: (_, { parameters: [limit, keys, latestWins] }) =>
      top(limit as number, keys as SortKey[], latestWins === true),
  },
};
