/**
 * TUMBLE, HOP and CUMULATE with early results, corrections, empty windows or gauges. These must remember what each key
 * has been told, or its level, so each key keeps its own panes.
 */

import type { Accumulators } from "../aggregates/aggregates.ts";
import { isGauge } from "../aggregates/library.ts";
import { aggregatesChanges, revises, type WindowSpec } from "../plan/plan.ts";
import { NEVER, NO_WATERMARK, reached } from "../time/due.ts";
import { UTC } from "../time/zone.ts";
import { firstWhere } from "../values/compare.ts";
import type { Row } from "../values/types.ts";
import { lateReason, Timetable } from "../windows/bounds.ts";
import { gridOf } from "../windows/grid.ts";
import type { GridWindow } from "../windows/shape.ts";
import { GaugeCarry, type GaugeState } from "./gauge-carry.ts";
import { type KeyPane, nextWithRows, placeOf, slideOver } from "./key-panes.ts";
import type { KeyLogic } from "./keyed.ts";
import { aggregatesOf, arrivalOf, type Context, expiryOf } from "./operator.ts";
import type { Shown } from "./results.ts";
import { type Label, windowLabel } from "./results.ts";

/** Windows that have changed since they were last sent, and the clock time at which they are sent again. */
interface Round {
  readonly at: number;
  readonly first: number;
  readonly last: number;
}

export interface PanesOfKey extends GaugeState {
  panes: KeyPane[];
  /** The next window to close. */
  next: number;
  /** Empty windows give rows until one ends at or after this time. */
  quietUntil: number;
  early: Round | null;
  correction: Round | null;
  readonly shown: Map<number, Shown>;
}

/** Windows sent in one step, so that a commit can come between steps. */
const STEP_WINDOWS_MAX = 256;

export function revisedPanes(context: Context, spec: WindowSpec, shape: GridWindow): KeyLogic<PanesOfKey> {
  const { collector, progress, zone } = context;
  const { earlyMs, latenessMs = 0, correctionMs = 0, emptyMs = 0 } = spec.emit;
  const aggregates = aggregatesOf(context.node, spec);
  const grid = gridOf(shape);
  const timetable = new Timetable(grid, zone);
  const levels = new GaugeCarry(
    spec.aggregates.flatMap((call, n) => (isGauge(call) ? [aggregates.slots[n]] : [])),
    timetable,
  );
  const expiresAt = (window: number): number => timetable.closesAt(window) + latenessMs;

  const isStepOver = (sent: number): boolean => sent === STEP_WINDOWS_MAX || (sent > 0 && collector.full);

  function widen(round: Round | null, delayMs: number, first: number, last: number): Round | null {
    if (first > last) return round;
    if (!round) return { at: progress.clock + delayMs, first, last };
    return { at: round.at, first: Math.min(round.first, first), last: Math.max(round.last, last) };
  }

  const labelOf = (window: number): Label => windowLabel(timetable.columnsOf(window));

  /** The first window from this one on that has rows or a level. */
  function nextFilled(state: PanesOfKey, window: number): number {
    return levels.holdInto(state, window) ? window : nextWithRows(state.panes, window, grid);
  }

  /** `now` is given for a window that is still open. */
  function valuesOf(state: PanesOfKey, window: number, held: Accumulators | null, now?: number): Row {
    const framed = levels.framed(state, window, held ?? aggregates.create(), now);
    return [...timetable.columnsOf(window), ...aggregates.results(framed)];
  }

  function send(
    state: PanesOfKey,
    key: string,
    window: number,
    values: Row | null,
    kind: "early" | "final" | "update",
  ): void {
    if (!revises(spec)) {
      collector.row(key, values as Row, timetable.endOf(window));
      return;
    }
    const shown = state.shown.get(window) ?? { nextRevision: 0, row: null };
    collector.revise(
      key,
      values,
      kind === "update" && shown.nextRevision === 0 ? "final" : kind,
      shown,
      labelOf(window),
    );
    if (shown.nextRevision > 0) state.shown.set(window, shown);
  }

  /** Returns what is left of the round. */
  function sendRound(state: PanesOfKey, key: string, round: Round, kind: "early" | "update"): Round | null {
    const accumulatorsOf = slideOver(state.panes, grid, aggregates, collector);
    // A late level of 0 may leave a window that was sent with nothing in it.
    const next = (from: number): number =>
      Math.min(
        nextFilled(state, from),
        ...(levels.isUsed ? [...state.shown.keys()].filter((sent) => sent >= from) : []),
      );
    for (let [window, sent] = [next(round.first), 0]; window <= round.last; window = next(window + 1)) {
      if (isStepOver(sent++)) return { ...round, first: window };
      const isKept = nextFilled(state, window) === window || emptyMs > 0;
      const now = kind === "early" ? progress.watermark : undefined;
      send(state, key, window, isKept ? valuesOf(state, window, accumulatorsOf(window), now) : null, kind);
    }
    return null;
  }

  function close(state: PanesOfKey, key: string): void {
    const accumulatorsOf = slideOver(state.panes, grid, aggregates, collector);
    // The end of input is not silence, and a level holds only as far as the last event's windows.
    const ended = progress.watermark === NEVER;
    const hasBegun = (window: number): boolean => !ended || startsBy(window, progress.endedAt ?? NO_WATERMARK);
    const hasLevel = (window: number): boolean => levels.holdInto(state, window) && hasBegun(window);
    for (let sent = 0; !isStepOver(sent) && reached(timetable.closesAt(state.next), progress.watermark); sent++) {
      const window = state.next;
      const held = accumulatorsOf(window);
      const isQuiet = (): boolean => !ended && timetable.endOf(window - 1) < state.quietUntil;
      if (held || hasLevel(window) || isQuiet()) send(state, key, window, valuesOf(state, window, held), "final");
      if (held) state.quietUntil = timetable.endOf(window) + emptyMs;
      const goesOn = (!ended && timetable.endOf(window) < state.quietUntil) || hasLevel(window + 1);
      state.next = goesOn ? window + 1 : nextWithRows(state.panes, window + 1, grid);
    }
    if (state.early && state.early.last < state.next) state.early = null;
  }

  const mayBeEarly = ({ next }: PanesOfKey): boolean =>
    progress.hold === undefined ||
    (progress.hold === "ending" && !reached(timetable.closesAt(next), progress.watermark));

  function startsBy(window: number, time: number): boolean {
    return zone.toInstant(grid.paneStart(grid.firstPane(window))) <= time;
  }

  /** The first window that still has state. */
  function oldest({ panes, shown }: PanesOfKey): number {
    let window = panes.length > 0 ? grid.lastWindow(panes[0][0]) : NEVER;
    for (const other of shown.keys()) window = Math.min(window, other);
    return window;
  }

  function expire(state: PanesOfKey, key: string): void {
    const alive = timetable.firstOpen(expiryOf(progress, latenessMs));
    const gone = firstWhere(state.panes, ([pane]) => grid.lastWindow(pane) >= alive);
    const accumulatorsOf = slideOver(state.panes, grid, aggregates, collector);
    for (const window of [...state.shown.keys()].filter((sent) => sent < alive).sort((a, b) => a - b)) {
      const shown = state.shown.get(window) as Shown;
      if (collector.owesUpdate(shown))
        send(state, key, window, valuesOf(state, window, accumulatorsOf(window)), "update");
      collector.seal(key, shown, labelOf(window));
      state.shown.delete(window);
    }
    levels.carry(state, gone);
    state.panes = state.panes.slice(gone);
  }

  return {
    firesPerBatch: aggregatesChanges(spec),
    shelved: { aggregates, within: ({ panes }) => panes.map(([, held]) => held) },
    fromFormat1(stored) {
      const state = structuredClone(stored) as PanesOfKey;
      for (const [window, shown] of state.shown) shown.released = String(window);
      return state;
    },
    create: () => ({ panes: [], next: NEVER, quietUntil: -NEVER, early: null, correction: null, shown: new Map() }),
    isEmpty: (state) => state.panes.length === 0 && state.next === NEVER && state.shown.size === 0 && !state.carried,
    due: (state) =>
      Math.min(timetable.closesAt(state.next), expiresAt(Math.min(oldest(state), state.correction?.first ?? NEVER))),
    clockDue: ({ early, correction }) => Math.min(early?.at ?? NEVER, correction?.at ?? NEVER),

    add(state, rows, row) {
      const pane = grid.paneAt(zone.toLocal(rows.times[row]));
      const last = grid.lastWindow(pane);
      const first = Math.max(grid.firstWindow(pane), timetable.firstOpen(expiryOf(progress, latenessMs)));
      if (first > last) {
        if (grid.firstWindow(pane) > last) collector.filtered(row);
        else collector.refuse(row, "late", lateReason(timetable.endOf(last), progress.watermark, zone));
        return;
      }
      const at = placeOf(state.panes, pane);
      if (state.panes[at]?.[0] !== pane) state.panes.splice(at, 0, [pane, aggregates.create()]);
      aggregates.add(state.panes[at][1], rows.args, row, arrivalOf(rows, row, progress), rows.times[row]);
      const firstOpen = Math.max(first, timetable.firstOpen(progress.watermark));
      if (firstOpen <= last || levels.isUsed) state.next = Math.min(state.next, firstOpen);
      if (earlyMs !== undefined) state.early = widen(state.early, earlyMs, firstOpen, last);
      // A level reaches into every later window.
      const lastChanged = levels.isUsed ? firstOpen - 1 : Math.min(last, firstOpen - 1);
      state.correction = widen(state.correction, correctionMs, first, lastChanged);
    },

    fire(state, key) {
      const { watermark, clock } = progress;
      const { early, correction } = state;
      // A correction goes out before its window's state does, however long its delay.
      if (correction && (correction.at <= clock || expiresAt(correction.first) <= watermark)) {
        const rest = sendRound(state, key, correction, "update");
        state.correction = rest && { ...rest, at: Math.min(rest.at, clock) };
      } else if (early && early.at <= clock && mayBeEarly(state)) {
        // It was due before the watermark last moved. Skipping it for the final row would let batching show.
        state.early = sendRound(state, key, { ...early, first: Math.max(early.first, state.next) }, "early");
      } else if (reached(timetable.closesAt(state.next), watermark)) close(state, key);
      else expire(state, key);
    },

    *peek(state) {
      const accumulatorsOf = slideOver(state.panes, grid, aggregates, collector);
      const next = (from: number): number =>
        Number.isFinite(from) && startsBy(from, progress.watermark + 1)
          ? nextFilled(state, from)
          : nextWithRows(state.panes, from, grid);
      for (let window = next(timetable.firstOpen(progress.watermark)); window !== NEVER; window = next(window + 1))
        yield valuesOf(state, window, accumulatorsOf(window), progress.watermark);
    },
  };
}

/** The rows that a key has been sent, from its stored state. */
export function shownPanes(state: unknown, shape: GridWindow): [Label, Shown][] {
  const timetable = new Timetable(gridOf(shape), UTC);
  return [...(state as PanesOfKey).shown].map(([window, shown]) => [windowLabel(timetable.columnsOf(window)), shown]);
}
