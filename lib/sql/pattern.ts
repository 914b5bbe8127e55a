/** MATCH_RECOGNIZE. Whatever it reads of a match's rows, even a plain column, becomes a summary of them. */

import { isDeepStrictEqual } from "node:util";
import { isGauge } from "../aggregates/library.ts";
import { column, type Expr } from "../expressions/expr.ts";
import type { Environment } from "../expressions/function.ts";
import type { PatternSpec, Summary } from "../plan/row-operators.ts";
import { checkFinal } from "../plan/steps.ts";
import { didYouMean } from "../suggest.ts";
import { NEVER } from "../time/due.ts";
import type { Column, SqlType } from "../values/types.ts";
import { isInteger, TIMESTAMP_LTZ, type Value } from "../values/types.ts";
import { AggregateCalls, isAggregate } from "./aggregate-calls.ts";
import type { CallNode, Name, Node, PatternClause, Quantified } from "./ast.ts";
import { type Bound, bind, bindCondition, bindField, bindsIn, keyFields, type Scope } from "./bind.ts";
import { checkedAt, SqlFault, unsupported } from "./error.ts";
import type { Field, Relation } from "./relation.ts";
import { timeOf, withStep } from "./relation.ts";
import { millisecondsIn } from "./row-joins.ts";
import { withWindowsAssigned } from "./window-steps.ts";

const OFFSET_MAX = 1000;
const REFUSED: Readonly<Record<string, string>> = {
  PREV: "Use LAST(x, 1).",
  NEXT: "Give the next row a variable of its own.",
  CLASSIFIER: "Count a variable's rows instead.",
  MATCH_NUMBER: "Tell matches apart by a value of their first row.",
};

class Summariser {
  readonly summaries: Summary[] = [];
  readonly columns: Column[] = [];
  readonly aggregates: AggregateCalls;
  readonly #rows: Scope;
  readonly #variables: readonly string[];

  constructor(rows: Scope, variables: readonly string[], ties: readonly Expr[]) {
    this.aggregates = new AggregateCalls(rows, ties);
    this.#rows = rows;
    this.#variables = variables;
  }

  /** Where expressions read the summaries from column `first` on. */
  scope(first: number, own: (node: CallNode) => Bound | undefined = () => undefined): Scope {
    const computed = (node: Node): Bound | undefined => {
      const place = this.#placeOf(node);
      if (place !== undefined) return { expr: column(first + place, this.columns[place].type) };
      return node.kind === "call" ? own(node) : undefined;
    };
    return { environment: this.#rows.environment, fields: [], computed };
  }

  #placeOf(node: Node): number | undefined {
    if (node.kind === "name")
      return bindsIn(node, { ...this.#rows, fields: [] }) ? undefined : this.#navigation("LAST", node, 0);
    if (node.kind !== "call") return undefined;
    const { name, at, args } = node;
    if (Object.hasOwn(REFUSED, name)) throw unsupported(at, name, REFUSED[name]);
    if (name === "FIRST" || name === "LAST") {
      const isCount = args.length === 2 && args[1].kind === "literal" && isInteger(args[1].type);
      const offset = args.length === 1 ? 0 : isCount ? Number((args[1] as { value: Value }).value) : -1;
      if (offset < 0 || offset > OFFSET_MAX)
        throw new SqlFault(
          at,
          `${name} takes a value, and may take how many rows to pass over, from 0 to ${OFFSET_MAX}.`,
        );
      return this.#navigation(name, args[0], offset);
    }
    if (!isAggregate(node)) return undefined;
    const [plain, variable] = this.#withoutVariable(node);
    const place = this.aggregates.add(plain as CallNode, undefined);
    if (isGauge(this.aggregates.calls[place]))
      throw unsupported(at, `${name} in MATCH_RECOGNIZE`, "Use it in a window.");
    return this.#add({ variable, of: this.aggregates.calls[place] }, this.aggregates.columns[place].type);
  }

  #navigation(end: "FIRST" | "LAST", node: Node, offset: number): number {
    const [plain, variable] = this.#withoutVariable(node);
    const expr = bind(plain, this.#rows);
    return this.#add({ variable, of: { end, argument: this.aggregates.placeOf(expr), offset } }, expr.type);
  }

  #add(summary: Summary, type: SqlType): number {
    const known = this.summaries.findIndex((other) => isDeepStrictEqual(other, summary));
    if (known >= 0) return known;
    this.columns.push({ name: `summary_${this.columns.length + 1}`, type });
    return this.summaries.push(summary) - 1;
  }

  /** An expression as it reads one row, and the variable whose rows it is about. Null stands for all of them. */
  #withoutVariable(whole: Node): [Node, number | null] {
    const found = new Set<number>();
    const plain = (node: Node): Node => {
      if (node.kind === "name") {
        const variable = node.parts.length > 1 ? this.#variables.indexOf(node.parts[0].text) : -1;
        found.add(variable);
        return variable < 0 ? node : { ...node, parts: node.parts.slice(1) };
      }
      if (node.kind === "call")
        return { ...node, args: node.args.map(plain), filter: node.filter && plain(node.filter) };
      return node.kind === "cast"
        ? { ...node, value: plain(node.value) }
        : node.kind === "field"
          ? { ...node, row: plain(node.row) }
          : node;
    };
    const node = plain(whole);
    if (found.size > 1)
      throw new SqlFault(whole.at, "An aggregate, FIRST or LAST reads the rows of one variable. Use one for each.");
    const [variable = -1] = found;
    return [node, variable < 0 ? null : variable];
  }
}

function checkVariables({ variables, definitions }: PatternClause): void {
  for (const [what, names] of [
    ["in the pattern", variables.map(({ name }) => name)],
    ["defined", definitions.map(([name]) => name)],
  ] as const) {
    const repeated = names.find(({ text }, n) => names.findIndex((other) => other.text === text) < n);
    if (repeated) throw new SqlFault(repeated.at, `\`${repeated.text}\` is ${what} twice. Use another variable.`);
  }
  const last = variables[variables.length - 1];
  if (variables.every(({ least }) => least === 0))
    throw unsupported(last.name.at, "A pattern that can match no row", "Make one variable take a row.");
  if (isGreedy(last))
    throw unsupported(
      last.name.at,
      "A greedy quantifier at the end of a pattern",
      "Add a variable for the row that ends it, or put ? after the quantifier.",
    );
}

/** In Flink, `?` lets the next variable have a row that this one could take. */
const isGreedy = ({ least, most, isReluctant }: Quantified): boolean => !isReluctant && least < most && most > 1;

export function withPattern(given: Relation, clause: PatternClause, environment: Environment): Relation {
  const { at, variables, definitions, skip, within } = clause;
  checkVariables(clause);
  const input = withWindowsAssigned(given);
  const rows = { environment, fields: input.fields };
  const names = variables.map(({ name }) => name.text);
  const variableOf = ({ text, at: place }: Name): number => {
    if (names.includes(text)) return names.indexOf(text);
    throw new SqlFault(place, `The pattern has no variable \`${text}\`.${didYouMean(text, names)}`);
  };
  const [first, ...rest] = clause.orderBy.map((item) => ({ ...item, ...bindField(item.value, rows) }));
  checkedAt(at, () => checkFinal(input, "MATCH_RECOGNIZE"));
  const time = timeOf({ ...first, name: first.name ?? "this expression" }, first.value.at);
  if (first.descending) throw new SqlFault(first.value.at, "MATCH_RECOGNIZE must be ordered by its time, ascending.");
  const withinMs = within ? millisecondsIn(within, rows) : NEVER;
  if (!withinMs || withinMs < 0)
    throw new SqlFault(within?.at ?? at, "WITHIN takes a constant interval, such as INTERVAL '5' MINUTE.");

  const key = keyFields(clause.partitionBy.map((part) => bindField(part, rows)));
  const summariser = new Summariser(
    rows,
    names,
    rest.map(({ expr }) => expr),
  );
  const conditions = new Map(
    definitions.map(([name, node]) => [variableOf(name), bindCondition(node, summariser.scope(0))]),
  );
  const timeType = time === "processing" ? TIMESTAMP_LTZ : time.type;
  const measure = (node: Node): Bound =>
    bindField(
      node,
      summariser.scope(key.length, ({ name, at: place }) => {
        if (name === "MATCH_PROCTIME") return bindField({ kind: "call", at: place, name: "PROCTIME", args: [] }, rows);
        if (name !== "MATCH_ROWTIME") return undefined;
        if (time === "processing")
          throw new SqlFault(place, "A pattern in processing time has no MATCH_ROWTIME. Use MATCH_PROCTIME.");
        return { expr: column(key.length + summariser.columns.length, timeType), role: "rowtime" };
      }),
    );
  // The match's time comes after all the summaries, so they are gathered first.
  for (const [, node] of clause.measures) measure(node);
  const measures = clause.measures.map(([{ text }, node]): Field => ({ ...measure(node), name: text }));
  const operator: PatternSpec = {
    kind: "pattern",
    variables: variables.map((each, n) => ({
      name: names[n],
      least: each.least,
      most: each.most,
      isGreedy: isGreedy(each),
      condition: conditions.get(n),
    })),
    summaries: summariser.summaries,
    withinMs,
    skip: "variable" in skip ? { to: skip.to, variable: variableOf(skip.variable) } : skip,
    ties: rest.map(({ descending, nullsFirst }, index) => ({
      index,
      descending,
      nullsFirst: nullsFirst ?? !descending,
    })),
  };
  const { args } = summariser.aggregates;
  const columns = [...summariser.columns, { name: "match_time", type: timeType }];
  return {
    ...withStep({ ...input, time, key, args }, operator, columns, at),
    fields: [...key.map(({ name, expr }, n) => ({ name, expr: column(n, expr.type) })), ...measures],
  };
}
