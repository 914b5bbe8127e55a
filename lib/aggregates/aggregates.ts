import { asRowError } from "../errors.ts";
import type { Columns } from "../expressions/function.ts";
import type { SqlType, Value } from "../values/types.ts";
import type { Aggregate, AggregateCall, Arrival } from "./aggregate.ts";
import { buildAggregate } from "./library.ts";
import { lateComer, REMOVED, type Slots } from "./slots.ts";

/** One accumulator for each of a node's aggregates. */
export type Accumulators = Value[];

interface ArgumentRows {
  readonly args: Columns;
  readonly arrivals?: readonly Arrival[] | undefined;
}

/** A node's aggregates, taken together. */
export class Aggregates {
  /** In the order of the accumulators. */
  readonly each: readonly Aggregate[];
  /** The place among them of each call. */
  readonly slots: readonly number[];
  /** The argument that each one reads, or -1. */
  readonly #arguments: readonly number[];
  readonly #takesNull: readonly boolean[];

  constructor(calls: readonly AggregateCall[], argumentTypes: readonly SqlType[], layout?: Slots) {
    const { slots = calls.map((_, n) => n), width = calls.length, firstLate = width } = layout ?? {};
    const placed = Array.from({ length: width }, (_, slot): AggregateCall | undefined => calls[slots.indexOf(slot)]);
    this.slots = slots;
    this.each = placed.map((call, slot) => {
      const aggregate = call ? buildAggregate(call, argumentTypes) : REMOVED;
      return call && slot >= firstLate ? lateComer(aggregate) : aggregate;
    });
    this.#arguments = placed.map((call) => call?.argument ?? -1);
    this.#takesNull = this.each.map((aggregate) => aggregate.takesNull === true);
  }

  create(): Accumulators {
    return this.each.map((aggregate) => aggregate.create());
  }

  add(accumulators: Accumulators, args: Columns, row: number, arrival: Arrival, time?: number): void {
    for (let n = 0; n < this.each.length; n++) {
      const value = this.#arguments[n] < 0 ? true : args[this.#arguments[n]][row];
      if (value !== null || this.#takesNull[n])
        accumulators[n] = this.each[n].add(accumulators[n], value, arrival, time);
    }
  }

  /** Adds rows to a column of accumulators for each aggregate, first growing the columns to `size`. */
  addRows(
    columns: Value[][],
    size: number,
    slotOfRow: Int32Array,
    rows: ArgumentRows,
    from: number,
    to: number,
    firstArrival: number,
  ): void {
    const { args, arrivals } = rows;
    for (let n = 0; n < columns.length; n++) {
      const { create, add, addAll } = this.each[n];
      const column = columns[n];
      const values = this.#arguments[n] < 0 ? undefined : args[this.#arguments[n]];
      const takesNull = this.#takesNull[n];
      while (column.length < size) column.push(create());
      if (addAll) {
        addAll(column, slotOfRow, values, from, to);
        continue;
      }
      for (let row = from; row < to; row++) {
        const value = values === undefined ? true : values[row];
        if (value === null && !takesNull) continue;
        const slot = slotOfRow[row];
        column[slot] = add(column[slot], value, arrivals === undefined ? firstArrival + row : arrivals[row]);
      }
    }
  }

  merge(into: Accumulators, from: Accumulators): Accumulators {
    for (let n = 0; n < this.each.length; n++) into[n] = this.each[n].merge(into[n], from[n]);
    return into;
  }

  /** About how many values they hold. It is what merging or copying them costs. */
  weigh(accumulators: Accumulators): number {
    return this.each.reduce((total, { weigh }, n) => total + (weigh?.(accumulators[n]) ?? 0), 1);
  }

  /** A new set of accumulators, leaving the parts as they are. */
  combine(parts: readonly Accumulators[]): Accumulators {
    return parts.reduce((into, part) => this.merge(into, part), this.create());
  }

  /** A result that cannot be computed is given as its RowError, which the collector sends to the rejects. */
  resultOf(n: number, accumulator: Value): Value {
    try {
      return this.each[n].result(accumulator);
    } catch (error) {
      return asRowError(error);
    }
  }

  results(accumulators: Accumulators): Value[] {
    return this.slots.map((slot) => this.resultOf(slot, accumulators[slot]));
  }
}
