/** A page of kept rows, at a cost in proportion to the page. */

import { type KeptRow, type KeptRows, placeOfKey, TIME_PARTITIONS, timePartitionOf } from "../job/kept-rows.ts";
import { PAGE_BYTES_MAX, PAGE_ROWS_MAX } from "../limits.ts";
import { passes, type RowFilter } from "./row-filter.ts";

interface KeptPage {
  readonly rows: KeptRow[];
  /** The position to go on from. */
  readonly next: string | null;
}

/** A page is cut short rather than keep its reader waiting. */
const READS_MAX = 40;
const FIRST_READ_ROWS = 8;
/** Sorts just after a position. */
const AFTER = " ";

/** Withdrawn and expired rows are among them. */
export function keptPage(kept: KeptRows, filter: RowFilter, from: string | null): Promise<KeptPage> {
  return filter.parts.length > 0 ? byKey(kept, filter, from) : byTime(kept, filter, from);
}

/** Under part of a key, the rows of each whole key are in time order. It leaps over those outside the times asked for. */
async function byKey(kept: KeptRows, filter: RowFilter, from: string | null): Promise<KeptPage> {
  const { partition, position: prefix } = placeOfKey(filter.namespace, filter.parts);
  const last = `${prefix}\u{10ffff}`;
  const rows: KeptRow[] = [];
  // DynamoDB takes no empty position, and control characters are escaped in the stored ones.
  let [first, limit, bytes] = [from?.startsWith(prefix) ? from : prefix || "\u0001", FIRST_READ_ROWS, 0];
  for (let reads = 0; reads < READS_MAX && rows.length < PAGE_ROWS_MAX; reads++) {
    const { rows: found, hasMore } = await kept.read({ order: "byKey", partition, first, last, limit });
    for (const row of found) {
      const { position } = row.byKey;
      const stem = position.slice(0, position.indexOf("@"));
      // `A` sorts just after `@`, so that skips the rest of the key.
      if (!passes(filter, row)) first = row.byTime.position < filter.from ? `${stem}@${filter.from}` : `${stem}A`;
      else if (bytes > PAGE_BYTES_MAX) return { rows, next: position };
      else [first, bytes] = [position + AFTER, bytes + Buffer.byteLength(rows[rows.push(row) - 1].row)];
    }
    if (!hasMore) return { rows, next: null };
    const wasUseful = found.length > 0 && rows.at(-1) === found.at(-1);
    limit = wasUseful ? Math.min(2 * limit, PAGE_ROWS_MAX - rows.length) : FIRST_READ_ROWS;
  }
  return { rows, next: first };
}

/** Reads a stretch of each lane, and gives the rows up to where the first of those ends. */
async function byTime(kept: KeptRows, filter: RowFilter, from: string | null): Promise<KeptPage> {
  const first = from !== null && from > filter.from ? from : filter.from;
  if (first > filter.until) return { rows: [], next: null };
  const range = { order: "byTime", first, last: filter.until, limit: PAGE_ROWS_MAX / TIME_PARTITIONS } as const;
  const lanes = await Promise.all(
    Array.from({ length: TIME_PARTITIONS }, (_, lane) =>
      kept.read({ ...range, partition: timePartitionOf(filter.namespace, lane) }),
    ),
  );
  const [bound] = lanes.flatMap(({ rows, hasMore }) => (hasMore ? (rows.at(-1)?.byTime.position ?? first) : [])).sort();
  const rows = lanes
    .flatMap((lane) => lane.rows)
    .filter((row) => bound === undefined || row.byTime.position <= bound)
    .sort((a, b) => (a.byTime.position < b.byTime.position ? -1 : 1));
  let bytes = 0;
  const cut = rows.findIndex(({ row }) => {
    bytes += Buffer.byteLength(row);
    return bytes > PAGE_BYTES_MAX;
  });
  if (cut > 0) return { rows: rows.slice(0, cut), next: rows[cut].byTime.position };
  return { rows, next: bound === undefined ? null : bound + AFTER };
}
