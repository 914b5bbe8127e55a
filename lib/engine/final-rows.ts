import { type Change, identityOf, type Results } from "../operators/results.ts";
import type { Upstream } from "../plan/plan.ts";
import type { Value } from "../values/types.ts";

/** Places this short are ranks, which many keys share. */
const SHARED_PLACE_LENGTH_MAX = 2;

/** Folds the changes of an updating job into the rows that stand. */
export class FinalRows {
  /** The rows are in the order in which they first came. One that has gone leaves a gap. */
  #columns: Value[][] = [];
  #count = 0;
  readonly #gaps = new Set<number>();
  /** Where each row is: by node, then by place and key, or else under "*" and its whole identity, which is slow to make. */
  readonly #indexes = new Map<Upstream, Map<string, Map<string, number>>>();

  apply({ link, columns, keys, changes = [] }: Results): void {
    const byPlace = this.#indexes.get(link.from) ?? new Map<string, Map<string, number>>();
    this.#indexes.set(link.from, byPlace);
    const targets = new Int32Array(changes.length).fill(-1);
    for (let n = 0; n < changes.length; n++) {
      const place = sharedPlaceOf(changes[n]);
      const index = byPlace.get(place) ?? (byPlace.set(place, new Map()).get(place) as Map<string, number>);
      const name = place === "*" ? identityOf(changes[n], keys[n]) : keys[n];
      const at = index.get(name);
      if (changes[n].kind !== "delete") {
        if (at === undefined) index.set(name, this.#count);
        targets[n] = at ?? this.#count++;
      } else if (at !== undefined) {
        index.delete(name);
        this.#gaps.add(at);
      }
    }
    for (const [n, column] of columns.entries()) {
      this.#columns[n] ??= [];
      const own = this.#columns[n];
      for (let row = 0; row < targets.length; row++) if (targets[row] >= 0) own[targets[row]] = column[row];
    }
    if (2 * this.#gaps.size > this.#count) this.#closeGaps();
  }

  #closeGaps(): void {
    let count = 0;
    const moved = Array.from({ length: this.#count }, (_, at) => (this.#gaps.has(at) ? -1 : count++));
    for (const byPlace of this.#indexes.values())
      for (const index of byPlace.values()) for (const [name, at] of index) index.set(name, moved[at]);
    this.#columns = this.#columns.map((column) => column.filter((_, at) => moved[at] >= 0));
    this.#count = count;
    this.#gaps.clear();
  }

  standing(): { readonly columns: readonly (readonly Value[])[]; readonly count: number } {
    if (this.#gaps.size > 0) this.#closeGaps();
    return { columns: this.#columns, count: this.#count };
  }
}

function sharedPlaceOf({ start, end, place }: Change): string {
  return start === null && end === null && place !== null && place.length <= SHARED_PLACE_LENGTH_MAX ? place : "*";
}
