/**
 * Lists in a key's state that may grow long: a join's rows, say. A list is blocks in order. Those that a commit has used
 * are in the state itself, and the others are pieces, so a commit reads and writes only the part that it needs.
 */

import { firstWhere } from "../values/compare.ts";
import { valuesIn } from "../values/size.ts";
import type { Row } from "../values/types.ts";
import type { Reading } from "./cell.ts";
import type { Pieces } from "./pieces.ts";

/** It starts with its order, which no other entry of its list has. */
type Entry = [order: Row, ...rest: unknown[]];

/** Its entries, or the piece that has them. */
type Block<T> = T[] | { readonly piece: number; readonly count: number; readonly last: Row };

export type SortedList<T> = Block<T>[];

/** Where an entry is. It holds until the list is next changed. */
type Place = readonly [block: number, at: number];

const BLOCK_ENTRIES_MAX = 128;
/** A lighter block costs less to rewrite with its key than to store by itself. */
const SHELVED_VALUES_MIN = 128;
/** Shelved neighbours are joined up to this size, which keeps a long list's index short. */
const JOINED_VALUES_MAX = 8192;

const countOf = <T>(block: Block<T>): number => (Array.isArray(block) ? block.length : block.count);

export class SortedLists<T extends Entry> {
  readonly #pieces: Pieces;
  readonly #compare: (a: Row, b: Row) => number;

  constructor(pieces: Pieces, compare: (a: Row, b: Row) => number) {
    this.#pieces = pieces;
    this.#compare = compare;
  }

  /** The order of a block's last entry. */
  lastIn(block: Block<T>): Row {
    return Array.isArray(block) ? block[block.length - 1][0] : block.last;
  }

  countIn(list: SortedList<T>): number {
    return list.reduce((total, block) => total + countOf(block), 0);
  }

  /** A list's entries, if they are at most one block and that needs no reading. */
  ifAtHand(list: SortedList<T>): T[] | undefined {
    if (list.length === 0) return [];
    return list.length === 1 && Array.isArray(list[0]) ? list[0] : undefined;
  }

  /** A list's entries, if they are so few that they stay in its key's state. */
  ifLight(list: SortedList<T>): readonly T[] | undefined {
    const block = this.ifAtHand(list);
    return block && valuesIn(block) < SHELVED_VALUES_MIN ? block : undefined;
  }

  /** A block's entries, which must not be changed. */
  *read(list: SortedList<T>, n: number): Reading<readonly T[]> {
    const block = list[n];
    if (Array.isArray(block)) return block;
    yield* this.#pieces.load([block.piece]);
    return this.#pieces.get(block.piece) as T[];
  }

  /** A block's entries. All but their orders may be changed. */
  *edit(list: SortedList<T>, n: number): Reading<T[]> {
    const [block, entries] = [list[n], (yield* this.read(list, n)) as T[]];
    if (!Array.isArray(block)) this.#pieces.remove(block.piece);
    list[n] = entries;
    return entries;
  }

  /** The first entry whose order passes a test that all later ones pass too. Past the end if there is none. */
  *find(list: SortedList<T>, test: (order: Row) => boolean): Reading<Place> {
    const n = firstWhere(list, (block) => test(this.lastIn(block)));
    return [n, n === list.length ? 0 : firstWhere(yield* this.read(list, n), ([order]) => test(order))];
  }

  /** Inserts an entry only if it comes last, which needs nothing to be read. */
  append(list: SortedList<T>, entry: T): boolean {
    const tail = list.at(-1);
    if (tail && this.#compare(this.lastIn(tail), entry[0]) >= 0) return false;
    if (Array.isArray(tail) && tail.length < BLOCK_ENTRIES_MAX) tail.push(entry);
    else list.push([entry]);
    return true;
  }

  *insert(list: SortedList<T>, entry: T): Reading<void> {
    if (this.append(list, entry)) return;
    const [n, at] = yield* this.find(list, (order) => this.#compare(order, entry[0]) > 0);
    const entries = yield* this.edit(list, n);
    entries.splice(at, 0, entry);
    if (entries.length > BLOCK_ENTRIES_MAX) list.splice(n + 1, 0, entries.splice(entries.length >> 1));
  }

  /** Takes out entries of one block, and gives them. */
  *remove(list: SortedList<T>, [n, at]: Place, count = 1): Reading<T[]> {
    const entries = yield* this.edit(list, n);
    const removed = entries.splice(at, count);
    if (entries.length === 0) list.splice(n, 1);
    return removed;
  }

  *removeLast(list: SortedList<T>): Reading<void> {
    yield* this.remove(list, [list.length - 1, countOf(list[list.length - 1]) - 1]);
  }

  /** Forgets the first blocks without reading them. */
  drop(list: SortedList<T>, blocks = list.length): void {
    for (const block of list.splice(0, blocks)) if (!Array.isArray(block)) this.#pieces.remove(block.piece);
  }

  *first(list: SortedList<T>, count: number): Reading<T[]> {
    const entries: T[] = [];
    for (let n = 0; n < list.length && entries.length < count; n++)
      entries.push(...(yield* this.read(list, n)).slice(0, count - entries.length));
    return entries;
  }

  /** Call before the list's key is saved. */
  *shelve(list: SortedList<T>): Reading<void> {
    for (let n = 0; n < list.length; n++) {
      let entries = list[n];
      if (!Array.isArray(entries) || (n === list.length - 1 && valuesIn(entries) < SHELVED_VALUES_MIN)) continue;
      const joins = (own: T[], before: number): boolean =>
        before <= own.length && before + own.length <= BLOCK_ENTRIES_MAX && 2 * valuesIn(own) <= JOINED_VALUES_MAX;
      for (; n > 0 && joins(entries, countOf(list[n - 1])); n--) {
        entries = (yield* this.edit(list, n - 1)).concat(entries);
        list.splice(n, 1);
      }
      list[n] = { piece: this.#pieces.add(entries), count: entries.length, last: this.lastIn(entries) };
    }
  }
}
