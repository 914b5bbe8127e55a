/** Window joins: both sides' rows belong to windows, and the condition makes their bounds equal. */

import { commonType } from "../expressions/common-type.ts";
import { call, column, type Expr, exprText, literal, rewrite } from "../expressions/expr.ts";
import { columnsIn } from "../plan/edges.ts";
import { isAttached, type JoinKind } from "../plan/plan.ts";
import { type Flow, isStep, type JoinSide, joinStep } from "../plan/steps.ts";
import { BOOLEAN } from "../values/types.ts";
import { coerce, type Scope } from "./bind.ts";
import { checkedAt, unsupported } from "./error.ts";
import { afterStep, carriedColumns, type Field, moved, type Relation } from "./relation.ts";
import { withWindowsAssigned } from "./window-steps.ts";

/** What a relation's closing times count in. Those of different time lines cannot be compared. */
export function timeLineOf({ paths: [{ from }] }: Pick<Flow, "paths">): string {
  if (!isStep(from)) return "none";
  return isAttached(from.operator) ? timeLineOf({ paths: from.inputs }) : `${from.time} ${from.zoned}`;
}

/** Two relations side by side. Their fields, and conditions bound to them, read the columns that the two carry. */
export interface Sides {
  readonly relations: readonly [Relation, Relation];
  readonly carried: readonly [Expr[], Expr[]];
  readonly fields: readonly [Field[], Field[]];
}

export function sidesOf(left: Relation, right: Relation): Sides {
  const relations = [withWindowsAssigned(left), withWindowsAssigned(right)] as const;
  const [ofLeft, ofRight] = relations.map(({ fields }) => carriedColumns(fields.map(({ expr }) => expr)));
  const placed = ({ fields }: Relation, carried: readonly Expr[], at: number): Field[] =>
    fields.map((field) => ({ ...field, expr: moved(field.expr, carried, at) }));
  return {
    relations,
    carried: [ofLeft, ofRight],
    fields: [placed(relations[0], ofLeft, 0), placed(relations[1], ofRight, ofLeft.length)],
  };
}

interface Equality {
  /** The left's expression, then the right's. */
  readonly operands: readonly [Expr, Expr];
  readonly matchesNull: boolean;
}

/** The condition as an equality between the two sides, if it is one. */
function equalityIn(condition: Expr, leftWidth: number): Equality | undefined {
  const [inner] = condition.kind === "call" && condition.name === "NOT" ? condition.args : [];
  const matchesNull = inner?.kind === "call" && inner.name === "IS DISTINCT FROM";
  const args = matchesNull ? inner.args : condition.kind === "call" && condition.name === "=" ? condition.args : [];
  const sides = args.map((arg) =>
    [...new Set(columnsIn([arg]).map(({ index }) => (index < leftWidth ? "l" : "r")))].join(""),
  );
  if (sides.join() === "l,r") return { operands: [args[0], args[1]], matchesNull };
  return sides.join() === "r,l" ? { operands: [args[1], args[0]], matchesNull } : undefined;
}

const NULLABLE: Readonly<Record<JoinKind, readonly [left: boolean, right: boolean]>> = {
  inner: [false, false],
  left: [false, true],
  right: [true, false],
  full: [true, true],
  semi: [false, true],
  anti: [false, true],
};

export interface Joined {
  /** It has no fields yet. */
  readonly relation: Relation;
  readonly fields: readonly [Field[], Field[]];
}

export function windowJoin(
  sides: Sides,
  kind: JoinKind,
  conditions: readonly Expr[],
  scope: Scope,
  at: number,
): Joined {
  const { relations, carried, fields } = sides;
  const equalities = new Map(conditions.map((condition) => [condition, equalityIn(condition, carried[0].length)]));
  const keys = [...equalities.values()].filter((equality) => equality !== undefined);
  const hasRole = (expr: Expr, side: number, role: Field["role"]): boolean => {
    const text = exprText(expr.kind === "call" && expr.name === "IMPLICIT_CAST" ? expr.args[0] : expr);
    return fields[side].some((field) => field.role === role && exprText(field.expr) === text);
  };
  const comparesBound = (role: Field["role"]): boolean =>
    keys.some(({ operands }) => operands.every((operand, side) => hasRole(operand, side, role)));
  if (!relations.every(({ closingTime }) => closingTime) || !comparesBound("start") || !comparesBound("end"))
    throw unsupported(
      at,
      "A join that is not a window join",
      "Give both sides the same window, and add to the condition: l.window_start = r.window_start AND l.window_end = r.window_end.",
    );
  if (timeLineOf(relations[0]) !== timeLineOf(relations[1]))
    throw unsupported(
      at,
      "A window join of different kinds of time",
      "Give both tables a TIMESTAMP, or both a TIMESTAMP_LTZ.",
    );

  const [left, right] = relations.map((relation, side): JoinSide => {
    const firstColumn = side === 0 ? 0 : carried[0].length;
    const parts = keys.map(({ operands }) => {
      const own = rewrite(operands[side], (node) =>
        node.kind === "column" ? carried[side][node.index - firstColumn] : undefined,
      );
      return coerce(own, commonType(operands.map(({ type }) => type)) ?? own.type, at, scope);
    });
    const roles = keys.map(({ operands }) =>
      (["start", "end"] as const).find((role) => operands.every((operand, own) => hasRole(operand, own, role))),
    );
    return {
      ...relation,
      closingTime: relation.closingTime as Expr,
      key: parts.map((expr, n) => ({ name: `key_${n + 1}`, expr, role: roles[n] })),
      strict: parts.filter((_, n) => !keys[n].matchesNull && !roles[n]),
      carried: carried[side],
    };
  });
  const others = conditions.filter((condition) => !equalities.get(condition));
  const { step, closingTime, firstCarried } = checkedAt(at, () =>
    joinStep([left, right], { kind, conditions: others }),
  );
  const after = (side: number): Field[] =>
    fields[side].map((field) => ({
      ...field,
      expr: rewrite(field.expr, (node) =>
        node.kind === "column" ? column(firstCarried + node.index, node.type) : undefined,
      ),
      role: NULLABLE[kind][side] ? undefined : field.role,
    }));
  return { relation: { ...afterStep(step, at), closingTime }, fields: [after(0), after(1)] };
}

/** The conditions that AND joins, but for those that are always true. */
export function conditionsIn(expr: Expr): readonly Expr[] {
  if (expr.kind === "literal" && expr.value === true) return [];
  return expr.kind === "call" && expr.name === "AND" ? expr.args.flatMap(conditionsIn) : [expr];
}

/** For NOT IN, a pair that may be equal keeps the row out. */
export function unlessFalse(condition: Expr): Expr {
  return call("COALESCE", [condition, literal(true, BOOLEAN)], BOOLEAN);
}
