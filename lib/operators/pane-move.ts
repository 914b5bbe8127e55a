/** When a live window gains allowed lateness, its panes move from runs by pane to state by key, over as many commits as it takes. */

import type { WindowSpec } from "../plan/plan.ts";
import type { Reading } from "../state/cell.ts";
import { KEY_COST, type KeyedStore, type SavedKeys } from "../state/keyed-store.ts";
import { nextSlab } from "../state/runs.ts";
import { NEVER } from "../time/due.ts";
import { gridOf } from "../windows/grid.ts";
import type { GridWindow } from "../windows/shape.ts";
import type { StateMove } from "./keyed.ts";
import { aggregatesOf, type Context } from "./operator.ts";
import { PaneStore } from "./pane-store.ts";
import type { SavedWindows } from "./panes.ts";
import type { PanesOfKey } from "./revised-panes.ts";

interface SavedMove {
  readonly panes: SavedWindows;
  /** The last key of the first pane that has moved. */
  readonly cursor: string | null;
  readonly keys: SavedKeys | undefined;
}

/** What the operator's store opens with, and the move, if one is owed. */
export function paneMove(
  context: Context,
  spec: WindowSpec,
  window: GridWindow,
  saved: unknown,
): [unknown, StateMove<PanesOfKey>?] {
  const has = (name: string): boolean => typeof saved === "object" && saved !== null && name in saved;
  // Only state saved by pane has `untidy`, and only a move that is under way has `panes`. Any other is by key already.
  if (!has("untidy") && !has("panes")) return [saved];
  const begun = has("panes") ? (saved as SavedMove) : { panes: saved as SavedWindows, cursor: null, keys: undefined };
  const { collector, node } = context;
  const [aggregates, grid] = [aggregatesOf(node, spec), gridOf(window)];
  const from = new PaneStore(aggregates, collector, grid.overlap, { ...begun.panes, merge: null, untidy: [] });
  let { cursor } = begun;
  const move = {
    isDone: false,
    *goOn(store: KeyedStore<PanesOfKey>): Reading<boolean> {
      for (let pane = yield* from.firstPane(-NEVER); pane !== NEVER; pane = yield* from.firstPane(-NEVER)) {
        if (collector.full) return false;
        const slab = yield* nextSlab(yield* from.runsOf(pane), cursor, aggregates);
        const { keys, columns } = slab.table;
        yield* store.load(keys);
        for (const [row, key] of keys.entries()) {
          const slot = store.slot(key);
          slot.state.panes.push([pane, aggregates.combine([columns.map((column) => column[row])])]);
          // The change may have come in the middle of a firing.
          const open = begun.panes.next + Number(begun.panes.cursor !== null && key <= begun.panes.cursor);
          if (open <= grid.lastWindow(pane))
            slot.state.next = Math.min(slot.state.next, Math.max(open, grid.firstWindow(pane)));
          store.settle(slot);
        }
        collector.spend(slab.work + keys.length * KEY_COST);
        cursor = slab.cursor;
        if (cursor === null) yield* from.expire(pane + 1);
      }
      move.isDone = true;
      return true;
    },
    saveBeside: (keys: SavedKeys): SavedMove => ({ panes: { ...begun.panes, ...from.save() }, cursor, keys }),
  };
  return [begun.keys, move];
}
