/** What an aggregate is. Merging must be exact and associative, or batch size would show in results. */

import type { SqlType, Value } from "../values/types.ts";

/** A row's place in arrival order. Within one stage all are numbers, or all are text. */
export type Arrival = number | string;

/** An accumulator is plain data, which the state codec stores as it is. */
export interface Aggregate<Accumulator = Value> {
  create(): Accumulator;
  /** May change `accumulator`. Sees NULL only if it `takesNull`. Only a gauge is told the row's time. */
  add(accumulator: Accumulator, value: Value, arrival: Arrival, time?: number): Accumulator;
  /** May change `into`, but must neither change `from` nor keep a part of it that it will change later. */
  merge(into: Accumulator, from: Accumulator): Accumulator;
  /** Throws RowError to send the result row to the rejects. */
  result(accumulator: Accumulator): Value;
  /** Undoes the `add` of a finite value. */
  remove?(accumulator: Accumulator, value: Value): Accumulator;
  /** `add` for many rows, and `merge` for many keys. A common aggregate has its own loops, which V8 can make much faster. */
  addAll?(
    column: Accumulator[],
    slotOfRow: Int32Array,
    values: readonly Value[] | undefined,
    from: number,
    to: number,
  ): void;
  mergeAll?(into: Accumulator[], from: readonly Accumulator[], places: Int32Array | undefined): void;
  /** Whether a value counts the same however often it comes. */
  readonly ignoresRepeats?: boolean;
  /** How many values it holds, for accumulators that grow. */
  weigh?(accumulator: Accumulator): number;
  readonly takesNull?: boolean;
}

export interface AggregateFunction {
  /** What it takes, in words, for the error when `resultType` gives nothing. */
  readonly takes: string;
  /** `parameters` are the constants after the first argument. */
  resultType(argument: SqlType, parameters: readonly Value[]): SqlType | undefined;
  build(argument: SqlType, call: AggregateCall): Aggregate;
  /** Whether the result depends on arrival order. */
  readonly ordered?: boolean;
  /** Whether it needs a nested value whole, and not just its text, under DISTINCT. */
  readonly keepsValues?: boolean;
  /** Given if its argument is a ROW of this many operands, so that a NULL among them is not taken for a filtered row. */
  readonly operands?: number;
  /** Whether its value carries over from one window to the next. */
  readonly isGauge?: boolean;
}

export type AggregateLibrary = Readonly<Record<string, AggregateFunction>>;

export interface AggregateCall {
  readonly name: string;
  /** The argument that it reads, or null for COUNT(*). A FILTER has already made the other rows NULL. */
  readonly argument: number | null;
  readonly distinct: boolean;
  /** Constants, such as LISTAGG's separator. */
  readonly parameters: readonly Value[];
  /** Its argument is a ROW of the value and a weight: 1 if the row comes, and -1 if it goes. */
  readonly takesChanges?: boolean;
  readonly custom?: CustomAggregate<unknown, unknown, unknown>;
}

/**
 * An aggregate of your own. Events are added to separate accumulators, which are merged in no fixed order, so `merge`
 * must be associative and commutative. An accumulator may hold JSON values, bigints, Dates, Sets and Maps.
 */
export interface CustomAggregate<Event, Accumulator, Result> {
  create(): Accumulator;
  add(accumulator: Accumulator, event: Event): Accumulator;
  merge(a: Accumulator, b: Accumulator): Accumulator;
  result(accumulator: Accumulator): Result;
}
