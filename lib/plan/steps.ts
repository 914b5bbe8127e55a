/** A plan while it is being written. SQL and the TypeScript builder both make steps, and `assemble` turns them into nodes. */

import { isGauge } from "../aggregates/library.ts";
import { JobError } from "../errors.ts";
import { call, column, contains, type Expr, literal, rewrite } from "../expressions/expr.ts";
import { BIGINT, BOOLEAN, type Column, INT, TIMESTAMP, TIMESTAMP_LTZ } from "../values/types.ts";
import { columnsIn } from "./edges.ts";
import {
  type Edge,
  type GroupSpec,
  isAttached,
  type KeyColumn,
  type Node,
  type OperatorSpec,
  type Table,
  type Transform,
  updates,
  type WindowSpec,
} from "./plan.ts";

/** What a column means to windows. It keeps its role for as long as it is selected unchanged. */
export type Role = "rowtime" | "proctime" | "start" | "end";

export interface Named {
  readonly name: string;
  readonly expr: Expr;
  readonly role?: Role | undefined;
}

/** One way by which rows come. */
interface Path {
  readonly from: Table | Step;
  readonly transforms: readonly Transform[];
  /** Given if its rows are changes: the column that has each one's weight. */
  readonly weight?: Expr | undefined;
}

/** Stands for the weight of whichever path a row came by, which is 1 where no row ever goes. */
export const WEIGHT: Expr = call("WEIGHT", [], INT);

/** Rows on their way. All its paths give the same columns, and the filters are yet to be applied. */
export interface Flow {
  readonly paths: readonly Path[];
  readonly filters: readonly Expr[];
}

/** A path, and the expressions at its end that make a step's input or a sink's columns. */
export interface Inlet extends Path, Pick<Edge, "calc" | "isTimeless"> {}

export interface Step extends Pick<Node, "operator" | "time" | "zoned" | "key" | "argumentTypes" | "columns"> {
  readonly inputs: readonly Inlet[];
  /** The most steps that a row goes through, up to and with this one. */
  readonly depth: number;
  /** Its place in a script, where a fault in it can only be found later. */
  readonly at?: number;
}

/** Event time, if that is what a step runs on. */
export type StepTime = Expr | "processing" | "none";

/** What a step takes from a flow. */
export interface StepInput extends Flow, Pick<Edge, "isTimeless"> {
  readonly time: StepTime;
  readonly key: readonly Named[];
  readonly args: readonly Expr[];
}

export function isStep(from: Table | Step): from is Step {
  return "operator" in from;
}

export function flowFrom(from: Table | Step): Flow {
  const weight = isStep(from) && updates(from.operator) ? column(from.columns.length, INT) : undefined;
  return { paths: [{ from, transforms: [], weight }], filters: [] };
}

export function isUpdating({ paths }: Pick<Flow, "paths">): boolean {
  return paths.some(({ weight }) => weight);
}

/** The first column that neither these expressions nor the flow's weights read. */
export function firstUnread({ paths }: Pick<Flow, "paths">, exprs: readonly Expr[]): number {
  return columnsIn([...exprs, ...paths.flatMap(({ weight }) => weight ?? [])]).reduce(
    (next, { index }) => Math.max(next, index + 1),
    0,
  );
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
  return paths.map(({ from, transforms, weight }): Path => {
    if (!weight || "list" in transform) return { from, transforms: [...transforms, transform], weight };
    const outputs = [...transform.outputs, weight];
    return { from, transforms: [...transforms, { ...transform, outputs }], weight: column(outputs.length - 1, INT) };
  });
}

export function inletsOf({ paths, filters }: Flow, outputs: readonly Expr[]): Inlet[] {
  return paths.map(({ from, transforms, weight }) => {
    const weighed = (expr: Expr): Expr =>
      rewrite(expr, (node) => (node === WEIGHT ? (weight ?? literal(1, INT)) : undefined));
    return {
      from,
      transforms,
      weight,
      calc: {
        filters,
        outputs: outputs.map((expr) => (contains(expr, (node) => node === WEIGHT) ? weighed(expr) : expr)),
      },
    };
  });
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

export function checkFinal(flow: Flow, what: string): void {
  if (isUpdating(flow))
    throw new JobError(
      `${what} over rows that keep changing is not supported. Give it events, or the final results of windows.`,
    );
}

const WITHOUT_CHANGES: Partial<Record<OperatorSpec["kind"], string>> = {
  over: "OVER, or ORDER BY with no LIMIT,",
  numbering: "ROW_NUMBER",
  count: "A count window",
  trigger: "A trigger",
  pass: "A window whose bounds are used in its keys, filters or aggregates",
  pattern: "MATCH_RECOGNIZE",
};

/** A window follows the corrections of the windows before it, so it keeps its own for as long. */
function following(operator: WindowSpec, inputs: readonly StepInput[]): WindowSpec {
  const before = inputs.flatMap(({ paths }) => paths.flatMap(({ from, weight }) => (weight ? [from] : [])));
  const latenesses = before.map((from) =>
    isStep(from) && from.operator.kind === "window" ? (from.operator.emit.latenessMs ?? 0) : Number.NaN,
  );
  const latenessMs = Math.max(operator.emit.latenessMs ?? 0, ...latenesses);
  const isPlain =
    !operator.attached && !operator.ranked && operator.window.kind !== "session" && !operator.aggregates.some(isGauge);
  if (Number.isNaN(latenessMs) || !isPlain)
    throw new JobError(
      "This window over rows that keep changing is not supported. Only the corrections of another window can be followed, by a TUMBLE, HOP or CUMULATE that aggregates them without a gauge.",
    );
  return { ...operator, emit: { ...operator.emit, latenessMs } };
}

/** Each aggregate is given its row's weight too, and one more counts the rows that stand. */
function aggregatingChanges(
  inputs: readonly StepInput[],
  operator: GroupSpec | WindowSpec,
  columns: readonly Column[],
): Step {
  const calls = [...operator.aggregates, { name: "COUNT", argument: null, distinct: false, parameters: [] }];
  const weighted = (args: readonly Expr[]): Expr[] =>
    calls.map(({ argument }) => {
      const parts = [argument === null ? literal(true, BOOLEAN) : args[argument], WEIGHT];
      return call("ROW", parts, { kind: "ROW", fields: parts.map(({ type }, n) => ({ name: `part_${n + 1}`, type })) });
    });
  return stepOf(
    inputs.map((input) => ({ ...input, args: weighted(input.args) })),
    {
      ...(operator.kind === "window" ? following(operator, inputs) : operator),
      aggregates: calls.map((own, argument) => ({ ...own, argument, takesChanges: true })),
    },
    [...columns, { name: "rows_standing", type: BIGINT }],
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
  checkGauges(operator);
  if (inputs.some(isUpdating) && (operator.kind === "group" || operator.kind === "window"))
    return aggregatingChanges(inputs, operator, columns);
  const refused = WITHOUT_CHANGES[operator.kind];
  if (refused) for (const input of inputs) checkFinal(input, refused);
  return stepOf(inputs, operator, columns);
}

function stepOf(inputs: readonly StepInput[], operator: OperatorSpec, columns: readonly Column[]): Step {
  const [{ time, key, args }] = inputs;
  const inlets = inputs.flatMap((input) =>
    inletsOf(input, [
      typeof input.time === "string" ? literal(0, BIGINT) : input.time,
      ...input.key.map(({ expr }) => expr),
      ...input.args,
    ]).map((inlet): Inlet => (input.isTimeless ? { ...inlet, isTimeless: true } : inlet)),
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
