/** A temporal join: each left row meets the version that its key had at its time. Only versions are kept by key. */

import type { TemporalJoinSpec } from "../plan/row-operators.ts";
import type { Reading } from "../state/cell.ts";
import type { Pieces } from "../state/pieces.ts";
import { type SortedList, SortedLists } from "../state/sorted-lists.ts";
import { NEVER } from "../time/due.ts";
import { compare } from "../values/compare.ts";
import type { Row } from "../values/types.ts";
import type { KeyLogic } from "./keyed.ts";
import type { Context, Rows } from "./operator.ts";
import { Pairs, sideOf, weightOf } from "./pairs.ts";

/** Its order is its time, negated, so that the first at or after a row's is that row's version. Null is a deletion. */
type Version = [order: [number], row: Row | null];

interface State {
  readonly versions: SortedList<Version>;
  /** The watermark at which the oldest version is no longer any row's. */
  expiry: number;
}

export const isLeftRow = (rows: Rows, row: number): boolean => sideOf(rows, row) === 0;

export function temporalJoin(
  context: Context,
  { join, onArrival, ignoresOlder }: TemporalJoinSpec,
  pieces: Pieces,
): KeyLogic<State> {
  const { collector, progress } = context;
  const [lists, pairs] = [new SortedLists<Version>(pieces, compare), new Pairs(context, join)];
  const atOrBefore =
    (time: number) =>
    ([order]: Row): boolean =>
      (order as number) >= -time;

  function* lookUp({ versions }: State, key: string, own: Row, time: number): Reading<void> {
    const [n, at] = yield* lists.find(versions, atOrBefore(onArrival ? NEVER : time));
    const version = n < versions.length ? (yield* lists.read(versions, n))[at][1] : null;
    const isMatch = version !== null && pairs.match(0, own, version, key);
    if (isMatch || join.kind === "left") collector.row(key, pairs.of(0, own, isMatch ? version : undefined), time);
  }

  function* enter(state: State, time: number, row: Row | null): Reading<void> {
    const { versions } = state;
    const [n, at] = yield* lists.find(versions, atOrBefore(time));
    if (ignoresOlder && n + at > 0) return;
    if (onArrival) lists.drop(versions);
    else if (n < versions.length && (yield* lists.read(versions, n))[at][0][0] === -time)
      yield* lists.remove(versions, [n, at]);
    if (!onArrival || row !== null) yield* lists.insert(versions, [[-time], row]);
    if (!onArrival) yield* noteExpiry(state);
  }

  function* noteExpiry(state: State): Reading<void> {
    const { versions } = state;
    const oldest: Version[] = [];
    for (let n = versions.length - 1; n >= 0 && oldest.length < 2; n--)
      oldest.unshift(...(yield* lists.read(versions, n)));
    // A deletion that nothing comes before says no more than no version at all.
    const next = oldest.at(oldest.at(-1)?.[1] === null ? -1 : -2);
    state.expiry = next ? -next[0][0] : NEVER;
  }

  return {
    create: () => ({ versions: [], expiry: NEVER }),
    isEmpty: ({ versions }) => versions.length === 0,
    due: ({ expiry }) => expiry,
    clockDue: () => NEVER,
    onlyReads: isLeftRow,
    add(state, rows, row) {
      const [own, time] = [pairs.rowIn(rows, row), rows.times[row]];
      if (!isLeftRow(rows, row)) return enter(state, time, weightOf(rows, row) > 0 ? own : null);
      if (onArrival) collector.passed = progress.watermark;
      return lookUp(state, rows.keys[row], own, time);
    },
    *fire(state) {
      yield* lists.removeLast(state.versions);
      yield* noteExpiry(state);
    },
    shelve: ({ versions }) => lists.shelve(versions),
    peek: () => [],
  };
}
