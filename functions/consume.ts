/** Takes a poll from a Kinesis stream or a plain SQS queue. If it throws, the whole poll comes again. */

import type { KinesisStreamRecord, SQSRecord } from "aws-lambda";
import type { HashRanges } from "../lib/aws/kinesis-shards.ts";
import type { RecordSource } from "../lib/ingest/record-batches.ts";
import { ingestRecords, type StreamRecord } from "../lib/ingest/records.ts";
import type { Service } from "../lib/job/service.ts";
import { DEFAULT_SOURCE } from "../lib/job/sources.ts";
import { SOURCE_NAME_LENGTH_MAX } from "../lib/limits.ts";
import type { Settings } from "../lib/plan/settings.ts";
import { type InputOptions, sourceOfGroup, targetOf } from "./input.ts";
import { type Handler, handler } from "./invocation.ts";
import { unpack } from "./kpl.ts";

interface StreamPoll {
  readonly Records: readonly (KinesisStreamRecord | SQSRecord)[];
}

interface SourcedRecords {
  readonly source: RecordSource;
  readonly records: StreamRecord[];
}

interface ConsumeOptions extends InputOptions {
  readonly hashRanges?: HashRanges;
}

export function consume(service: Service, options: ConsumeOptions = {}): Handler<StreamPoll, void> {
  const { table, settings } = targetOf(service.plan, options);
  return handler(service, async ({ Records }: StreamPoll) => {
    const bySource = new Map<string, SourcedRecords>();
    for (const record of Records) {
      const { source, records } =
        "kinesis" in record
          ? await fromKinesis(service, record, options.hashRanges)
          : fromQueue(record, options, settings);
      const gathered = bySource.get(source.name) ?? { source, records: [] };
      bySource.set(source.name, gathered);
      for (const each of records) gathered.records.push(each);
    }
    for (const { source, records } of bySource.values()) await ingestRecords(service, { ...source, table }, records);
  });
}

/** A record has fewer packed inside it than this many digits can count. Positions are stored, so it must not shrink. */
const INNER_DIGITS = 7;

/** Each shard of a stream is a source. Resharding makes new ones, and the closed parents go idle. */
async function fromKinesis(
  { telemetry }: Service,
  { eventID, eventSourceARN, kinesis }: KinesisStreamRecord,
  hashRanges: HashRanges | undefined,
): Promise<SourcedRecords> {
  const stream = /:stream\/([^/]+)/.exec(eventSourceARN)?.[1];
  const [shard] = eventID.split(":");
  const inner = unpack(Buffer.from(kinesis.data, "base64"));
  const isPacked = inner.some(({ hashKey }) => hashKey !== undefined);
  const range = isPacked ? await hashRanges?.(eventSourceARN, shard) : undefined;
  const arrivedAt = Math.round(kinesis.approximateArrivalTimestamp * 1000) || undefined;
  const records = inner.flatMap(({ data, hashKey }, n) => {
    // The producer packed it for a shard that has since closed. It learns that from the reply, and sends it again.
    if (range && hashKey !== undefined && (hashKey < range.first || hashKey > range.last)) return [];
    return { position: kinesis.sequenceNumber + String(n).padStart(INNER_DIGITS, "0"), bytes: data, arrivedAt };
  });
  telemetry.metric("MisroutedRecords", inner.length - records.length, "Count");
  return { source: { name: `${stream}/${shard}`, hasSiblings: true }, records };
}

function fromQueue(message: SQSRecord, { table }: InputOptions, settings: Settings): SourcedRecords {
  const arrivedAt = Number(message.attributes?.SentTimestamp) || undefined;
  const record = { id: message.messageId, bytes: Buffer.from(message.body), arrivedAt, sentAt: arrivedAt };
  // Several queues are read at different speeds, so they cannot share a source.
  const queue = table === undefined ? DEFAULT_SOURCE : (message.eventSourceARN.split(":").at(-1) as string);
  return { source: sourceOf(message, queue, settings), records: [record] };
}

/** A FIFO queue keeps order only within a group, so each group has a watermark of its own. */
function sourceOf(message: SQSRecord, queue: string, settings: Settings): RecordSource {
  const { attributes, messageAttributes, eventSourceARN } = message;
  const named = messageAttributes?.["Panewise-Source"]?.stringValue?.slice(0, SOURCE_NAME_LENGTH_MAX);
  if (named) return { name: named, hasSiblings: false };
  // A standard queue's messages may have a group too, but no order and no sequence number.
  const isOrdered = eventSourceARN?.endsWith(".fifo") || attributes?.SequenceNumber !== undefined;
  const group = isOrdered ? attributes?.MessageGroupId : undefined;
  return group === undefined ? { name: queue, hasSiblings: false } : sourceOfGroup(queue, group, settings);
}
