/**
 * Expressions in the user's own names. Equal wording means an equal value, whatever has been declared around it: a
 * column goes by its name and type, and a ROW's field by its own. Types are in asides, which people are mostly spared.
 */

import type { Expr } from "../expressions/expr.ts";
import { hashText, taggedJson } from "../values/key.ts";
import { plainSerializer } from "../values/text.ts";
import { isNested, isNumeric, type SqlType, typeName } from "../values/types.ts";
import { columnsIn } from "./edges.ts";
import { type Edge, isNode, type Table } from "./plan.ts";

export interface Worded {
  readonly text: string;
  /** The aggregates that it is computed from. */
  readonly reads: readonly string[];
}

const [OPEN, CLOSE] = ["\u0001", "\u0002"];
const ASIDES = new RegExp(`${OPEN}([^${CLOSE}]*)${CLOSE}`, "g");
const LAST_ASIDE = new RegExp(`${ASIDES.source}$`);
const LENGTH_MAX = 400;

const aside = (type: SqlType): string => OPEN + typeName(type) + CLOSE;

export const spoken = (text: string): string => text.replace(ASIDES, "");
export const spokenWithTypes = (text: string): string => text.replace(ASIDES, " $1");
export const worded = (text: string): Worded => ({ text, reads: [] });

/** A long text is cut to its start and its hash. */
export function shortened(text: string): string {
  if (text.length <= LENGTH_MAX) return text;
  return `${spoken(text)
    .slice(0, LENGTH_MAX / 2)
    .toWellFormed()}... (${hashText(text)}${hashText(text, 1)})`;
}

function literalText({ value, type }: Extract<Expr, { kind: "literal" }>): string {
  if (value === null) return "NULL";
  if (isNested(type) || type.kind === "ANY") return taggedJson(value);
  const text = plainSerializer(type)(value);
  return isNumeric(type) || type.kind === "BOOLEAN"
    ? text + aside(type)
    : `'${JSON.stringify(text).slice(1, -1).replaceAll("'", "''")}'`;
}

function textOf(expr: Expr, columns: readonly Worded[], isInner = false): string {
  if (expr.kind === "column") return columns[expr.index].text;
  if (expr.kind === "literal") return literalText(expr);
  const { name, args, type } = expr;
  const each = (isOperand = false): string[] => args.map((arg) => textOf(arg, columns, isOperand));
  const bracketed = (text: string): string => (isInner ? `(${text})` : text);
  const [row, index] = args;
  if (expr.kind === "script" && name.startsWith("field "))
    return `${each()[0].replace(/^event$/, "")}.${name.slice(6)}`.replace(/^\./, "") + aside(type);
  if (name === "FIELD" && row.type.kind === "ROW" && index.kind === "literal")
    return `${each(true)[0].replace(LAST_ASIDE, "")}.${row.type.fields[Number(index.value)].name}${aside(type)}`;
  if (name === "IMPLICIT_CAST") return each(isInner)[0] + aside(type);
  if (name.endsWith("CAST")) return `${name}(${each()[0]} AS ${typeName(type)})`;
  if (name === "IS NULL") return bracketed(`${each(true)[0]} IS NULL`);
  if (name === "CASE")
    return `CASE ${each()
      .map((text, n) => `${n % 2 === 1 ? "THEN" : n === args.length - 1 ? "ELSE" : "WHEN"} ${text}`)
      .join(" ")} END`;
  if (args.length > 1 && /^(\W+|AND|OR|LIKE)$/.test(name)) return bracketed(each(true).join(` ${name} `));
  return `${name}(${each().join(", ")})`;
}

export function word(expr: Expr, columns: readonly Worded[]): Worded {
  const reads = new Set(columnsIn([expr]).flatMap(({ index }) => columns[index].reads));
  return { text: shortened(textOf(expr, columns)), reads: [...reads] };
}

export function columnsOfTable({ columns, validate, eventTime }: Table): Worded[] {
  const own = validate ? [worded("event")] : columns.map(({ name, type }) => worded(name + aside(type)));
  return eventTime ? [...own, word(eventTime.expr, own)] : own;
}

export interface WordedEdge {
  readonly filters: readonly string[];
  readonly outputs: readonly Worded[];
  /** What its last expressions read. */
  readonly columns: readonly Worded[];
}

/** `given` are the columns of the node that it comes from. */
export function wordEdge({ from, transforms, calc }: Edge, given: readonly Worded[] | undefined): WordedEdge {
  let columns = isNode(from) ? (given as readonly Worded[]) : columnsOfTable(from);
  const filters: string[] = [];
  for (const transform of transforms) {
    const before = columns;
    filters.push(...transform.filters.map((filter) => word(filter, before).text));
    if ("outputs" in transform) columns = transform.outputs.map((expr) => word(expr, before));
    else {
      const { text, reads } = word(transform.list, before);
      const made = ["UNNEST", "ORDINALITY"].map((name) => ({
        text: `${name}(${text}${transform.keepsEmpty ? ", or NULL" : ""})`,
        reads,
      }));
      columns = [...Array.from({ length: transform.at }, (_, n) => before[n] ?? worded("")), ...made];
    }
  }
  filters.push(...calc.filters.map((filter) => word(filter, columns).text));
  return { filters: filters.sort(), outputs: calc.outputs.map((expr) => word(expr, columns)), columns };
}
