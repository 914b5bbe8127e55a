/** Aggregates that were added to a live job, or removed from it. */

import type { Value } from "../values/types.ts";
import type { Aggregate } from "./aggregate.ts";

/**
 * Stands for an argument that a queued row lacks, an accumulator that has missed a row, and its result. It is also what
 * is found past the end of accumulators that were stored before theirs was added.
 */
export const UNKNOWN = undefined as unknown as Value;

export interface Slots {
  /** Each aggregate's place among the stored accumulators. */
  readonly slots: readonly number[];
  readonly width: number;
  readonly firstLate: number;
}

/** Its accumulator is dropped as it is next touched. */
export const REMOVED: Aggregate = { create: () => null, add: () => null, merge: () => null, result: () => null };

/** Gives UNKNOWN, and never a partial result, once it has missed a row. */
export function lateComer(aggregate: Aggregate): Aggregate {
  const { weigh, addAll: _, mergeAll: __, ...rest } = aggregate;
  return {
    ...rest,
    add: (held, value, arrival, time) =>
      held === UNKNOWN || value === UNKNOWN ? UNKNOWN : aggregate.add(held, value, arrival, time),
    merge: (into, from) => (into === UNKNOWN || from === UNKNOWN ? UNKNOWN : aggregate.merge(into, from)),
    result: (held) => (held === UNKNOWN ? UNKNOWN : aggregate.result(held)),
    ...(weigh && { weigh: (held: Value) => (held === UNKNOWN ? 0 : weigh(held)) }),
  };
}
