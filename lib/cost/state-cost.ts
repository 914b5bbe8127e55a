/** The write units of one commit of one shard. The constants are fitted to `npm run bench -- state joins`. */

import type { Node } from "../plan/plan.ts";
import { isRowOperator } from "../plan/plan.ts";
import { reachMsOf } from "../plan/row-operators.ts";
import type { Settings } from "../plan/settings.ts";
import { ID_PERIODS, PERIOD_IDS_MAX } from "../state/id-set.ts";
import { DAY, SECOND } from "../time/calendar.ts";

/** An entry is one key in one pane. A run of more than a few dozen is a blob, billed in whole kilobytes. */
const WRITE_UNITS_PER_ENTRY = 8.4 / 1000;
/** Up to about this many keys, a shard stores them once and not in each run. */
const BOOK_KEYS_MAX = 4096;
const WRITE_UNITS_PER_ABRIDGED_ENTRY = 3.9 / 1000;
const WRITE_UNITS_PER_RUN = 1.8;
const ENTRIES_PER_SMALLEST_RUN = 90;

/** Compressed, with their share of filters and timers. Keys are taken to be short, and ids to be UUIDs. */
const BYTES = {
  id: 13.5,
  key: 3,
  message: 9.5,
  eventId: 23,
  session: 7,
  aggregate: 1.7,
  value: 3,
  waiting: 8,
  joined: 11,
};
/** The first and the last page of the rows that wait for the watermark are written again by each commit. */
const WAITING_UNITS = 8;
/** Each merge makes runs about this many times as large. */
const GROWTH = 6;
/** With no state TTL, keys pile up for ever. The bill grows slowly with them, and this is its size after a month. */
const UNBOUNDED_LIFE_MS = 30 * DAY;

/** How many of `choices` come up in so many even draws. */
export const distinct = (choices: number, draws: number): number => choices * -Math.expm1(-draws / choices);

/** Every byte is billed when it is written and when it is deleted, once at first and once more for each merge. */
function runUnits(entries: number, held: number, bytes: number): number {
  const writes = 1 + Math.log(Math.max(1, held / entries)) / Math.log(GROWTH);
  return (2 * writes * entries * bytes) / 1024 + Math.min(1, entries / ENTRIES_PER_SMALLEST_RUN) * WRITE_UNITS_PER_RUN;
}

/** For event ids, or the receipts of a queue's messages. */
export function idWriteUnits(kind: "id" | "message", ids: number, held: number): number {
  return runUnits(ids, Math.min(held / ID_PERIODS, PERIOD_IDS_MAX) / GROWTH, BYTES[kind]);
}

/** An outbox is written, and deleted by one more commit. */
export function outboxWriteUnits(rows: number, bytesPerRow: number): number {
  return 1 + (2 * rows * bytesPerRow) / 1024;
}

interface CommitLoad {
  readonly keys: number;
  readonly panes: number;
  readonly rows: number;
  readonly perSecond: number;
}

/** Columns that nothing reads have been made constants. */
const valuesHeldBy = ({ inputs, key }: Node): number =>
  Math.max(
    ...inputs.map(({ calc }) => calc.outputs.slice(1 + key.length).filter(({ kind }) => kind !== "literal").length),
  );

export function stateWriteUnits(
  node: Node,
  { stateTtlMs }: Settings,
  { keys, panes, rows, perSecond }: CommitLoad,
): number {
  const { operator } = node;
  if (operator.kind === "pass") return 0;
  if (operator.kind === "numbering" || (operator.kind === "over" && operator.numbers === "first"))
    return runUnits(rows, (rows * perSecond * (stateTtlMs || UNBOUNDED_LIFE_MS)) / SECOND, BYTES.eventId);
  if (isRowOperator(operator)) {
    const bytes = BYTES.key + BYTES.value * valuesHeldBy(node);
    const waits = operator.kind === "pattern" || (operator.kind === "temporal join" && !operator.onArrival);
    const waiting = waits ? (2 * rows * (bytes + BYTES.waiting)) / 1024 + WAITING_UNITS : 0;
    if (operator.kind === "temporal join") return waiting;
    const lifeMs = operator.kind === "interval join" ? reachMsOf(operator) : stateTtlMs || UNBOUNDED_LIFE_MS;
    if (operator.kind === "interval join")
      return runUnits(rows, (rows * perSecond * lifeMs) / SECOND, bytes + BYTES.joined);
    if (operator.kind === "regular join") return runUnits(rows, (rows * perSecond * lifeMs) / SECOND, bytes);
    return waiting + runUnits(distinct(keys, rows), keys, bytes * (operator.kind === "top" ? operator.limit : 1));
  }
  const isSession = operator.kind === "window" && operator.window.kind === "session";
  if (operator.kind === "window" && !isSession && Object.keys(operator.emit).length === 0) {
    const entries = distinct(keys * panes, rows);
    const each = keys <= BOOK_KEYS_MAX ? WRITE_UNITS_PER_ABRIDGED_ENTRY : WRITE_UNITS_PER_ENTRY;
    return entries * each + Math.min(1, entries / ENTRIES_PER_SMALLEST_RUN) * WRITE_UNITS_PER_RUN;
  }
  const timed = isSession || operator.kind === "over" ? BYTES.session : 0;
  return runUnits(distinct(keys, rows), keys, BYTES.key + timed + operator.aggregates.length * BYTES.aggregate);
}
