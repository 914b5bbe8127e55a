import { grown } from "../values/grown.ts";
import type { Rows } from "./operator.ts";

const GUESSES_MAX = 1 << 20;

/** Keys recur from pane to pane. Numbering them once lets each pane find and sort its own without looking at their text. */
export class KeyNumbers {
  /** By number. */
  readonly keys: string[] = [];
  readonly #numbers = new Map<string, number>();
  /** By key id, the number that was found last. Checking one is several times quicker than the map. */
  #guesses: Int32Array = new Int32Array(0);
  /** The numbers of the keys that were known at the last sort, in the keys' order. */
  #sorted = new Int32Array(0);
  /** Those keys, once a pane has had them all. */
  #allKeys: string[] = [];
  /** By number, the place in that order. */
  #ranks: Int32Array = new Int32Array(0);

  /** Puts the number of each of these rows' keys in `into`. */
  number({ keys, keyIds }: Rows, from: number, to: number, into: Int32Array): void {
    if (keyIds === undefined) {
      for (let row = from; row < to; row++) into[row] = this.#numberOf(keys[row]);
      return;
    }
    const known = this.keys;
    for (let row = from; row < to; row++) {
      const at = Math.max(0, keyIds[row]) & (GUESSES_MAX - 1);
      if (at >= this.#guesses.length) this.#guesses = grown(this.#guesses, at + 1);
      const guesses = this.#guesses;
      if (guesses[at] >= known.length || known[guesses[at]] !== keys[row]) guesses[at] = this.#numberOf(keys[row]);
      into[row] = guesses[at];
    }
  }

  #numberOf(key: string): number {
    const known = this.#numbers.get(key);
    if (known !== undefined) return known;
    this.#numbers.set(key, this.keys.length);
    return this.keys.push(key) - 1;
  }

  /** Some of the keys in order, and the place of each among `numbers`. All of them give the same list each time, which merges see at a glance. */
  sort(numbers: readonly number[]): { readonly keys: string[]; readonly order: Int32Array } {
    if (this.#sorted.length < this.keys.length) this.#rankNewKeys();
    const [known, order] = [this.keys, orderByRank(numbers, this.#ranks, this.keys.length)];
    if (order.length === this.#allKeys.length && order.length === known.length) return { keys: this.#allKeys, order };
    const keys = keysInOrder(known, numbers, order);
    if (keys.length === known.length) this.#allKeys = keys;
    return { keys, order };
  }

  #rankNewKeys(): void {
    const [known, old] = [this.keys, this.#sorted];
    const sorted = new Int32Array(known.length);
    let taken = 0;
    for (const [n, fresh] of known.slice(old.length).sort().entries()) {
      const end = firstAfter(known, old, taken, fresh);
      if (end > taken) sorted.set(old.subarray(taken, end), taken + n);
      sorted[end + n] = this.#numbers.get(fresh) as number;
      taken = end;
    }
    sorted.set(old.subarray(taken), known.length - old.length + taken);
    this.#sorted = sorted;
    if (this.#ranks.length < known.length) this.#ranks = grown(this.#ranks, known.length);
    const ranks = this.#ranks;
    for (let rank = 0; rank < sorted.length; rank++) ranks[sorted[rank]] = rank;
  }
}

// These loops are apart from their callers so that V8 compiles each only once.

function keysInOrder(known: readonly string[], numbers: readonly number[], order: Int32Array): string[] {
  const keys = new Array<string>(order.length);
  for (let n = 0; n < order.length; n++) keys[n] = known[numbers[order[n]]];
  return keys;
}

/** The first place from `from` on whose key is after this one. It is likely to be near, so the steps start small. */
function firstAfter(keys: readonly string[], sorted: Int32Array, from: number, key: string): number {
  let [low, high] = [from, from];
  for (let step = 1; high < sorted.length && keys[sorted[high]] < key; step *= 4) [low, high] = [high + 1, high + step];
  for (high = Math.min(high, sorted.length); low < high; ) {
    const middle = (low + high) >>> 1;
    if (keys[sorted[middle]] < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The places among `numbers`, in the order of their ranks, of which there are `count`. */
function orderByRank(numbers: readonly number[], ranks: Int32Array, count: number): Int32Array {
  if (16 * numbers.length < count)
    return Int32Array.from(numbers.keys()).sort((a, b) => ranks[numbers[a]] - ranks[numbers[b]]);
  const order = new Int32Array(count);
  for (let place = 0; place < numbers.length; place++) order[ranks[numbers[place]]] = place + 1;
  for (let rank = 0, next = 0; rank < count; rank++) {
    const place = order[rank];
    order[next] = place - 1;
    next += Math.sign(place);
  }
  return order.subarray(0, numbers.length);
}
