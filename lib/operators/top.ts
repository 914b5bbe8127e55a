/** Top-N without a window, and with a limit of one, each key's latest row. A result is known by its key and place. */

import { compareRows } from "../aggregates/top.ts";
import type { TopSpec } from "../plan/row-operators.ts";
import type { Reading } from "../state/cell.ts";
import type { Pieces } from "../state/pieces.ts";
import { type SortedList, SortedLists } from "../state/sorted-lists.ts";
import { NEVER } from "../time/due.ts";
import { compare } from "../values/compare.ts";
import { isSameRow } from "../values/digest.ts";
import type { Row, Value } from "../values/types.ts";
import type { KeyLogic } from "./keyed.ts";
import { Lifetime } from "./lifetime.ts";
import { arrivalOf, type Context } from "./operator.ts";

/** Its order is the values that it is sorted by, then its arrival. */
type Ranked = [order: Row, row: Row];

interface State {
  /** The top rows, and if one of them can go, all the others too. */
  rows: SortedList<Ranked>;
  /** While there are changes to give: the top rows as they were, and the revision of those changes. */
  unsent: { readonly before: Row[]; revision: number } | null;
  /** A stamp of `Lifetime`. */
  expiresAt: number;
}

/** Several times quicker than a spread. */
function followedBy(row: Row, last: Value): Row {
  const values = new Array<Value>(row.length + 1);
  for (let n = 0; n < row.length; n++) values[n] = row[n];
  values[row.length] = last;
  return values;
}

export function topRows(
  context: Context,
  { limit, order, latestWins, removes }: TopSpec,
  pieces: Pieces,
): KeyLogic<State> {
  const { collector, progress, everyUpdate } = context;
  const lifetime = new Lifetime(context);
  const keys = order.map((key, index) => ({ ...key, index }));
  const byOrder = (a: Row, b: Row): number =>
    compareRows(keys, a, b) || (latestWins ? -1 : 1) * compare(a[keys.length], b[keys.length]);
  const lists = new SortedLists<Ranked>(pieces, byOrder);

  function topAtHand({ rows }: State): Row[] | undefined {
    const block = lists.ifAtHand(rows);
    return (block && block.length > limit ? block.slice(0, limit) : block)?.map((ranked) => ranked[1]);
  }

  function* readTop({ rows }: State): Reading<Row[]> {
    return (yield* lists.first(rows, limit)).map(([, row]) => row);
  }

  function* change(state: State, ranked: Ranked, weight: number, isFull: boolean, revision: number): Reading<void> {
    const { rows } = state;
    state.unsent ??= { before: topAtHand(state) ?? (yield* readTop(state)), revision };
    state.unsent.revision = revision;
    if (weight < 0 && removes === "key") lists.drop(rows);
    else if (weight < 0) yield* takeOut(state, ranked);
    else {
      if (isFull) yield* lists.removeLast(rows);
      yield* lists.insert(rows, ranked);
    }
  }

  function give(state: State, key: string, after: readonly Row[]): void {
    const { before, revision } = state.unsent as NonNullable<State["unsent"]>;
    state.unsent = null;
    collector.spend(after.length);
    for (let n = 0; n < Math.max(before.length, after.length); n++) {
      if (isSameRow(before[n] ?? null, after[n] ?? null)) continue;
      const mark = { place: String(n + 1), revision };
      if (n < before.length) collector.change(key, followedBy(before[n], n + 1), -1, mark);
      if (n < after.length) collector.change(key, followedBy(after[n], n + 1), 1, mark);
    }
  }

  function* readAndGive(state: State, key: string): Reading<void> {
    give(state, key, yield* readTop(state));
  }

  function* takeOut({ rows }: State, [sorted, row]: Ranked): Reading<void> {
    for (
      let [n, at] = yield* lists.find(rows, (other) => compareRows(keys, other, sorted) >= 0);
      n < rows.length;
      [n, at] = [n + 1, 0]
    ) {
      const block = yield* lists.read(rows, n);
      collector.spend(block.length);
      for (; at < block.length; at++) {
        if (compareRows(keys, block[at][0], sorted) > 0) return;
        if (isSameRow(block[at][1], row)) return void (yield* lists.remove(rows, [n, at]));
      }
    }
  }

  return {
    lifetime,
    firesPerBatch: !everyUpdate || removes !== "nothing",
    create: () => ({ rows: [], unsent: null, expiresAt: NEVER }),
    isEmpty: ({ rows, unsent }) => rows.length === 0 && unsent === null,
    due: () => NEVER,
    clockDue: ({ unsent, expiresAt }) => (unsent ? -NEVER : expiresAt),

    add(state, batch, row) {
      const { rows } = state;
      const { args } = batch;
      const weight = args[args.length - 1][row] as number;
      const sorted = new Array<Value>(order.length + 1);
      for (let n = 0; n < order.length; n++) sorted[n] = args[order[n].index][row];
      sorted[order.length] = arrivalOf(batch, row, progress);
      const isFull = removes !== "row" && lists.countIn(rows) >= limit;
      state.expiresAt = lifetime.stamp;
      if (weight > 0 && isFull && (limit === 0 || byOrder(sorted, lists.lastIn(rows[rows.length - 1])) > 0))
        return undefined;
      const values = new Array<Value>(args.length - 1);
      for (let n = 0; n < values.length; n++) values[n] = args[n][row];
      const revision = progress.firstArrival + row;
      const standsAlone = weight > 0 && (rows.length === 0 || (isFull && limit === 1));
      const before = standsAlone ? topAtHand(state) : undefined;
      if (before === undefined) return change(state, [sorted, values], weight, isFull, revision);
      // The commonest change leaves the key with this row alone, and needs nothing to be read.
      state.unsent = { before: state.unsent?.before ?? before, revision };
      state.rows = [[[sorted, values]]];
      return undefined;
    },

    fire(state, key) {
      if (!state.unsent) return lists.drop(state.rows);
      const after = topAtHand(state);
      return after ? give(state, key, after) : readAndGive(state, key);
    },

    shelve: ({ rows }) => lists.shelve(rows),
    peek: () => [],
  };
}
