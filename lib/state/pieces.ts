/**
 * The large parts of keys' state, each under a number. A key's own entry is rewritten whenever the key is touched, and
 * again at each merge. A piece is written once.
 */

import { Cell, openAll, type Reading } from "./cell.ts";
import { decode, encode } from "./codec.ts";
import { emptyPage, type Page, PageTree } from "./page-tree.ts";

export interface SavedPieces {
  readonly index: Cell<Page<number, Cell<Uint8Array>>>;
  readonly next: number;
}

const PIECES_PER_PAGE = 48;

export class Pieces {
  readonly #index: PageTree<number, Cell<Uint8Array>>;
  readonly #added = new Map<number, unknown>();
  readonly #removed: number[] = [];
  /** They stay encoded, so that merging many takes the memory of one. */
  readonly #loaded = new Map<number, Uint8Array>();
  #last: readonly [id: number, content: unknown] | undefined;
  #next: number;

  constructor(saved: SavedPieces | undefined) {
    this.#index = new PageTree(saved?.index ?? emptyPage(), PIECES_PER_PAGE);
    this.#next = saved?.next ?? 0;
  }

  /** Whether there has never been one. */
  get isUnused(): boolean {
    return this.#next === 0;
  }

  /** The content must not be changed afterwards. */
  add(content: unknown): number {
    this.#added.set(this.#next, content);
    return this.#next++;
  }

  remove(id: number): void {
    if (!this.#added.delete(id)) this.#removed.push(id);
  }

  /** Makes these ready for `get`. */
  *load(ids: readonly number[]): Reading<void> {
    const wanted = ids.filter((id) => !this.#added.has(id) && !this.#loaded.has(id));
    if (wanted.length === 0) return;
    yield* this.#index.prefetch(wanted);
    const cells: Cell<Uint8Array>[] = [];
    for (const id of wanted) cells.push((yield* this.#index.get(id)) as Cell<Uint8Array>);
    yield* openAll(cells);
    for (const [n, id] of wanted.entries()) this.#loaded.set(id, cells[n].value);
  }

  /** The content must not be changed. */
  get(id: number): unknown {
    if (this.#added.has(id)) return this.#added.get(id);
    if (this.#last?.[0] !== id) this.#last = [id, decode(this.#loaded.get(id) as Uint8Array)];
    return this.#last[1];
  }

  *save(): Reading<SavedPieces> {
    yield* this.#index.prefetch(this.#removed);
    for (const id of this.#removed.splice(0)) yield* this.#index.set(id, undefined);
    for (const [id, content] of this.#added) yield* this.#index.set(id, new Cell(encode(content).bytes));
    this.#added.clear();
    // An empty index that a large commit moved out to a blob would stay there for good.
    return { index: this.isUnused ? emptyPage() : this.#index.root, next: this.#next };
  }
}
