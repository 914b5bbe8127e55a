/** Counts the copies of each row among some changes, so that a sink can tell which one goes. */

import { NEVER } from "../time/due.ts";
import type { KeyLogic } from "./keyed.ts";
import type { Context } from "./operator.ts";

export function copies({ collector, progress }: Context): KeyLogic<{ count: number }> {
  return {
    create: () => ({ count: 0 }),
    isEmpty: ({ count }) => count === 0,
    due: () => NEVER,
    clockDue: () => NEVER,
    add(state, rows, row) {
      const values = rows.args.map((column) => column[row]);
      const weight = values.pop() as number;
      if (weight < 0 && state.count === 0) return;
      const place = String(weight > 0 ? ++state.count : state.count--);
      collector.change(rows.keys[row], values, weight, { place, revision: progress.firstArrival + row });
    },
    fire() {},
    peek: () => [],
  };
}
