/** Resolves names and checks types: from a written expression to a typed one. */

import { AGGREGATE_FUNCTIONS } from "../aggregates/library.ts";
import { RowError } from "../errors.ts";
import { isTime } from "../expressions/common-type.ts";
import { compile, SCALAR_FUNCTIONS } from "../expressions/compile.ts";
import { call, type Expr, literal } from "../expressions/expr.ts";
import { constant, type Environment } from "../expressions/function.ts";
import { MAKES_JSON } from "../expressions/json.ts";
import { CLOCKS } from "../expressions/times.ts";
import { didYouMean } from "../suggest.ts";
import { INT, isBytes, isInteger, NULL, type SqlType, STRING, sameType, typeName } from "../values/types.ts";
import type { CallNode, Name, Node } from "./ast.ts";
import { SqlFault, unsupported } from "./error.ts";
import { unknownFunction } from "./function-names.ts";
import { carriedColumns, type Field, hiddenName, type Relation } from "./relation.ts";
import { checkSize, countUse, standingFor } from "./size.ts";
import { isRandom, WATERMARK_FIELD } from "./stamps.ts";
import { flinkTypeName } from "./type-names.ts";

/** An expression, and the column that it is, if it is just a column. */
export type Bound = Omit<Field, "name"> & { readonly name?: string };

export interface Scope {
  readonly environment: Environment;
  readonly fields: readonly Field[];
  /** Gives the meaning of a node that a step has already computed, such as an aggregate. */
  readonly computed?: (node: Node) => Bound | undefined;
  /** After GROUP BY: the columns that tell one group from every other. */
  readonly groupKey?: readonly Expr[];
}

/** A relation, and the scope in which the rest of its query is read. */
export interface Staged {
  readonly relation: Relation;
  readonly scope: Scope;
}

const BARE_FUNCTIONS = ["CURRENT_TIMESTAMP", "LOCALTIMESTAMP", "CURRENT_DATE", "CURRENT_TIME", "LOCALTIME", "PI"];
/** What would compare or join BYTES by the base64 that they are held as. */
const NOT_FOR_BYTES = /^([<>]=?|GREATEST|LEAST|(ARRAY_)?(MIN|MAX)|ARRAY_SORT|LISTAGG|PRINTF)$/;
const WINDOW_FUNCTION = /^(TUMBLE|HOP|SESSION|CUMULATE)(_(START|END|ROWTIME|PROCTIME))?$/;

export function bind(node: Node, scope: Scope): Expr {
  return bindField(node, scope).expr;
}

export function bindField(node: Node, scope: Scope): Bound {
  const known = scope.computed?.(node);
  if (known) return known;
  switch (node.kind) {
    case "literal":
      return { expr: literal(node.value, node.type) };
    case "name":
      return bindName(node.parts, scope);
    case "field":
      return { expr: fieldOf(bind(node.row, scope), node.name, scope), name: node.name.text };
    case "cast":
      return { expr: checked(call(node.name, [bind(node.value, scope)], node.type), node.at, scope) };
    case "subquery": {
      const [joined] = node.isScalar && !scope.groupKey ? named(scope.fields, hiddenName(node)) : [];
      if (joined) return { expr: joined.expr };
      const instead = node.isScalar
        ? "Use its value in WHERE or in a select list, before any grouping."
        : "Make EXISTS or IN a condition of WHERE, joined to any others by AND.";
      throw unsupported(node.at, "A subquery here", instead);
    }
    case "call":
      return { expr: bindCall(node, scope), role: node.name === "PROCTIME" ? "proctime" : undefined };
  }
}

/** The fields of a step's key. A part that is not a column is named for its place. */
export function keyFields(parts: readonly Bound[]): Field[] {
  return parts.map(({ name, expr, role }, n) => ({ name: name ?? `key_${n + 1}`, expr, role }));
}

export function bindCondition(node: Node, scope: Scope): Expr {
  const expr = bind(node, scope);
  if (expr.type.kind === "BOOLEAN" || expr.type.kind === "NULL") return expr;
  throw new SqlFault(node.at, `A condition must be BOOLEAN, not ${typeName(expr.type)}. Compare it with something.`);
}

/** Whether the scope has all that an expression reads. */
export function bindsIn(node: Node, scope: Scope): boolean {
  try {
    bind(node, scope);
    return true;
  } catch (error) {
    if (error instanceof SqlFault) return false;
    throw error;
  }
}

const indexes = new WeakMap<readonly Field[], Map<string, Field[]>>();

/** Indexed, since `SELECT *` looks up every column of a table that may be wide. */
function named(fields: readonly Field[], name: string): readonly Field[] {
  let index = indexes.get(fields);
  if (!index) {
    index = new Map();
    for (const field of fields) index.set(field.name, [...(index.get(field.name) ?? []), field]);
    indexes.set(fields, index);
  }
  return index.get(name) ?? [];
}

function bindName(parts: readonly Name[], scope: Scope): Bound {
  const [first, second] = parts;
  const qualified = second ? named(scope.fields, second.text).filter(({ table }) => table === first.text) : [];
  const matches =
    qualified.length > 0 ? qualified : named(scope.fields, first.text).filter(({ needsTable }) => !needsTable);
  if (matches.length > 1)
    throw new SqlFault(first.at, `Two columns are named \`${matches[0].name}\`. Give one an alias.`);
  if (matches.length === 1) {
    countUse(matches[0].expr, scope.environment, first.at);
    const nested = parts.slice(qualified.length > 0 ? 2 : 1);
    return nested.reduce<Bound>((row, name) => ({ expr: fieldOf(row.expr, name, scope), name: name.text }), matches[0]);
  }
  const bare = first.text.toUpperCase();
  if (!second && BARE_FUNCTIONS.includes(bare)) return { expr: apply(bare, [], first.at, scope), name: bare };
  const missing = second && scope.fields.some(({ table }) => table === first.text) ? second : first;
  const names = scope.fields.map(({ name }) => name);
  const hint = didYouMean(missing.text, names) || ` The columns here are ${names.slice(0, 20).join(", ")}.`;
  throw new SqlFault(missing.at, `There is no column \`${missing.text}\`.${hint}`);
}

function fieldOf(row: Expr, { text, at }: Name, scope: Scope): Expr {
  const names = row.type.kind === "ROW" ? row.type.fields.map(({ name }) => name) : [];
  if (!names.includes(text))
    throw new SqlFault(at, `${typeName(row.type)} has no field \`${text}\`.${didYouMean(text, names)}`);
  return apply("FIELD", [row, literal(names.indexOf(text), INT)], at, scope);
}

function bindCall(node: CallNode, scope: Scope): Expr {
  const { name, at } = node;
  if (node.over) throw new SqlFault(at, "OVER may only be used in the select list, outside aggregates.");
  if (AGGREGATE_FUNCTIONS.has(name)) {
    throw new SqlFault(
      at,
      `${name} is an aggregate, so it may only be in the select list or HAVING, and not inside another.`,
    );
  }
  if (WINDOW_FUNCTION.test(name)) {
    throw new SqlFault(
      at,
      `${name} needs GROUP BY ${name.split("_")[0]}(...) with the same arguments in the same query.`,
    );
  }
  if (name === "CASE OF") return bindSimpleCase(node, scope);
  if (node.star || node.distinct || node.filter)
    throw unknownFunction(node, "an aggregate", AGGREGATE_FUNCTIONS.keys());
  const args = node.args.map((arg) => bind(arg, scope));
  const applied = (operator: string, ...operands: Expr[]): Expr => apply(operator, operands, at, scope);
  const between = (low: Expr, high: Expr): Expr =>
    applied("AND", applied(">=", args[0], low), applied("<=", args[0], high));
  if (name === "BETWEEN") return between(args[1], args[2]);
  if (name === "BETWEEN SYMMETRIC") return applied("OR", between(args[1], args[2]), between(args[2], args[1]));
  if (name === "NULLIF" && args.length === 2)
    return applied("CASE", applied("=", ...args), literal(null, NULL), args[0]);
  if (isRandom(node)) return bindRandom(node, args, scope);
  if (name === "CURRENT_WATERMARK") return bindWatermark(node, scope);
  if (name === "OVERLAPS") return overlap(args, applied);
  if (name === "UNIX_TIMESTAMP" && args.length === 0)
    return applied("EXTRACT", literal("EPOCH", STRING), applied("NOW"));
  if (name === "CURRENT_DATABASE" && args.length === 0) return literal("default_database", STRING);
  if (name === "TYPEOF" && (args.length === 1 || args.length === 2))
    return literal(flinkTypeName(args[0], constant(args[1]) === true), STRING);
  if (name === "PRINT" && args.length === 2) return args[1];
  if (!SCALAR_FUNCTIONS.has(name))
    throw unknownFunction(node, "a function", [...SCALAR_FUNCTIONS.keys(), ...AGGREGATE_FUNCTIONS.keys()]);
  return apply(name, args, at, scope);
}

const randomCalls = new WeakMap<Environment, number[]>();

/** A seed from the row gives what Java would. Otherwise the value comes from the row's entropy. */
function bindRandom({ name, at }: CallNode, args: readonly Expr[], scope: Scope): Expr {
  const own = name === "RAND_INTEGER" ? args.slice(-1) : [];
  const [seed, extra] = args.slice(0, args.length - own.length);
  const isPlain =
    !extra && (!seed || (seed.kind === "literal" && isInteger(seed.type))) && own.every(({ type }) => isInteger(type));
  if (name === "UUID" && seed) throw new SqlFault(at, "UUID takes no arguments.");
  if (!isPlain || (name === "RAND_INTEGER" && args.length === 0)) return apply(name, args, at, scope);
  // Calls are numbered, not placed, so that a new comment in the script changes no value.
  const calls = randomCalls.get(scope.environment) ?? [];
  randomCalls.set(scope.environment, calls.includes(at) ? calls : [...calls, at]);
  const number = literal(calls.includes(at) ? calls.indexOf(at) : calls.length, INT);
  const row =
    scope.groupKey ??
    carriedColumns(scope.fields.filter((field) => field.name !== WATERMARK_FIELD).map(({ expr }) => expr));
  const entropy = apply("ENTROPY", [...(seed ? [seed, literal(null, NULL)] : [number]), ...row], at, scope);
  return apply(name === "UUID" ? name : `${name} FROM ENTROPY`, [entropy, ...own], at, scope);
}

function bindWatermark({ at, args }: CallNode, scope: Scope): Expr {
  const time = args.length === 1 ? bindField(args[0], scope) : undefined;
  const [stamp] = scope.groupKey ? [] : named(scope.fields, WATERMARK_FIELD);
  if (!stamp)
    throw new SqlFault(
      at,
      "CURRENT_WATERMARK may only be used on the rows of FROM, before they are grouped. Put it in an outer query.",
    );
  if (time?.role !== "rowtime")
    throw new SqlFault(at, "CURRENT_WATERMARK takes a column that has a WATERMARK, or a window_time.");
  return { ...stamp.expr, type: { ...time.expr.type, precision: 3 } as SqlType };
}

/** Each period is two times, or a time and an interval. As in Flink, it includes both its ends, in either order. */
function overlap([a, b, c, d]: readonly Expr[], applied: (name: string, ...args: Expr[]) => Expr): Expr {
  const period = (start: Expr, end: Expr): Expr[] => {
    const ends = [start, isTime(end.type) ? end : applied("+", start, end)];
    return [applied("LEAST", ...ends), applied("GREATEST", ...ends)];
  };
  const [first, second] = [period(a, b), period(c, d)];
  return applied("AND", applied("<=", first[0], second[1]), applied("<=", second[0], first[1]));
}

export function checkOrderable(name: string, args: readonly Expr[], at: number): void {
  const hasBytes = ({ type }: Expr): boolean => isBytes(type.kind === "ARRAY" ? type.element : type);
  if (NOT_FOR_BYTES.test(name) && args.some(hasBytes))
    throw new SqlFault(at, `${name} does not take BYTES. DECODE them first.`);
}

/** `CASE x WHEN 1, 2 THEN ...` is `CASE WHEN x IN (1, 2) THEN ...`. */
function bindSimpleCase({ at, args: [written, ...branches] }: CallNode, scope: Scope): Expr {
  const subject = bind(written, scope);
  const args = branches.map((node) =>
    node.kind === "call" && node.name === "WHEN ONE OF"
      ? apply("IN", [subject, ...node.args.map((choice) => bind(choice, scope))], node.at, scope)
      : bind(node, scope),
  );
  return apply("CASE", args, at, scope);
}

/** Calls a scalar function, casting the arguments to the types that it asks for. */
export function apply(name: string, args: readonly Expr[], at: number, scope: Scope): Expr {
  const scalar = SCALAR_FUNCTIONS.get(name);
  const types = args.map(({ type }) => type);
  checkOrderable(name, args, at);
  const signature = scalar?.resolve(types, args);
  if (!scalar || !signature)
    throw new SqlFault(at, `${name} takes ${scalar?.takes}, not (${types.map(typeName).join(", ")}).`);
  const cast = args.map((arg, n) => coerce(arg, signature.parameters[n], at, scope));
  return checked(call(name, cast, signature.result), at, scope);
}

export function coerce(expr: Expr, to: SqlType, at: number, scope: Scope): Expr {
  const { type } = expr;
  const heldAlike =
    sameType(type, to) ||
    (isInteger(type) && isInteger(to)) ||
    (type.kind === "STRING" && to.kind === "STRING" && isBytes(type) === isBytes(to));
  return heldAlike ? expr : checked(call("IMPLICIT_CAST", [expr], to), at, scope);
}

/** Finds the faults that show before any row comes, and works out a constant. */
function checked(expr: Expr, at: number, { environment }: Scope): Expr {
  if (expr.kind !== "call") return expr;
  checkSize(expr, at);
  let isCompiled = false;
  try {
    // The arguments have been checked already, so stand-ins keep this from going through them again.
    const standIns = expr.args.map(() => () => null);
    SCALAR_FUNCTIONS.get(expr.name)?.compile(standIns, { args: expr.args, type: expr.type, environment });
    isCompiled = true;
    const isConstant =
      expr.args.every(({ kind }) => kind === "literal") &&
      !Object.hasOwn(CLOCKS, expr.name) &&
      // As a constant, an object inside another would be quoted like any text.
      !MAKES_JSON.test(expr.name);
    return isConstant ? standingFor(literal(compile(expr, environment)([], 0), expr.type), expr) : expr;
  } catch (error) {
    if (!(error instanceof RowError)) throw error;
    // A constant that fails may sit in a branch that no row takes.
    if (isCompiled && expr.name !== "IMPLICIT_CAST") return expr;
    throw new SqlFault(at, error.message[0].toUpperCase() + error.message.slice(1));
  }
}
