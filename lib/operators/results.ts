/** What a node gives, and what tells one of its rows from another. */

import { type Link, nodesBehind } from "../plan/graph.ts";
import { aggregatesChanges, isAttached, isWindowJoin, type Node, type OperatorSpec } from "../plan/plan.ts";
import type { Zone } from "../time/zone.ts";
import type { Row, Value } from "../values/types.ts";
import { gridOf } from "../windows/grid.ts";

export type ResultKind = "final" | "early" | "update" | "delete" | "sealed";

/** Which of a key's rows a result is. */
export interface Label {
  /** Its window, on the wall clock. A row of OVER has its own time for both. */
  readonly start: number | null;
  readonly end: number | null;
  /** Its rank, and then which copy it is where one row gives several. Null for a row with no identity of its own. */
  readonly place: string | null;
}

export interface Change extends Label {
  readonly kind: ResultKind;
  readonly revision: number;
  /** What format 1 made this row's key from, if it sent the row. */
  readonly released?: string | undefined;
}

/** Rows that a node gives to the next node or to a sink, as columns. */
export interface Results {
  readonly link: Link;
  readonly columns: Value[][];
  readonly keys: readonly string[];
  /** The end of each row's window, or the time of its OVER row. With the key, it orders the rows of different shards. */
  readonly times: readonly number[];
  /** The watermark that the node had passed on before each row. */
  readonly watermarks: readonly number[];
  /** Absent if every row is final, unless the runner was asked for labels. */
  readonly changes?: readonly Change[] | undefined;
}

/** What the sink has been told about a result row that may change. */
export interface Shown {
  nextRevision: number;
  row: Row | null;
  released?: string;
  /** The `columnsSince` of the sink that the row was computed for, unless that is 0. */
  columnsSince?: number;
}

export const NO_WINDOW: Label = { start: null, end: null, place: "" };

export const windowLabel = ([start, end]: readonly Value[]): Label => ({ start, end, place: "" }) as Label;

/** The same for every change to one row of one query. Results' keys are hashes of it: never change it. */
export function identityOf({ start, end, place }: Label, key: string): string {
  return `${start} ${end} ${place} ${key}`;
}

type Columns = readonly (readonly Value[])[];

export function rowAt(columns: Columns, row: number): Row {
  const values = new Array<Value>(columns.length);
  for (let n = 0; n < columns.length; n++) values[n] = columns[n][row];
  return values;
}

/** Labels a node's final rows, given all of its columns and each row's time. */
export function labeller(node: Node, zone: Zone): (columns: Columns, row: number, time: number) => Label {
  const { operator, key, zoned } = node;
  const hasIdentity = operator.kind === "window" && !isWindowJoin(operator);
  const placeOf = (columns: Columns, row: number): string | null =>
    hasIdentity ? String(operator.ranked ? columns[columns.length - 1][row] : "") : null;
  if ("window" in operator && operator.window) {
    const [startAt, endAt] = isAttached(operator)
      ? ["start", "end"].map((wanted) => key.findIndex(({ bound }) => bound === wanted))
      : [key.length, key.length + 1];
    const startOf = startFinder(node);
    return (columns, row) => {
      const end = (columns[endAt]?.[row] ?? null) as number | null;
      return { start: (columns[startAt]?.[row] as number) ?? startOf(end), end, place: placeOf(columns, row) };
    };
  }
  return (_, __, time) => {
    const local = operator.kind !== "over" ? null : zoned ? zone.toLocal(time) : time;
    return { start: local, end: local, place: null };
  };
}

/** For a Top-N that is partitioned by `window_end` alone. */
function startFinder(node: Node): (end: number | null) => number | null {
  const [shape] = nodesBehind(node)
    .flatMap(({ operator }) => (operator.kind === "window" && !operator.attached ? [operator.window] : []))
    .slice(-1);
  if (!shape || shape.kind === "session") return (end) => end;
  const grid = gridOf(shape);
  return (end) => (end === null ? null : grid.paneStart(grid.firstPane(grid.firstWindow(grid.paneAt(end - 1)))));
}

export function instantsOf({ start, end }: Label, zone: Zone): Pick<Label, "start" | "end"> {
  return { start: start === null ? null : zone.toInstant(start), end: end === null ? null : zone.toInstant(end) };
}

/** Whether all the rows that made these results have gone again. */
export function hasNoRows(operator: OperatorSpec, results: Row): boolean {
  return aggregatesChanges(operator) && results.at(-1) === 0;
}
