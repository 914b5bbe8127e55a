/** Count windows: after every `slide` rows of a key, a result over its last `size` rows. */

import type { Accumulators } from "../aggregates/aggregates.ts";
import type { CountSpec } from "../plan/plan.ts";
import { NEVER } from "../time/due.ts";
import type { Row } from "../values/types.ts";
import { gcd } from "../windows/grid.ts";
import type { KeyLogic } from "./keyed.ts";
import { Lifetime } from "./lifetime.ts";
import { aggregatesOf, arrivalOf, type Context } from "./operator.ts";

interface State {
  /** Rows since the last result. */
  seen: number;
  /** The panes of the next window so far, each `gcd(size, slide)` rows long. */
  panes: Accumulators[];
  /** A stamp of `Lifetime`. */
  expiresAt: number;
}

export function countWindows(context: Context, spec: CountSpec): KeyLogic<State> {
  const { collector, progress } = context;
  const { size, slide } = spec;
  const aggregates = aggregatesOf(context.node, spec);
  const paneRows = gcd(size, slide);
  const resultOf = (state: State): Row => aggregates.results(aggregates.combine(state.panes));
  const lifetime = new Lifetime(context);
  return {
    lifetime,
    create: () => ({ seen: 0, panes: [], expiresAt: NEVER }),
    isEmpty: (state) => state.seen === 0 && state.panes.length === 0,
    due: () => NEVER,
    clockDue: (state) => state.expiresAt,

    add(state, rows, row) {
      state.expiresAt = lifetime.stamp;
      if (state.seen < slide - size) collector.filtered(row);
      else {
        if (state.seen % paneRows === 0) state.panes.push(aggregates.create());
        aggregates.add(state.panes[state.panes.length - 1], rows.args, row, arrivalOf(rows, row, progress));
      }
      if (++state.seen < slide) return;
      collector.row(rows.keys[row], resultOf(state), 0);
      state.seen = 0;
      state.panes = size > slide ? state.panes.slice((slide - size) / paneRows) : [];
    },

    fire(state) {
      [state.seen, state.panes] = [0, []];
    },

    peek: (state) => (state.panes.length > 0 ? [resultOf(state)] : []),
  };
}
