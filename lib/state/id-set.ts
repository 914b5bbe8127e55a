/** Ids that have been seen, each remembered for a time. They are kept by period, so that forgetting drops whole runs. */

import { NEVER } from "../time/due.ts";
import { Cell, open, openAll, type Reading } from "./cell.ts";
import { emptyStack, findIn, MERGED_PER_ADDED, pushOn, type RunStack } from "./run-stack.ts";
import type { Combiner } from "./runs.ts";

interface Period {
  /** When its first and its last id came. */
  readonly from: number;
  readonly until: number;
  readonly count: number;
  /** Its highest id. Where ids rise with time, a look-up passes over the older periods by this. */
  readonly highest: string;
  readonly ids: Cell<RunStack>;
}

export interface SavedIds {
  readonly older: Cell<Period[]> | null;
  readonly newest: Period;
  /** When the last id of the oldest period came. */
  readonly oldestUntil: number;
}

const IDS: Combiner = { each: [], isLookedUp: true };
/** So an id is forgotten at most a seventh later than it may be. */
export const ID_PERIODS = 7;
/** Bounds the size of a merge, and of the index that a look-up opens. */
export const PERIOD_IDS_MAX = 4_000_000;
/** Even a commit of one id merges as much as one of this many would. */
const ADDED_USUALLY = 2000;

export class IdSet {
  readonly #keepMs: number;
  #saved: SavedIds | undefined;
  readonly #added = new Set<string>();
  #now = -NEVER;

  constructor(saved: SavedIds | undefined, keepMs: number) {
    this.#saved = saved;
    this.#keepMs = keepMs;
  }

  /** When it next has ids to forget. */
  get due(): number {
    return (this.#saved?.oldestUntil ?? NEVER) + this.#keepMs;
  }

  /** Moves its clock on. Ids are added at this time. */
  setTime(now: number): void {
    this.#now = Math.max(this.#now, now);
  }

  *#periods(): Reading<Period[]> {
    const { older, newest } = this.#saved ?? {};
    const all = [...(older ? yield* open(older) : []), ...(newest ? [newest] : [])];
    return all.filter(({ until }) => until + this.#keepMs > this.#now);
  }

  /** Those of these ids that it has. */
  *among(ids: readonly string[]): Reading<Set<string>> {
    const known = new Set(ids.filter((id) => this.#added.has(id)));
    if (ids.length === 0) return known;
    const periods = (yield* this.#periods()).filter(({ highest }) => ids.some((id) => id <= highest));
    const stacks = periods.map((period) => period.ids);
    yield* openAll(stacks);
    const runs = stacks.flatMap(({ value }) => value.runs);
    for (const id of (yield* findIn({ runs, merge: null }, ids)).keys()) known.add(id);
    return known;
  }

  add(id: string): void {
    this.#added.add(id);
  }

  /** Undefined once it has forgotten everything. */
  *save(): Reading<SavedIds | undefined> {
    const [now, forgets] = [this.#now, this.due <= this.#now];
    if (this.#added.size === 0 && !forgets) return this.#saved;
    const periods = yield* this.#periods();
    const last = periods.at(-1);
    const isCurrent = last !== undefined && now - last.from < this.#keepMs / ID_PERIODS && last.count < PERIOD_IDS_MAX;
    if (this.#added.size > 0) {
      const keys = [...this.#added].sort();
      const period = isCurrent
        ? (periods.pop() as Period)
        : { from: now, until: now, count: 0, highest: "", ids: new Cell(emptyStack()) };
      yield* openAll([period.ids]);
      const entriesMax = MERGED_PER_ADDED * Math.max(keys.length, ADDED_USUALLY);
      yield* pushOn(period.ids.edit(), { keys, columns: [] }, IDS, { entriesMax });
      const [, highest] = [period.highest, keys[keys.length - 1]].sort();
      periods.push({ ...period, until: Math.max(period.until, now), count: period.count + keys.length, highest });
      this.#added.clear();
    }
    const [newest, rest] = [periods.at(-1), periods.slice(0, -1)];
    const older = isCurrent && !forgets ? (this.#saved?.older ?? null) : rest.length > 0 ? new Cell(rest) : null;
    this.#saved = newest && { older, newest, oldestUntil: periods[0].until };
    return this.#saved;
  }
}
