/** The rows that a join holds for one key, and the search among them for a new row's partners. */

import type { Join, Side } from "../plan/row-operators.ts";
import type { Reading } from "../state/cell.ts";
import type { Pieces } from "../state/pieces.ts";
import { type SortedList, SortedLists } from "../state/sorted-lists.ts";
import { compare } from "../values/compare.ts";
import type { Row } from "../values/types.ts";
import type { Context } from "./operator.ts";
import { otherSide, Pairs } from "./pairs.ts";

/** `stamp` is of `Lifetime`, where rows expire by it. */
export type Held = [order: Row, row: Row, partners: number, stamp?: number];

/** A row that is looking for its partners. With very many, that takes several commits. */
export interface Search {
  readonly side: Side;
  readonly held: Held;
  /** It looks at the other side's rows after this order, and up to that one if there is one. */
  after: Row;
  readonly until?: Row;
}

export interface SidesOfKey<S extends Search> {
  readonly sides: [SortedList<Held>, SortedList<Held>];
  search: S | null;
}

interface SearchRules<S extends Search> {
  /** Whether a row that is still held has expired. */
  isGone?(other: Held): boolean;
  /** Whether meeting this partner changes it. */
  changes(side: Side, partner: Held): boolean;
  meet(key: string, search: S, partner: Held): void;
}

export class JoinSides<S extends Search> {
  readonly lists: SortedLists<Held>;
  readonly pairs: Pairs;
  readonly #collector: Context["collector"];
  readonly #rules: SearchRules<S>;

  constructor(context: Context, join: Join, pieces: Pieces, rules: SearchRules<S>) {
    this.lists = new SortedLists(pieces, compare);
    this.pairs = new Pairs(context, join);
    this.#collector = context.collector;
    this.#rules = rules;
  }

  create(): SidesOfKey<S> {
    return { sides: [[], []], search: null };
  }

  isEmpty({ sides, search }: SidesOfKey<S>): boolean {
    return search === null && sides[0].length + sides[1].length === 0;
  }

  #isPartner(key: string, { side, held }: S, other: Held): boolean {
    return !this.#rules.isGone?.(other) && this.pairs.match(side, held[1], other[1], key);
  }

  /** A whole search with no bounds, if the other side is short and at hand, as it mostly is. Returns whether it was. */
  searchAtOnce({ sides }: SidesOfKey<S>, key: string, search: S): boolean {
    const others = this.lists.ifAtHand(sides[otherSide(search.side)]);
    if (!others) return false;
    for (let n = 0; n < others.length; n++)
      if (this.#isPartner(key, search, others[n])) this.#rules.meet(key, search, others[n]);
    this.#collector.spend(others.length);
    return true;
  }

  /** Goes on with a key's search, a block at a time. Returns it once it has ended, or null if the collector filled first. */
  *goOn(state: SidesOfKey<S>, key: string): Reading<S | null> {
    const search = state.search as S;
    const { side, until } = search;
    const others = state.sides[otherSide(side)];
    const { changes, meet } = this.#rules;
    const isPast = (order: Row): boolean => until !== undefined && compare(order, until) > 0;
    for (
      let [n, at] = yield* this.lists.find(others, (order) => compare(order, search.after) > 0);
      n < others.length;
      [n, at] = [n + 1, 0]
    ) {
      const block = yield* this.lists.read(others, n);
      for (; at < block.length && !isPast(block[at][0]); at++) {
        if (!this.#isPartner(key, search, block[at])) continue;
        meet(key, search, changes(otherSide(side), block[at]) ? (yield* this.lists.edit(others, n))[at] : block[at]);
      }
      if (at < block.length) break;
      search.after = block[at - 1][0];
      this.#collector.spend(block.length);
      if (this.#collector.full && n + 1 < others.length) return null;
    }
    state.search = null;
    return search;
  }

  *shelve({ sides }: SidesOfKey<S>): Reading<void> {
    for (const list of sides) yield* this.lists.shelve(list);
  }
}
