/** OVER: a step of running aggregates for each clause, unless the clause ranks the rows of a window. */

import { AGGREGATE_FUNCTIONS } from "../aggregates/library.ts";
import { column, exprText } from "../expressions/expr.ts";
import type { OperatorSpec, OverSpec } from "../plan/plan.ts";
import { columnsOf, isOfEvents } from "../plan/steps.ts";
import { didYouMean } from "../suggest.ts";
import { isInteger } from "../values/types.ts";
import { AggregateCalls } from "./aggregate-calls.ts";
import { type CallNode, callsIn, childrenOf, type Node, type OverClause, type SelectQuery } from "./ast.ts";
import { bind, bindField, keyFields, type Scope, type Staged } from "./bind.ts";
import { SqlFault, unsupported } from "./error.ts";
import { unknownFunction } from "./function-names.ts";
import { carriedColumns, type Field, hiddenName, moved, type Relation, timeOf, withStep } from "./relation.ts";
import { rank, rankAll } from "./top-n.ts";
import { withWindowsAssigned } from "./window-steps.ts";

/** The largest parts of an expression, and of its OVER clauses, that have no OVER in them. */
export function partsBeforeOver(node: Node, windows: SelectQuery["windows"]): Node[] {
  const isValue = node.kind !== "call" || node.name !== "WHEN ONE OF";
  if (isValue && callsIn(node, (call) => call.over !== undefined).length === 0) return [node];
  const own = node.kind === "call" && node.over ? operandsOf(node, clauseOf(node, windows)) : childrenOf(node);
  return own.flatMap((part) => partsBeforeOver(part, windows));
}

function operandsOf({ args, filter }: CallNode, { partitionBy, orderBy }: OverClause): Node[] {
  return [...args, ...(filter ? [filter] : []), ...partitionBy, ...orderBy.map(({ value }) => value)];
}

/** Adds a step for each different OVER clause. After GROUP BY, `grouped` are the parts that it has computed. */
export function over(
  input: Staged,
  nodes: readonly CallNode[],
  windows: SelectQuery["windows"],
  grouped: readonly Node[] = [],
): Staged {
  const carried = new Map(grouped.map((node, n) => [node, hiddenName({ at: -1 - n })]));
  const groupFields = [...carried].map(([node, name]): Field => ({ ...bindField(node, input.scope), name }));
  const scopeOf = ({ fields }: Relation): Scope => ({
    environment: input.scope.environment,
    fields,
    computed(node) {
      const wanted = node.kind === "call" && node.over ? hiddenName(node) : carried.get(node);
      const found = wanted && fields.find(({ name }) => name === wanted);
      return found ? { expr: found.expr, role: found.role } : undefined;
    },
  });
  const groups = new Map<string, CallNode[]>();
  for (const node of nodes) {
    if (node.name !== "ROW_NUMBER" && !AGGREGATE_FUNCTIONS.has(node.name))
      throw unknownFunction(node, "an OVER function", ["ROW_NUMBER", ...AGGREGATE_FUNCTIONS.keys()]);
    const identity = node.name === "ROW_NUMBER" ? hiddenName(node) : clauseText(clauseOf(node, windows), input.scope);
    if (!groups.has(identity)) groups.set(identity, []);
    groups.get(identity)?.push(node);
  }
  let relation: Relation = { ...input.relation, fields: [...input.relation.fields, ...groupFields] };
  for (const group of groups.values()) {
    const clause = clauseOf(group[0], windows);
    const numbersRows = group[0].name === "ROW_NUMBER";
    const inWindows = numbersRows ? rank(relation, group[0], clause, scopeOf) : undefined;
    const plain = inWindows ?? withWindowsAssigned(relation);
    const ranked = inWindows ?? (numbersRows ? rankAll(plain, group[0], clause, scopeOf(plain)) : undefined);
    relation = ranked ?? accumulate(plain, group, clause, scopeOf(plain), nodes.length === 1);
  }
  return { relation, scope: scopeOf(relation) };
}

function clauseOf({ over: clause }: CallNode, windows: SelectQuery["windows"]): OverClause {
  if (!clause || !("text" in clause)) return clause as OverClause;
  const named = windows.get(clause.text);
  if (named) return named;
  throw new SqlFault(clause.at, `There is no WINDOW \`${clause.text}\`.${didYouMean(clause.text, windows.keys())}`);
}

function clauseText({ partitionBy, orderBy, unit, preceding }: OverClause, scope: Scope): string {
  const text = (node: Node): string => exprText(bind(node, scope));
  return JSON.stringify([
    partitionBy.map(text),
    orderBy.map(({ value, descending }) => [text(value), descending]),
    unit,
    preceding && text(preceding),
  ]);
}

const isRanking = ({ name }: CallNode): boolean => name === "RANK" || name === "DENSE_RANK";

function accumulate(
  relation: Relation,
  nodes: readonly CallNode[],
  clause: OverClause,
  scope: Scope,
  isAlone: boolean,
): Relation {
  const [order, another] = clause.orderBy;
  const ordering = order && bindField(order.value, scope);
  const numbersRows = nodes[0].name === "ROW_NUMBER";
  const isByTime = (ordering?.role === "proctime" || ordering?.role === "rowtime") && !order.descending && !another;
  const ranking = nodes.find(isRanking);
  if (ranking && (!isByTime || clause.preceding !== null || ranking.args.length > 0))
    throw unsupported(
      ranking.at,
      `${ranking.name} with arguments, a frame or any order but that of time`,
      "Use ROW_NUMBER().",
    );
  if (!ordering || another || order.descending)
    throw new SqlFault(clause.at, "OVER must be ordered by one time attribute, ascending: ORDER BY ts.");
  const time = timeOf({ ...ordering, name: ordering.name ?? "this expression" }, order.value.at);
  const frame = numbersRows
    ? ({ unit: "rows", preceding: null } as const)
    : frameOf(clause, time === "processing", scope);
  const carried = carriedColumns(relation.fields.map(({ expr }) => expr));
  const aggregates = new AggregateCalls(scope, carried);
  const asAggregate = (node: CallNode): CallNode => {
    // On the clock, no two rows are tied.
    if (numbersRows || (isRanking(node) && time === "processing")) return { ...node, name: "COUNT" };
    return isRanking(node) ? { ...node, args: [order.value] } : node;
  };
  const places = nodes.map((node) => aggregates.add(asAggregate(node), undefined));
  const lag = aggregates.calls.find(({ name }) => name === "LAG");
  if (lag && frame.preceding !== null) throw new SqlFault(clause.at, "LAG takes no frame. Leave out ROWS and RANGE.");
  const key = keyFields(clause.partitionBy.map((part) => bindField(part, scope)));
  const { args, calls, columns } = aggregates;
  const passed = columnsOf(args.map((expr, n) => ({ name: `value_${n + 1}`, expr })));
  const isFirstByArrival = numbersRows && time === "processing" && isOfEvents(relation);
  const eventTime = isFirstByArrival ? relation.fields.find(({ role }) => role === "rowtime")?.expr : undefined;
  const ranks = numbersRows && isAlone && time !== "processing";
  const operator: OperatorSpec = eventTime
    ? { kind: "numbering" }
    : { kind: "over", ...frame, aggregates: calls, ...(ranks && { numbers: "all" }) };
  // Rows no longer belong to a window, and only the time that ordered them is still in step with the watermark.
  const keepsRole = ({ role }: Field): boolean =>
    role === "proctime" || (role === "rowtime" && (eventTime ?? time) !== "processing");
  return {
    ...withStep({ ...relation, time: eventTime ?? time, key, args }, operator, [...passed, ...columns], clause.at),
    fields: [
      ...relation.fields.map((field) => ({
        ...field,
        expr: moved(field.expr, carried, key.length),
        role: keepsRole(field) ? field.role : undefined,
      })),
      ...nodes.map((node, n) => ({
        name: hiddenName(node),
        expr: column(key.length + args.length + places[n], columns[places[n]].type),
      })),
    ],
  };
}

function frameOf(
  { unit, preceding }: OverClause,
  onClock: boolean,
  scope: Scope,
): Pick<OverSpec, "unit" | "preceding"> {
  // On the clock Flink gives each row as it comes, so an unbounded frame has no peers.
  if (!preceding) return { unit: onClock ? "rows" : unit, preceding: null };
  const distance = bind(preceding, scope);
  const fits =
    distance.type.kind === "NULL" || (unit === "rows" ? isInteger(distance.type) : distance.type.kind === "INTERVAL");
  if (distance.kind === "literal" && fits && typeof distance.value === "number" && distance.value >= 0)
    return { unit, preceding: distance.value };
  throw new SqlFault(
    preceding.at,
    unit === "rows"
      ? "ROWS takes a constant count, such as 5 PRECEDING."
      : "RANGE takes a constant interval, such as INTERVAL '5' MINUTE PRECEDING.",
  );
}
