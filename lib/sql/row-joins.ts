/** Interval joins and regular joins. */

import type { Expr } from "../expressions/expr.ts";
import { exprText } from "../expressions/expr.ts";
import { type JoinSide, joinOf, regularJoinOf, rowJoinInput, rowJoinStep } from "../plan/join-steps.ts";
import { type Join, keepsUnmatched, SIDES, type Side } from "../plan/row-operators.ts";
import { isUpdating, type StepTime } from "../plan/steps.ts";
import { NEVER } from "../time/due.ts";
import type { Node } from "./ast.ts";
import { bind, bindField, type Scope } from "./bind.ts";
import { checkedAt, unsupported } from "./error.ts";
import {
  equalityIn,
  fieldsAfter,
  type Joined,
  type Joining,
  keyedSides,
  ownExpr,
  sideRead,
  sidesOf,
} from "./join-sides.ts";
import type { Field } from "./relation.ts";
import { afterStep } from "./relation.ts";
import { withUpserts } from "./top-rows.ts";
import { constantInputs } from "./values.ts";

/** Equalities become the key. What reads one side alone becomes its filter, unless that side's unmatched rows are given. */
function splitUp(joining: Joining, times: readonly [StepTime, StepTime]): [[JoinSide, JoinSide], Join] {
  const { sides, kind, conditions } = joining;
  const filtered = (condition: Expr): Side | undefined => {
    const side = sideRead(condition, sides);
    return side === undefined || keepsUnmatched(kind, side) ? undefined : side;
  };
  const keys = conditions.flatMap((condition) => equalityIn(condition, sides) ?? []);
  const [left, right] = keyedSides(joining, keys, times).map((own, side) => ({
    ...own,
    filters: [
      ...own.filters,
      ...conditions.filter((each) => filtered(each) === side).map((each) => ownExpr(each, sides)),
    ],
  }));
  const others = conditions.filter((condition) => !equalityIn(condition, sides) && filtered(condition) === undefined);
  return [[left, right], joinOf([left, right], kind, others)];
}

export function regularJoin(given: Joining): Joined {
  const { at, scope } = given;
  // A table's standing rows have the columns of its events in the same order, so the conditions hold as they are bound.
  const [left, right] = given.sides.relations.map((relation) => withUpserts(relation, at));
  const joining = { ...given, sides: sidesOf(left, right) };
  const [sides, join] = splitUp(joining, ["none", "none"]);
  const inputs = SIDES.map((side) => rowJoinInput(sides, side, join.kind));
  const side = [left, right].findIndex(({ constants }) => constants);
  const constants = side < 0 ? [] : constantInputs([left, right][side], inputs.splice(side, 1)[0], at, scope);
  const operator = { ...regularJoinOf(sides, join), ...(constants.length > 0 && { constants }) };
  const step = checkedAt(at, () => rowJoinStep(sides, operator, inputs));
  return { relation: afterStep(step, at), fields: fieldsAfter(joining, step.key.length, () => false) };
}

/** A side's time attribute, moved by a constant. */
interface ShiftedTime {
  readonly side: number;
  readonly field: Field;
  readonly shiftMs: number;
}

function shiftedTime(node: Node, joining: Joining): ShiftedTime | undefined {
  const { sides, scope } = joining;
  if (node.kind === "name") {
    const field = bindField(node, scope) as Field;
    const side = sides.fields.findIndex((fields) => fields.includes(field));
    return side >= 0 && (field.role === "rowtime" || field.role === "proctime")
      ? { side, field, shiftMs: 0 }
      : undefined;
  }
  if (node.kind !== "call" || node.args.length !== 2 || (node.name !== "+" && node.name !== "-")) return undefined;
  for (const [time, span] of node.name === "+" ? [node.args, node.args.toReversed()] : [node.args]) {
    const [inner, ms] = [shiftedTime(time, joining), millisecondsIn(span, scope)];
    if (inner && ms !== undefined) return { ...inner, shiftMs: inner.shiftMs + (node.name === "+" ? ms : -ms) };
  }
  return undefined;
}

export function millisecondsIn(node: Node, scope: Scope): number | undefined {
  const expr = bind(node, scope);
  return expr.kind === "literal" && expr.type.kind === "INTERVAL" && expr.value !== null
    ? Number(expr.value)
    : undefined;
}

/** What a condition says of the right's time less the left's. */
interface TimeBounds {
  readonly fields: readonly [Field, Field];
  readonly lowerMs: number;
  readonly upperMs: number;
}

/** Of the first operand less the second. */
const DIFFERENCES: Readonly<Record<string, readonly [least: number, most: number]>> = {
  "<": [-NEVER, -1],
  "<=": [-NEVER, 0],
  "=": [0, 0],
  ">=": [0, NEVER],
  ">": [1, NEVER],
};

/** Undefined unless the whole condition is such bounds. */
function boundsIn(node: Node, joining: Joining): TimeBounds[] | undefined {
  if (node.kind !== "call") return undefined;
  if (node.name === "BETWEEN") {
    const [time, low, high] = node.args;
    const [from, to] = [
      { ...node, name: ">=", args: [time, low] },
      { ...node, name: "<=", args: [time, high] },
    ].map((each) => boundsIn(each, joining));
    return from && to && [...from, ...to];
  }
  if (!Object.hasOwn(DIFFERENCES, node.name)) return undefined;
  const [a, b] = node.args.map((arg) => shiftedTime(arg, joining));
  if (!a || !b || a.side === b.side) return undefined;
  const [least, most] = DIFFERENCES[node.name].map((difference) => difference + b.shiftMs - a.shiftMs);
  return [
    a.side === 1
      ? { fields: [b.field, a.field], lowerMs: least, upperMs: most }
      : { fields: [a.field, b.field], lowerMs: 0 - most, upperMs: 0 - least },
  ];
}

/** Undefined unless the conditions, given as they were written, bound one side's time by the other's from both ends. */
export function intervalJoin(
  given: Joining,
  written: readonly Node[],
  rest: (bounds: readonly Node[]) => Expr[],
): Joined | undefined {
  const { sides, at } = given;
  const found = written.flatMap((node) => boundsIn(node, given)?.map((bounds) => ({ node, ...bounds })) ?? []);
  if (found.length === 0 || sides.relations.some(isUpdating)) return undefined;
  const [left, right] = found[0].fields;
  const isOfThese = ({ fields }: TimeBounds): boolean => fields[0] === left && fields[1] === right;
  const bounds = found.filter(({ node }) => found.every((other) => other.node !== node || isOfThese(other)));
  const [lowerMs, upperMs] = [
    Math.max(...bounds.map((each) => each.lowerMs)),
    Math.min(...bounds.map((each) => each.upperMs)),
  ];
  if (!Number.isFinite(lowerMs) || !Number.isFinite(upperMs) || left.role !== right.role) return undefined;
  if (left.expr.type.kind !== right.expr.type.kind)
    throw unsupported(
      at,
      "An interval join of different kinds of time",
      "Give both tables a TIMESTAMP, or both a TIMESTAMP_LTZ.",
    );
  const timeOfSide = ({ role, expr }: Field): StepTime => (role === "proctime" ? "processing" : ownExpr(expr, sides));
  const joining = { ...given, conditions: rest(bounds.map(({ node }) => node)) };
  const [keyed, join] = splitUp(joining, [timeOfSide(left), timeOfSide(right)]);
  const step = checkedAt(at, () => rowJoinStep(keyed, { kind: "interval join", join, lowerMs, upperMs }));
  const isTime = ({ role, expr }: Field, side: Side): boolean =>
    role === "rowtime" && exprText(expr) === exprText([left, right][side].expr);
  return { relation: afterStep(step, at), fields: fieldsAfter(joining, step.key.length, isTime) };
}
