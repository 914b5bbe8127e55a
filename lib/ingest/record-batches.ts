/** Records, fresh or from the archive, as one batch. */

import { failedEvent, type Reject } from "../engine/rejects.ts";
import { InputError } from "../errors.ts";
import { decodeBody } from "../formats/body.ts";
import { asJsonLines } from "../formats/event-json.ts";
import type { Events } from "../formats/events.ts";
import { joinSpans } from "../formats/spans.ts";
import type { ArchivedRecord } from "../job/archive.ts";
import type { Service } from "../job/service.ts";
import type { Decoding } from "../plan/decoding.ts";
import type { Table } from "../plan/plan.ts";
import { asBuffer } from "../state/bytes.ts";
import { NEVER } from "../time/due.ts";
import { type Batch, computeBatch, type InputRecord, type StampedBatch } from "./ingest.ts";
import { onLines, refusalOf, withoutRefused } from "./requests.ts";

/** Whose watermark some records move. */
export interface RecordSource {
  /** A job with one table need not say. */
  readonly table?: Table | undefined;
  readonly name: string;
  /** It is one of an unknown number that are read side by side, such as the shards of a stream. */
  readonly hasSiblings: boolean;
}

/** Enough of an unusable record to recognise it by. */
const SHOWN_BYTES_MAX = 100_000;

export function wholeRecord({ bytes }: { readonly bytes: Buffer }, error: unknown): Reject {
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
  const bytes = asBuffer(record.bytes);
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
  const computed = computeBatch(service, table, events, arrivals, stampedAt);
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
    { ...computed, failed: [...computed.failed, ...computed.untimed] },
  ];
}
