/** Window joins: both sides' rows belong to windows, and the condition makes their bounds equal. */

import { type Expr, exprText, withoutImplicitCast } from "../expressions/expr.ts";
import { windowJoinStep } from "../plan/join-steps.ts";
import { isAttached } from "../plan/plan.ts";
import { type Flow, isStep } from "../plan/steps.ts";
import { checkedAt, unsupported } from "./error.ts";
import { equalityIn, fieldsAfter, type Joined, type Joining, keyedSides } from "./join-sides.ts";
import type { Field } from "./relation.ts";
import { afterStep } from "./relation.ts";

/** What a relation's closing times count in. Those of different time lines cannot be compared. */
export function timeLineOf({ paths: [{ from }] }: Pick<Flow, "paths">): string {
  if (!isStep(from)) return "none";
  return isAttached(from.operator) ? timeLineOf({ paths: from.inputs }) : `${from.time} ${from.zoned}`;
}

/** Undefined if it is not one. */
export function windowJoin(joining: Joining): Joined | undefined {
  const { sides, kind, conditions, at } = joining;
  const [left, right] = sides.relations;
  const keys = conditions.flatMap((condition) => equalityIn(condition, sides) ?? []);
  const hasRole = (expr: Expr, side: number, role: Field["role"]): boolean => {
    const text = exprText(withoutImplicitCast(expr));
    return sides.fields[side].some((field) => field.role === role && exprText(field.expr) === text);
  };
  const roles = keys.map(({ operands }) =>
    (["start", "end"] as const).find((role) => operands.every((operand, side) => hasRole(operand, side, role))),
  );
  if (!left.closingTime || !right.closingTime || !roles.includes("start") || !roles.includes("end")) return undefined;
  if (timeLineOf(left) !== timeLineOf(right))
    throw unsupported(
      at,
      "A window join of different kinds of time",
      "Give both tables a TIMESTAMP, or both a TIMESTAMP_LTZ.",
    );
  const keyed = keyedSides(joining, keys, [left.closingTime, right.closingTime], roles);
  const others = conditions.filter((condition) => !equalityIn(condition, sides));
  const { step, closingTime, firstCarried } = checkedAt(at, () => windowJoinStep(keyed, { kind, conditions: others }));
  return { relation: { ...afterStep(step, at), closingTime }, fields: fieldsAfter(joining, firstCarried, () => true) };
}
