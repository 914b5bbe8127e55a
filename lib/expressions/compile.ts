/** Turns expressions into closures. No code is generated, so no user text can become code. */

import { invariant, messageOf, RowError } from "../errors.ts";
import { ARITHMETIC } from "./arithmetic.ts";
import { CASTS } from "./cast.ts";
import { CHANGES } from "./changes.ts";
import type { Expr, ScriptExpr } from "./expr.ts";
import type { Environment, Evaluator, ScalarFunction } from "./function.ts";
import { LIKE } from "./like.ts";
import { LOGIC } from "./logic.ts";
import { MATHS } from "./maths.ts";
import { NESTED } from "./nested.ts";
import { OPTIONAL_FUNCTIONS } from "./optional.ts";
import { STRINGS } from "./strings.ts";
import { TIME_TEXTS } from "./time-text.ts";
import { CLOCKS, TIMES } from "./times.ts";

export const SCALAR_FUNCTIONS: ReadonlyMap<string, ScalarFunction> = new Map(
  [
    ARITHMETIC,
    CASTS,
    CHANGES,
    CLOCKS,
    { LIKE },
    OPTIONAL_FUNCTIONS,
    LOGIC,
    MATHS,
    NESTED,
    STRINGS,
    TIME_TEXTS,
    TIMES,
  ].flatMap(Object.entries<ScalarFunction>),
);

export function compile(expr: Expr, environment: Environment): Evaluator {
  if (expr.kind === "literal") return () => expr.value;
  if (expr.kind === "column") {
    const { index } = expr;
    return (columns, row) => columns[index][row];
  }
  const args = expr.args.map((arg) => compile(arg, environment));
  if (expr.kind === "script") return guarded(expr, args);
  const scalar = SCALAR_FUNCTIONS.get(expr.name);
  invariant(scalar, `the plan calls the unknown function ${expr.name}`);
  return scalar.compile(args, { args: expr.args, type: expr.type, environment });
}

/** Whatever a job's own code throws fails one row. */
function guarded({ name, run }: ScriptExpr, args: readonly Evaluator[]): Evaluator {
  return (columns, row) => {
    const values = args.map((arg) => arg(columns, row));
    try {
      return run(...values);
    } catch (error) {
      throw new RowError(`${name} failed: ${messageOf(error)}`);
    }
  };
}
