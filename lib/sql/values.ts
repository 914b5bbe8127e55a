/** VALUES, as a side of a join. */

import { asRowError } from "../errors.ts";
import { mergedType } from "../expressions/common-type.ts";
import { compile } from "../expressions/compile.ts";
import { allOf, call, column, type Expr, literal, rewrite } from "../expressions/expr.ts";
import type { Environment } from "../expressions/function.ts";
import type { Table } from "../plan/plan.ts";
import { keepsUnmatched, type Side } from "../plan/row-operators.ts";
import { flowFrom, inletsOf, type StepInput } from "../plan/steps.ts";
import type { Row, SqlType } from "../values/types.ts";
import { INT } from "../values/types.ts";
import type { From } from "./ast.ts";
import { bind, coerce, type Scope } from "./bind.ts";
import { SqlFault } from "./error.ts";
import { type Joined, type Joining, ownExpr, sideRead, sidesOf } from "./join-sides.ts";
import type { Field, Relation } from "./relation.ts";
import { checkSize } from "./size.ts";
import { withUpserts } from "./top-rows.ts";
import { unnested } from "./unnest.ts";

/** Where the rows of a VALUES seem to come from. A join takes them from the relation, and anything else is refused. */
export const NO_TABLE: Table = { name: "VALUES", columns: [], options: {} };

export function valuesRelation({ at, rows }: Extract<From, { kind: "values" }>, environment: Environment): Relation {
  const scope = { environment, fields: [] };
  const bound = rows.map((row) =>
    (row.kind === "call" && row.name === "ROW" ? row.args : [row]).map((node) => bind(node, scope)),
  );
  const uneven = bound.findIndex((row) => row.length !== bound[0].length);
  if (uneven >= 0)
    throw new SqlFault(
      rows[uneven].at,
      `This row has ${bound[uneven].length} values, but the first has ${bound[0].length}.`,
    );
  const fields = bound[0].map((_, n): Field => {
    const type = mergedType(bound.map((row) => row[n].type));
    if (!type) throw new SqlFault(at, `Column ${n + 1} of VALUES has several types. Add a CAST.`);
    return { name: `EXPR$${n}`, expr: column(n, type) };
  });
  const constants = bound.map((row, line) =>
    row.map((expr, n) => {
      const own = coerce(expr, fields[n].expr.type, rows[line].at, scope);
      if (own.kind !== "literal") throw new SqlFault(rows[line].at, "VALUES takes constants.");
      return own.value;
    }),
  );
  return { ...flowFrom(NO_TABLE), fields, constants };
}

/** What these expressions give for each row that passes the filters. */
function computed(
  rows: readonly Row[],
  filters: readonly Expr[],
  outputs: readonly Expr[],
  at: number,
  { environment }: Scope,
): Row[] {
  const [tests, values] = [filters, outputs].map((exprs) => exprs.map((expr) => compile(expr, environment)));
  const columns = rows[0].map((_, n) => rows.map((row) => row[n]));
  try {
    return rows.flatMap((_, row) =>
      tests.every((test) => test(columns, row) === true) ? [values.map((value) => value(columns, row))] : [],
    );
  } catch (error) {
    throw new SqlFault(at, `A row of VALUES fails: ${asRowError(error).message}`);
  }
}

/** The rows that a join would be given from this side, as its key and arguments. */
export function constantInputs({ constants }: Relation, input: StepInput, at: number, scope: Scope): Row[] {
  const [{ calc }] = inletsOf(input, [...input.key.map(({ expr }) => expr), ...input.args]);
  return computed(constants as readonly Row[], calc.filters, calc.outputs, at, scope);
}

/** A join that keeps no state: each row is given once for each constant row that it matches. Undefined if it is not one. */
export function lookUpJoin(joining: Joining): Joined | undefined {
  const { sides, kind, conditions, scope, at } = joining;
  const side = sides.relations.findLastIndex(({ constants }) => constants) as Side | -1;
  if (side === -1 || keepsUnmatched(kind, side) || kind === "semi" || kind === "anti") return undefined;
  const [values, rows] = [sides.relations[side], withUpserts(sides.relations[1 - side], at)];
  const own = side === 0 ? sidesOf(values, rows) : sidesOf(rows, values);
  const [carried, first] = [own.carried[side], side * own.carried[0].length];
  const type: SqlType = {
    kind: "ROW",
    fields: carried.map((expr, n) => ({ name: `value_${n + 1}`, type: expr.type })),
  };
  const reading = (expr: Expr, constant: (n: number) => Expr): Expr =>
    rewrite(expr, (node) => {
      if (node.kind !== "column") return undefined;
      return sideRead(node, own) === side ? constant(node.index - first) : ownExpr(node, own);
    });
  const items = computed(values.constants as readonly Row[], values.filters, carried, at, scope).map((row) => {
    const tests = conditions.map((condition) => reading(condition, (n) => literal(row[n], carried[n].type)));
    return call("CASE", [allOf(tests), literal(row, type), literal(null, type)], type);
  });
  const list = call("ARRAY", items, { kind: "ARRAY", element: type });
  checkSize(list, at);
  const { relation, item } = unnested(rows, list, type, kind !== "inner");
  const fieldsOf = (fields: readonly Field[]): Field[] =>
    fields.map((field) => ({
      ...field,
      expr: reading(field.expr, (n) => call("FIELD", [item, literal(n, INT)], carried[n].type)),
    }));
  return { relation, fields: [fieldsOf(own.fields[0]), fieldsOf(own.fields[1])] };
}
