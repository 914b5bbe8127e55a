/**
 * Keys repeat. Giving the same string for the same bytes saves making it, hashing it and comparing it in full.
 * Entries lie side by side, and the index grows with them, so a few keys stay in the processor's cache.
 */

import { grown } from "../values/grown.ts";

export const RECENT_BYTES_MAX = 40;
const ENTRIES_MAX = 1 << 18;
const FIRST_INDEX_BITS = 12;
/** An entry is its hash, its place in `texts`, a word for its length and last bytes, and then its whole words. */
const HEADER_WORDS = 3;

export class RecentTexts<Text> {
  readonly #represent: (text: string) => Text;
  #texts: Text[] = [];
  #words: Int32Array = new Int32Array(1 << FIRST_INDEX_BITS);
  /** Word 0 is unused, so that 0 in the index means no entry. */
  #used = 1;
  #index = new Int32Array(1 << FIRST_INDEX_BITS);
  /** What the last look-up found out, for `add`. */
  #hash = 0;
  #tail = 0;

  /** A text is remembered as what `represent` makes of it. */
  constructor(represent: (text: string) => Text) {
    this.#represent = represent;
  }

  /** Three bytes after the text must be readable. */
  find(view: DataView, from: number, length: number): Text | undefined {
    const words = this.#words;
    const index = this.#index;
    const whole = length >> 2;
    const tail = ((view.getInt32(from + 4 * whole, true) & ((1 << (8 * (length & 3))) - 1)) << 8) | length;
    let hash = Math.imul(tail, 0x9e3779b1);
    for (let n = 0; n < whole; n++)
      hash = Math.imul((hash ^ (hash >>> 15)) + view.getInt32(from + 4 * n, true), 0x2c1b3c6d);
    hash ^= hash >>> 15;
    for (let slot = hash & (index.length - 1); index[slot] !== 0; slot = (slot + 1) & (index.length - 1)) {
      const at = index[slot];
      let isSame = words[at] === hash && words[at + 2] === tail;
      for (let n = 0; n < whole && isSame; n++)
        isSame = words[at + HEADER_WORDS + n] === view.getInt32(from + 4 * n, true);
      if (isSame) return this.#texts[words[at + 1]];
    }
    this.#hash = hash;
    this.#tail = tail;
    return undefined;
  }

  /** Remembers the text that `find` has just missed. */
  add(view: DataView, from: number, text: string): Text {
    const whole = (this.#tail & 0xff) >> 2;
    if (this.#texts.length === ENTRIES_MAX) this.clear();
    if (4 * this.#texts.length >= this.#index.length) this.#growIndex();
    if (this.#used + HEADER_WORDS + whole > this.#words.length) this.#words = grown(this.#words);
    const at = this.#used;
    this.#words[at] = this.#hash;
    this.#words[at + 1] = this.#texts.push(this.#represent(text)) - 1;
    this.#words[at + 2] = this.#tail;
    for (let n = 0; n < whole; n++) this.#words[at + HEADER_WORDS + n] = view.getInt32(from + 4 * n, true);
    this.#used += HEADER_WORDS + whole;
    this.#place(at);
    return this.#texts[this.#texts.length - 1];
  }

  clear(): void {
    this.#texts = [];
    this.#used = 1;
    this.#index.fill(0);
  }

  #growIndex(): void {
    const old = this.#index;
    this.#index = new Int32Array(2 * old.length);
    for (const at of old) if (at !== 0) this.#place(at);
  }

  #place(at: number): void {
    const mask = this.#index.length - 1;
    let slot = this.#words[at] & mask;
    while (this.#index[slot] !== 0) slot = (slot + 1) & mask;
    this.#index[slot] = at;
  }
}
