/** GET /events: the archived events of one table, in the order in which they came. */

import { InputError } from "../errors.ts";
import { asJsonLines, eventJsonOf } from "../formats/event-json.ts";
import { computeBatch } from "../ingest/ingest.ts";
import { reread } from "../ingest/record-batches.ts";
import { BATCHES_AT_ONCE, readBatches, tableOf } from "../ingest/rereading.ts";
import { type ArchivedBatch, ledgerKey, nameAt } from "../job/archive.ts";
import type { Service } from "../job/service.ts";
import { PAGE_BYTES_MAX } from "../limits.ts";
import { decodingOf } from "../plan/decoding.ts";
import type { Table } from "../plan/plan.ts";
import { NEVER } from "../time/due.ts";
import { readCursor, writeCursor } from "./cursors.ts";
import { instantOf } from "./standing.ts";

interface EventsWanted {
  readonly table: Table;
  /** `from <= event time < until`, as instants. A table with no event time goes by arrival. */
  readonly from?: number | undefined;
  readonly until?: number | undefined;
}

/** The batch to go on after, and how many events of the next have been given. */
type Cursor = readonly [after: string, given: number];

/** A page may be empty, rather than keep its reader waiting. */
const PAGE_MS_MAX = 5000;

export async function readEvents(
  service: Service,
  wanted: EventsWanted,
  cursor: string | null,
): Promise<{ events: string[]; next: string | null }> {
  const { archive, store, plan, now } = service;
  if (!archive) throw new InputError("This job keeps no events. Add SET 'panewise.archive' = '90 d' to it.");
  // An event may come any time after its own, but only so long before.
  const first: Cursor = [nameAt((wanted.from ?? -NEVER) - plan.settings.maxFutureMs), 0];
  let [after, given] =
    cursor === null
      ? first
      : readCursor<Cursor>(cursor, ([name, count]) => typeof name === "string" && Number.isInteger(count));
  const [events, endsAt]: [string[], number] = [[], now() + PAGE_MS_MAX];
  let bytes = 0;
  for (
    let listed = await archive.list(after);
    listed.length > 0;
    listed = listed.length > BATCHES_AT_ONCE ? listed.slice(BATCHES_AT_ONCE) : await archive.list(after)
  ) {
    const names = listed.slice(0, BATCHES_AT_ONCE);
    const ledger = await store.read(names.map(ledgerKey));
    for (const [name, read] of await readBatches(
      service,
      names.filter((each) => ledger.has(ledgerKey(each))),
    )) {
      const repeats = JSON.parse(Buffer.from(ledger.get(ledgerKey(name)) as Uint8Array).toString()) as number[];
      for (const [n, json] of eventsIn(service, wanted, read(), new Set(repeats)).entries()) {
        if (n < given) continue;
        if (bytes > PAGE_BYTES_MAX) return { events, next: writeCursor([name.slice(0, -1), n]) };
        events.push(json);
        bytes += Buffer.byteLength(json);
      }
      given = 0;
    }
    after = names[names.length - 1];
    if (now() > endsAt) return { events, next: writeCursor([after, 0]) };
  }
  return { events, next: null };
}

function eventsIn(
  service: Service,
  { table, from = -NEVER, until = NEVER }: EventsWanted,
  batch: ArchivedBatch,
  repeats: ReadonlySet<number>,
): string[] {
  if (tableOf(service, batch) !== table) return [];
  const decoding = decodingOf(service.plan, table);
  return batch.records.flatMap((record, n) => {
    const { events } = repeats.has(n) ? {} : reread(decoding, record);
    if (!events) return [];
    const jsonOf = eventJsonOf(record.unreadable ? asJsonLines(decoding) : decoding, events);
    const { times } = computeBatch(
      service,
      table,
      events,
      Array.from(events.lines, () => record.arrivedAt),
      batch.stampedAt,
    );
    return times.flatMap((time, event) => {
      const instant = !table.eventTime
        ? batch.stampedAt
        : time === null
          ? Number.NaN
          : instantOf(service.plan, table, time as number);
      return instant >= from && instant < until ? [jsonOf(event)] : [];
    });
  });
}
