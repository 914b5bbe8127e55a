/** The rows of a window join, from the two sides' rows of one key and window. */

import { RowError } from "../errors.ts";
import { type Join, type JoinKind, keepsUnmatched } from "../plan/row-operators.ts";
import type { Row, Value } from "../values/types.ts";
import type { Context } from "./operator.ts";
import { Pairs } from "./pairs.ts";

export class WindowJoin {
  readonly #collector: Context["collector"];
  readonly #kind: JoinKind;
  readonly #pairs: Pairs;
  readonly #noPair: Row;

  constructor(context: Context, join: Join) {
    this.#collector = context.collector;
    this.#kind = join.kind;
    this.#pairs = new Pairs(context, join);
    this.#noPair = new Array<Value>(join.widths[0] + join.widths[1]).fill(null);
  }

  /**
   * Goes through the left's rows and then the right's, from the one at `from`. If the collector fills, returns the place
   * to go on from. A join that multiplies therefore takes many commits, and no more memory than its two sides.
   */
  give(key: string, bounds: Row, time: number, sides: readonly Value[], from: number): number | "done" {
    const [collector, kind, pairs] = [this.#collector, this.#kind, this.#pairs];
    const failure = sides.find((side) => side instanceof RowError);
    if (failure) {
      collector.failResult(key, [...bounds, ...this.#noPair], failure.message);
      return "done";
    }
    const [left, right] = sides.map((side) => (side ?? []) as Row[]);
    const emit = (pair: Row): void => collector.row(key, [...bounds, ...pair], time);
    const end = left.length + (keepsUnmatched(kind, 1) ? right.length : 0);
    for (let at = from; at < end; at++) {
      if (at > from && collector.full) return at;
      if (at >= left.length) {
        const row = right[at - left.length];
        if (!left.some((other) => pairs.match(1, row, other))) emit(pairs.of(1, row));
        continue;
      }
      const row = left[at];
      const partners = right.filter((other) => pairs.match(0, row, other, key, bounds));
      if (partners.length === 0 ? keepsUnmatched(kind, 0) : kind === "semi") emit(pairs.of(0, row));
      else if (kind !== "anti") for (const partner of partners) emit(pairs.of(0, row, partner));
    }
    return "done";
  }
}
