/** From JOIN as it is written to the kind of join that it is. */

import type { Expr } from "../expressions/expr.ts";
import type { Environment } from "../expressions/function.ts";
import { conjunctsOf, type From, type JoinClause, type Node, nameNode } from "./ast.ts";
import { apply, bindCondition, bindField, bindsIn } from "./bind.ts";
import { conditionsIn, sidesOf } from "./join-sides.ts";
import type { Field, Relation } from "./relation.ts";
import { intervalJoin, regularJoin } from "./row-joins.ts";
import { needsStamps } from "./stamps.ts";
import { temporalJoin, versionsOf } from "./temporal-join.ts";
import { lookUpJoin } from "./values.ts";
import { windowJoin } from "./window-join.ts";

/** The time after FOR SYSTEM_TIME AS OF, if a table has that. */
function asOfIn(from: From): Node | undefined {
  const inner = from.kind === "alias" ? from.from : from;
  return inner.kind === "versioned" ? inner.time : undefined;
}

/** `where` is the query's own, in which an inner join's conditions may be written. */
export function join(
  left: Relation,
  right: Relation,
  clause: JoinClause,
  where: Node | undefined,
  environment: Environment,
): Relation {
  const { at, type: kind, on, using } = clause;
  const asOf = asOfIn(clause.right);
  const versions = asOf && versionsOf(right, clause.right.kind === "alias" ? clause.right.name.at : at);
  const sides = sidesOf(left, versions?.relation ?? right);
  const scope = { environment, fields: sides.fields.flat() };
  const pairsIn = (fields: readonly (readonly Field[])[]): Field[][] =>
    using.map((name) => fields.map((own) => bindField(nameNode(name), { environment, fields: own }) as Field));
  const equalities = pairsIn(sides.fields).map((pair) =>
    apply(
      "=",
      pair.map(({ expr }) => expr),
      at,
      scope,
    ),
  );
  // WHERE may also read tables that are joined later.
  const fromWhere =
    kind === "inner" ? conjunctsOf(where).filter((node) => !needsStamps([node]) && bindsIn(node, scope)) : [];
  const conditionsOf = (nodes: readonly Node[]): Expr[] => [
    ...nodes.flatMap((node) => conditionsIn(bindCondition(node, scope))),
    ...equalities,
  ];
  const written = [...conjunctsOf(on), ...fromWhere];
  const joining = { sides, kind, conditions: conditionsOf(written), scope, at };
  const inWindows = on ? conjunctsOf(on) : fromWhere.filter((node) => node.kind === "call" && node.name === "=");
  const timed = versions
    ? temporalJoin(joining, versions, asOf)
    : windowJoin({ ...joining, conditions: conditionsOf(inWindows) });
  const interval =
    !timed &&
    intervalJoin(joining, written, (bounds) => conditionsOf(written.filter((node) => !bounds.includes(node))));
  const { relation, fields } = timed || interval || lookUpJoin(joining) || regularJoin(joining);
  const pairs = pairsIn(fields);
  const common = pairs.map(([a, b]): Field => {
    if (kind === "full") return { name: a.name, expr: apply("COALESCE", [a.expr, b.expr], at, scope) };
    return { ...(kind === "right" ? b : a), table: undefined };
  });
  const own = fields.flat().map((field) => (pairs.flat().includes(field) ? { ...field, needsTable: true } : field));
  return {
    ...relation,
    fields: [...common, ...own],
    applied: [...(left.applied ?? []), ...(interval ? fromWhere : [])],
  };
}
