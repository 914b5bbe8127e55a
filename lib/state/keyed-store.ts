/** State by key, with a timer on the watermark and one on the clock. Keys in use are in memory, the rest in runs. */

import { NEVER, reached } from "../time/due.ts";
import { valuesIn } from "../values/size.ts";
import type { Value } from "../values/types.ts";
import { Cell, type Reading } from "./cell.ts";
import { type Page, PageTree } from "./page-tree.ts";
import { Pieces, type SavedPieces } from "./pieces.ts";
import { emptyStack, findIn, MERGED_PER_ADDED, pushOn, type RunStack } from "./run-stack.ts";
import type { Budget, Combiner } from "./runs.ts";
import { nextKeys } from "./runs.ts";
import { TimerHeap } from "./timer-heap.ts";
import { addTimers, earliestIn, firstTimers, storedTime, type Timer, type TimerRun, take } from "./timer-runs.ts";

/** A key's state is plain data with no cell in it. What is large goes in `pieces`. */
export interface KeyRules<State> {
  create(): State;
  /** The watermark at which the key has work to do. */
  due(state: State): number;
  /** The same on the clock. */
  clockDue(state: State): number;
  /** Whether the key can be forgotten. */
  isEmpty(state: State): boolean;
  /**
   * Its clock timer only forgets the key, and never moves earlier. Such keys need no stored timer or tombstone: they are
   * passed over when read, and dropped when merged.
   */
  readonly onlyExpires?: boolean;
  /**
   * Whether this state's timer on the watermark would only forget it, and it has no pieces. It then lapses in much the
   * same way, while keys in other states keep their timers. Not with `onlyExpires`, nor with any timer on the clock.
   */
  lapses?(state: State): boolean;
  /** Is shown each state that is read from storage, and may change it. */
  onLoad?(state: State): void;
  /** Today's state from what format 1 stored, which it must not change. */
  fromFormat1?(stored: unknown): State;
  /** In place of that, if there were cells in it. */
  openFormat1?(stored: unknown, pieces: Pieces): Reading<State>;
}

type Heap = 0 | 1;
const HEAPS: readonly Heap[] = [0, 1];

type Times = readonly [event: number, clock: number];
/** Most keys have no timer, and share this. */
const NO_TIMES: Times = [NEVER, NEVER];
const withTime = (times: Times, heap: Heap, time: number): Times => (heap === 0 ? [time, times[1]] : [times[0], time]);

interface Slot<State> {
  readonly key: string;
  state: State;
  isChanged: boolean;
  /** Its earliest entry in each heap. A timer that moves later stays there, and is set again when it goes off. */
  armed: Times;
  /** Stored timers work the same way: there is one for it at or before each of these times. */
  covered: Times;
}

/** Format 1 kept state by key in a tree of pages. */
type Format1Pages = Cell<Page<string, unknown>>;

interface Saved {
  readonly states: RunStack;
  readonly timers: readonly [event: TimerRun[], clock: TimerRun[]];
  /** How many keys have state, and how many entries have been replaced since all the runs were last merged. */
  live: number;
  stale: number;
  /** If keys only expire, or lapse: the time up to which they have, and that at which the last will. */
  expiredUpTo: number;
  lastExpiry: number;
  /** If keys lapse: the weight of the entries that have, of those that will have by `at`, and of later ones. */
  lapsing?: { past: number; at: number; next: number; later: number };
  /** Pages that are being moved into runs, and the first key that has not been. */
  pages: { readonly root: Format1Pages; from: string } | null;
}

export type SavedKeys = (Saved & { readonly pieces: SavedPieces }) | Format1Pages;

export const piecesIn = (saved: SavedKeys | undefined): Pieces =>
  new Pieces(saved instanceof Cell ? undefined : saved?.pieces);

/** Keys loaded in one go when timers go off. */
const KEYS_AT_A_TIME = 512;
/** About a page of format 1. */
const MOVED_AT_A_TIME = 32;
/** A key's share of being read and written, in values. */
export const KEY_COST = 32;
/** An entry of about this many values weighs one more in a run. */
const VALUES_PER_WEIGHT = 32;
/** Past this many replaced entries for each live one, all the runs are merged, so that they shrink with the state. */
const STALE_RATIO_MAX = 3;
const STALE_MIN = 2000;
/** Likewise once this share of the runs is known to have lapsed. */
const LAPSED_SHARE_MAX = 0.25;
/** Timers that one commit may find to be out of date, to keep the time of the next close true in the status. */
const REFRESHED_MAX = 16;

const extraWeightOf = (state: unknown): number => Math.floor(valuesIn(state) / VALUES_PER_WEIGHT);

const NEWEST: Combiner = {
  isLookedUp: true,
  each: [
    {
      create: () => null,
      merge: (_, newer) => newer,
      weigh: extraWeightOf,
    },
  ],
};

const nothingSaved = (): Saved => ({
  states: emptyStack(),
  timers: [[], []],
  live: 0,
  stale: 0,
  expiredUpTo: -NEVER,
  lastExpiry: NEVER,
  pages: null,
});

export class KeyedStore<State> {
  readonly pieces: Pieces;
  readonly #rules: KeyRules<State>;
  readonly #slots = new Map<string, Slot<State>>();
  /** The keys that have been looked for in the runs, and whether they were there. */
  readonly #isStored = new Map<string, boolean>();
  #heaps: [TimerHeap<Slot<State>>, TimerHeap<Slot<State>>] = [new TimerHeap(), new TimerHeap()];
  #saved: Saved;
  /** The earliest stored timers. */
  #stored: [event: number, clock: number] = [NEVER, NEVER];

  constructor(rules: KeyRules<State>, saved?: SavedKeys, pieces: Pieces = piecesIn(saved)) {
    this.#rules = rules;
    this.#saved =
      saved instanceof Cell ? { ...nothingSaved(), pages: { root: saved, from: "" } } : (saved ?? nothingSaved());
    this.pieces = pieces;
    this.#noteTimers();
  }

  /** While pages are being moved, that is due at once, and must be finished before any key is used. */
  get due(): number {
    const lastLapse = this.#rules.lapses ? this.#saved.lastExpiry : NEVER;
    return this.#saved.pages ? -NEVER : Math.min(this.#heaps[0].earliest, this.#stored[0], lastLapse);
  }

  get clockDue(): number {
    return Math.min(this.#heaps[1].earliest, this.#stored[1]);
  }

  get hasPages(): boolean {
    return this.#saved.pages !== null;
  }

  #noteTimers(): void {
    this.#stored = [
      earliestIn(this.#saved.timers[0]),
      Math.min(earliestIn(this.#saved.timers[1]), this.#rules.lapses ? NEVER : this.#saved.lastExpiry),
    ];
  }

  /** Moves format 1's pages into runs. Returns false if the budget ran out first. */
  *movePages(budget: Budget): Reading<boolean> {
    for (let { pages } = this.#saved; pages; ) {
      if (budget.full) return false;
      const entries = yield* new PageTree(pages.root, 0).range(pages.from, undefined, MOVED_AT_A_TIME);
      for (const [key, stored] of entries) this.settle(this.#occupy(key, yield* this.#fromPage(stored), true));
      budget.spend(entries.length * KEY_COST);
      if (entries.length < MOVED_AT_A_TIME) pages = this.#saved.pages = null;
      else pages.from = `${entries[entries.length - 1][0]}\u0000`;
    }
    return true;
  }

  *#fromPage(stored: unknown): Reading<State> {
    const { openFormat1, fromFormat1 = structuredClone } = this.#rules;
    return openFormat1 ? yield* openFormat1(stored, this.pieces) : (fromFormat1(stored) as State);
  }

  /** Makes these keys ready for `slot` and `stateOf`. */
  *load(keys: readonly string[]): Reading<void> {
    const { states, pages } = this.#saved;
    if (states.runs.length === 0 && !pages) return;
    const wanted = [...new Set(keys)].filter((key) => !this.#slots.has(key) && !this.#isStored.has(key));
    const found = yield* findIn(states, wanted);
    for (const key of wanted) {
      // Only a reader gets here while there are pages.
      const paged = pages && key >= pages.from ? yield* new PageTree(pages.root, 0).get(key) : undefined;
      const state = (paged === undefined ? (found.get(key) ?? null) : yield* this.#fromPage(paged)) as State | null;
      const isLive = state !== null && !this.#hasExpired(state);
      this.#isStored.set(key, isLive);
      if (!isLive) continue;
      this.#rules.onLoad?.(state);
      const slot = this.#occupy(key, state, false);
      const [due, clockDue] = HEAPS.map((heap) => storedTime(this.#dueOf(heap, state)));
      slot.covered = [this.#rules.lapses?.(state) ? NEVER : due, clockDue];
      this.settle(slot);
    }
  }

  /** The next stretch of the stored keys, among which may be some that have been forgotten. */
  *keysAfter(cursor: string | null): Reading<string[]> {
    const { states, pages } = this.#saved;
    // In `run`, nothing is ever saved.
    if (states.runs.length === 0 && !pages)
      return [...this.#slots.keys()].filter((key) => cursor === null || key > cursor).sort();
    // Pages move in order, so those that are left come after every key in the runs.
    const moved = yield* nextKeys(states.runs, cursor);
    if (moved.length > 0 || !pages) return moved;
    const from = cursor === null || cursor < pages.from ? pages.from : `${cursor}\u0000`;
    return (yield* new PageTree(pages.root, 0).range(from, undefined, KEYS_AT_A_TIME)).map(([key]) => key);
  }

  /** Loads some of the keys whose timers have gone off. */
  *loadDue(watermark: number, clock: number): Reading<void> {
    if (this.#rules.onlyExpires) this.#expireUpTo(clock);
    for (const heap of this.hasPages ? [] : HEAPS) {
      const isDue = (time: number): boolean => reached(time, heap === 0 ? watermark : clock);
      if (isDue(this.#stored[heap]))
        yield* this.#takeTimers(heap, yield* firstTimers(this.#saved.timers[heap], isDue, KEYS_AT_A_TIME));
    }
  }

  #expireUpTo(clock: number): void {
    const saved = this.#saved;
    saved.expiredUpTo = Math.max(saved.expiredUpTo, clock);
    if (!reached(saved.lastExpiry, clock)) return;
    this.#saved = { ...nothingSaved(), pages: saved.pages };
    this.#isStored.clear();
    this.#noteTimers();
  }

  /** Takes the watermark as it stands, where `loadDue` may be given one that is still to come. */
  lapseUpTo(watermark: number): void {
    if (!this.#rules.lapses) return;
    this.#saved.expiredUpTo = Math.max(this.#saved.expiredUpTo, watermark);
    if (reached(this.#saved.lastExpiry, watermark)) this.#saved.lastExpiry = NEVER;
  }

  #hasExpired(state: State): boolean {
    if (this.#rules.lapses?.(state)) return reached(this.#rules.due(state), this.#saved.expiredUpTo);
    return this.#rules.onlyExpires === true && reached(this.#rules.clockDue(state), this.#saved.expiredUpTo);
  }

  *#takeTimers(heap: Heap, timers: readonly Timer[]): Reading<void> {
    yield* this.load(timers.map(([, key]) => key));
    for (const [, key] of timers) {
      const slot = this.#slots.get(key);
      if (slot) slot.covered = withTime(slot.covered, heap, NEVER);
    }
    yield* take(this.#saved.timers[heap], timers[timers.length - 1]);
    this.#noteTimers();
  }

  /** The state of a loaded key, to be read only. */
  stateOf(key: string): State | undefined {
    return this.#slots.get(key)?.state;
  }

  /** The state of a loaded key, new if it had none. Call `settle` after using it. */
  slot(key: string): Slot<State> {
    const slot = this.#slots.get(key) ?? this.#occupy(key, this.#rules.create(), true);
    slot.isChanged = true;
    return slot;
  }

  #occupy(key: string, state: State, isChanged: boolean): Slot<State> {
    const slot: Slot<State> = { key, state, isChanged, armed: NO_TIMES, covered: NO_TIMES };
    this.#slots.set(key, slot);
    return slot;
  }

  /** Sets a key's timers from its state, or forgets it. */
  settle(slot: Slot<State>): void {
    if (this.#rules.isEmpty(slot.state)) {
      this.#slots.delete(slot.key);
      slot.armed = NO_TIMES;
      return;
    }
    this.#arm(slot, 0, this.#rules.due(slot.state));
    this.#arm(slot, 1, this.#rules.clockDue(slot.state));
  }

  #dueOf(heap: Heap, state: State): number {
    return heap === 0 ? this.#rules.due(state) : this.#rules.clockDue(state);
  }

  #arm(slot: Slot<State>, heap: Heap, time: number): void {
    if (time >= slot.armed[heap]) return;
    slot.armed = withTime(slot.armed, heap, time);
    this.#heaps[heap].push(time, slot);
  }

  /** The loaded key whose timer went off first, if any. Call `settle` after using it. */
  nextDue(watermark: number, clock: number): Slot<State> | undefined {
    return this.#pop(0, watermark) ?? this.#pop(1, clock);
  }

  #pop(heap: Heap, now: number): Slot<State> | undefined {
    for (let time = this.#heaps[heap].earliest; reached(time, now); time = this.#heaps[heap].earliest) {
      const slot = this.#heaps[heap].pop();
      if (slot.armed[heap] !== time) continue;
      slot.armed = slot.armed[1 - heap] === NEVER ? NO_TIMES : withTime(slot.armed, heap, NEVER);
      const due = this.#dueOf(heap, slot.state);
      if (due <= time) {
        slot.isChanged = true;
        return slot;
      }
      this.#arm(slot, heap, due);
    }
    return undefined;
  }

  /** The states that `save` will write. */
  changed(): State[] {
    return [...this.#slots.values()].flatMap(({ state, isChanged }) => (isChanged ? [state] : []));
  }

  /** `valuesMax` is the work that one commit may do, which bounds the keys that it adds. */
  *save(valuesMax: number): Reading<SavedKeys> {
    yield* this.#refreshTimers();
    const saved = this.#saved;
    const entries = new Map<string, Value>();
    for (const [key, isStored] of this.#isStored) if (isStored && !this.#slots.has(key)) entries.set(key, null);
    saved.live -= entries.size;
    for (const { key, state, isChanged } of this.#slots.values()) if (isChanged) entries.set(key, state as Value);
    const keys = [...entries.keys()].sort();
    const replaced = keys.filter((key) => this.#isStored.get(key)).length;
    saved.live += keys.length - replaced;
    saved.stale += replaced;

    if (saved.live === 0) this.#saved = { ...nothingSaved(), pages: saved.pages };
    else {
      const mergesAll =
        !saved.states.merge && (saved.stale > STALE_RATIO_MAX * saved.live + STALE_MIN || this.#isPurgeDue());
      const [oldest] = saved.states.runs;
      const { onlyExpires, lapses } = this.#rules;
      yield* pushOn(saved.states, { keys, columns: [keys.map((key) => entries.get(key) as Value)] }, NEWEST, {
        entriesMax: (MERGED_PER_ADDED * valuesMax) / KEY_COST,
        isFull: mergesAll,
        hasExpired: onlyExpires ? (state) => this.#hasExpired(state as State) : undefined,
        hasLapsed: lapses && ((state) => this.#hasExpired(state as State)),
      });
      if (mergesAll || saved.states.runs[0] !== oldest) saved.stale = 0;
      yield* addTimers(saved.timers[0], this.#uncovered(0));
      if (lapses) this.#noteLapses(lapses);
      else if (!onlyExpires) yield* addTimers(saved.timers[1], this.#uncovered(1));
      else {
        const dues = this.changed()
          .map((state) => this.#rules.clockDue(state))
          .concat(saved.lastExpiry)
          .filter(Number.isFinite);
        saved.lastExpiry = dues.length > 0 ? dues.reduce((a, b) => Math.max(a, b)) : NEVER;
      }
    }
    this.#slots.clear();
    this.#isStored.clear();
    this.#heaps = [new TimerHeap(), new TimerHeap()];
    this.#noteTimers();
    return { ...this.#saved, pieces: yield* this.pieces.save() };
  }

  /** Whether so much has lapsed that all the runs should be merged, which the caller must then do. */
  #isPurgeDue(): boolean {
    const { lapsing, expiredUpTo, lastExpiry, states } = this.#saved;
    if (!lapsing) return false;
    if (reached(lapsing.at, expiredUpTo)) {
      lapsing.past += lapsing.next;
      [lapsing.next, lapsing.later, lapsing.at] = [lapsing.later, 0, lastExpiry === NEVER ? expiredUpTo : lastExpiry];
    }
    const isDue = lapsing.past > LAPSED_SHARE_MAX * states.runs.reduce((total, [weight]) => total + weight, 0);
    if (isDue) lapsing.past = 0;
    return isDue;
  }

  /** A stored key either has a timer or lapses by `lastExpiry`, so with neither the runs hold nothing that is live. */
  #noteLapses(lapses: (state: State) => boolean): void {
    const saved = this.#saved;
    let weight = 0;
    for (const { state, isChanged } of this.#slots.values()) {
      if (!lapses(state)) continue;
      if (isChanged) weight += 1 + extraWeightOf(state);
      const due = this.#rules.due(state);
      if (saved.lastExpiry === NEVER || due > saved.lastExpiry) saved.lastExpiry = due;
    }
    if (saved.lapsing) saved.lapsing.later += weight;
    else if (weight > 0) saved.lapsing = { past: 0, at: saved.lastExpiry, next: weight, later: 0 };
    if (saved.lastExpiry === NEVER && saved.timers[0].length === 0) this.#saved = nothingSaved();
  }

  #uncovered(heap: Heap): Timer[] {
    return [...this.#slots.values()].flatMap(({ key, state, covered }): Timer[] => {
      const due = this.#dueOf(heap, state);
      return storedTime(due) < covered[heap] && !this.#rules.lapses?.(state) ? [[due, key]] : [];
    });
  }

  /** Takes the first timers on the watermark for as long as their keys have moved on. */
  *#refreshTimers(): Reading<void> {
    const [runs] = this.#saved.timers;
    for (let n = 0; n < REFRESHED_MAX && runs.length > 0 && !this.hasPages; n++) {
      const [first] = yield* firstTimers(runs, (time) => time <= this.#stored[0], 1);
      yield* this.load([first[1]]);
      const state = this.stateOf(first[1]);
      if (state !== undefined && storedTime(this.#rules.due(state)) <= storedTime(first[0])) return;
      yield* this.#takeTimers(0, [first]);
    }
  }
}
