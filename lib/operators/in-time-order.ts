/** Puts a waiting list before an operator, which is then given those rows in order of time, once the watermark has passed them. */

import { compareRows, type SortKey } from "../aggregates/top.ts";
import type { Reading } from "../state/cell.ts";
import { KEY_COST } from "../state/keyed-store.ts";
import { NO_WATERMARK, reached } from "../time/due.ts";
import type { Row } from "../values/types.ts";
import { arrivalOf, type Context, type Operator, type Rows } from "./operator.ts";
import { arrivalText, type SavedWaiting, Waiting, type WaitingRow } from "./waiting.ts";

export interface Ordering {
  /** Other rows go to the operator at once. */
  waits(rows: Rows, row: number): boolean;
  /** Why a row that waits is late, if it is. */
  lateness?(time: number): string | undefined;
  /** How the rows of one key and time are ordered, before their arrival. */
  readonly ties: readonly SortKey[];
}

interface Saved extends SavedWaiting {
  readonly operator: unknown;
}

type Placed = readonly [place: string, row: WaitingRow];

const RELEASED_AT_A_TIME = 1024;

export function inTimeOrder(
  { collector, progress }: Context,
  { waits, lateness, ties }: Ordering,
  open: (saved: unknown) => Operator,
  saved: unknown,
): Operator {
  const [waiting, inner] = [new Waiting(saved as Saved | undefined), open((saved as Saved | undefined)?.operator)];

  /** Returns how many it took, which is all unless the collector filled. */
  function* hand(given: readonly WaitingRow[]): Reading<number> {
    const rows: Rows = {
      times: given.map(([time]) => time),
      keys: given.map(([, key]) => key),
      args: (given[0][2] as Row).map((_, n) => given.map(([, , args]) => (args as Row)[n])),
      watermarks: given.map(() => NO_WATERMARK),
    };
    yield* inner.prepare(rows, 0, NO_WATERMARK);
    let row = 0;
    do row = yield* inner.add(rows, row);
    while (row < given.length && !collector.full);
    return row;
  }

  function* nextReady(): Reading<Placed[]> {
    const ready = yield* waiting.upTo(progress.watermark, RELEASED_AT_A_TIME);
    if (ties.length === 0) return ready;
    const arePeers = ([, a]: Placed, [, b]: Placed): boolean => a[0] === b[0] && a[1] === b[1];
    // The last row's peers may go on past the limit, and can only be sorted together.
    const last = ready[ready.length - 1];
    const whole = [...ready.filter((each) => !arePeers(each, last)), ...(yield* waiting.peers(last[1][0], last[1][1]))];
    return whole.sort((a, b) =>
      arePeers(a, b) ? compareRows(ties, a[1][2] as Row, b[1][2] as Row) : a[0] < b[0] ? -1 : 1,
    );
  }

  return {
    get due() {
      return Math.min(waiting.firstTime, inner.due);
    },
    get clockDue() {
      return inner.clockDue;
    },
    *prepare() {},
    *add(rows, from) {
      const direct: WaitingRow[] = [];
      let [row, due] = [from, this.due];
      do {
        progress.watermark = Math.max(progress.watermark, rows.watermarks[row]);
        const entry: WaitingRow = [rows.times[row], rows.keys[row], rows.args.map((column) => column[row])];
        const reason = lateness?.(entry[0]);
        if (!waits(rows, row)) direct.push(entry);
        else if (reason !== undefined) collector.refuse(row, "late", reason);
        else {
          yield* waiting.add(arrivalText(arrivalOf(rows, row, progress)), entry);
          due = Math.min(due, entry[0]);
        }
        row++;
      } while (
        row < rows.keys.length &&
        row - from < RELEASED_AT_A_TIME &&
        due > Math.max(progress.watermark, rows.watermarks[row])
      );
      for (let taken = 0; taken < direct.length; ) taken += yield* hand(direct.slice(taken));
      collector.spend((row - from) * KEY_COST);
      return row;
    },
    *advance() {
      while (reached(waiting.firstTime, progress.watermark)) {
        if (collector.full) return false;
        const ready = yield* nextReady();
        yield* waiting.remove(ready.slice(0, yield* hand(ready.map(([, row]) => row))));
      }
      return yield* inner.advance();
    },
    peek: (key) => inner.peek(key),
    keysAfter: (key) => inner.keysAfter(key),
    *save(): Reading<Saved> {
      return { ...waiting.save(), operator: yield* inner.save() };
    },
  };
}
