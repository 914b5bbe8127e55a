/** Input from a Kinesis stream or an SQS queue. A poll is one batch, but a redelivery regroups records, so each is known apart. */

import { failedEvent } from "../engine/rejects.ts";
import { InputError, TooLargeError } from "../errors.ts";
import { decodeBody } from "../formats/body.ts";
import { eventJsonOf } from "../formats/event-json.ts";
import type { Events } from "../formats/events.ts";
import type { ArchivedRecord } from "../job/archive.ts";
import type { Service } from "../job/service.ts";
import { BATCH_ROWS_MAX, INFLATED_BYTES_MAX } from "../limits.ts";
import { type Decoding, decodingOf } from "../plan/decoding.ts";
import type { Table } from "../plan/plan.ts";
import type { SentRecord } from "./archiving.ts";
import { enqueue } from "./ingest.ts";
import { receiptOf } from "./receipts.ts";
import { batchOf, type ReadRecord, type RecordSource, reread, wholeRecord } from "./record-batches.ts";

export type StreamRecord = ({ readonly id: string } | { readonly position: string }) & {
  readonly bytes: Buffer;
  /** For a record that was decoded as part of something larger. */
  readonly events?: Events;
  /** When it reached its stream or queue. */
  readonly arrivedAt?: number | undefined;
  /** When it was sent, if every redelivery says the same. Its receipt is then kept under that time, which is cheaper. */
  readonly sentAt?: number | undefined;
  /** For a request that ingest has checked and answered. It keeps the receipt that it would have had without the buffer. */
  readonly buffered?: Omit<ArchivedRecord, "position">;
  /** Why it cannot be used, if that is known already. */
  readonly fault?: string;
};

interface Decoded extends ReadRecord {
  readonly record: StreamRecord;
  /** Its size after gunzip. */
  readonly bytes: number;
}

/** Records that have positions must come in their order, from one stream shard. */
export async function ingestRecords(
  service: Service,
  source: RecordSource,
  records: readonly StreamRecord[],
): Promise<void> {
  const unique = new Map(records.map((record) => ["id" in record ? record.id : record.position, record]));
  let batch: Decoded[] = [];
  let [bytes, rows] = [0, 0];
  for (const record of unique.values()) {
    const decoded = decodeRecord(service, source.table ?? service.plan.tables[0], record);
    const ownRows = (decoded.events?.lines.length ?? 0) + decoded.unreadable.length;
    // Each record of a poll may inflate to a request's limit. Holding them all could end the function, on every retry.
    if (batch.length > 0 && (bytes + decoded.bytes > INFLATED_BYTES_MAX || rows + ownRows > BATCH_ROWS_MAX)) {
      await send(service, source, batch);
      [batch, bytes, rows] = [[], 0, 0];
    }
    batch.push(decoded);
    bytes += decoded.bytes;
    rows += ownRows;
  }
  if (batch.length > 0) await send(service, source, batch);
}

function decodeRecord({ plan }: Service, table: Table, record: StreamRecord): Decoded {
  const identity =
    "id" in record
      ? {
          receipt: receiptOf("record", record.id),
          position: null,
          sentAt: record.sentAt,
        }
      : { receipt: null, position: record.position };
  if (record.buffered) {
    const read = reread(decodingOf(plan, table), { ...record.buffered, position: null });
    return { ...read, record, bytes: read.events?.spans.bytes.length ?? 0 };
  }
  try {
    if (record.fault !== undefined) throw new InputError(record.fault);
    const { bytes, events } = record.events
      ? { bytes: record.bytes, events: record.events }
      : decodeBody(decodingOf(plan, table), record.bytes, undefined);
    return { ...identity, record, bytes: bytes.length, events, unreadable: events.problems.map(failedEvent) };
  } catch (error) {
    return { ...identity, record, bytes: 0, events: undefined, unreadable: [wholeRecord(record, error)] };
  }
}

function asSent(decoding: Decoding, { record, events, unreadable }: Decoded): SentRecord {
  if (events && !record.events) return { bytes: record.bytes, request: record.buffered?.request };
  const jsonOf = events && eventJsonOf(decoding, events);
  return {
    bytes: Buffer.from(Array.from(events?.lines ?? [], (_, event) => `${jsonOf?.(event)}\n`).join("")),
    unreadable,
  };
}

async function send(service: Service, source: RecordSource, decoded: readonly Decoded[]): Promise<void> {
  try {
    const [batch, computed] = batchOf(
      service,
      source,
      decoded.map((each) => ({ ...each, arrivedAt: each.record.arrivedAt })),
    );
    const decoding = decodingOf(service.plan, batch.table);
    await enqueue(service, batch, computed, () => decoded.map((each) => asSent(decoding, each)));
  } catch (error) {
    if (!(error instanceof TooLargeError)) throw error;
    const [only] = decoded;
    const halves =
      decoded.length === 1
        ? [[{ ...only, events: undefined, unreadable: [wholeRecord(only.record, error)] }]]
        : [decoded.slice(0, decoded.length >> 1), decoded.slice(decoded.length >> 1)];
    for (const half of halves) await send(service, source, half);
  }
}
