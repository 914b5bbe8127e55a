import { asRowError, type RowError } from "../errors.ts";
import { compile } from "../expressions/compile.ts";
import type { Expr } from "../expressions/expr.ts";
import type { Columns, Environment, Evaluator } from "../expressions/function.ts";
import type { Calc } from "../plan/plan.ts";
import type { Value } from "../values/types.ts";

const COUNTING: number[] = [];
/** Bounds the list that usual batches are cut from. */
const COUNTING_MAX = 1 << 16;

/** 0, 1, 2 and so on: every row of a batch. */
export function allRows(count: number): readonly number[] {
  if (count > COUNTING_MAX) return Array.from({ length: count }, (_, row) => row);
  while (COUNTING.length < count) COUNTING.push(COUNTING.length);
  return COUNTING.slice(0, count);
}

function picked(column: readonly Value[], rows: readonly number[]): Value[] {
  return rows.length === column.length ? (column as Value[]) : rows.map((row) => column[row]);
}

export interface Failure {
  readonly row: number;
  readonly error: RowError;
  /** The expression that failed. */
  readonly expr: Expr;
  /** Whether that reads computed columns, and not the input's own. */
  readonly isDerived?: boolean;
}

export interface Computed {
  readonly columns: Value[][];
  /** The input row of each output row. */
  readonly kept: readonly number[];
  readonly failures: Failure[];
}

/** Filters and computes a batch, a column at a time. A row whose expression fails is set aside, and the rest go on. */
export class CompiledCalc {
  readonly #filters: readonly [Expr, Evaluator][];
  readonly #outputs: readonly [Expr, Evaluator][];

  constructor({ filters, outputs }: Calc, environment: Environment) {
    const compiled = (expr: Expr): [Expr, Evaluator] => [expr, compile(expr, environment)];
    this.#filters = filters.map(compiled);
    this.#outputs = outputs.map(compiled);
  }

  /** `rows` are the ones to take, in rising order. An output column may be an input column itself. */
  apply(input: Columns, rows: readonly number[]): Computed {
    const failures: Failure[] = [];
    const evaluate = (expr: Expr, evaluator: Evaluator, among: readonly number[]): Value[] => {
      if (expr.kind === "literal") return new Array<Value>(among.length).fill(expr.value);
      if (expr.kind === "column") return picked(input[expr.index], among);
      return among.map((row) => {
        try {
          return evaluator(input, row);
        } catch (error) {
          failures.push({ row, error: asRowError(error), expr });
          return null;
        }
      });
    };
    let kept = rows;
    for (const [expr, evaluator] of this.#filters) {
      const verdicts = evaluate(expr, evaluator, kept);
      kept = kept.filter((_, n) => verdicts[n] === true);
    }
    const columns = this.#outputs.map(([expr, evaluator]) => evaluate(expr, evaluator, kept));
    if (failures.length === 0) return { columns, kept, failures };
    const failed = new Map(failures.toReversed().map((failure) => [failure.row, failure]));
    const isSound = (_: unknown, n: number): boolean => !failed.has(kept[n]);
    return {
      columns: columns.map((column) => column.filter(isSound)),
      kept: kept.filter(isSound),
      failures: [...failed.values()].sort((a, b) => a.row - b.row),
    };
  }
}
