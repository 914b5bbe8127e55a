/** Input from a Kinesis stream or an SQS queue. A poll is one batch, but a redelivery regroups records, so each is known apart. */

import { failedEvent, type Reject } from "../engine/rejects.ts";
import { InputError, TooLargeError } from "../errors.ts";
import { decodeBody } from "../formats/body.ts";
import { asJsonLines, eventJsonOf } from "../formats/event-json.ts";
import type { Events } from "../formats/events.ts";
import { joinSpans } from "../formats/spans.ts";
import type { ArchivedRecord } from "../job/archive.ts";
import type { Service } from "../job/service.ts";
import { BATCH_ROWS_MAX, INFLATED_BYTES_MAX } from "../limits.ts";
import { type Decoding, decodingOf } from "../plan/decoding.ts";
import type { Table } from "../plan/plan.ts";
import { NEVER } from "../time/due.ts";
import type { SentRecord } from "./archiving.ts";
import { type Batch, checkEvents, enqueue, type InputRecord, type StampedBatch } from "./ingest.ts";
import { receiptOf } from "./receipts.ts";
import { onLines, refusalOf, withoutRefused } from "./requests.ts";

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

/** Whose watermark some records move. */
export interface RecordSource {
  /** A job with one table need not say. */
  readonly table?: Table | undefined;
  readonly name: string;
  /** It is one of an unknown number that are read side by side, such as the shards of a stream. */
  readonly hasSiblings: boolean;
}

interface Decoded extends ReadRecord {
  readonly record: StreamRecord;
  /** Its size after gunzip. */
  readonly bytes: number;
}

/** Enough of an unusable record to recognise it by. */
const SHOWN_BYTES_MAX = 100_000;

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

export function wholeRecord({ bytes }: Pick<StreamRecord, "bytes">, error: unknown): Reject {
  if (!(error instanceof InputError)) throw error;
  return { kind: "failed", reason: error.message, event: bytes.toString("utf8", 0, SHOWN_BYTES_MAX) };
}

/** A record with its events, if it could be read. */
export interface ReadRecord extends Omit<InputRecord, "events"> {
  readonly events: Events | undefined;
}

/** A record that was kept as it was sent, read with today's job. */
export function reread(decoding: Decoding, record: ArchivedRecord): ReadRecord {
  const { request, unreadable } = record;
  const bytes = Buffer.from(record.bytes.buffer, record.bytes.byteOffset, record.bytes.length);
  try {
    const { events: all } = unreadable
      ? decodeBody(asJsonLines(decoding), bytes, "json")
      : decodeBody(decoding, bytes, request?.format);
    if (!request)
      return { ...record, events: all, unreadable: [...(unreadable ?? []), ...all.problems.map(failedEvent)] };
    const events = request.lines === undefined ? all : onLines(all, request.lines);
    const problems = events.problems.filter((problem) => !request.refused.includes(refusalOf(problem)));
    return { ...record, events: withoutRefused(events, request.refused), unreadable: problems.map(failedEvent) };
  } catch (error) {
    return { ...record, events: undefined, unreadable: [wholeRecord({ bytes }, error)] };
  }
}

/** Several records as one batch. With no reply to refuse them in, events that have no time are among the failed. */
export function batchOf(
  service: Service,
  source: RecordSource,
  read: readonly ReadRecord[],
  stampedAt?: number,
): [Batch, StampedBatch] {
  const parts = read.flatMap(({ events }) => events ?? []);
  const { table = service.plan.tables[0] } = source;
  const width = table.validate ? 1 : table.columns.length;
  const events: Events =
    parts.length === 1 && parts[0].lines.length > 0
      ? parts[0]
      : {
          columns: Array.from({ length: width }, (_, n) => parts.flatMap(({ columns }) => columns[n] ?? [])),
          lines: parts.flatMap(({ lines }) => [...lines]),
          spans: joinSpans(parts.map(({ spans }) => spans)),
          problems: [],
        };
  const records = read.map(({ receipt, position, sentAt, arrivedAt, events: own, unreadable }) => ({
    receipt,
    position,
    sentAt,
    arrivedAt,
    events: own?.lines.length ?? 0,
    unreadable,
  }));
  const arrivals = records.flatMap(({ arrivedAt, events: count }) =>
    arrivedAt === undefined && records.length === 1 ? [] : new Array<number | undefined>(count).fill(arrivedAt),
  );
  const checked = checkEvents(service, table, events, arrivals, stampedAt);
  const oldest = records.reduce((least, { arrivedAt }) => Math.min(least, arrivedAt ?? NEVER), NEVER);
  return [
    {
      table,
      source: source.name,
      hasSiblings: source.hasSiblings,
      ...(oldest < NEVER && { arrivedAt: oldest }),
      events,
      records,
    },
    { ...checked, failed: [...checked.failed, ...checked.untimed] },
  ];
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
    const [batch, checked] = batchOf(
      service,
      source,
      decoded.map((each) => ({ ...each, arrivedAt: each.record.arrivedAt })),
    );
    const decoding = decodingOf(service.plan, batch.table);
    await enqueue(service, batch, checked, () => decoded.map((each) => asSent(decoding, each)));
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
