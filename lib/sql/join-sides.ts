/** What every kind of join makes of its two sides and its condition. */

import { commonType } from "../expressions/common-type.ts";
import { column, type Expr, rewrite } from "../expressions/expr.ts";
import { columnsIn } from "../plan/edges.ts";
import type { JoinSide } from "../plan/join-steps.ts";
import { type JoinKind, keepsUnmatched, type Side } from "../plan/row-operators.ts";
import type { StepTime } from "../plan/steps.ts";
import type { Scope } from "./bind.ts";
import { coerce } from "./bind.ts";
import type { Field, Relation } from "./relation.ts";
import { carriedColumns, moved, withoutTime } from "./relation.ts";
import { withWindowsAssigned } from "./window-steps.ts";

/** Two relations side by side. Their fields, and conditions bound to them, read the columns that the two carry. */
interface Sides {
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

export interface Equality {
  /** The left's expression, then the right's. */
  readonly operands: readonly [Expr, Expr];
  readonly matchesNull: boolean;
}

/** The condition as an equality between the two sides, if it is one. */
export function equalityIn(condition: Expr, sides: Sides): Equality | undefined {
  const [inner] = condition.kind === "call" && condition.name === "NOT" ? condition.args : [];
  const matchesNull = inner?.kind === "call" && inner.name === "IS DISTINCT FROM";
  const args = matchesNull ? inner.args : condition.kind === "call" && condition.name === "=" ? condition.args : [];
  const read = args.map((arg) => sideRead(arg, sides)).join();
  if (read === "0,1") return { operands: [args[0], args[1]], matchesNull };
  return read === "1,0" ? { operands: [args[1], args[0]], matchesNull } : undefined;
}

/** The side whose columns an expression reads, if it reads just one's. */
export function sideRead(expr: Expr, { carried }: Sides): Side | undefined {
  const [side, another] = new Set(columnsIn([expr]).map(({ index }): Side => (index < carried[0].length ? 0 : 1)));
  return another === undefined ? side : undefined;
}

/** An expression of one side, over the columns that its paths give. */
export function ownExpr(expr: Expr, { carried }: Sides): Expr {
  const all = carried.flat();
  return rewrite(expr, (node) => (node.kind === "column" ? all[node.index] : undefined));
}

/** A join as it was written, and bound. */
export interface Joining {
  readonly sides: Sides;
  readonly kind: JoinKind;
  readonly conditions: readonly Expr[];
  readonly scope: Scope;
  readonly at: number;
}

export interface Joined {
  /** It has no fields yet. */
  readonly relation: Relation;
  readonly fields: readonly [Field[], Field[]];
}

/** Both sides with these equalities as their key. A part that has a role is a window's bound, and is never NULL. */
export function keyedSides(
  { sides, scope, at }: Joining,
  keys: readonly Equality[],
  times: readonly [StepTime, StepTime],
  roles: readonly Field["role"][] = [],
): [JoinSide, JoinSide] {
  const sideAt = (side: Side): JoinSide => {
    const parts = keys.map(({ operands }) => {
      const own = ownExpr(operands[side], sides);
      return coerce(own, commonType(operands.map(({ type }) => type)) ?? own.type, at, scope);
    });
    const { paths, filters } = sides.relations[side];
    return {
      paths,
      filters,
      time: times[side],
      key: parts.map((expr, n) => ({ name: `key_${n + 1}`, expr, role: roles[n] })),
      strict: parts.filter((_, n) => !keys[n].matchesNull && !roles[n]),
      carried: sides.carried[side],
    };
  };
  return [sideAt(0), sideAt(1)];
}

/** The fields after a step that gives the pair's columns from `first` on. A side that may be NULL has no time. */
export function fieldsAfter(
  { sides, kind }: Joining,
  first: number,
  keepsRole: (field: Field, side: Side) => boolean,
): Joined["fields"] {
  const after = (side: Side): Field[] =>
    sides.fields[side].map((field) => {
      const expr = rewrite(field.expr, (node) =>
        node.kind === "column" ? column(first + node.index, node.type) : undefined,
      );
      const mayBeNull = keepsUnmatched(kind, side === 0 ? 1 : 0) || (kind === "semi" && side === 1);
      return keepsRole(field, side) && !mayBeNull ? { ...field, expr } : withoutTime({ ...field, expr });
    });
  return [after(0), after(1)];
}

/** The conditions that AND joins, but for those that are always true. */
export function conditionsIn(expr: Expr): readonly Expr[] {
  if (expr.kind === "literal" && expr.value === true) return [];
  return expr.kind === "call" && expr.name === "AND" ? expr.args.flatMap(conditionsIn) : [expr];
}
