/** The steps that joins become. SQL and the TypeScript builder both make them. */

import { call, column, type Expr, isNotNull, literal } from "../expressions/expr.ts";
import { BIGINT, BOOLEAN, type Column, INT, type SqlType } from "../values/types.ts";
import { type GridWindow, WINDOW_COLUMNS } from "../windows/shape.ts";
import type { OperatorSpec } from "./plan.ts";
import {
  type Join,
  type JoinKind,
  keepsUnmatched,
  type RegularJoinSpec,
  type RowJoinSpec,
  SIDES,
  type Side,
} from "./row-operators.ts";
import {
  checkFinal,
  type Flow,
  isUpdating,
  type Named,
  type Step,
  type StepInput,
  type StepTime,
  stepOver,
  WEIGHT,
  windowBounds,
} from "./steps.ts";

const ONE_MS = { count: 1, unit: "ms" } as const;
/** Over closing times, this closes exactly when each row's own window does. */
export const AT_CLOSING_TIME: GridWindow = { kind: "hop", size: ONE_MS, slide: ONE_MS, offsetMs: 0 };

/** Rows on their way into a join. */
export interface JoinSide extends Flow {
  /** In a window join, it is when the row's window closes. */
  readonly time: StepTime;
  /** Whatever must be equal, a window's bounds among it. */
  readonly key: readonly Named[];
  /** The parts of the key that match nothing when they are NULL. */
  readonly strict: readonly Expr[];
  readonly carried: readonly Expr[];
}

/** A window join. It gives the key, the `WINDOW_COLUMNS`, what the left carries, and what the right carries. */
export function windowJoinStep(
  sides: readonly [JoinSide, JoinSide],
  { kind, conditions }: Omit<Join, "widths">,
): { readonly step: Step; readonly closingTime: Expr; readonly firstCarried: number } {
  const carried = carriedBy(sides);
  const rowTypes = carried.map((fields): SqlType => ({ kind: "ROW", fields }));
  const inputs = sides.map(
    (side, n): StepInput => ({
      ...side,
      key: keptApart(side, n),
      args: rowTypes.map((type, own) => (own === n ? call("ARRAY", side.carried, type) : literal(null, type))),
    }),
  );
  const operator: OperatorSpec = {
    kind: "window",
    window: AT_CLOSING_TIME,
    aggregates: sides.map((_, argument) => ({ name: "JOIN_ROWS", argument, distinct: false, parameters: [] })),
    ranked: false,
    attached: true,
    emit: {},
    join: joinOf(sides, kind, conditions),
  };
  const step = stepOver(inputs, operator, [...windowBounds(sides[0].time), ...carried.flat()]);
  const firstCarried = step.key.length + WINDOW_COLUMNS;
  return { step, closingTime: column(firstCarried - 1, BIGINT), firstCarried };
}

const carriedBy = (sides: readonly JoinSide[]): Column[][] =>
  sides.map((side, n) =>
    side.carried.map(({ type }, place) => ({ name: `${n === 0 ? "left" : "right"}_${place + 1}`, type })),
  );

/** A row with a NULL in its key gets its side's number in the key, so it meets no row of the other side. */
function keptApart({ key, strict }: JoinSide, side: number): readonly Named[] {
  const apart = strict.flatMap((part) => [call("IS NULL", [part], BOOLEAN), literal(side + 1, INT)]);
  return apart.length > 0 ? [...key, { name: "unmatched", expr: call("CASE", [...apart, literal(0, INT)], INT) }] : key;
}

/** What a side gives to a join that holds rows by key. `weight` is for a side whose rows stand only on a condition. */
export function rowJoinInput(
  sides: readonly [JoinSide, JoinSide],
  side: Side,
  kind: JoinKind,
  weight: Expr = WEIGHT,
): StepInput {
  const own = sides[side];
  const present = own.strict.map(isNotNull);
  const pair = sides.flatMap(({ carried }, n) => carried.map((expr) => (n === side ? expr : literal(null, expr.type))));
  return {
    ...own,
    filters: keepsUnmatched(kind, side) ? own.filters : [...own.filters, ...present],
    key: kind === "full" ? keptApart(own, side) : own.key,
    args: [literal(side, INT), weight, ...pair],
  };
}

export function joinOf(sides: readonly [JoinSide, JoinSide], kind: JoinKind, conditions: readonly Expr[]): Join {
  return { kind, conditions, widths: [sides[0].carried.length, sides[1].carried.length] };
}

/** It gives the key, what the left carries, and what the right carries. */
export function rowJoinStep(
  sides: readonly [JoinSide, JoinSide],
  operator: RowJoinSpec,
  inputs: readonly StepInput[] = SIDES.map((side) => rowJoinInput(sides, side, operator.join.kind)),
): Step {
  for (const [side, input] of inputs.entries()) {
    if (operator.kind === "interval join" || (operator.kind === "temporal join" && side === 0))
      checkFinal(input, operator.kind === "interval join" ? "An interval join" : "A temporal join");
  }
  return stepOver(inputs, operator, carriedBy(sides).flat());
}

export function regularJoinOf(sides: readonly [JoinSide, JoinSide], join: Join): RegularJoinSpec {
  return { kind: "regular join", join, retracts: [isUpdating(sides[0]), isUpdating(sides[1])] };
}
