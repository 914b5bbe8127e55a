/** Stored timers: runs of (time, key), each used up from its start. An entry only says when to look at a key. */

import { NEVER } from "../time/due.ts";
import { firstWhere, integerIn, sortableInteger } from "../values/compare.ts";
import type { Reading } from "./cell.ts";
import { firstOutweighed } from "./run-stack.ts";
import { type Combiner, nextSlab, type Run, runOf, type Slab } from "./runs.ts";

export interface TimerRun {
  readonly run: Run;
  /** The last entry that was taken, the time of the next, and how many are left. */
  after: string | null;
  next: number;
  left: number;
}

export type Timer = readonly [time: number, key: string];

const KEYS_ONLY: Combiner = { each: [] };
const TIME_LENGTH = sortableInteger(0).length;
const TIME_MAX = 2 ** 52;
const MERGE_RATIO = 11;
/** A merge of timers is done in one commit, so it takes no more than this many. */
const MERGED_MAX = 200_000;
/** Rewriting a run this short costs less than keeping one more. */
const FOLDED_MAX = 64;

/** The time under which a timer is stored. Watermarks and clocks are whole, so it goes off at the same moment. */
export function storedTime(time: number): number {
  return time === NEVER ? NEVER : Math.max(-TIME_MAX, Math.min(TIME_MAX, Math.ceil(time)));
}

const timeIn = (entry: string): number => {
  const time = integerIn(entry.slice(0, TIME_LENGTH));
  return time === -TIME_MAX ? -NEVER : time;
};

export function earliestIn(runs: readonly TimerRun[]): number {
  return runs.reduce((least, { next }) => Math.min(least, next), NEVER);
}

const slabOf = ({ run, after }: TimerRun): Reading<Slab> => nextSlab([run], after, KEYS_ONLY);

/** Some of the earliest timers whose times pass the test, in order. `take` removes them. */
export function* firstTimers(
  runs: readonly TimerRun[],
  isWanted: (time: number) => boolean,
  limit: number,
): Reading<Timer[]> {
  const slabs: Slab[] = [];
  for (const run of runs) if (isWanted(run.next)) slabs.push(yield* slabOf(run));
  const [bound] = slabs.flatMap(({ cursor }) => cursor ?? []).sort();
  const isPast = (entry: string): boolean => (bound !== undefined && entry > bound) || !isWanted(timeIn(entry));
  const entries = slabs.flatMap(({ table: { keys } }) => keys.slice(0, Math.min(limit, firstWhere(keys, isPast))));
  return [...new Set(entries)]
    .sort()
    .slice(0, limit)
    .map((entry): Timer => [timeIn(entry), entry.slice(TIME_LENGTH)]);
}

const entryOf = ([time, key]: Timer): string => sortableInteger(storedTime(time)) + key;

/** Removes every timer up to and with this one. */
export function* take(runs: TimerRun[], last: Timer): Reading<void> {
  const entry = entryOf(last);
  for (const run of runs.filter(({ next }) => next <= last[0])) {
    const { keys } = (yield* slabOf(run)).table;
    const count = firstWhere(keys, (other) => other > entry);
    if (count === 0) continue;
    [run.after, run.left] = [keys[count - 1], run.left - count];
    if (run.left === 0) runs.splice(runs.indexOf(run), 1);
    else run.next = timeIn(keys[count] ?? (yield* slabOf(run)).table.keys[0]);
  }
}

export function* addTimers(runs: TimerRun[], timers: readonly Timer[]): Reading<void> {
  if (timers.length === 0) return;
  let entries = timers.map(entryOf);
  const sizes = [...runs.map(({ left }) => left), entries.length];
  let reach = 0;
  while (reach < runs.length && sizes.slice(reach).reduce((a, b) => a + b) > MERGED_MAX) reach++;
  // A run out of reach asks for no merge, or those above it would be rewritten by every commit.
  const outweighed = firstOutweighed(sizes.slice(reach), MERGE_RATIO);
  const folds = reach < runs.length && sizes[runs.length - 1] < FOLDED_MAX;
  const from = outweighed >= 0 ? reach + outweighed : runs.length - Number(folds);
  for (const { run, after } of runs.splice(from)) {
    for (let cursor: string | null | undefined = after; cursor !== undefined; ) {
      const slab: Slab = yield* nextSlab([run], cursor, KEYS_ONLY);
      entries = entries.concat(slab.table.keys);
      cursor = slab.cursor ?? undefined;
    }
  }
  const keys = [...new Set(entries)].sort();
  runs.push({ run: runOf({ keys, columns: [] }, KEYS_ONLY), after: null, next: timeIn(keys[0]), left: keys.length });
}
