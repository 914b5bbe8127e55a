/** What a partial match remembers of its rows. It keeps no row, so its size does not follow its length. */

import type { Aggregate } from "../aggregates/aggregate.ts";
import { buildAggregate } from "../aggregates/library.ts";
import { asRowError } from "../errors.ts";
import type { Summary } from "../plan/row-operators.ts";
import type { Row, SqlType, Value } from "../values/types.ts";

/** FIRST counts rows until its own comes. LAST keeps as many as it looks back over. */
function navigation(end: "FIRST" | "LAST", offset: number): Aggregate {
  const first: Aggregate<[rows: number, found: Value]> = {
    create: () => [0, null],
    add: ([rows, found], value) => [Math.min(rows, offset) + 1, rows === offset ? value : found],
    merge: (_, from) => from,
    result: ([, found]) => found,
    takesNull: true,
  };
  const last: Aggregate<Value[]> = {
    create: () => [],
    add: (values, value) => [value, ...values.slice(0, offset)],
    merge: (_, from) => from,
    result: (values) => values[offset] ?? null,
    weigh: (values) => values.length,
    takesNull: true,
  };
  return (end === "FIRST" ? first : last) as Aggregate;
}

export class Summaries {
  readonly #summaries: readonly Summary[];
  readonly #aggregates: readonly Aggregate[];

  constructor(summaries: readonly Summary[], argumentTypes: readonly SqlType[]) {
    this.#summaries = summaries;
    this.#aggregates = summaries.map(({ of }) =>
      "end" in of ? navigation(of.end, of.offset) : buildAggregate(of, argumentTypes),
    );
  }

  create(): Value[] {
    return this.#aggregates.map(({ create }) => create());
  }

  /** One summary after a variable has taken a row. Matches branch, so what is held is never changed. */
  #with(n: number, held: Value, variable: number, args: Row, arrival: number): Value {
    const { variable: own, of } = this.#summaries[n];
    const { create, merge, add, takesNull } = this.#aggregates[n];
    const value = of.argument === null ? true : args[of.argument];
    if ((own !== null && own !== variable) || (value === null && !takesNull)) return held;
    return add(merge(create(), held), value, arrival);
  }

  with(held: readonly Value[], variable: number, args: Row, arrival: number): Value[] {
    return held.map((each, n) => this.#with(n, each, variable, args, arrival));
  }

  /** What one summary would give if the variable took the row. */
  resultWith(n: number, held: readonly Value[], variable: number, args: Row, arrival: number): Value {
    return this.#aggregates[n].result(this.#with(n, held[n], variable, args, arrival));
  }

  /** One that cannot be computed is given as its RowError. */
  results(held: readonly Value[]): Value[] {
    return this.#aggregates.map(({ result }, n) => {
      try {
        return result(held[n]);
      } catch (error) {
        return asRowError(error);
      }
    });
  }

  weigh(held: readonly Value[]): number {
    return this.#aggregates.reduce((total, { weigh }, n) => total + (weigh?.(held[n]) ?? 1), 0);
  }
}
