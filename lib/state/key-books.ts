/**
 * A pane's runs mostly hold the same keys again and again, and keys are most of their bytes. A book is a sorted list of
 * keys that is stored once, so that a run need only say which of them it has.
 */

import type { Value } from "../values/types.ts";
import { Cell, open, openAll, type Reading } from "./cell.ts";
import type { Block, Run } from "./runs.ts";

/** Each step is how far on in the book the next key is, or 0 for the next of the `others`. */
type Abridged = readonly [steps: number[], others: string[], ...columns: Value[][]];

/** A run as it is stored. Only one that is a single chunk is abridged. */
export type StoredRun = Run | readonly [weight: number, content: Cell<Abridged>, book: number];

interface Book {
  readonly id: number;
  readonly keys: Cell<string[]>;
  /** How many runs use it. */
  uses: number;
}

/** New runs use the last. */
export type SavedBooks = Book[];

/** Fewer keys take too little room to matter. */
const KEYS_MIN = 64;
/** Each takes some room in the head. */
const BOOKS_MAX = 6;
/** A merged run that has more new keys than this starts a new book. */
const NEW_SHARE_MAX = 0.01;

export class KeyBooks {
  #books: Book[];
  /** Those of the last merge in which most keys recurred. */
  #recurring: string[] | undefined;

  constructor(saved: SavedBooks = []) {
    this.#books = saved;
  }

  /** The runs with their keys written out. Those that were abridged are copies. */
  *whole(runs: readonly StoredRun[]): Reading<Run[]> {
    const abridged = runs.filter((run) => run.length === 3);
    yield* openAll(abridged.flatMap(([, content, id]) => [content, this.#book(id).keys]));
    return runs.map((run) =>
      run.length === 3 ? [run[0], new Cell(writtenOut(run[1].value, this.#book(run[2]).keys.value))] : run,
    );
  }

  #book(id: number): Book {
    return this.#books.find((book) => book.id === id) as Book;
  }

  /** Call for each run that is dropped. */
  release(run: StoredRun): void {
    if (run.length === 3) this.#book(run[2]).uses--;
  }

  noteMerge(sources: readonly StoredRun[], merged: Run): void {
    const keys = blockAtHand(merged)?.keys;
    if (keys && sources.reduce((total, [weight]) => total + weight, 0) >= 2 * merged[0]) this.#recurring = keys;
  }

  /** The runs as they are best stored. */
  *abridge(runs: readonly StoredRun[]): Reading<StoredRun[]> {
    if (!runs.some(blockAtHand)) return [...runs];
    const book = yield* this.#current();
    return runs.map((run) => {
      const block = blockAtHand(run);
      const content = book && block && abridged(block, book.keys.value);
      if (!book || !content || 2 * content[1].length > content[0].length) return run;
      book.uses++;
      return [run[0], new Cell(content), book.id];
    });
  }

  *#current(): Reading<Book | undefined> {
    const [last, keys] = [this.#books.at(-1), this.#recurring];
    const known = last ? yield* open(last.keys) : [];
    this.#recurring = undefined;
    const isStale = keys && abridged({ keys, columns: [] }, known)[1].length > NEW_SHARE_MAX * keys.length;
    if (isStale && this.#books.length < BOOKS_MAX)
      this.#books.push({ id: (last?.id ?? 0) + 1, keys: new Cell(keys), uses: 0 });
    return this.#books.at(-1);
  }

  /** With no panes left, even the last book goes. */
  dropUnused(hasPanes: boolean): void {
    this.#books = this.#books.filter((book) => book.uses > 0 || (hasPanes && book === this.#books.at(-1)));
  }

  get saved(): SavedBooks | undefined {
    return this.#books.length > 0 ? this.#books : undefined;
  }
}

/** Its entries, if it is one chunk that has yet to be stored as a blob, and is worth abridging. */
function blockAtHand(run: StoredRun): Block | undefined {
  if (run.length === 3 || !run[1].isOpen || run[1].spilled) return undefined;
  const content = run[1].value;
  return "columns" in content && content.keys.length >= KEYS_MIN ? content : undefined;
}

function abridged({ keys, columns }: Block, book: readonly string[]): Abridged {
  const others: string[] = [];
  let [at, used] = [0, 0];
  const steps = keys.map((key) => {
    while (at < book.length && book[at] < key) at++;
    if (book[at] !== key) {
      others.push(key);
      return 0;
    }
    const step = ++at - used;
    used = at;
    return step;
  });
  return [steps, others, ...columns];
}

function writtenOut([steps, others, ...columns]: Abridged, book: readonly string[]): Block {
  let [used, nextOther] = [0, 0];
  const keys = steps.map((step) => {
    used += step;
    return step === 0 ? others[nextOther++] : book[used - 1];
  });
  return { keys, columns };
}
