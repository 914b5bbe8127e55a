/** EXISTS, IN and subqueries that give one value. Each becomes a join. */

import { call, type Expr, literal } from "../expressions/expr.ts";
import type { Environment } from "../expressions/function.ts";
import { BIGINT, BOOLEAN } from "../values/types.ts";
import { isAggregate } from "./aggregate-calls.ts";
import { callsIn, childrenOf, conjunctsOf, type Node, type Query, type SelectQuery, type SubqueryNode } from "./ast.ts";
import { apply, bind, bindCondition, bindField, bindsIn, type Scope } from "./bind.ts";
import { SqlFault, unsupported } from "./error.ts";
import { conditionsIn, type Joining, sidesOf } from "./join-sides.ts";
import type { Relation } from "./relation.ts";
import { hiddenName } from "./relation.ts";
import { regularJoin } from "./row-joins.ts";
import { windowJoin } from "./window-join.ts";

interface SubqueryTest {
  readonly subquery: SubqueryNode;
  readonly isNegated: boolean;
}

/** A condition as `[NOT] EXISTS` or `[NOT] IN`, if it is one. */
export function subqueryTest(node: Node): SubqueryTest | undefined {
  if (node.kind === "subquery") return node.isScalar ? undefined : { subquery: node, isNegated: false };
  const inner = node.kind === "call" && node.name === "NOT" ? subqueryTest(childrenOf(node)[0]) : undefined;
  return inner && { ...inner, isNegated: !inner.isNegated };
}

/** A subquery's rows. Its select list and WHERE are still as written, since they may read the outer query's columns. */
export interface Correlated {
  readonly relation: Relation;
  readonly items: readonly Node[];
  readonly where: Node | undefined;
}

/** The outer rows that have a partner, or that have none. */
export function semiJoin(
  outer: Relation,
  inner: Correlated,
  { subquery, isNegated }: SubqueryTest,
  environment: Environment,
): Relation {
  const { at, values } = subquery;
  if (values.length > 0 && values.length !== inner.items.length)
    throw new SqlFault(at, `IN has ${values.length} values on its left, but its query gives ${inner.items.length}.`);
  const sides = sidesOf(outer, inner.relation);
  const [outside, inside] = sides.fields.map((fields): Scope => ({ environment, fields }));
  const isInner = ([first, second]: readonly { text: string }[]): boolean =>
    inside.fields.some(({ name, table }) => name === first.text || (second !== undefined && table === first.text));
  const scope: Scope = {
    ...outside,
    computed: (node) => (node.kind === "name" && isInner(node.parts) ? bindField(node, inside) : undefined),
  };
  const equalities = values.map((value, n) => {
    const [own, other] = [bindField(value, outside), bindField(inner.items[n], scope)];
    const equal = apply("=", [own.expr, other.expr], at, scope);
    const isBound = own.role === other.role && (own.role === "start" || own.role === "end");
    return isNegated && !isBound ? unlessFalse(equal) : equal;
  });
  const conditions = [...(inner.where ? conditionsIn(bindCondition(inner.where, scope)) : []), ...equalities];
  const joining: Joining = { sides, kind: isNegated ? "anti" : "semi", conditions, scope, at };
  const { relation, fields } = windowJoin(joining) ?? regularJoin(joining);
  return { ...relation, fields: fields[0] };
}

/** For NOT IN, a pair that may be equal keeps the row out. */
function unlessFalse(condition: Expr): Expr {
  return call("COALESCE", [condition, literal(true, BOOLEAN)], BOOLEAN);
}

export function scalarSubqueriesIn(node: Node): SubqueryNode[] {
  return node.kind === "subquery" && node.isScalar ? [node] : childrenOf(node).flatMap(scalarSubqueriesIn);
}

/** How to plan a subquery, and the rows of its FROM alone. */
export interface InnerPlanner {
  query(query: Query): Relation;
  from(query: SelectQuery): Relation;
}

/** Gives each outer row the subquery's value as a hidden field. Its equalities with the outer row become its GROUP BY. */
export function withScalarSubquery(
  outer: Relation,
  node: SubqueryNode,
  planner: InnerPlanner,
  environment: Environment,
): Relation {
  const { at, query } = node;
  const [item, another] = "items" in query && !query.groupBy ? query.items : [];
  const aggregates = item?.kind === "value" && !another ? callsIn(item.value, isAggregate) : [];
  if (!("items" in query) || item?.kind !== "value" || aggregates.length === 0)
    throw unsupported(
      at,
      "A subquery that may give several values",
      "Select one aggregate, with no GROUP BY, or use a join.",
    );
  const inside = { environment, fields: planner.from(query).fields };
  const [own, correlated] = [true, false].map((isOwn) =>
    conjunctsOf(query.where).filter((each) => (subqueryTest(each) !== undefined || bindsIn(each, inside)) === isOwn),
  );
  const pairs = correlated.map((condition) => {
    const operands = condition.kind === "call" && condition.name === "=" ? condition.args : [];
    const inner = operands.findIndex((operand) => bindsIn(operand, inside));
    if (inner < 0)
      throw unsupported(
        condition.at,
        "This condition in a subquery that gives a value",
        "Compare its columns with the outer query's by = alone.",
      );
    return { inner: operands[inner], outer: operands[1 - inner] };
  });
  const counts = pairs.length > 0 && aggregates.some(({ name }) => name === "COUNT");
  if (counts && item.value !== aggregates[0])
    throw unsupported(at, "Computing with COUNT inside such a subquery", "Do that outside it.");
  const grouped = planner.query({
    ...query,
    items: [item, ...pairs.map(({ inner }) => ({ kind: "value", value: inner, alias: undefined }) as const)],
    where: own.length > 0 ? own.reduce((a, b): Node => ({ kind: "call", at, name: "AND", args: [a, b] })) : undefined,
    groupBy: pairs.length > 0 ? pairs.map(({ inner }) => inner) : undefined,
  });
  const sides = sidesOf(outer, grouped);
  const scope = { environment, fields: sides.fields[0] };
  const conditions = pairs.map((pair, n) =>
    apply("=", [bind(pair.outer, scope), sides.fields[1][1 + n].expr], at, scope),
  );
  const { relation, fields } = regularJoin({ sides, kind: "left", conditions, scope, at });
  const [{ expr }] = fields[1];
  const value = counts && !query.having ? apply("COALESCE", [expr, literal(0, BIGINT)], at, scope) : expr;
  return { ...relation, fields: [...fields[0], { name: hiddenName(node), expr: value }] };
}
