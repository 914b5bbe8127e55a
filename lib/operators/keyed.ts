/** Runs a window kind whose keys are independent of each other. The kind supplies only what happens to one key. */

import type { Accumulators, Aggregates } from "../aggregates/aggregates.ts";
import { NotReadyError } from "../errors.ts";
import { revises } from "../plan/plan.ts";
import type { Reading } from "../state/cell.ts";
import { KEY_COST, KeyedStore, type KeyRules, piecesIn, type SavedKeys } from "../state/keyed-store.ts";
import type { Pieces } from "../state/pieces.ts";
import { NEVER, reached } from "../time/due.ts";
import type { Row } from "../values/types.ts";
import type { Lifetime } from "./lifetime.ts";
import type { Context, Operator, Rows } from "./operator.ts";
import { makeWhole, shelveIfHeavy, widen } from "./shelving.ts";

/** A step is done at once, unless it may have to read pieces. */
type Work = void | Reading<void>;

/** A key's state is plain data. */
export interface KeyLogic<State> extends KeyRules<State> {
  add(state: State, rows: Rows, row: number): Work;
  /** In place of that, if it has no state: takes a row or more, and returns where it stopped. */
  addAll?(rows: Rows, from: number): number;
  /** Does some of the work that is due. It is called until none is. */
  fire(state: State, key: string): Work;
  /** Whether `add` leaves the state as it is for this row, so that the key need not be written. */
  onlyReads?(rows: Rows, row: number): boolean;
  /** Moves what is large in a state to its pieces, before it is saved. */
  shelve?(state: State): Reading<void>;
  peek(state: State): Iterable<Row>;
  /** Given if its clock timers are stamps of this, and not times. */
  readonly lifetime?: Lifetime;
  /** Given if only `fire` and `peek` read its accumulators, so that heavy ones can be shelved in between. */
  readonly shelved?: { readonly aggregates: Aggregates; within(state: State): Iterable<Accumulators> };
  /** Lets clock timers that rows set wait until the end of the batch. */
  readonly firesPerBatch?: boolean;
}

/** State of another kind that must be moved into the store before any key is used. */
export interface StateMove<State> {
  readonly isDone: boolean;
  /** Returns false if the collector filled first. */
  goOn(store: KeyedStore<State>): Reading<boolean>;
  saveBeside(keys: SavedKeys): unknown;
}

/** Keys loaded in one go. With the collector's limit, it bounds what one commit reads. */
export const LOAD_ROWS_MAX = 2000;

export function keyedOperator<State>(
  context: Context,
  given: KeyLogic<State> | ((pieces: Pieces) => KeyLogic<State>),
  saved: unknown,
  move?: StateMove<State>,
): Operator {
  const { collector, progress } = context;
  const pieces = piecesIn(saved as SavedKeys | undefined);
  const logic = typeof given === "function" ? given(pieces) : given;
  const { lifetime, shelved } = logic;
  const onLoad = (state: State): void => {
    for (const held of shelved?.within(state) ?? []) widen(held, shelved?.aggregates as Aggregates);
  };
  const store = new KeyedStore(
    context.node.layout ? { ...logic, onLoad } : logic,
    saved as SavedKeys | undefined,
    pieces,
  );
  const isHeld = (): boolean => progress.hold === "held" && revises(context.node.operator);
  // No timer has reached NaN, not even one that is due at once.
  const clockNow = (): number => (isHeld() ? Number.NaN : (lifetime?.horizon ?? progress.clock));
  function* inEach(state: State, work: typeof makeWhole): Reading<void> {
    if (shelved) for (const held of shelved.within(state)) yield* work(held, shelved.aggregates, store.pieces);
  }
  let loadedTo = 0;
  return {
    get due() {
      return move?.isDone === false ? -NEVER : store.due;
    },
    get clockDue() {
      return lifetime?.deadlineOf(store.clockDue) ?? store.clockDue;
    },
    *prepare(_, from, watermark) {
      loadedTo = from;
      yield* store.loadDue(watermark, clockNow());
    },
    *add(rows, from) {
      if (logic.addAll) return logic.addAll(rows, from);
      if (from >= loadedTo) {
        loadedTo = Math.min(from + LOAD_ROWS_MAX, rows.keys.length);
        yield* store.load(rows.keys.slice(from, loadedTo));
      }
      let row = from;
      // A row may set a timer that the watermark has passed already.
      const isDueBefore = (next: number): boolean => store.due <= Math.max(progress.watermark, rows.watermarks[next]);
      do {
        progress.watermark = Math.max(progress.watermark, rows.watermarks[row]);
        const slot = logic.onlyReads?.(rows, row) ? undefined : store.slot(rows.keys[row]);
        const work = logic.add(slot?.state ?? store.stateOf(rows.keys[row]) ?? logic.create(), rows, row);
        if (work) yield* work;
        if (slot) store.settle(slot);
        row++;
      } while (
        row < loadedTo &&
        !collector.full &&
        !isDueBefore(row) &&
        (logic.firesPerBatch || !reached(store.clockDue, clockNow()))
      );
      collector.spend((row - from) * KEY_COST);
      return row;
    },
    *advance() {
      if (move && !(yield* move.goOn(store))) return false;
      if (store.hasPages && !(yield* store.movePages(collector))) return false;
      const [watermark, clock] = [progress.watermark, clockNow()];
      store.lapseUpTo(watermark);
      while (reached(store.due, watermark) || reached(store.clockDue, clock)) {
        if (collector.full) return false;
        const slot = store.nextDue(watermark, clock);
        if (slot) {
          if (!store.pieces.isUnused) yield* inEach(slot.state, makeWhole);
          const work = logic.fire(slot.state, slot.key);
          if (work) yield* work;
          store.settle(slot);
          collector.spend(KEY_COST);
        } else {
          yield* store.loadDue(watermark, clock);
          collector.spend(KEY_COST);
        }
      }
      return true;
    },
    *peek(key) {
      if (move?.isDone === false)
        throw new NotReadyError("The job's state is being moved after a change. Try again in a moment.");
      yield* store.load([key]);
      const state = store.stateOf(key) ?? logic.create();
      yield* inEach(state, makeWhole);
      return logic.peek(state);
    },
    keysAfter: (key) => store.keysAfter(key),
    *save() {
      const canGrow = shelved?.aggregates.each.some(({ weigh }) => weigh);
      for (const state of canGrow ? store.changed() : []) yield* inEach(state, shelveIfHeavy);
      if (logic.shelve) for (const state of store.changed()) yield* logic.shelve(state);
      store.lapseUpTo(progress.watermark);
      const keys = yield* store.save(collector.valuesMax);
      return move?.isDone === false ? move.saveBeside(keys) : keys;
    },
  };
}
