/**
 * A run is entries sorted by key, in chunks. It never changes: a commit adds one without reading the others, and a key's
 * value is what a combiner makes of its entries in all of them. Panes, state by key, timers and ids are all kept so.
 */

import { firstWhere } from "../values/compare.ts";
import type { Value } from "../values/types.ts";
import { Cell, open, openAll, type Reading } from "./cell.ts";
import { filterOf } from "./filter.ts";
import { unionOf } from "./key-union.ts";
import { type PackedBlock, packed, unpacked } from "./packed-block.ts";

interface ColumnCombiner {
  create(): Value;
  merge(into: Value, from: Value): Value;
  /** Merges each of `from` into its place, or with no places, into its own row. */
  mergeAll?(into: Value[], from: readonly Value[], places: Int32Array | undefined): void;
  weigh?(value: Value): number;
}

/** How the entries of one key are merged, a column at a time. */
export interface Combiner {
  readonly each: readonly ColumnCombiner[];
  /** Its runs are read a few keys at a time, so their chunks are small, packed and filtered. It has one column at most. */
  readonly isLookedUp?: boolean;
}

/** Values by key. A pane has a column for each aggregate. */
export interface Block {
  readonly keys: string[];
  readonly columns: Value[][];
}

export type StoredBlock = Block | PackedBlock;

interface Chunks {
  readonly lastKeys: string[];
  readonly chunks: Cell<StoredBlock>[];
  /** If it is looked up: a filter for each chunk, `FILTERS_PER_CELL` to a cell. */
  readonly filters?: Cell<Uint8Array[]>[];
}

/** A run that fits one chunk is that chunk. Its weight is about the number of values in it. */
export type Run = readonly [weight: number, content: Cell<StoredBlock | Chunks>];

/** Some 10 to 100 KB. A merge holds one chunk of each run in memory. */
const CHUNK_WEIGHT = 4096;
/** Some 6 KB, of which rounding up to a billed kilobyte wastes little. */
const LOOKED_UP_CHUNK_WEIGHT = 512;
export const FILTERS_PER_CELL = 16;
const KEY_CHARACTERS_PER_WEIGHT = 64;

/** A run being written. It is plain data, so a merge can stop at a commit and go on after it. */
interface RunDraft extends Chunks {
  weight: number;
  tail: Block;
  tailWeight: number;
}

const chunkWeightOf = ({ isLookedUp }: Combiner): number => (isLookedUp ? LOOKED_UP_CHUNK_WEIGHT : CHUNK_WEIGHT);

function cellOf(block: Block, { isLookedUp }: Combiner): Cell<StoredBlock> {
  return new Cell(isLookedUp && block.columns.length > 0 ? packed(block) : block);
}

function emptyBlock(combiner: Combiner): Block {
  return { keys: [], columns: combiner.each.map(() => []) };
}

function emptyDraft(combiner: Combiner): RunDraft {
  return {
    weight: 0,
    lastKeys: [],
    chunks: [],
    tail: emptyBlock(combiner),
    tailWeight: 0,
    ...(combiner.isLookedUp && { filters: [] }),
  };
}

/** The table's keys must be sorted, and come after those of the draft. */
function appendTo(draft: RunDraft, table: Block, combiner: Combiner): void {
  const full = chunkWeightOf(combiner);
  const weighed = table.columns.flatMap((column, n) => {
    const own = combiner.each[n];
    return own.weigh ? [(row: number): number => own.weigh?.(column[row]) ?? 0] : [];
  });
  const { keys } = table;
  for (let from = 0, to = 0; from < keys.length; from = to) {
    if (draft.tailWeight >= full) closeChunk(draft, combiner);
    let weight = 0;
    for (const room = full - draft.tailWeight; to < keys.length && weight < room; to++) {
      weight += 1 + Math.floor(keys[to].length / KEY_CHARACTERS_PER_WEIGHT);
      for (let n = 0; n < weighed.length; n++) weight += weighed[n](to);
    }
    const { tail } = draft;
    draft.tail = {
      keys: tail.keys.concat(keys.slice(from, to)),
      columns: tail.columns.map((column, n) => column.concat(table.columns[n].slice(from, to))),
    };
    draft.tailWeight += weight;
    draft.weight += weight;
  }
}

function closeChunk(draft: RunDraft, combiner: Combiner): void {
  draft.lastKeys.push(draft.tail.keys[draft.tail.keys.length - 1]);
  if (draft.chunks.length % FILTERS_PER_CELL === 0) draft.filters?.push(new Cell([]));
  draft.filters?.at(-1)?.edit().push(filterOf(draft.tail.keys));
  draft.chunks.push(cellOf(draft.tail, combiner));
  draft.tail = emptyBlock(combiner);
  draft.tailWeight = 0;
}

function finishRun(draft: RunDraft, combiner: Combiner): Run {
  if (draft.chunks.length === 0) return [draft.weight, cellOf(draft.tail, combiner)];
  closeChunk(draft, combiner);
  const { weight, lastKeys, chunks, filters } = draft;
  return [weight, new Cell({ lastKeys, chunks, ...(filters && { filters }) })];
}

export function runOf(table: Block, combiner: Combiner): Run {
  const isLight =
    combiner.each.every(({ weigh }) => !weigh) && table.keys.every((key) => key.length < KEY_CHARACTERS_PER_WEIGHT);
  if (isLight && table.keys.length <= chunkWeightOf(combiner)) return [table.keys.length, cellOf(table, combiner)];
  const draft = emptyDraft(combiner);
  appendTo(draft, table, combiner);
  return finishRun(draft, combiner);
}

interface Chunk {
  readonly table: Block;
  readonly isLast: boolean;
}

/** From each run, the first chunk whose last key passes the test. */
function* chunksAt(runs: readonly Run[], test: (key: string) => boolean): Reading<Chunk[]> {
  yield* openAll(runs.map(([, content]) => content));
  const found = runs.flatMap(([, content]) => {
    if ("keys" in content.value) return [{ cell: content as Cell<StoredBlock>, isLast: true }];
    const { lastKeys, chunks } = content.value;
    const at = firstWhere(lastKeys, test);
    return at < chunks.length ? [{ cell: chunks[at], isLast: at === chunks.length - 1 }] : [];
  });
  yield* openAll(found.map(({ cell }) => cell));
  return found.map(({ cell, isLast }) => ({ table: unpacked(cell.value), isLast }));
}

/** A key's entries in these runs. */
export function* lookUp(runs: readonly Run[], key: string): Reading<Value[][]> {
  const atOrAfter = (other: string): boolean => other >= key;
  return (yield* chunksAt(runs, atOrAfter)).flatMap(({ table: { keys, columns } }) => {
    const row = firstWhere(keys, atOrAfter);
    return keys[row] === key ? [columns.map((column) => column[row])] : [];
  });
}

export interface Slab {
  /** It may share accumulators with the runs, so it must not be changed. */
  readonly table: Block;
  /** The key to go on after, or null at the end. */
  readonly cursor: string | null;
  /** About how many values were merged. */
  readonly work: number;
}

/** The next stretch of keys after `cursor` (null at the start), merged across runs. */
export function* nextSlab(runs: readonly Run[], cursor: string | null, combiner: Combiner): Reading<Slab> {
  const isNew = (key: string): boolean => cursor === null || key > cursor;
  const chunks = yield* chunksAt(runs, isNew);
  let bound: string | null = null;
  for (const { table, isLast } of chunks) {
    const last = table.keys[table.keys.length - 1];
    if (!isLast && (bound === null || last < bound)) bound = last;
  }
  const parts = chunks
    .map(({ table }) => {
      const to = firstWhere(table.keys, (key) => bound !== null && key > bound);
      return sliceBlock(table, firstWhere(table.keys, isNew), to);
    })
    .filter(({ keys }) => keys.length > 0);
  const entries = parts.reduce((total, { keys }) => total + keys.length, 0);
  const full = chunkWeightOf(combiner);
  const work = bound === null ? runs.reduce((total, [weight]) => total + Math.min(weight, full), 0) : full;
  return { table: mergeBlocks(parts, combiner), cursor: bound, work: Math.max(entries, work) };
}

/** The next stretch of the keys in these runs. It is empty only at the end. */
export function* nextKeys(runs: readonly Run[], cursor: string | null): Reading<string[]> {
  return (yield* nextSlab(runs, cursor, { each: [] })).table.keys;
}

/** A merge of runs into one. It is plain data, so it can stop at a commit and go on after it. */
export interface Merge {
  readonly draft: RunDraft;
  cursor: string | null;
}

/** What a merge or a firing may do before it must stop for a commit. */
export interface Budget {
  readonly full: boolean;
  spend(values: number): void;
}

const UNLIMITED: Budget = { full: false, spend() {} };

export function newMerge(combiner: Combiner): Merge {
  return { draft: emptyDraft(combiner), cursor: null };
}

/** Returns the merged run, or undefined if the budget ran out first. `kept` may leave entries out. */
export function* goOnMerging(
  merge: Merge,
  runs: readonly Run[],
  combiner: Combiner,
  budget: Budget,
  kept: (block: Block) => Block = (block) => block,
): Reading<Run | undefined> {
  yield* openAll(merge.draft.filters?.slice(-1) ?? []);
  merge.draft.tail = widened(merge.draft.tail, combiner);
  do {
    if (budget.full) return undefined;
    const { table, cursor, work } = yield* nextSlab(runs, merge.cursor, combiner);
    appendTo(merge.draft, kept(table), combiner);
    budget.spend(work);
    merge.cursor = cursor;
  } while (merge.cursor !== null);
  return finishRun(merge.draft, combiner);
}

/** All at once, so only for runs that fit in memory. */
export function* mergeRuns(runs: readonly Run[], combiner: Combiner): Reading<Run> {
  return (yield* goOnMerging(newMerge(combiner), runs, combiner, UNLIMITED)) as Run;
}

/** A light run that is not yet a blob takes in the next, which costs no write. Returns the list with the block added. */
export function* withBlock(runs: readonly Run[], block: Block, combiner: Combiner): Reading<Run[]> {
  const last = runs.at(-1);
  if (!last || last[1].spilled || last[0] >= chunkWeightOf(combiner) / 4) return [...runs, runOf(block, combiner)];
  const earlier = unpacked((yield* open(last[1])) as StoredBlock);
  return [...runs.slice(0, -1), runOf(mergeBlocks([earlier, block], combiner), combiner)];
}

/** A block from before an aggregate was added has no column for it. */
function widened(block: Block, { each }: Combiner): Block {
  const { keys, columns } = block;
  return columns.length >= each.length
    ? block
    : { keys, columns: each.map((_, n) => columns[n] ?? new Array<Value>(keys.length).fill(undefined as never)) };
}

function sliceBlock(table: Block, from: number, to: number): Block {
  if (from === 0 && to === table.keys.length) return table;
  return { keys: table.keys.slice(from, to), columns: table.columns.map((column) => column.slice(from, to)) };
}

function mergeBlocks(given: readonly Block[], combiner: Combiner): Block {
  const parts = given.map((part) => widened(part, combiner));
  if (parts.length <= 1) return parts[0] ?? emptyBlock(combiner);
  const { keys, places } = unionOf(parts.map((part) => part.keys));
  const columns = combiner.each.map(({ create, merge, mergeAll }, n) => {
    const into = keys.map(create);
    for (let part = 0; part < parts.length; part++) {
      const [from, place] = [parts[part].columns[n], places[part]];
      if (mergeAll) mergeAll(into, from, place);
      else if (place) for (let row = 0; row < from.length; row++) into[place[row]] = merge(into[place[row]], from[row]);
      else for (let row = 0; row < from.length; row++) into[row] = merge(into[row], from[row]);
    }
    return into;
  });
  return { keys, columns };
}
