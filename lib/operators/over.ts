/** OVER: rows wait for the watermark, then each is given with the aggregate of its frame, in time order. */

import type { Accumulators, Aggregates } from "../aggregates/aggregates.ts";
import { compareRows, type SortKey } from "../aggregates/top.ts";
import type { OverSpec } from "../plan/plan.ts";
import type { Reading } from "../state/cell.ts";
import { KEY_COST, KeyedStore, type SavedKeys } from "../state/keyed-store.ts";
import { NEVER, reached } from "../time/due.ts";
import { timestampText } from "../time/format.ts";
import type { Row } from "../values/types.ts";
import { LOAD_ROWS_MAX } from "./keyed.ts";
import { Lifetime } from "./lifetime.ts";
import { aggregatesOf, arrivalOf, type Context, type Operator, type Rows } from "./operator.ts";
import { emptyFrame, type Frame, frameFromFormat1, pushRow, slideTo } from "./over-frame.ts";
import { arrivalText, type SavedWaiting, Waiting } from "./waiting.ts";

interface KeyState {
  /** Rows given so far, and the time of the last. */
  rows: number;
  lastTime: number;
  /** An unbounded frame needs only its running total. */
  readonly held: Frame | Accumulators;
  /** The watermark at which a RANGE frame is forgotten. */
  forgetAt: number;
  /** A stamp of `Lifetime`. */
  expiresAt: number;
}

export interface SavedOver extends SavedWaiting {
  readonly keys: SavedKeys;
  readonly notBefore: number;
}

/** Rows whose keys are opened in one go. */
const ROWS_AHEAD = 2048;

export class OverWindows implements Operator {
  readonly #context: Context;
  readonly #spec: OverSpec;
  readonly #aggregates: Aggregates;
  readonly #lifetime: Lifetime;
  readonly #keys: KeyedStore<KeyState>;
  /** An entry with no row is a clean-up timer that has been put off. In Flink it still makes earlier rows late. */
  readonly #waiting: Waiting;
  readonly #ties: readonly SortKey[];
  /** A row that is taken behind the watermark waits for the watermark to rise, as in Flink. */
  #notBefore: number;
  #loadedTo = 0;

  constructor(context: Context, spec: OverSpec, saved: SavedOver | undefined) {
    const { argumentTypes } = context.node;
    this.#context = context;
    this.#spec = spec;
    this.#lifetime = new Lifetime(context);
    this.#aggregates = aggregatesOf(context.node, spec);
    this.#keys = new KeyedStore<KeyState>(
      {
        create: () => ({
          rows: 0,
          lastTime: -NEVER,
          held: spec.preceding === null ? this.#aggregates.create() : emptyFrame(argumentTypes.length),
          forgetAt: NEVER,
          expiresAt: NEVER,
        }),
        *openFormat1(stored, pieces) {
          const { held, ...rest } = stored as KeyState;
          return { ...rest, held: "blocks" in held ? yield* frameFromFormat1(held, pieces) : structuredClone(held) };
        },
        isEmpty: (state) => state.rows === 0 && state.forgetAt === NEVER,
        due: (state) => state.forgetAt,
        clockDue: (state) => state.expiresAt,
      },
      saved?.keys,
    );
    this.#waiting = new Waiting(saved);
    this.#ties = (spec.ties ?? []).map((tie, index) => ({ ...tie, index }));
    this.#notBefore = saved?.notBefore ?? -NEVER;
  }

  get #onClock(): boolean {
    return this.#context.node.time === "processing";
  }

  get due(): number {
    if (this.#keys.hasPages) return -NEVER;
    if (this.#onClock) return this.#waiting.firstTime === NEVER ? this.#keys.due : -NEVER;
    return Math.max(Math.min(this.#waiting.firstTime, this.#keys.due), this.#notBefore);
  }

  get clockDue(): number {
    return this.#lifetime.deadlineOf(this.#keys.clockDue);
  }

  *prepare(_: Rows, from: number, watermark: number): Reading<void> {
    this.#loadedTo = from;
    if (!reached(this.due, watermark)) return;
    const ready = yield* this.#waiting.upTo(watermark, ROWS_AHEAD);
    yield* this.#load(ready.map(([, [, key]]) => key));
  }

  *#load(keys: readonly string[]): Reading<void> {
    yield* this.#keys.load(keys);
    const oldestBlocks = [...new Set(keys)].flatMap((key) => {
      const held = this.#keys.stateOf(key)?.held;
      return held && "blocks" in held ? held.blocks.slice(0, 1) : [];
    });
    yield* this.#keys.pieces.load(oldestBlocks.map(({ piece }) => piece));
  }

  *add(rows: Rows, from: number): Reading<number> {
    const { collector, progress, zone } = this.#context;
    if (from >= this.#loadedTo) {
      this.#loadedTo = this.#onClock ? rows.keys.length : Math.min(from + LOAD_ROWS_MAX, rows.keys.length);
      yield* this.#load(rows.keys.slice(from, this.#loadedTo));
    }
    let row = from;
    do {
      const [time, key] = [rows.times[row], rows.keys[row]];
      progress.watermark = Math.max(progress.watermark, rows.watermarks[row]);
      const { passed, putOff } = this.#admit(key, time);
      if (passed === undefined) {
        const order = arrivalText(arrivalOf(rows, row, progress));
        yield* this.#waiting.add(order, [time, key, rows.args.map((column) => column[row])]);
        if (putOff !== undefined) yield* this.#waiting.add(`${order}!`, [putOff, key, null]);
        this.#notBefore = progress.watermark + 1;
      } else collector.refuse(row, "late", `results up to ${timestampText(zone.toLocal(passed))} had been given.`);
      row++;
    } while (row < this.#loadedTo && (this.#onClock || rows.watermarks[row] < this.due));
    collector.spend((row - from) * KEY_COST);
    return row;
  }

  /** Returns the time that makes the row late, if it is, or else the clean-up time that the row has put off. */
  #admit(key: string, time: number): { passed?: number; putOff?: number } {
    const { unit, preceding, numbers } = this.#spec;
    const { lastTime = -NEVER, rows = 0, forgetAt = NEVER } = this.#keys.stateOf(key) ?? {};
    const passed = preceding === null ? this.#context.progress.watermark : lastTime;
    // Flink's deduplication takes a row at the watermark itself. A repeat of a row that was given is never missed.
    const late = numbers === "first" ? time < passed && rows === 0 : !this.#onClock && time <= passed;
    // Flink's own rule, since it decides which later rows are late.
    const renews =
      !late && unit === "range" && preceding !== null && (forgetAt === NEVER || forgetAt <= time + preceding);
    if (renews) {
      const slot = this.#keys.slot(key);
      slot.state.forgetAt = time + Math.floor(preceding * 1.5) + 1;
      this.#keys.settle(slot);
    }
    if (late) return { passed };
    return renews && forgetAt !== NEVER && !this.#onClock ? { putOff: forgetAt } : {};
  }

  *advance(): Reading<boolean> {
    const { collector, progress } = this.#context;
    if (this.#keys.hasPages && !(yield* this.#keys.movePages(collector))) return false;
    const watermark = reached(this.due, progress.watermark) ? progress.watermark : -NEVER;
    while (reached(this.#waiting.firstTime, this.#onClock ? NEVER : watermark)) {
      if (collector.full) return false;
      yield* this.#release(this.#waiting.firstTime);
    }
    const { horizon } = this.#lifetime;
    while (reached(this.#keys.due, watermark) || reached(this.#keys.clockDue, horizon)) {
      if (collector.full) return false;
      const slot = this.#keys.nextDue(watermark, horizon);
      if (slot) {
        const { held } = slot.state;
        for (const { piece } of "blocks" in held ? held.blocks : []) this.#keys.pieces.remove(piece);
        [slot.state.rows, slot.state.forgetAt] = [0, NEVER];
        this.#keys.settle(slot);
        collector.spend(KEY_COST);
      } else yield* this.#keys.loadDue(watermark, horizon);
    }
    return true;
  }

  /** Gives some of the rows of one time. Those of one key go together, since with RANGE they share a result. */
  *#release(time: number): Reading<void> {
    const ready = yield* this.#waiting.upTo(time, LOAD_ROWS_MAX);
    const keys = [...new Set(ready.map(([, [, key]]) => key))];
    yield* this.#load(keys);
    for (const key of keys) {
      const peers = yield* this.#waiting.peers(time, key);
      yield* this.#waiting.remove(peers);
      const rows = peers.map(([, [, , args]]) => args).filter((args) => args !== null);
      if (this.#ties.length > 0) rows.sort((a, b) => compareRows(this.#ties, a, b));
      if (rows.length === 0) this.#pass(key, time);
      else if (this.#spec.unit === "range") yield* this.#give(key, time, rows);
      else for (const row of rows) yield* this.#give(key, time, [row]);
    }
  }

  #pass(key: string, time: number): void {
    const slot = this.#keys.slot(key);
    slot.state.lastTime = time;
    this.#keys.settle(slot);
    this.#context.collector.spend(KEY_COST);
  }

  *#give(key: string, time: number, rows: readonly Row[]): Reading<void> {
    const { collector } = this.#context;
    const { unit, preceding } = this.#spec;
    const slot = this.#keys.slot(key);
    const { state } = slot;
    const { held } = state;
    const firstRow = state.rows;
    for (const args of rows) {
      if ("blocks" in held) pushRow(held, time, args, this.#aggregates, this.#keys.pieces);
      else
        this.#aggregates.add(
          held,
          args.map((value) => [value]),
          0,
          state.rows,
        );
      state.rows++;
    }
    const reach = preceding ?? NEVER;
    const edge = unit === "rows" ? { row: firstRow - reach, time: -NEVER } : { row: 0, time: time - reach };
    const results = this.#aggregates.results(
      "blocks" in held ? yield* slideTo(held, edge, this.#aggregates, this.#keys.pieces) : held,
    );
    for (const args of rows) collector.row(key, [...args, ...results], time);
    state.lastTime = time;
    if (state.forgetAt === NEVER) state.expiresAt = this.#lifetime.stamp;
    this.#keys.settle(slot);
  }

  /** A frame belongs to a row, and is never open. */
  // biome-ignore lint/correctness/useYield: it has no state to read
  *peek(): Reading<never[]> {
    return [];
  }

  keysAfter(): Reading<never[]> {
    return this.peek();
  }

  *save(): Reading<SavedOver> {
    const keys = yield* this.#keys.save(this.#context.collector.valuesMax);
    return { keys, ...this.#waiting.save(), notBefore: this.#notBefore };
  }
}
