/** GROUP BY without a window: each key has one row, which is updated as events come. */

import type { Accumulators } from "../aggregates/aggregates.ts";
import type { GroupSpec } from "../plan/plan.ts";
import { aggregatesChanges } from "../plan/plan.ts";
import { NEVER } from "../time/due.ts";
import type { KeyLogic } from "./keyed.ts";
import { Lifetime } from "./lifetime.ts";
import { aggregatesOf, arrivalOf, type Context } from "./operator.ts";
import type { Shown } from "./results.ts";
import { hasNoRows, NO_WINDOW } from "./results.ts";

interface State extends Shown {
  accumulators: Accumulators | null;
  unsent: boolean;
  /** A stamp of `Lifetime`. */
  expiresAt: number;
}

export function groups(context: Context, spec: GroupSpec): KeyLogic<State> {
  const { collector, progress, everyUpdate } = context;
  const aggregates = aggregatesOf(context.node, spec);
  const lifetime = new Lifetime(context);
  return {
    lifetime,
    // A row that is replaced comes as two changes, and the total between them never stood.
    firesPerBatch: !everyUpdate || aggregatesChanges(spec),
    fromFormat1: (stored) => ({ ...(structuredClone(stored) as State), released: "" }),
    create: () => ({ accumulators: null, unsent: false, expiresAt: NEVER, nextRevision: 0, row: null }),
    isEmpty: (state) => state.accumulators === null,
    due: () => NEVER,
    clockDue: (state) => (state.unsent ? -NEVER : state.expiresAt),

    add(state, rows, row) {
      // An expired key's revisions are forgotten, but a row makes one at most, so the row count is above them all.
      if (state.accumulators === null && progress.hasExpiredKeys) state.nextRevision = progress.firstArrival + row;
      state.accumulators ??= aggregates.create();
      aggregates.add(state.accumulators, rows.args, row, arrivalOf(rows, row, progress));
      state.unsent = true;
      state.expiresAt = lifetime.stamp;
    },

    fire(state, key) {
      const results = state.unsent ? aggregates.results(state.accumulators as Accumulators) : undefined;
      if (results) collector.revise(key, results, "update", state, NO_WINDOW);
      if (!results || hasNoRows(spec, results)) [state.accumulators, progress.hasExpiredKeys] = [null, true];
      state.unsent = false;
    },

    peek: ({ accumulators }) => (accumulators ? [aggregates.results(accumulators)] : []),
  };
}
