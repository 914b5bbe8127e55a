import type { Change, Results } from "../operators/results.ts";
import { identityOf } from "../operators/results.ts";
import type { Node } from "../plan/plan.ts";
import type { Row, Value } from "../values/types.ts";

/** Places this short are ranks, which many keys share. */
const SHARED_PLACE_LENGTH_MAX = 2;

/** Folds the changes of an updating job into the rows that stand. */
export class FinalRows {
  /** In the order in which they first came. One that has gone leaves a gap. */
  #rows: (Row | undefined)[] = [];
  #gaps = 0;
  /** Where each row is: by node, then by place and key, or else under "*" and its whole identity, which is slow to make. */
  readonly #indexes = new Map<Node, Map<string, Map<string, number>>>();

  apply({ link, columns, keys, changes = [] }: Results): void {
    const byPlace = this.#indexes.get(link.from as Node) ?? new Map<string, Map<string, number>>();
    this.#indexes.set(link.from as Node, byPlace);
    for (let n = 0; n < changes.length; n++) {
      const place = sharedPlaceOf(changes[n]);
      const index = byPlace.get(place) ?? (byPlace.set(place, new Map()).get(place) as Map<string, number>);
      const name = place === "*" ? identityOf(changes[n], keys[n]) : keys[n];
      const at = index.get(name);
      if (changes[n].kind !== "delete") {
        if (at === undefined) index.set(name, this.#rows.length);
        this.#rows[at ?? this.#rows.length] = rowAt(columns, n);
      } else if (at !== undefined) {
        index.delete(name);
        this.#rows[at] = undefined;
        this.#gaps++;
      }
    }
    if (2 * this.#gaps > this.#rows.length) this.#closeGaps();
  }

  #closeGaps(): void {
    let count = 0;
    const moved = this.#rows.map((row) => (row ? count++ : -1));
    for (const byPlace of this.#indexes.values())
      for (const index of byPlace.values()) for (const [name, at] of index) index.set(name, moved[at]);
    [this.#rows, this.#gaps] = [this.rows(), 0];
  }

  rows(): Row[] {
    return this.#rows.filter((row) => row !== undefined);
  }
}

function sharedPlaceOf({ start, end, place }: Change): string {
  return start === null && end === null && place !== null && place.length <= SHARED_PLACE_LENGTH_MAX ? place : "*";
}

function rowAt(columns: readonly (readonly Value[])[], row: number): Row {
  const values = new Array<Value>(columns.length);
  for (let n = 0; n < columns.length; n++) values[n] = columns[n][row];
  return values;
}
