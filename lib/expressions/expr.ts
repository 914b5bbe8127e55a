import { taggedJson } from "../values/key.ts";
import { BOOLEAN, type SqlType, typeName, type Value } from "../values/types.ts";

/** A typed expression over the columns of a batch. */
export type Expr =
  | { readonly kind: "column"; readonly type: SqlType; readonly index: number }
  | { readonly kind: "literal"; readonly type: SqlType; readonly value: Value }
  | { readonly kind: "call"; readonly type: SqlType; readonly name: string; readonly args: readonly Expr[] }
  | ScriptExpr;

/** A step of a TypeScript job. `name` stands for the function where plans are compared or shown. */
export interface ScriptExpr {
  readonly kind: "script";
  readonly type: SqlType;
  readonly name: string;
  readonly args: readonly Expr[];
  readonly run: (...args: Value[]) => Value;
}

export function column(index: number, type: SqlType): Expr {
  return { kind: "column", index, type };
}

export function literal(value: Value, type: SqlType): Expr {
  return { kind: "literal", value, type };
}

export function call(name: string, args: readonly Expr[], type: SqlType): Expr {
  return { kind: "call", name, args, type };
}

/** Replaces each node for which `replace` gives an expression, from the top down. */
export function rewrite(expr: Expr, replace: (node: Expr) => Expr | undefined): Expr {
  const replaced = replace(expr);
  if (replaced) return replaced;
  return "args" in expr ? { ...expr, args: expr.args.map((arg) => rewrite(arg, replace)) } : expr;
}

export function contains(expr: Expr, test: (node: Expr) => boolean): boolean {
  return test(expr) || ("args" in expr && expr.args.some((arg) => contains(arg, test)));
}

export function readsColumn(expr: Expr, index: number): boolean {
  return contains(expr, (node) => node.kind === "column" && node.index === index);
}

/** Equal text means an equal expression. */
export function exprText(expr: Expr, columnName: (index: number) => string = (index) => `$${index}`): string {
  if (expr.kind === "column") return columnName(expr.index);
  if (expr.kind === "literal") return `${typeName(expr.type)} ${taggedJson(expr.value)}`;
  const args = expr.args.map((arg) => exprText(arg, columnName)).join(", ");
  return expr.name.endsWith("CAST") ? `${expr.name}(${args} AS ${typeName(expr.type)})` : `${expr.name}(${args})`;
}

export function isNotNull(expr: Expr): Expr {
  return call("NOT", [call("IS NULL", [expr], BOOLEAN)], BOOLEAN);
}

export function allOf(conditions: readonly Expr[]): Expr {
  return conditions.reduce((all, each) => call("AND", [all, each], BOOLEAN), literal(true, BOOLEAN));
}

/** The operand as it was written, before a comparison widened it. */
export function withoutImplicitCast(expr: Expr): Expr {
  return expr.kind === "call" && expr.name === "IMPLICIT_CAST" ? expr.args[0] : expr;
}
