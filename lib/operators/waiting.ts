/** Rows that wait for the watermark, in order of time, key and arrival. Each is written once, whatever its key holds. */

import type { Arrival } from "../aggregates/aggregate.ts";
import type { Cell, Reading } from "../state/cell.ts";
import { emptyPage, type Page, PageTree } from "../state/page-tree.ts";
import { NEVER } from "../time/due.ts";
import { sortableInteger } from "../values/compare.ts";
import type { Row } from "../values/types.ts";

export type WaitingRow = readonly [time: number, key: string, args: Row | null];

export interface SavedWaiting {
  readonly waiting: Cell<Page<string, WaitingRow>>;
  readonly firstTime: number;
}

const ROWS_PER_PAGE = 128;
/** Sorts after every place in the list. */
const END = "~";

const placeOf = (time: number, key: string): string => `${sortableInteger(time)}${key.length}:${key}`;

export const arrivalText = (arrival: Arrival): string =>
  typeof arrival === "number" ? sortableInteger(arrival) : arrival;

export class Waiting {
  readonly #rows: PageTree<string, WaitingRow>;
  firstTime: number;

  constructor(saved: SavedWaiting | undefined) {
    this.#rows = new PageTree(saved?.waiting ?? emptyPage(), ROWS_PER_PAGE);
    this.firstTime = saved?.firstTime ?? NEVER;
  }

  *add(arrival: string, row: WaitingRow): Reading<void> {
    yield* this.#rows.set(placeOf(row[0], row[1]) + arrival, row);
    this.firstTime = Math.min(this.firstTime, row[0]);
  }

  /** The first rows up to a time, each after its place. */
  upTo(time: number, limit: number): Reading<[place: string, row: WaitingRow][]> {
    return this.#rows.range("", time === NEVER ? END : sortableInteger(time + 1), limit);
  }

  /** The rows of one key and time. */
  peers(time: number, key: string): Reading<[place: string, row: WaitingRow][]> {
    return this.#rows.range(placeOf(time, key), placeOf(time, key) + END);
  }

  *remove(rows: readonly (readonly [place: string, row: WaitingRow])[]): Reading<void> {
    for (const [place] of rows) yield* this.#rows.set(place, undefined);
    const [next] = yield* this.#rows.range("", END, 1);
    this.firstTime = next ? next[1][0] : NEVER;
  }

  save(): SavedWaiting {
    return { waiting: this.#rows.root, firstTime: this.firstTime };
  }
}
