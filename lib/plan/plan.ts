/** The one description of a job. SQL and the TypeScript builder both produce it, and every host runs it. */

import type { AggregateCall } from "../aggregates/aggregate.ts";
import type { Expr } from "../expressions/expr.ts";
import type { Column, SqlType } from "../values/types.ts";
import type { GridWindow, SessionWindow } from "../windows/shape.ts";
import type { Join, RowJoinSpec, RowOperatorSpec } from "./row-operators.ts";
import type { Settings } from "./settings.ts";
import type { Trigger } from "./trigger.ts";

/** A graph: events enter at tables, go along edges through nodes, and leave at sinks. */
export interface Plan {
  readonly name: string;
  readonly tables: readonly Table[];
  /** Each comes after the nodes that feed it. */
  readonly nodes: readonly Node[];
  readonly sinks: readonly Sink[];
  readonly settings: Settings;
  /** Things to tell the user once, such as ignored connector options. */
  readonly notices: readonly string[];
}

export interface TableColumn extends Column {
  readonly required: boolean;
  /** Another name that an event may have it under. */
  readonly alias?: string;
  /** Whether a live event that lacks it gets the time at which it arrived. */
  readonly defaultsToArrival?: boolean;
}

export interface Table {
  readonly name: string;
  /** The fields of an event, in the order of a CSV file without a header. */
  readonly columns: readonly TableColumn[];
  /** Set by TypeScript jobs: checks a whole record, which becomes the only column. */
  readonly validate?: (record: unknown) => { event: object } | { reason: string; column?: string };
  /** Its value becomes one more column, after the others. */
  readonly eventTime?: EventTime;
  readonly eventId?: EventId | undefined;
  /** Its events say which rows come and go. */
  readonly isChangelog?: boolean;
  /** The table's `format`, `path`, `json.*` and `csv.*` options. */
  readonly options: Readonly<Record<string, string>>;
  /** Like the layouts below, it is given once the plan has been matched with what is stored. */
  readonly storedAs?: string;
}

/** The first event with an id counts, and a repeat is dropped. If any part is NULL, the event has none. */
export interface EventId {
  readonly parts: readonly { readonly name: string; readonly expr: Expr }[];
  /** How long after its first arrival an id is remembered, at least. */
  readonly keepMs: number;
}

export interface EventTime {
  /** The input column to name when a row has no time. */
  readonly column: string;
  readonly expr: Expr;
  readonly delayMs: number;
  /** The watermark that an event allows, where that is not its time less a delay. It may read the event time. */
  readonly watermark?: Expr;
}

/** Keeps the rows that pass every filter, and computes new columns. */
export interface Calc {
  readonly filters: readonly Expr[];
  readonly outputs: readonly Expr[];
}

/** Repeats each row that passes the filters for every item of a list. The item and its place, from 1, are two more columns. */
export interface Unnest {
  readonly filters: readonly Expr[];
  readonly list: Expr;
  /** The item's column. Those before it stay as they are. */
  readonly at: number;
  /** Whether a row with no items is given once, with NULL for both. */
  readonly keepsEmpty: boolean;
}

export type Transform = Calc | Unnest;

/** The stateless work on the way into a node or a sink. */
export interface Edge {
  readonly from: Upstream;
  readonly transforms: readonly Transform[];
  /** It comes last, and gives a node's time, key and arguments, or a sink's columns. */
  readonly calc: Calc;
  /** Its rows are only looked up, so the node does not wait for its watermark. */
  readonly isTimeless?: boolean | undefined;
}

export type Upstream = Table | Node;

/** One operator with its state. Either tables feed it or nodes do, never both. */
export interface Node {
  /** Names its state, so it does not depend on the order of a script's statements. */
  readonly id: string;
  /** 0 if tables feed it, else one more than its furthest input. The nodes of one level share their heads. */
  readonly level: number;
  readonly inputs: readonly Edge[];
  readonly operator: OperatorSpec;
  readonly time: "event" | "processing" | "none";
  /** Whether its times are instants, whose windows follow the wall clock of the job's zone. */
  readonly zoned: boolean;
  readonly key: readonly KeyColumn[];
  readonly argumentTypes: readonly SqlType[];
  /** What the operator gives. */
  readonly columns: readonly Column[];
  /**
   * Which shard takes a row. A node is gathered on one if it has no key, if the order of rows across keys matters to it,
   * or if it routes rows by the clock. Work without state is spread by a hash of the event.
   */
  readonly placement: "by key" | "gathered" | "spread";
  readonly layout?: NodeLayout;
}

export interface NodeLayout {
  readonly storedAs: string;
  /** The version of the job that added it, and whether it then missed the events before. */
  readonly bornIn: number;
  readonly hasGaps: boolean;
  /** Each aggregate's place among the stored accumulators, of which there are `width`. A place is never used again. */
  readonly slots: readonly number[];
  readonly width: number;
  /** From this place on, an accumulator may have missed rows. */
  readonly firstLate: number;
  readonly firstLatenessMs: number;
  /** What an earlier version did, and so this one must: keep its panes by key, and remember the rows that it sent. */
  readonly byKey: boolean;
  readonly revises: boolean;
}

export interface KeyColumn extends Column {
  /** Given if it is a bound of the window that each row already has. */
  readonly bound?: "start" | "end" | "time";
}

/** The name of the last part of the key under grouping sets: the number of the set, from 1. */
export const GROUPING_SET = "$set";

export interface Sink {
  readonly name: string;
  readonly columns: readonly Column[];
  readonly inputs: readonly Edge[];
  readonly layout?: SinkLayout;
  readonly wanted?: Wanted | undefined;
}

export interface SinkLayout {
  /** It was the job's only sink at first, when the job's counters were its own. */
  readonly wasAlone: boolean;
  /** Its first name, and a number for each node that feeds it. Results' keys are made of these. */
  readonly namespace: string;
  readonly queries: ReadonlyMap<string, number>;
  readonly queriesUsed: number;
  /** The version that last changed its columns. */
  readonly columnsSince: number;
}

/** After a rebuild, which windows a sink is sent: those that end after one instant, or start from another. */
export interface Wanted {
  readonly after: number;
  readonly from: number;
  /** Of the earlier version's windows, those that end after this could still change. */
  readonly settled: number;
}

export const storedId = ({ id, layout }: Node): string => layout?.storedAs ?? id;

export type OperatorSpec =
  WindowSpec | OverSpec | NumberingSpec | GroupSpec | CountSpec | TriggerSpec | PassSpec | RowOperatorSpec;

/** Gives the key, then `WINDOW_COLUMNS` bounds, then the aggregates. */
export interface WindowSpec {
  readonly kind: "window";
  readonly window: GridWindow | SessionWindow;
  readonly aggregates: readonly AggregateCall[];
  /** The one aggregate's result is a list of rows, and each is given with its place. */
  readonly ranked: boolean;
  /** The rows already belong to a window, whose bounds are in the key. This one only waits for it to close. */
  readonly attached: boolean;
  readonly emit: Emit;
  /** Its two aggregates are each side's rows, and in their place it gives the pairs: the left's columns, then the right's. */
  readonly join?: Join | undefined;
}

/** What a window gives beyond one final row. */
export interface Emit {
  /** Processing time between early results; 0 for one with each row. */
  readonly earlyMs?: number;
  /** How long after closing a window still takes rows. */
  readonly latenessMs?: number;
  /** Processing time that corrections are collected for; 0 for one with each row. */
  readonly correctionMs?: number;
  /** How long after its last window with events a key still gets a row for each empty one. */
  readonly emptyMs?: number;
}

/** Gives the key, the arguments, then the aggregates. */
export interface OverSpec {
  readonly kind: "over";
  readonly unit: "rows" | "range";
  /** Rows or milliseconds; null for UNBOUNDED. */
  readonly preceding: number | null;
  readonly aggregates: readonly AggregateCall[];
  /** It is a lone ROW_NUMBER(). A filter may then show that only each key's `first` row is wanted. */
  readonly numbers?: "all" | "first";
  /** How its first arguments order the rows of one time, which otherwise keep the order of arrival. */
  readonly ties?: readonly { readonly descending: boolean; readonly nullsFirst: boolean }[];
}

/** Gives the key, the arguments, then the row's place among its key's, in order of arrival. Only tables feed it. */
interface NumberingSpec {
  readonly kind: "numbering";
}

/** GROUP BY without a window. Like the two below, it gives the key, then the aggregates. */
export interface GroupSpec {
  readonly kind: "group";
  readonly aggregates: readonly AggregateCall[];
}

export interface CountSpec {
  readonly kind: "count";
  readonly size: number;
  readonly slide: number;
  readonly aggregates: readonly AggregateCall[];
}

export interface TriggerSpec {
  readonly kind: "trigger";
  readonly trigger: Trigger<unknown, unknown>;
  /** The argument that holds the whole event. */
  readonly event: number;
  readonly aggregates: readonly AggregateCall[];
}

/** Gives each row's arguments at once. With a window, it gives them once for each window, after its bounds. */
export interface PassSpec {
  readonly kind: "pass";
  readonly window?: GridWindow;
  /** The next node waits for each window to close, so a window that has closed takes no more rows. */
  readonly skipsClosed?: boolean;
  /** It gives two more columns: the row's place in order of arrival, and the watermark that it met. */
  readonly stamps?: boolean;
}

/** Whether a window's rows can be replaced or withdrawn after they are given. */
export function revises(operator: OperatorSpec): boolean {
  if (operator.kind !== "window") return operator.kind === "group";
  return operator.emit.earlyMs !== undefined || operator.emit.latenessMs !== undefined;
}

/** Whether it gives changes, and not only rows that stand for good. */
export function updates(operator: OperatorSpec): boolean {
  if (operator.kind !== "regular join")
    return operator.kind === "top" || operator.kind === "copies" || revises(operator);
  const { join, retracts } = operator;
  return retracts.includes(true) || (join.kind !== "inner" && join.kind !== "semi");
}

/** Whether its aggregates take changes. The last of them then counts the rows that stand. */
export function aggregatesChanges(operator: OperatorSpec): boolean {
  return "aggregates" in operator && operator.aggregates.at(-1)?.takesChanges === true;
}

export function isRowJoin(operator: OperatorSpec): operator is RowJoinSpec {
  return operator.kind === "regular join" || operator.kind === "interval join" || operator.kind === "temporal join";
}

export function isRowOperator(operator: OperatorSpec): operator is RowOperatorSpec {
  return isRowJoin(operator) || operator.kind === "top" || operator.kind === "copies" || operator.kind === "pattern";
}

export function shardsOf({ placement }: Node, shards: number): number {
  return placement === "gathered" ? 1 : shards;
}

export function isNode(part: Table | Node | Sink): part is Node {
  return "operator" in part;
}

export const isAttached = (operator: OperatorSpec): boolean => operator.kind === "window" && operator.attached;
export const isWindowJoin = (operator: OperatorSpec): boolean =>
  operator.kind === "window" && operator.join !== undefined;

/** Whether an operator on event time can give a row that its watermark has passed. */
export function givesRowsBehind(operator: OperatorSpec): boolean {
  return operator.kind === "over"
    ? operator.preceding !== null || operator.numbers === "first"
    : operator.kind === "numbering";
}

/** The name under which a sink's results are keyed and kept. It stays the same when the sink is renamed. */
export const namespaceOf = ({ name, layout }: Sink): string => layout?.namespace ?? name;
