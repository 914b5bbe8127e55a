/** INSERT INTO: the table that names and types the result. */

import { commonType, partPairs } from "../expressions/common-type.ts";
import { call, type Expr, isNotNull, literal } from "../expressions/expr.ts";
import type { Environment } from "../expressions/function.ts";
import type { Settings } from "../plan/settings.ts";
import type { Named } from "../plan/steps.ts";
import { didYouMean } from "../suggest.ts";
import { isInteger, type SqlType, STRING, sameType, typeName } from "../values/types.ts";
import type { Name, TableDefinition } from "./ast.ts";
import { coerce } from "./bind.ts";
import { SqlFault } from "./error.ts";
import type { Field } from "./relation.ts";

/** A query's result under the sink's names and types. */
export function intoSink(
  result: readonly Field[],
  sink: TableDefinition,
  listed: readonly Name[],
  at: number,
  environment: Environment,
): Named[] {
  const columns = sink.elements.filter((element) => element.kind === "column").filter(({ metadata }) => !metadata);
  const names = columns.map(({ name }) => name.text);
  const unknown = listed.find(({ text }) => !names.includes(text));
  if (unknown)
    throw new SqlFault(
      unknown.at,
      `\`${sink.name.text}\` has no column \`${unknown.text}\`.${didYouMean(unknown.text, names)}`,
    );
  const targets = listed.length > 0 ? listed.map(({ text }) => text) : names;
  if (targets.length !== result.length) {
    throw new SqlFault(
      at,
      `The query gives ${result.length} columns, but \`${sink.name.text}\` takes ${targets.length}: ${targets.join(", ")}.`,
    );
  }
  return columns.map(({ name: { text: name }, type }): Named => {
    const expr: Expr = result[targets.indexOf(name)]?.expr ?? { kind: "literal", value: null, type };
    if (!isTaken(expr.type, type)) {
      throw new SqlFault(
        at,
        `The sink's column \`${name}\` is ${typeName(type)}, but the query gives ${typeName(expr.type)}. Add a CAST.`,
      );
    }
    return { name, expr: fitted(expr, type, at, environment) };
  });
}

/** Holds a result to the sink's NOT NULL columns. A NULL there fails its row, unless the settings say to drop it. */
export function enforced(
  result: readonly Named[],
  sink: TableDefinition,
  { notNullEnforcer }: Settings,
): { result: Named[]; filters: Expr[] } {
  const required = new Set(
    sink.elements.flatMap((each) => (each.kind === "column" && each.required ? each.name.text : [])),
  );
  const isPresent = ({ expr }: Named): Expr => isNotNull(expr);
  if (notNullEnforcer === "DROP")
    return { result: [...result], filters: result.filter(({ name }) => required.has(name)).map(isPresent) };
  const checked = ({ name, expr }: Named): Named => ({
    name,
    expr: required.has(name) ? call("NOT NULL", [expr, literal(name, STRING)], expr.type) : expr,
  });
  return { result: result.map(checked), filters: [] };
}

function isTaken(given: SqlType, declared: SqlType): boolean {
  const parts = partPairs(given, declared);
  if (parts) return parts.every(([own, wanted]) => isTaken(own, wanted));
  if (isInteger(declared)) return isInteger(given) || given.kind === "NULL";
  return commonType([given, declared]) !== undefined;
}

/** As in Flink, a sink rounds a DECIMAL and cuts text to the declared size. An integer keeps every digit. */
function fitted(expr: Expr, type: SqlType, at: number, environment: Environment): Expr {
  if (type.kind === "DECIMAL" || (type.kind === "STRING" && type.length)) return call("CAST", [expr], type);
  if (isInteger(type) && !sameType(expr.type, type)) return call("IMPLICIT_CAST", [expr], type);
  return coerce(expr, type, at, { environment, fields: [] });
}
