/** Top-N without a window, and with a limit of one, each key's latest row. A result is known by its key and place. */

import { compareRows } from "../aggregates/top.ts";
import type { TopSpec } from "../plan/row-operators.ts";
import type { Reading } from "../state/cell.ts";
import type { Pieces } from "../state/pieces.ts";
import { type SortedList, SortedLists } from "../state/sorted-lists.ts";
import { NEVER } from "../time/due.ts";
import { compare } from "../values/compare.ts";
import { isSameRow } from "../values/digest.ts";
import type { Row } from "../values/types.ts";
import type { KeyLogic } from "./keyed.ts";
import { Lifetime } from "./lifetime.ts";
import { arrivalOf, type Context } from "./operator.ts";

/** Its order is the values that it is sorted by, then its arrival. */
type Ranked = [order: Row, row: Row];

interface State {
  /** The top rows, and if one of them can go, all the others too. */
  readonly rows: SortedList<Ranked>;
  /** While there are changes to give: the top rows as they were, and the revision of those changes. */
  unsent: { readonly before: Row[]; revision: number } | null;
  /** A stamp of `Lifetime`. */
  expiresAt: number;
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

  function* standing({ rows }: State): Reading<Row[]> {
    return (yield* lists.first(rows, limit)).map(([, row]) => row);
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

    *add(state, batch, row) {
      const { rows } = state;
      const values = batch.args.map((column) => column[row]);
      const weight = values.pop() as number;
      const ranked: Ranked = [[...order.map(({ index }) => values[index]), arrivalOf(batch, row, progress)], values];
      const isFull = removes !== "row" && lists.countIn(rows) >= limit;
      state.expiresAt = lifetime.stamp;
      if (weight > 0 && isFull && (limit === 0 || byOrder(ranked[0], lists.lastIn(rows[rows.length - 1])) > 0)) return;
      state.unsent ??= { before: yield* standing(state), revision: 0 };
      state.unsent.revision = progress.firstArrival + row;
      if (weight > 0) {
        if (isFull) yield* lists.removeLast(rows);
        yield* lists.insert(rows, ranked);
      } else if (removes === "key") lists.drop(rows);
      else yield* takeOut(state, ranked);
    },

    *fire(state, key) {
      if (!state.unsent) return lists.drop(state.rows);
      const [{ before, revision }, after] = [state.unsent, yield* standing(state)];
      state.unsent = null;
      collector.spend(after.length);
      for (let n = 0; n < Math.max(before.length, after.length); n++) {
        if (isSameRow(before[n] ?? null, after[n] ?? null)) continue;
        const mark = { place: String(n + 1), revision };
        if (before[n]) collector.change(key, [...before[n], n + 1], -1, mark);
        if (after[n]) collector.change(key, [...after[n], n + 1], 1, mark);
      }
    },

    shelve: ({ rows }) => lists.shelve(rows),
    peek: () => [],
  };
}
