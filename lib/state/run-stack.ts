/** Runs that are looked up by key, oldest first. A key's newest entry stands, and a null value is a tombstone. */

import { firstWhere } from "../values/compare.ts";
import type { Value } from "../values/types.ts";
import { type Cell, openAll, type Reading } from "./cell.ts";
import { mayHold, probeOf } from "./filter.ts";
import { valueReader } from "./packed-block.ts";
import {
  type Block,
  type Budget,
  type Combiner,
  FILTERS_PER_CELL,
  goOnMerging,
  type Merge,
  newMerge,
  type Run,
  type StoredBlock,
  withBlock,
} from "./runs.ts";

export interface RunStack {
  runs: Run[];
  /** It replaces the runs from `from` up to `to` when it ends. Until then they are read, and others go on top. */
  merge: (Merge & { readonly from: number; readonly to: number }) | null;
}

/** A run is merged with all those above it once they weigh this many times as much. */
const MERGE_RATIO = 5;

export const emptyStack = (): RunStack => ({ runs: [], merge: null });

/** The newest value of each of these keys that has an entry. An entry with no value gives true. */
export function* findIn({ runs }: RunStack, keys: readonly string[]): Reading<Map<string, Value>> {
  const found = new Map<string, Value>();
  if (runs.length === 0 || keys.length === 0) return found;
  yield* openAll(runs.map(([, content]) => content));
  let wanted = yield* candidates(runs, keys.toSorted());
  // A filter may be wrong, so a key may take several rounds. Each reads its next newest chunk.
  while (wanted.length > 0) {
    yield* openAll([...new Set(wanted.map(({ chunks }) => chunks[chunks.length - 1]))]);
    const readers = new Map<StoredBlock, ReturnType<typeof valueReader>>();
    wanted = wanted.filter(({ key, chunks }) => {
      const block = (chunks.pop() as Cell<StoredBlock>).value;
      const row = firstWhere(block.keys, (other) => other >= key);
      if (block.keys[row] !== key) return chunks.length > 0;
      const read = readers.get(block) ?? valueReader();
      readers.set(block, read);
      found.set(key, "packs" in block ? read(block, row) : true);
      return false;
    });
  }
  return found;
}

interface Wanted {
  readonly key: string;
  /** Those that may hold it, oldest first. */
  readonly chunks: Cell<StoredBlock>[];
}

/** `keys` are sorted, and the runs' own cells are open. */
function* candidates(runs: readonly Run[], keys: readonly string[]): Reading<Wanted[]> {
  const places = runs.map(([, { value }]) => ("keys" in value ? [] : placesAmong(value.lastKeys, keys)));
  const filtersAt = (run: number, chunk: number): Cell<Uint8Array[]> => {
    const content = runs[run][1].value as Exclude<Run[1]["value"], StoredBlock>;
    return (content.filters as Cell<Uint8Array[]>[])[Math.floor(chunk / FILTERS_PER_CELL)];
  };
  yield* openAll([...new Set(places.flatMap((own, run) => [...new Set(own)].map((chunk) => filtersAt(run, chunk))))]);
  const probes = keys.map(probeOf);
  const wanted = keys.map((key): Wanted => ({ key, chunks: [] }));
  for (const [run, [, content]] of runs.entries()) {
    const { value } = content;
    if ("keys" in value) {
      const own = new Set(value.keys);
      for (const { key, chunks } of wanted) if (own.has(key)) chunks.push(content as Cell<StoredBlock>);
      continue;
    }
    for (let n = 0; n < places[run].length; n++) {
      const chunk = places[run][n];
      if (mayHold(filtersAt(run, chunk).value[chunk % FILTERS_PER_CELL], probes[n]))
        wanted[n].chunks.push(value.chunks[chunk]);
    }
  }
  return wanted.filter(({ chunks }) => chunks.length > 0);
}

/** The chunk that each key would be in. The list stops at the first key that is past them all. */
function placesAmong(lastKeys: readonly string[], keys: readonly string[]): number[] {
  const places: number[] = [];
  let chunk = 0;
  for (const key of keys) {
    if (key > lastKeys[chunk])
      chunk = key <= lastKeys[chunk + 1] ? chunk + 1 : firstWhere(lastKeys, (last) => last >= key);
    if (chunk === lastKeys.length) break;
    places.push(chunk);
  }
  return places;
}

/** To stay well ahead, a commit must be allowed to merge this many entries for each one that it can add. */
export const MERGED_PER_ADDED = 20;

interface Merging {
  /** How many entries this commit may merge. */
  readonly entriesMax: number;
  /** Whether the next merge is of every run. */
  readonly isFull?: boolean;
  /** Values that any merge may drop, because the key's older ones would be dropped too. */
  readonly hasExpired?: ((value: Value) => boolean) | undefined;
  /** Values that a merge turns into tombstones, because the key's older ones must stay hidden. */
  readonly hasLapsed?: ((value: Value) => boolean) | undefined;
}

/** Adds a block with sorted keys, and does some merging. */
export function* pushOn(
  stack: RunStack,
  block: Block,
  combiner: Combiner,
  { entriesMax, isFull, hasExpired, hasLapsed }: Merging,
): Reading<void> {
  const settled = stack.merge?.to ?? 0;
  if (block.keys.length > 0)
    stack.runs = [...stack.runs.slice(0, settled), ...(yield* withBlock(stack.runs.slice(settled), block, combiner))];
  let left = entriesMax;
  const budget: Budget = {
    get full() {
      return left <= 0;
    },
    spend(values) {
      left -= values;
    },
  };
  for (let from = isFull ? 0 : firstToMerge(stack.runs); stack.merge || from >= 0; from = firstToMerge(stack.runs)) {
    stack.merge ??= { ...newMerge(combiner), from, to: stack.runs.length };
    const { merge, runs } = stack;
    const kept = (table: Block): Block =>
      without(hasLapsed ? buried(table, hasLapsed) : table, (value) =>
        value === null ? merge.from === 0 : hasExpired?.(value) === true,
      );
    const merged = yield* goOnMerging(merge, runs.slice(merge.from, merge.to), combiner, budget, kept);
    if (!merged) return;
    stack.runs = [...runs.slice(0, merge.from), ...(merged[0] > 0 ? [merged] : []), ...runs.slice(merge.to)];
    stack.merge = null;
  }
}

/** The oldest of these weights that is outweighed by those after it, or -1. */
export function firstOutweighed(weights: readonly number[], ratio: number): number {
  let [above, first] = [0, -1];
  for (let n = weights.length - 1; n >= 0; n--) {
    if (above >= ratio * weights[n]) first = n;
    above += weights[n];
  }
  return first;
}

const firstToMerge = (runs: readonly Run[]): number =>
  firstOutweighed(
    runs.map(([weight]) => weight),
    MERGE_RATIO,
  );

function buried({ keys, columns }: Block, isDead: (value: Value) => boolean): Block {
  return {
    keys,
    columns: columns.map((values) => values.map((value) => (value !== null && isDead(value) ? null : value))),
  };
}

function without(block: Block, isDropped: (value: Value) => boolean): Block {
  const [values] = block.columns;
  if (!values?.some(isDropped)) return block;
  return {
    keys: block.keys.filter((_, row) => !isDropped(values[row])),
    columns: [values.filter((value) => !isDropped(value))],
  };
}
