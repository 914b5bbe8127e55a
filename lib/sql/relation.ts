/** What a FROM clause or a query stands for, while the plan is being built. */

import { column, contains, type Expr, rewrite } from "../expressions/expr.ts";
import { SQL_DEPTH_MAX } from "../limits.ts";
import { columnsIn } from "../plan/edges.ts";
import type { OperatorSpec } from "../plan/plan.ts";
import { type Flow, flowFrom, type Named, type Step, type StepInput, stepOver } from "../plan/steps.ts";
import type { Column, Row } from "../values/types.ts";
import type { GridWindow, SessionWindow } from "../windows/shape.ts";
import type { Node } from "./ast.ts";
import { checkedAt, SqlFault } from "./error.ts";

export interface Field extends Named {
  readonly table?: string | undefined;
  /** A column of USING, which needs its table's name, since the join has one of that name too. */
  readonly needsTable?: boolean | undefined;
}

/** The result of an OVER call rides through later steps as a field that no name can reach. */
export const hiddenName = (call: { readonly at: number }): string => `\u0000${call.at}`;

export function isHidden({ name }: Field): boolean {
  return name.startsWith("\u0000");
}

/** A window table function that no query has consumed yet. Its bounds are columns with negative indexes. */
export interface PendingWindow {
  readonly at: number;
  readonly shape: GridWindow | SessionWindow;
  readonly time: Expr | "processing";
  readonly partitionBy: readonly Named[];
  /** How many of the relation's filters came before it. */
  readonly filtersBefore: number;
}

/** Expressions are over the columns that its paths give. */
export interface Relation extends Flow {
  readonly fields: readonly Field[];
  readonly pending?: PendingWindow | undefined;
  /** For rows that belong to a window: the watermark that closes it. */
  readonly closingTime?: Expr | undefined;
  /** For the events of a table with a primary key: the key, and the event time if there is one. */
  readonly keyed?: { readonly key: readonly Expr[]; readonly time: Expr | undefined } | undefined;
  /** The conditions of WHERE that an interval join has met. One on PROCTIME() could not be tested again. */
  readonly applied?: readonly Node[] | undefined;
  /** For VALUES: its rows, which no path gives. */
  readonly constants?: readonly Row[] | undefined;
}

/** Where rows no longer come in step with the watermark or with their windows. */
export function withoutTime(field: Field): Field {
  return field.role === "proctime" && field.expr.kind === "call" ? field : { ...field, role: undefined };
}

/** The index of the nth of the `WINDOW_COLUMNS` while its window is pending. */
export const pendingIndex = (n: number): number => -1 - n;

export function readsPendingWindow(expr: Expr): boolean {
  return contains(expr, (node) => node.kind === "column" && node.index < 0);
}

export function readsRows(expr: Expr): boolean {
  return contains(expr, (node) => node.kind === "column" && node.index >= 0);
}

/** The relation that a step gives. Its fields are for the caller to fill in. */
export function afterStep(step: Step, at: number): Relation {
  if (step.depth > SQL_DEPTH_MAX) throw new SqlFault(at, `A job may have ${SQL_DEPTH_MAX} steps in a row at most.`);
  return { ...flowFrom(step), fields: [] };
}

/** `columns` are what the operator gives after the key. */
export function withStep(input: StepInput, operator: OperatorSpec, columns: readonly Column[], at: number): Relation {
  return afterStep(
    checkedAt(at, () => stepOver([input], operator, columns)),
    at,
  );
}

/** The columns that must travel through a step for these expressions to be computed after it. */
export function carriedColumns(exprs: readonly Expr[]): Expr[] {
  return columnsIn(exprs).filter(({ index }) => index >= 0);
}

/** Points an expression at a step's output, where `carried` start at one column and pending bounds at another. */
export function moved(expr: Expr, carried: readonly Expr[], carriedAt: number, boundsAt = 0): Expr {
  return rewrite(expr, (node) => {
    if (node.kind !== "column") return undefined;
    if (node.index < 0) return column(boundsAt + pendingIndex(node.index), node.type);
    return column(
      carriedAt + carried.findIndex((other) => other.kind === "column" && other.index === node.index),
      node.type,
    );
  });
}

export function timeOf(field: Field | undefined, at: number): Expr | "processing" {
  if (field?.role === "proctime") return "processing";
  if (field?.role === "rowtime") return field.expr;
  throw new SqlFault(
    at,
    `${field ? `\`${field.name}\`` : "This"} is not a time attribute. Use a column that has a WATERMARK FOR clause, a PROCTIME() ` +
      "column, or an inner window's window_time or _ROWTIME, selected unchanged. After a window, no other time is one. " +
      "A join keeps one only if it is a window, interval or temporal join.",
  );
}
