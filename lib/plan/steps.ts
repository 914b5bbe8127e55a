/** A plan while it is being written. SQL and the TypeScript builder both make steps, and `assemble` turns them into nodes. */

import { isGauge } from "../aggregates/library.ts";
import { JobError } from "../errors.ts";
import { call, column, type Expr, literal } from "../expressions/expr.ts";
import { BIGINT, BOOLEAN, type Column, INT, type SqlType, TIMESTAMP, TIMESTAMP_LTZ } from "../values/types.ts";
import { type GridWindow, WINDOW_COLUMNS } from "../windows/shape.ts";
import {
  type Calc,
  isAttached,
  type Join,
  type KeyColumn,
  type Node,
  type OperatorSpec,
  revises,
  type Table,
  type Transform,
} from "./plan.ts";

/** What a column means to windows. It keeps its role for as long as it is selected unchanged. */
export type Role = "rowtime" | "proctime" | "start" | "end";

export interface Named {
  readonly name: string;
  readonly expr: Expr;
  readonly role?: Role | undefined;
}

/** One way by which rows come. */
export interface Path {
  readonly from: Table | Step;
  readonly transforms: readonly Transform[];
}

/** Rows on their way. All its paths give the same columns, and the filters are yet to be applied. */
export interface Flow {
  readonly paths: readonly Path[];
  readonly filters: readonly Expr[];
}

/** A path, and the expressions at its end that make a step's input or a sink's columns. */
export interface Inlet extends Path {
  readonly calc: Calc;
}

export interface Step extends Pick<Node, "operator" | "time" | "zoned" | "key" | "argumentTypes" | "columns"> {
  readonly inputs: readonly Inlet[];
  /** The most steps that a row goes through, up to and with this one. */
  readonly depth: number;
}

/** Event time, if that is what a step runs on. */
export type StepTime = Expr | "processing" | "none";

/** What a step takes from a flow. */
export interface StepInput extends Flow {
  readonly time: StepTime;
  readonly key: readonly Named[];
  readonly args: readonly Expr[];
}

export function isStep(from: Table | Step): from is Step {
  return "operator" in from;
}

export function flowFrom(from: Table | Step): Flow {
  return { paths: [{ from, transforms: [] }], filters: [] };
}

/** The step whose columns a flow's expressions read, if there is just one. */
export function lastStep({ paths }: Flow): Step | undefined {
  const [{ from, transforms }] = paths;
  return paths.length === 1 && transforms.length === 0 && isStep(from) ? from : undefined;
}

/** Whether its rows are events, which no step has seen. */
export function isOfEvents({ paths }: Flow): boolean {
  return paths.every(({ from }) => !isStep(from));
}

export function extended({ paths }: Pick<Flow, "paths">, transform: Transform): Path[] {
  return paths.map(({ from, transforms }) => ({ from, transforms: [...transforms, transform] }));
}

export function inletsOf({ paths, filters }: Flow, outputs: readonly Expr[]): Inlet[] {
  return paths.map(({ from, transforms }) => ({ from, transforms, calc: { filters, outputs } }));
}

export const columnsOf = (fields: readonly Named[]): Column[] =>
  fields.map(({ name, expr }) => ({ name, type: expr.type }));

function keyColumnOf({ name, expr: { type }, role }: Named, holdsBounds: boolean): KeyColumn {
  if (!role || !holdsBounds) return { name, type };
  return { name, type, bound: role === "start" || role === "end" ? role : "time" };
}

/** Whether a step's times are instants, so that its windows follow the job's zone. */
function isZoned(time: StepTime): boolean {
  return time === "processing" || (time !== "none" && time.type.kind === "TIMESTAMP_LTZ");
}

export function windowBounds(time: StepTime): Column[] {
  return [
    { name: "window_start", type: TIMESTAMP },
    { name: "window_end", type: TIMESTAMP },
    { name: "window_time", type: isZoned(time) ? TIMESTAMP_LTZ : TIMESTAMP },
    { name: "closing_time", type: BIGINT },
  ];
}

/** Throws unless the flow's rows are final. */
export function checkFinal({ paths }: Flow, what = "Aggregating, ranking or joining"): void {
  const updating = paths.map(({ from }) => from).find((from) => isStep(from) && revises(from.operator)) as
    | Step
    | undefined;
  if (!updating) return;
  throw new JobError(
    updating.operator.kind === "group"
      ? `${what} the result of a GROUP BY without a window is not supported, as its rows keep changing. Give the inner query a window.`
      : "Early results and allowed lateness are not supported in a cascade, whose totals would not follow the corrections. Turn them off, or make two jobs.",
  );
}

function checkGauges(operator: OperatorSpec): void {
  const gauge = "aggregates" in operator ? operator.aggregates.find(isGauge) : undefined;
  if (gauge && (operator.kind !== "window" || operator.attached || operator.window.kind === "session"))
    throw new JobError(
      `${gauge.name} is supported only in a TUMBLE, HOP or CUMULATE whose bounds are not used in its keys, filters or aggregates.`,
    );
}

/** All `inputs` have the first's types. `columns` are what the operator gives after the key. */
export function stepOver(inputs: readonly StepInput[], operator: OperatorSpec, columns: readonly Column[]): Step {
  for (const input of inputs) checkFinal(input);
  checkGauges(operator);
  const [{ time, key, args }] = inputs;
  const inlets = inputs.flatMap((input) =>
    inletsOf(input, [
      typeof input.time === "string" ? literal(0, BIGINT) : input.time,
      ...input.key.map(({ expr }) => expr),
      ...input.args,
    ]),
  );
  return {
    operator,
    inputs: inlets,
    time: typeof time === "string" ? time : "event",
    zoned: isZoned(time),
    key: key.map((part) => keyColumnOf(part, isAttached(operator))),
    argumentTypes: args.map(({ type }) => type),
    columns: [...columnsOf(key), ...columns],
    depth: 1 + Math.max(...inlets.map(({ from }) => (isStep(from) ? from.depth : 0))),
  };
}

const ONE_MS = { count: 1, unit: "ms" } as const;
/** Over closing times, this closes exactly when each row's own window does. */
export const AT_CLOSING_TIME: GridWindow = { kind: "hop", size: ONE_MS, slide: ONE_MS, offsetMs: 0 };

/** Rows that each belong to a window, on their way into a join. */
export interface JoinSide extends Flow {
  readonly closingTime: Expr;
  /** The window's bounds and whatever else must be equal. */
  readonly key: readonly Named[];
  /** The parts of the key that match nothing when they are NULL. */
  readonly strict: readonly Expr[];
  readonly carried: readonly Expr[];
}

/** A window join. It gives the key, the `WINDOW_COLUMNS`, what the left carries, and what the right carries. */
export function joinStep(
  sides: readonly [JoinSide, JoinSide],
  { kind, conditions }: Omit<Join, "widths">,
): { readonly step: Step; readonly closingTime: Expr; readonly firstCarried: number } {
  const carried = sides.map((side, n) =>
    side.carried.map(({ type }, place): Column => ({ name: `${n === 0 ? "left" : "right"}_${place + 1}`, type })),
  );
  const rowTypes = carried.map((fields): SqlType => ({ kind: "ROW", fields }));
  const inputs = sides.map((side, n): StepInput => {
    // A row with a NULL key gets its side's number in the key, so it meets no row of the other side.
    const apart = side.strict.flatMap((part) => [call("IS NULL", [part], BOOLEAN), literal(n + 1, INT)]);
    const unmatched = { name: "unmatched", expr: call("CASE", [...apart, literal(0, INT)], INT) };
    return {
      ...side,
      time: side.closingTime,
      key: apart.length > 0 ? [...side.key, unmatched] : side.key,
      args: rowTypes.map((type, own) => (own === n ? call("ARRAY", side.carried, type) : literal(null, type))),
    };
  });
  const operator: OperatorSpec = {
    kind: "window",
    window: AT_CLOSING_TIME,
    aggregates: sides.map((_, argument) => ({ name: "JOIN_ROWS", argument, distinct: false, parameters: [] })),
    ranked: false,
    attached: true,
    emit: {},
    join: { kind, conditions, widths: [carried[0].length, carried[1].length] },
  };
  const step = stepOver(inputs, operator, [...windowBounds(sides[0].closingTime), ...carried.flat()]);
  const firstCarried = step.key.length + WINDOW_COLUMNS;
  return { step, closingTime: column(firstCarried - 1, BIGINT), firstCarried };
}
