/** TUMBLE, HOP and CUMULATE with one final row a window. An event updates one accumulator: its key's, in its pane. */

import type { Aggregates } from "../aggregates/aggregates.ts";
import type { WindowSpec } from "../plan/plan.ts";
import type { Reading } from "../state/cell.ts";
import { lookUp, nextKeys, nextSlab } from "../state/runs.ts";
import { TimerHeap } from "../state/timer-heap.ts";
import { NEVER, reached } from "../time/due.ts";
import type { Zone } from "../time/zone.ts";
import type { Row, Value } from "../values/types.ts";
import { lateReason, Timetable } from "../windows/bounds.ts";
import { gridOf } from "../windows/grid.ts";
import type { GridWindow } from "../windows/shape.ts";
import { KeyNumbers } from "./key-numbers.ts";
import { type KeyPane, openWindows } from "./key-panes.ts";
import type { Context, Operator, Rows } from "./operator.ts";
import { aggregatesOf } from "./operator.ts";
import { PAUSED, PaneStore, type SavedPanes } from "./pane-store.ts";
import { Slots } from "./slots.ts";
import { WindowJoin } from "./window-join.ts";

export interface SavedWindows extends SavedPanes {
  /** The first window that has rows and has not fired. */
  readonly next: number;
  /** The last key that it has given, when a commit came in mid-firing. */
  readonly cursor: string | null;
  /** In a join, how far it had got among the rows of the key after that. */
  readonly paired?: number;
}

/** A pane's rows since it was last appended to the store. */
interface FreshPane {
  readonly pane: number;
  readonly start: number;
  readonly end: number;
  readonly expiresAt: number;
  readonly slots: Slots;
  readonly columns: Value[][];
}

/** Keys are numbered afresh once there are this many times as many as a pane has used, and some to spare. */
const NUMBERED_PER_USED_MAX = 8;
const NUMBERED_SPARE = 4096;

export class PaneWindows implements Operator {
  readonly clockDue: number = NEVER;
  readonly #context: Context;
  readonly #timetable: Timetable;
  readonly #aggregates: Aggregates;
  readonly #store: PaneStore;
  readonly #fresh = new Map<number, FreshPane>();
  readonly #freshInOrder = new TimerHeap<FreshPane>();
  #keyNumbers = new KeyNumbers();
  #spentSlots: Slots | undefined;
  #slotOfRow = new Int32Array(0);
  #next = NEVER;
  #nextClosesAt = NEVER;
  #cursor: string | null;
  readonly #join: WindowJoin | undefined;
  #paired: number;

  constructor(context: Context, spec: WindowSpec, window: GridWindow, saved: SavedWindows | undefined) {
    this.#context = context;
    this.#timetable = new Timetable(gridOf(window), context.zone);
    this.#aggregates = aggregatesOf(context.node, spec);
    this.#store = new PaneStore(this.#aggregates, context.collector, this.#timetable.grid.overlap, saved);
    this.#cursor = saved?.cursor ?? null;
    this.#join = spec.join && new WindowJoin(context, spec.join);
    this.#paired = saved?.paired ?? 0;
    this.#setNext(saved?.next ?? NEVER);
  }

  get due(): number {
    return this.#store.isCompacted ? this.#nextClosesAt : Number.NEGATIVE_INFINITY;
  }

  #setNext(window: number): void {
    this.#next = window;
    this.#nextClosesAt = this.#timetable.closesAt(window);
  }

  *prepare({ times }: Rows, from: number): Reading<void> {
    const { grid, zone } = this.#timetable;
    const ends = from < times.length ? [times[from], times[times.length - 1]] : [];
    yield* this.#store.prefetch(ends.map((time) => grid.paneAt(zone.toLocal(time))));
  }

  *add(rows: Rows, from: number): Reading<number> {
    const { grid, zone } = this.#timetable;
    const { collector, progress } = this.#context;
    let row = from;
    do {
      const watermark = Math.max(progress.watermark, rows.watermarks[row]);
      const pane = grid.paneAt(zone.toLocal(rows.times[row]));
      const [first, last] = [grid.firstWindow(pane), grid.lastWindow(pane)];
      const expiresAt = this.#timetable.closesAt(last);
      if (first > last) collector.filtered(row);
      else if (expiresAt <= watermark)
        collector.refuse(row, "late", lateReason(this.#timetable.endOf(last), watermark, zone));
      else {
        const fresh = this.#fresh.get(pane) ?? (yield* this.#startPane(pane, expiresAt));
        if (first < this.#next)
          this.#setNext(Math.min(this.#next, Math.max(first, this.#timetable.firstOpen(watermark))));
        row = this.#accumulate(fresh, rows, row) - 1;
      }
      row++;
    } while (row < rows.keys.length && rows.watermarks[row] < this.#nextClosesAt && !collector.full);
    return row;
  }

  *#startPane(pane: number, expiresAt: number): Reading<FreshPane> {
    const { grid } = this.#timetable;
    const [start, end] = [grid.paneStart(pane), grid.paneStart(pane + 1)];
    const fresh: FreshPane = {
      pane,
      start,
      end,
      expiresAt,
      slots: new Slots(this.#keyNumbers, this.#spentSlots),
      columns: this.#aggregates.each.map(() => []),
    };
    this.#spentSlots = undefined;
    yield* this.#store.reserve(pane);
    this.#fresh.set(pane, fresh);
    this.#freshInOrder.push(pane, fresh);
    return fresh;
  }

  /** Takes rows for as long as they fall in this pane and no window closes. */
  #accumulate({ start, end, expiresAt, slots, columns }: FreshPane, rows: Rows, from: number): number {
    const { progress, zone } = this.#context;
    const stopAt = Math.min(expiresAt, this.#nextClosesAt);
    const to = endOfStretch(rows.times, rows.watermarks, from, zone, start, end, stopAt);
    if (this.#slotOfRow.length < to) this.#slotOfRow = new Int32Array(2 * to);
    slots.find(rows, from, to, this.#slotOfRow);
    this.#aggregates.addRows(columns, slots.size, this.#slotOfRow, rows, from, to, progress.firstArrival);
    return to;
  }

  /** Appends the fresh panes before `endPane` to the store. */
  *#seal(endPane: number): Reading<void> {
    while (this.#freshInOrder.earliest < endPane) {
      const { pane, slots, columns } = this.#freshInOrder.pop();
      const { keys, order } = slots.sorted();
      yield* this.#store.append(pane, { keys, columns: columns.map((column) => inOrder(column, order)) });
      this.#fresh.delete(pane);
      this.#spentSlots = slots;
      if (this.#keyNumbers.keys.length > NUMBERED_PER_USED_MAX * keys.length + NUMBERED_SPARE)
        this.#keyNumbers = new KeyNumbers();
    }
  }

  *advance(): Reading<boolean> {
    const { grid } = this.#timetable;
    while (yield* this.#store.compact()) {
      if (!reached(this.#nextClosesAt, this.#context.progress.watermark)) return true;
      const window = this.#next;
      yield* this.#seal(grid.endPane(window));
      if (!(yield* this.#store.compact()) || !(yield* this.#fire(window))) return false;
      yield* this.#store.expire(grid.firstPane(window + 1));
      const pane = yield* this.#store.firstPane(Number.NEGATIVE_INFINITY);
      this.#setNext(pane === NEVER ? NEVER : Math.max(window + 1, grid.firstWindow(pane)));
    }
    return false;
  }

  *#fire(window: number): Reading<boolean> {
    const { grid } = this.#timetable;
    const { collector } = this.#context;
    const runs = yield* this.#store.cover(grid.firstPane(window), grid.endPane(window), grid.overlap > 1);
    if (runs === PAUSED) return false;
    const bounds = this.#timetable.columnsOf(window);
    do {
      if (collector.full) return false;
      const { table, cursor, work } = yield* nextSlab(runs, this.#cursor, this.#aggregates);
      const results = this.#aggregates.slots.map((slot) =>
        table.columns[slot].map((held) => this.#aggregates.resultOf(slot, held)),
      );
      const end = this.#timetable.endOf(window);
      if (!this.#join) collector.table(table.keys, bounds, results, end);
      else if (!this.#pair(this.#join, table.keys, bounds, results, end)) return false;
      collector.spend(work);
      this.#cursor = cursor;
    } while (this.#cursor !== null);
    return true;
  }

  /** Returns false if the collector filled first. */
  #pair(pairing: WindowJoin, keys: readonly string[], bounds: Row, sides: Value[][], end: number): boolean {
    for (const [n, key] of keys.entries()) {
      if (n > 0 && this.#context.collector.full) return false;
      const stopped = pairing.give(
        key,
        bounds,
        end,
        sides.map((side) => side[n]),
        this.#paired,
      );
      this.#paired = stopped === "done" ? 0 : stopped;
      if (stopped !== "done") return false;
      this.#cursor = key;
    }
    return true;
  }

  *peek(key: string): Reading<Iterable<Row>> {
    yield* this.#seal(NEVER);
    const stored = yield* this.#store.panes();
    // One look-up over all the runs opens them together.
    yield* lookUp(
      stored.flatMap(([, runs]) => runs),
      key,
    );
    const panes: KeyPane[] = [];
    for (const [pane, runs] of stored) {
      const entries = yield* lookUp(runs, key);
      if (entries.length > 0) panes.push([pane, this.#aggregates.combine(entries)]);
    }
    const first = Math.max(this.#next, this.#timetable.firstOpen(this.#context.progress.watermark));
    return openWindows(panes, first, this.#timetable, this.#aggregates, this.#context.collector);
  }

  *keysAfter(key: string | null): Reading<readonly string[]> {
    yield* this.#seal(NEVER);
    return yield* nextKeys(
      (yield* this.#store.panes()).flatMap(([, runs]) => runs),
      key,
    );
  }

  *save(): Reading<SavedWindows> {
    yield* this.#seal(NEVER);
    yield* this.#store.compact();
    yield* this.#store.abridge();
    return {
      ...this.#store.save(),
      next: this.#next,
      cursor: this.#cursor,
      ...(this.#paired > 0 && { paired: this.#paired }),
    };
  }
}

/** The first row after `from` that is outside the pane, or whose watermark has reached `stopAt`. It is apart so that V8 optimizes it once. */
function endOfStretch(
  times: readonly number[],
  watermarks: readonly number[],
  from: number,
  zone: Zone,
  start: number,
  end: number,
  stopAt: number,
): number {
  let to = from + 1;
  for (; to < times.length && watermarks[to] < stopAt; to++) {
    const time = zone.toLocal(times[to]);
    if (time < start || time >= end) break;
  }
  return to;
}

function inOrder(column: readonly Value[], order: Int32Array): Value[] {
  const ordered = column.slice();
  for (let n = 0; n < order.length; n++) ordered[n] = column[order[n]];
  return ordered;
}
