/** Each key of a fresh pane has a slot: its place in the pane's columns of accumulators. */

import type { KeyNumbers } from "./key-numbers.ts";
import type { Rows } from "./operator.ts";

export class Slots {
  readonly #keys: KeyNumbers;
  /** By slot, its key's number. */
  readonly #numbers: number[] = [];
  /** A hash table of pairs: a key's number plus one, and its slot. */
  #table: Int32Array;

  /** It takes over the memory of `spent`, which is likely to be the right size. */
  constructor(keys: KeyNumbers, spent?: Slots) {
    this.#keys = keys;
    this.#table = spent && spent.#table.length <= 32 * spent.size ? spent.#table.fill(0) : new Int32Array(16);
  }

  get size(): number {
    return this.#numbers.length;
  }

  /** Puts the slot of each of these rows in `into`. A new key is given one. */
  find(rows: Rows, from: number, to: number, into: Int32Array): void {
    this.#keys.number(rows, from, to, into);
    for (let row = from; row < to; row++) {
      const at = placeIn(this.#table, into[row]);
      into[row] = this.#table[at] === 0 ? this.#add(into[row], at) : this.#table[at + 1];
    }
  }

  #add(number: number, at: number): number {
    const numbers = this.#numbers;
    this.#table[at] = number + 1;
    this.#table[at + 1] = numbers.length;
    numbers.push(number);
    if (4 * numbers.length > this.#table.length) {
      const table = new Int32Array(4 * this.#table.length);
      for (let slot = 0; slot < numbers.length; slot++) {
        const place = placeIn(table, numbers[slot]);
        table[place] = numbers[slot] + 1;
        table[place + 1] = slot;
      }
      this.#table = table;
    }
    return numbers.length - 1;
  }

  /** The keys in order, and the slot of each. */
  sorted(): ReturnType<KeyNumbers["sort"]> {
    return this.#keys.sort(this.#numbers);
  }
}

/** Where a number's pair is, or would go. */
function placeIn(table: Int32Array, number: number): number {
  const mask = table.length - 2;
  let at = (Math.imul(number, 0x9e3779b1) >>> Math.clz32(mask)) & mask;
  while (table[at] !== 0 && table[at] !== number + 1) at = (at + 2) & mask;
  return at;
}
