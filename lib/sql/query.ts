/** A SELECT, clause by clause, in the order in which SQL applies them. */

import type { Expr } from "../expressions/expr.ts";
import type { Environment } from "../expressions/function.ts";
import { SQL_ITEMS_MAX } from "../limits.ts";
import type { Settings } from "../plan/settings.ts";
import { didYouMean } from "../suggest.ts";
import { typeName } from "../values/types.ts";
import { isAggregate } from "./aggregate-calls.ts";
import {
  type CallNode,
  callsIn,
  conjunctsOf,
  type From,
  type Name,
  type Node,
  nameNode,
  type Query,
  type SelectQuery,
  type SortedQuery,
  type View,
  type WindowTable,
} from "./ast.ts";
import { bindCondition, bindField, type Scope, type Staged } from "./bind.ts";
import { SqlFault } from "./error.ts";
import { groupBy, type Output } from "./group-by.ts";
import { join } from "./joins.ts";
import { sortedAndLimited } from "./order-limit.ts";
import { over, partsBeforeOver } from "./over-clause.ts";
import { withPattern } from "./pattern.ts";
import { type Field, hiddenName, isHidden, type Relation, timeOf } from "./relation.ts";
import { needsStamps, withStamps } from "./stamps.ts";
import {
  type Correlated,
  type InnerPlanner,
  scalarSubqueriesIn,
  semiJoin,
  subqueryTest,
  withScalarSubquery,
} from "./subqueries.ts";
import { limitRanking } from "./top-n.ts";
import type { BoundOrder } from "./top-rows.ts";
import { unionAll } from "./union.ts";
import { joinUnnest, unnestIn } from "./unnest.ts";
import { valuesRelation } from "./values.ts";
import { windowShape } from "./window-shape.ts";
import { pendingFields, withWindowsAssigned } from "./window-steps.ts";

export interface Catalog {
  readonly settings: Settings;
  readonly environment: Environment;
  /** A table is read only if it is used, since a sink need not be a valid source. */
  readonly relations: ReadonlyMap<string, () => Relation>;
}

export function withView(catalog: Catalog, { name, columns, query }: View): Catalog {
  const relation = renamed(planQuery(query, catalog), name, columns);
  return { ...catalog, relations: new Map([...catalog.relations, [name.text, () => relation]]) };
}

export function planQuery(query: Query, outer: Catalog): Relation {
  const catalog = query.views.reduce(withView, outer);
  if ("unsorted" in query) return planSorted(query, catalog);
  if (!("branches" in query)) return planSelect(query, catalog);
  return unionAll(
    query.branches.map((branch) => [planQuery(branch, catalog), branch.at]),
    catalog.environment,
  );
}

/** ORDER BY names a column of the result or its position, or any expression that the select list could have. */
function planSorted({ unsorted, orderBy, limit }: SortedQuery, catalog: Catalog): Relation {
  const isOpen = "items" in unsorted && !unsorted.distinct;
  const aliases = isOpen ? unsorted.items.map((item) => (item.kind === "value" ? item.alias?.text : undefined)) : [];
  const isOfResult = (node: Node): boolean =>
    !isOpen ||
    node.kind === "literal" ||
    (node.kind === "name" && node.parts.length === 1 && aliases.includes(node.parts[0].text));
  const added = orderBy
    .filter(({ value }) => !isOfResult(value))
    .map(({ value }) => ({ kind: "value", value, alias: { at: value.at, text: hiddenName(value) } }) as const);
  const whole = withWindowsAssigned(
    planQuery(isOpen ? { ...unsorted, items: [...unsorted.items, ...added] } : unsorted, catalog),
  );
  const result = { ...whole, fields: whole.fields.filter((field) => !isHidden(field)) };
  const keys = orderBy.map((item): BoundOrder => {
    const { value } = item;
    const field =
      value.kind === "literal"
        ? result.fields[Number(value.value) - 1]
        : whole.fields.find(({ name }) => name === hiddenName(value));
    if (value.kind === "literal" && !field)
      throw new SqlFault(value.at, `ORDER BY takes a position from 1 to ${result.fields.length}.`);
    return { ...item, ...(field ?? bindField(value, { environment: catalog.environment, fields: result.fields })) };
  });
  return sortedAndLimited(result, keys, limit);
}

function planSelect(query: SelectQuery, catalog: Catalog): Relation {
  const { environment, settings } = catalog;
  const { at, where, having } = query;
  const { applied = [], ...joined } = planFrom(query.from, catalog, where);
  const outputs = outputsOf(query, joined, environment);
  const planner: InnerPlanner = {
    query: (inner) => planQuery(inner, catalog),
    from: (inner) => planFrom(inner.from, inner.views.reduce(withView, catalog)),
  };
  const unstamped = [...conjunctsOf(where), ...outputs.map(([node]) => node)]
    .flatMap(scalarSubqueriesIn)
    .reduce((outer: Relation, node) => withScalarSubquery(outer, node, planner, environment), joined);
  const from = needsStamps(partsOnRows(query, outputs, unstamped)) ? withStamps(unstamped, at) : unstamped;
  const stagedOf = (relation: Relation): Staged => ({ relation, scope: { environment, fields: relation.fields } });
  let staged = stagedOf(from);
  if (outputs.length > SQL_ITEMS_MAX) throw new SqlFault(at, `A query may give ${SQL_ITEMS_MAX} columns at most.`);
  const tests = conjunctsOf(where).flatMap((node) => subqueryTest(node) ?? []);
  const conditions =
    tests.length + applied.length === 0 && where
      ? [where]
      : conjunctsOf(where).filter((node) => !subqueryTest(node) && !applied.includes(node));
  staged = conditions.reduce(filtered, staged);
  for (const test of tests)
    staged = stagedOf(semiJoin(staged.relation, correlated(test.subquery.query, catalog), test, environment));

  const qualify = query.qualify && aliasesWrittenOut(query.qualify, outputs, from);
  const results = [...outputs.map(([node]) => node), ...(qualify ? [qualify] : [])];
  const overCalls = results.flatMap((node) => callsIn(node, (call) => call.over !== undefined));
  const parts = overCalls.length > 0 ? results.flatMap((node) => partsBeforeOver(node, query.windows)) : [];
  const afterGroups = [...outputs, ...[...parts, ...(having ? [having] : [])].map((node): Output => [node, undefined])];
  const isGrouped =
    query.groupBy !== undefined ||
    having !== undefined ||
    afterGroups.some(([node]) => callsIn(node, isAggregate).length > 0);
  if (isGrouped) {
    const keys = (query.groupBy ?? []).map((key) => aliased(key, outputs, from));
    staged = groupBy(staged, { at, keys, outputs: afterGroups }, settings);
    if (having) staged = filtered(staged, having);
  }
  if (overCalls.length > 0) staged = over(staged, [...new Set(overCalls)], query.windows, isGrouped ? parts : []);
  if (qualify) staged = filtered(staged, qualify);

  const selected = projected(staged, outputs);
  if (!query.distinct) return selected;
  const columns = selected.fields.map(({ name }): Output => [nameNode({ at, text: name }), name]);
  return projected(
    groupBy(stagedOf(selected), { at, keys: columns.map(([node]) => node), outputs: columns }, settings),
    columns,
  );
}

/** The expressions that are computed for each row of FROM, and not for each group. */
function partsOnRows(
  { where, groupBy: keys, having, qualify }: SelectQuery,
  outputs: readonly Output[],
  from: Relation,
): Node[] {
  const results = [...outputs.map(([node]) => node), having, qualify].filter((node) => node !== undefined);
  const aggregates = results.flatMap((node) => callsIn(node, isAggregate));
  const own =
    keys || aggregates.length > 0
      ? [...(keys ?? []).map((key) => aliased(key, outputs, from)), ...aggregates]
      : results;
  return [...conjunctsOf(where), ...own];
}

/** A plain SELECT ... WHERE may read the outer query's columns. Any other query is planned by itself. */
function correlated(query: Query, outer: Catalog): Correlated {
  const isComputed = (call: CallNode): boolean => isAggregate(call) || call.over !== undefined;
  const isPlain =
    "items" in query &&
    !(query.groupBy || query.having || query.qualify || conjunctsOf(query.where).some(subqueryTest)) &&
    query.items.every((item) => item.kind === "star" || callsIn(item.value, isComputed).length === 0);
  if (!isPlain) {
    const relation = planQuery(query, outer);
    return {
      relation,
      items: relation.fields.map(({ name }) => nameNode({ at: query.at, text: name })),
      where: undefined,
    };
  }
  const relation = planFrom(query.from, query.views.reduce(withView, outer));
  return { relation, items: outputsOf(query, relation, outer.environment).map(([node]) => node), where: query.where };
}

/** `badge.*`, where `badge` is a ROW. */
function rowOutputs(parts: readonly Name[], scope: Scope): Output[] {
  const [{ at }] = parts;
  const { type } = bindField({ kind: "name", at, parts }, scope).expr;
  if (type.kind !== "ROW") throw new SqlFault(at, `\`.*\` follows a table or a ROW, not ${typeName(type)}.`);
  return type.fields.map(({ name: text }): Output => [{ kind: "name", at, parts: [...parts, { at, text }] }, text]);
}

function outputsOf({ items }: SelectQuery, from: Relation, environment: Environment): Output[] {
  return items.flatMap((item): Output[] => {
    if (item.kind === "value") return [[item.value, item.alias?.text]];
    const fields = from.fields.filter(
      (field) => !isHidden(field) && (item.table ? field.table === item.table.text : !field.needsTable),
    );
    const isColumn = fields.length === 0 && from.fields.some(({ name }) => name === item.table?.text);
    if (item.table && (isColumn || item.path.length > 0))
      return rowOutputs([item.table, ...item.path], { environment, fields: from.fields });
    if (item.table && fields.length === 0)
      throw new SqlFault(item.table.at, `There is no table \`${item.table.text}\` in FROM.`);
    const { at } = item;
    return fields.map(({ name, table }): Output => {
      const parts = [...(table === undefined ? [] : [table]), name].map((text) => ({ at, text }));
      return [{ kind: "name", at, parts }, name];
    });
  });
}

/** The select item that a name stands for, if it is an alias and not a column. */
function aliased(node: Node, outputs: readonly Output[], from: Relation): Node {
  if (node.kind !== "name" || node.parts.length > 1 || from.fields.some(({ name }) => name === node.parts[0].text))
    return node;
  return outputs.find(([, alias]) => alias === node.parts[0].text)?.[0] ?? node;
}

function aliasesWrittenOut(node: Node, outputs: readonly Output[], from: Relation): Node {
  if (node.kind !== "call" || node.over) return aliased(node, outputs, from);
  return { ...node, args: node.args.map((arg) => aliasesWrittenOut(arg, outputs, from)) };
}

function filtered({ relation, scope }: Staged, condition: Node): Staged {
  const conjuncts = (expr: Expr): readonly Expr[] =>
    expr.kind === "call" && expr.name === "AND" ? expr.args.flatMap(conjuncts) : [expr];
  const filters = conjuncts(bindCondition(condition, scope));
  const ranked = filters.reduce((each, filter) => limitRanking(each, filter, condition.at), relation);
  return { scope, relation: { ...ranked, filters: [...relation.filters, ...filters] } };
}

function projected({ relation, scope }: Staged, outputs: readonly Output[]): Relation {
  const taken = new Set<string>();
  const fields = outputs.map(([node, alias], position): Field => {
    const { expr, role, name: own } = bindField(node, scope);
    const wanted = alias ?? (node.kind === "name" ? node.parts[node.parts.length - 1].text : own) ?? `EXPR$${position}`;
    // Flink numbers a repeated name from 0.
    let name = wanted;
    for (let n = 0; taken.has(name); n++) name = `${wanted}${n}`;
    taken.add(name);
    return { name, expr, role };
  });
  return { ...relation, fields };
}

function planFrom(from: From, catalog: Catalog, where?: Node): Relation {
  switch (from.kind) {
    case "unnest":
      throw new SqlFault(from.at, "UNNEST needs a table before it: FROM events CROSS JOIN UNNEST(list).");
    case "join": {
      const { right } = from;
      // WHERE sees the NULLs that such a join puts in place of the left's rows, so it cannot choose among them.
      const padsLeft = from.type === "right" || from.type === "full";
      const [left, clause] = [planFrom(from.left, catalog, padsLeft ? undefined : where), unnestIn(right)];
      if (!clause) return join(left, planFrom(withoutAsOf(right), catalog), from, where, catalog.environment);
      return joinUnnest(left, from, clause, catalog.environment, (fields) =>
        right.kind === "alias" ? renamed({ ...left, fields }, right.name, aliasesOf(right, fields)).fields : fields,
      );
    }
    case "versioned":
      throw new SqlFault(from.at, "FOR SYSTEM_TIME belongs on the right side of a join.");
    case "values":
      return valuesRelation(from, catalog.environment);
    case "pattern":
      return withPattern(planFrom(from.from, catalog), from, catalog.environment);
    case "query":
      return planQuery(from.query, catalog);
    case "alias":
      return renamed(planFrom(from.from, catalog), from.name, from.columns);
    case "window":
      return windowTable(from, catalog);
    case "table": {
      const { text, at } = from.name;
      const relation = catalog.relations.get(text)?.();
      if (!relation)
        throw new SqlFault(
          at,
          `There is no table \`${text}\`.${didYouMean(text, catalog.relations.keys()) || " Declare it with CREATE TABLE."}`,
        );
      return relation;
    }
  }
}

function withoutAsOf(from: From): From {
  return from.kind === "alias"
    ? { ...from, from: withoutAsOf(from.from) }
    : from.kind === "versioned"
      ? from.from
      : from;
}

/** `UNNEST(tags) AS tag` names the one column as well as the table. */
function aliasesOf({ name, columns }: Extract<From, { kind: "alias" }>, fields: readonly Field[]): readonly Name[] {
  return columns.length === 0 && fields.length === 1 ? [name] : columns;
}

function renamed(relation: Relation, table: Name, columns: readonly Name[]): Relation {
  if (columns.length > 0 && columns.length !== relation.fields.length) {
    throw new SqlFault(
      table.at,
      `\`${table.text}\` names ${columns.length} columns, but its query gives ${relation.fields.length}.`,
    );
  }
  return {
    ...relation,
    fields: relation.fields.map((field, n) => ({ ...field, name: columns[n]?.text ?? field.name, table: table.text })),
  };
}

function windowTable(table: WindowTable, catalog: Catalog): Relation {
  const input = withWindowsAssigned(planFrom(table.table, catalog));
  const scope: Scope = { environment: catalog.environment, fields: input.fields };
  const shape = windowShape(table.name, table.args);
  const time = timeOf({ ...bindField(nameNode(table.time), scope), name: table.time.text }, table.time.at);
  const partitionBy = table.partitionBy.map((node, n) => ({ name: `key_${n + 1}`, ...bindField(node, scope) }));
  const bounds = pendingFields(time);
  // An inner window's bounds give way to this one's.
  const fields = input.fields
    .filter(({ name }) => !bounds.some((bound) => bound.name === name))
    .map((field) => (field.role === "start" || field.role === "end" ? { ...field, role: undefined } : field));
  const pending = { at: table.name.at, shape, time, partitionBy, filtersBefore: input.filters.length };
  return { ...input, fields: [...fields, ...bounds], pending, closingTime: undefined, keyed: undefined };
}
