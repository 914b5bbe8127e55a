/** What every join does with rows: finds a row's partners, and lays out a pair. */

import { asRowError } from "../errors.ts";
import { compile } from "../expressions/compile.ts";
import type { Evaluator } from "../expressions/function.ts";
import { FIRST_PAIR_ARGUMENT, type Join, type Side } from "../plan/row-operators.ts";
import type { Row, Value } from "../values/types.ts";
import type { Context, Rows } from "./operator.ts";

export const otherSide = (side: Side): Side => (1 - side) as Side;

export const sideOf = ({ args }: Rows, row: number): Side => args[0][row] as Side;
export const weightOf = ({ args }: Rows, row: number): number => args[1][row] as number;

const NO_BOUNDS: Row = [];

export class Pairs {
  readonly #collector: Context["collector"];
  readonly #widths: Join["widths"];
  readonly #conditions: readonly Evaluator[];
  readonly #nulls: readonly Row[];
  /** The pair that is being tested, as columns of one row. */
  readonly #tested: Value[][];

  constructor({ collector, environment }: Context, { widths, conditions }: Join) {
    this.#collector = collector;
    this.#widths = widths;
    this.#conditions = conditions.map((condition) => compile(condition, environment));
    this.#nulls = widths.map((width) => new Array<Value>(width).fill(null));
    this.#tested = this.#nulls.flat().map(() => [null]);
  }

  /** A row's own columns among a join's arguments. */
  rowIn(rows: Rows, row: number): Row {
    const side = sideOf(rows, row);
    const first = FIRST_PAIR_ARGUMENT + side * this.#widths[0];
    const own = this.#nulls[side].slice();
    for (let n = 0; n < own.length; n++) own[n] = rows.args[first + n][row];
    return own;
  }

  /** With no partner, the other side's columns are NULL. */
  of(side: Side, own: Row, partner: Row = this.#nulls[otherSide(side)]): Row {
    const left = side === 0 ? own : partner;
    const right = side === 0 ? partner : own;
    const pair = new Array<Value>(left.length + right.length);
    for (let n = 0; n < left.length; n++) pair[n] = left[n];
    for (let n = 0; n < right.length; n++) pair[left.length + n] = right[n];
    return pair;
  }

  /** A pair whose condition cannot be computed is no match. If its `key` is given, it goes to the rejects, after its window's `bounds`. */
  match(side: Side, own: Row, other: Row, key?: string, bounds: Row = NO_BOUNDS): boolean {
    if (this.#conditions.length === 0) return true;
    this.#collector.spend(1);
    const left = side === 0 ? own : other;
    const right = side === 0 ? other : own;
    for (let n = 0; n < left.length; n++) this.#tested[n][0] = left[n];
    for (let n = 0; n < right.length; n++) this.#tested[left.length + n][0] = right[n];
    try {
      return this.#conditions.every((condition) => condition(this.#tested, 0) === true);
    } catch (error) {
      if (key !== undefined)
        this.#collector.failResult(key, [...bounds, ...this.of(side, own, other)], asRowError(error).message);
      return false;
    }
  }
}
