/**
 * The runs of every live pane, and roll-ups of 4, 16, 64... adjacent panes that overlapping windows share.
 * With them a window merges a number of runs that grows with the logarithm of its length.
 */

import type { Aggregates } from "../aggregates/aggregates.ts";
import type { Cell, Reading } from "../state/cell.ts";
import { KeyBooks, type SavedBooks, type StoredRun } from "../state/key-books.ts";
import { emptyPage, type Page, PageTree } from "../state/page-tree.ts";
import { type Block, goOnMerging, type Merge, mergeRuns, newMerge, type Run, withBlock } from "../state/runs.ts";
import { floorTo } from "../time/calendar.ts";
import type { Collector } from "./collector.ts";

const ROLLUP_WIDTH = 4;
const LEVELS = 16;
/** Runs within this factor of each other in weight merge when there are this many. */
const MERGE_WIDTH = 8;
const NODES_PER_PAGE = 16;
/** A long window's middle starts and ends on a multiple of this many panes. */
const MIDDLE_STEP = ROLLUP_WIDTH ** 2;
const MIDDLE_WEIGHT_MAX = 1 << 18;

/** A node is a pane (level 0) or a roll-up. Nodes sort by their first pane, so expiry removes a prefix. */
const nodeAt = (pane: number, level = 0): number => pane * LEVELS + level;
const paneOf = (node: number): number => Math.floor(node / LEVELS);
const ALL = Number.POSITIVE_INFINITY;

/** Merges runs into one, which replaces those of them that were in the target. It may span commits. */
interface NodeMerge extends Merge {
  readonly target: number;
  readonly sources: readonly (readonly [node: number, run: number])[];
}

/** The panes that the next few windows also hold. Merging their runs once makes a long window as cheap as a short one. */
interface Middle {
  readonly from: number;
  readonly to: number;
  runs: Run[];
}

export interface SavedPanes {
  readonly nodes: Cell<Page<number, StoredRun[]>>;
  readonly books?: SavedBooks;
  readonly merge: NodeMerge | null;
  /** Nodes that may have runs of like size to merge. */
  readonly untidy: number[];
}

/** Returned in place of a result when the collector filled up first. Call again after a commit. */
export const PAUSED: unique symbol = Symbol("paused");
type Pausing<T> = Reading<T | typeof PAUSED>;

export class PaneStore {
  readonly #nodes: PageTree<number, StoredRun[]>;
  readonly #books: KeyBooks;
  /** The nodes that have been given runs since it was last saved. */
  readonly #touched = new Set<number>();
  readonly #aggregates: Aggregates;
  readonly #collector: Collector;
  /** A roll-up pays only if several windows use it. */
  readonly #topLevel: number;
  readonly #untidy: number[];
  #merge: NodeMerge | null;
  /** It is never stored. */
  #middle: Middle | undefined;

  constructor(aggregates: Aggregates, collector: Collector, overlap: number, saved: SavedPanes | undefined) {
    this.#aggregates = aggregates;
    this.#collector = collector;
    this.#topLevel = Math.max(0, Math.floor(Math.log2(overlap / 1.5) / Math.log2(ROLLUP_WIDTH)));
    this.#nodes = new PageTree(saved?.nodes ?? emptyPage(), NODES_PER_PAGE);
    this.#books = new KeyBooks(saved?.books);
    this.#merge = saved?.merge ?? null;
    this.#untidy = saved?.untidy ?? [];
  }

  get isCompacted(): boolean {
    return this.#merge === null && this.#untidy.length === 0;
  }

  /** Call before `save`, if runs have been added. */
  *abridge(): Reading<void> {
    for (const node of this.#touched)
      yield* this.#nodes.set(node, yield* this.#books.abridge((yield* this.#nodes.get(node)) as StoredRun[]));
    this.#touched.clear();
    this.#books.dropUnused(this.#books.saved !== undefined && (yield* this.firstPane(-ALL)) !== ALL);
  }

  save(): SavedPanes {
    const books = this.#books.saved;
    return { nodes: this.#nodes.root, merge: this.#merge, untidy: this.#untidy, ...(books && { books }) };
  }

  /** Undefined removes the node. */
  *#replace(node: number, old: readonly StoredRun[], runs: StoredRun[] | undefined): Reading<void> {
    for (const run of old) if (!runs?.includes(run)) this.#books.release(run);
    if (runs) this.#touched.add(node);
    else this.#touched.delete(node);
    yield* this.#nodes.set(node, runs);
  }

  prefetch(panes: readonly number[]): Reading<void> {
    return this.#nodes.prefetch(panes.map((pane) => nodeAt(pane)));
  }

  /** Notes that a pane has rows, before they are appended. */
  *reserve(pane: number): Reading<void> {
    if (!(yield* this.#nodes.get(nodeAt(pane)))) yield* this.#nodes.set(nodeAt(pane), []);
  }

  /** Adds a sorted table to a pane, and to the roll-ups that already stand for it. */
  *append(pane: number, table: Block): Reading<void> {
    if (this.#middle && pane >= this.#middle.from && pane < this.#middle.to) this.#middle = undefined;
    for (let level = 0; level <= this.#topLevel; level++) {
      const node = nodeAt(floorTo(pane, ROLLUP_WIDTH ** level), level);
      const runs = yield* this.#nodes.get(node);
      if (!runs) continue;
      // Only a last run that is not yet a blob may take the table in.
      const open = runs.slice(-1).filter(([, content]) => !content.spilled);
      const added = yield* withBlock(yield* this.#books.whole(open), table, this.#aggregates);
      const grown = [...runs.slice(0, runs.length - open.length), ...added];
      yield* this.#replace(node, runs, grown);
      if (likeSized(grown) && !this.#untidy.includes(node)) this.#untidy.push(node);
    }
  }

  /** Finishes the merges that are owed. Nothing else may be called until this has returned true. */
  *compact(): Reading<boolean> {
    if (!(yield* this.#finishMerge())) return false;
    while (this.#untidy.length > 0) {
      const node = this.#untidy[0];
      const places = likeSized((yield* this.#nodes.get(node)) ?? []);
      if (!places) this.#untidy.shift();
      else if (
        !(yield* this.#mergeInto(
          node,
          places.map((run) => [node, run]),
        ))
      )
        return false;
    }
    return true;
  }

  /** The runs that hold the panes from `from` up to `to`. If they are `shared` with later windows, they are merged first. */
  *cover(from: number, to: number, shared: boolean): Pausing<Run[]> {
    const [start, end] = [floorTo(from + MIDDLE_STEP - 1, MIDDLE_STEP), floorTo(to, MIDDLE_STEP)];
    if (!shared || end - start <= MIDDLE_STEP) return yield* this.#runsIn(from, to, shared);
    const before = yield* this.#runsIn(from, start, shared);
    const middle = before === PAUSED ? PAUSED : yield* this.#middleRuns(start, end);
    const after = middle === PAUSED ? PAUSED : yield* this.#runsIn(end, to, shared);
    return after === PAUSED ? PAUSED : [before, middle, after].flatMap((runs) => runs as Run[]);
  }

  /** They are merged when a second window asks, so a commit that fires one window does no extra work. */
  *#middleRuns(from: number, to: number): Pausing<Run[]> {
    const middle = this.#middle;
    if (middle?.from !== from || middle.to !== to) {
      const runs = yield* this.#runsIn(from, to, true);
      if (runs !== PAUSED) this.#middle = { from, to, runs };
      return runs;
    }
    const weight = middle.runs.reduce((total, [own]) => total + own, 0);
    if (middle.runs.length > 1 && weight <= MIDDLE_WEIGHT_MAX) {
      middle.runs = [yield* mergeRuns(middle.runs, this.#aggregates)];
      this.#collector.spend(weight);
    }
    return middle.runs;
  }

  *#runsIn(from: number, to: number, shared: boolean): Pausing<Run[]> {
    const runs: StoredRun[] = [];
    for (let pane = yield* this.firstPane(from); pane < to; ) {
      let level = this.#topLevel;
      const startAt = (width: number): number => floorTo(pane, width);
      while (startAt(ROLLUP_WIDTH ** level) < from || startAt(ROLLUP_WIDTH ** level) + ROLLUP_WIDTH ** level > to)
        level--;
      const start = startAt(ROLLUP_WIDTH ** level);
      const node = shared ? yield* this.#consolidate(start, level) : nodeAt(start);
      if (node === PAUSED) return PAUSED;
      for (const run of (yield* this.#nodes.get(node)) ?? []) runs.push(run);
      pane = yield* this.firstPane(start + ROLLUP_WIDTH ** level);
    }
    return yield* this.#books.whole(runs);
  }

  /** The node that stands for a block of panes that is not empty, built if need be. */
  *#consolidate(start: number, level: number): Pausing<number> {
    const node = nodeAt(start, level);
    const own = yield* this.#nodes.get(node);
    if (own && (level > 0 || own.length === 1)) return node;
    const children = level === 0 ? [node] : [];
    const width = ROLLUP_WIDTH ** (level - 1);
    for (let pane = yield* this.firstPane(start); level > 0 && pane < start + width * ROLLUP_WIDTH; ) {
      const child = yield* this.#consolidate(floorTo(pane, width), level - 1);
      if (child === PAUSED) return PAUSED;
      children.push(child);
      pane = yield* this.firstPane(floorTo(pane, width) + width);
    }
    if (level > 0 && children.length === 1) return children[0];
    const sources: [number, number][] = [];
    for (const child of children)
      for (const run of ((yield* this.#nodes.get(child)) ?? []).keys()) sources.push([child, run]);
    return (yield* this.#mergeInto(node, sources)) ? node : PAUSED;
  }

  #mergeInto(target: number, sources: NodeMerge["sources"]): Reading<boolean> {
    this.#merge = { target, sources, ...newMerge(this.#aggregates) };
    return this.#finishMerge();
  }

  *#finishMerge(): Reading<boolean> {
    const merge = this.#merge;
    if (!merge) return true;
    const runs: StoredRun[] = [];
    for (const [node, run] of merge.sources) runs.push(((yield* this.#nodes.get(node)) as StoredRun[])[run]);
    const merged = yield* goOnMerging(merge, yield* this.#books.whole(runs), this.#aggregates, this.#collector);
    if (!merged) return false;
    this.#books.noteMerge(runs, merged);
    const old = (yield* this.#nodes.get(merge.target)) ?? [];
    yield* this.#replace(merge.target, old, [...old.filter((run) => !runs.includes(run)), merged]);
    this.#merge = null;
    return true;
  }

  /** The first pane with rows, from `from` on. */
  *firstPane(from: number): Reading<number> {
    for (let after = nodeAt(from); ; ) {
      const [entry] = yield* this.#nodes.range(after, ALL, 1);
      if (!entry) return ALL;
      if (entry[0] % LEVELS === 0) return paneOf(entry[0]);
      after = entry[0] + 1;
    }
  }

  *runsOf(pane: number): Reading<Run[]> {
    return yield* this.#books.whole((yield* this.#nodes.get(nodeAt(pane))) ?? []);
  }

  *panes(): Reading<[pane: number, runs: Run[]][]> {
    const nodes = yield* this.#nodes.range(-ALL, ALL);
    const panes = nodes.filter(([node]) => node % LEVELS === 0);
    // All at once, so that they are read together.
    const whole = yield* this.#books.whole(panes.flatMap(([, runs]) => runs));
    return panes.map(([node, runs]) => [paneOf(node), whole.splice(0, runs.length)]);
  }

  /** Drops the panes before `pane`, and the roll-ups that start among them. */
  *expire(pane: number): Reading<void> {
    for (const [node, runs] of yield* this.#nodes.range(-ALL, nodeAt(pane)))
      yield* this.#replace(node, runs, undefined);
  }
}

/** The places of enough runs of like size to be worth merging. */
function likeSized(runs: readonly StoredRun[]): number[] | undefined {
  const classes = runs.map(([weight]) => Math.floor(Math.log2(weight) / Math.log2(MERGE_WIDTH)));
  const groups = classes.map((wanted) => classes.flatMap((other, run) => (other === wanted ? [run] : [])));
  return groups.find((group) => group.length >= MERGE_WIDTH);
}
