import type { Outgoing } from "../commit/queue.ts";
import { type ComputedBatch, hasRoutingKey, Intake } from "../engine/intake.ts";
import { failedEvent, type Reject } from "../engine/rejects.ts";
import { TooLargeError } from "../errors.ts";
import type { Events } from "../formats/events.ts";
import { pickSpans } from "../formats/spans.ts";
import { type Address, addressText, ID_LEVEL } from "../job/addresses.ts";
import { type Archive, encodeBatch } from "../job/archive.ts";
import { type Feeds, feedsOf } from "../job/feeds.ts";
import { type EventsMessage, encodeMessage, fitsQueue, type Message, type RecordPart } from "../job/message.ts";
import { hasIdShards, randomId, type Service, widthOf } from "../job/service.ts";
import { BATCH_BYTES_MAX, MESSAGE_BYTES_MAX } from "../limits.ts";
import { isChain, isSpreadChain, storedName } from "../plan/graph.ts";
import type { Table } from "../plan/plan.ts";
import { archived, newName, type SentRecord, withReceipts } from "./archiving.ts";
import { withArrivalTimes } from "./arrival-times.ts";
import { type Share, sharesById, sharesByKey } from "./shares.ts";

/** A request, or one record of a stream: the unit that may be sent twice. Its events follow the record before's. */
export interface InputRecord {
  readonly receipt: string | null;
  readonly position: string | null;
  readonly sentAt?: number | undefined;
  readonly arrivedAt?: number | undefined;
  readonly events: number;
  /** Rows that could not be read, when there is no reply to name them in. */
  readonly unreadable: readonly Reject[];
}

export interface Batch {
  readonly table: Table;
  readonly source: string;
  readonly hasSiblings: boolean;
  readonly arrivedAt?: number;
  readonly events: Events;
  readonly records: readonly InputRecord[];
}

export interface StampedBatch extends ComputedBatch {
  readonly stampedAt: number;
  /** How many shards its rows are shared among. */
  readonly shards: number;
}

interface Intakes {
  readonly shards: number;
  readonly intakes: ReadonlyMap<Table, Intake>;
}

const entries = new WeakMap<Service, Intakes>();

function intakesOf(service: Service): Intakes {
  const { plan, spreadOver } = service;
  const known = entries.get(service);
  if (known) return known;
  const shards = (isSpreadChain(plan) && spreadOver) || service.shards;
  const options = { live: true, spreads: shards > 1 };
  const entry = { shards, intakes: new Map(plan.tables.map((table) => [table, new Intake(plan, table, options)])) };
  entries.set(service, entry);
  return entry;
}

/** Throws TooLargeError if the events unnest to more rows than a batch may hold. */
export function computeBatch(
  service: Service,
  table: Table,
  given: Events,
  arrivals?: readonly (number | undefined)[],
  stampedAt: number = service.now(),
): StampedBatch {
  const { shards, intakes } = intakesOf(service);
  const events = withArrivalTimes(service, table, given, stampedAt, arrivals);
  return { stampedAt, shards, ...(intakes.get(table) as Intake).take(events, stampedAt) };
}

/** One shard's message. Making it takes most of the work, so it is made when it is asked for. */
export interface Addressed {
  readonly address: Address;
  message(): Message & EventsMessage;
}

/** `archivedAs` is the batch's name in the archive. */
export function messagesFor(
  service: Service,
  batch: Batch,
  computed: StampedBatch,
  archivedAs: string | undefined,
): Addressed[] {
  const { plan, version } = service;
  const { source, hasSiblings, events, records } = batch;
  const { watermark, stampedAt, ids, latest } = computed;
  const level = ids && hasIdShards(service) ? ID_LEVEL : 0;
  // A retry has the same name, so that it completes a batch that reached only some of the id shards.
  const own = records.length === 1 && records[0].receipt && records[0].receipt + storedName(plan.tables, batch.table);
  const name = level === ID_LEVEL ? own || (archivedAs ?? randomId(service)) : undefined;
  // An event from the future may be taken on a retry, and a rebuild may route it anew. Any shard may then need the receipt.
  const isEverywhere = archivedAs !== undefined || (!ids && computed.failed.some(hasRoutingKey) && !isChain(plan));
  // A shard with no rows still needs the watermark.
  const count = Math.min(computed.shards, widthOf(service, level));
  const shareOf = ids ? sharesById(computed, ids, events, count) : sharesByKey(computed, computed.shards);
  function messageFor(shard: number): Message & EventsMessage {
    const share = shareOf(shard);
    const own = feedsOf(share.parts, events.lines.length);
    const { taken, feeds } = own;
    return {
      kind: "events",
      print: version.print,
      stampedAt,
      table: storedName(plan.tables, batch.table),
      source,
      hasSiblings,
      ...(batch.arrivedAt !== undefined && { arrivedAt: batch.arrivedAt }),
      records: recordParts(records, own, share, shard === 0).filter(
        (part) => isEverywhere || part.events + part.filtered + part.failed.length > 0,
      ),
      feeds,
      lines: taken.map((event) => events.lines[event]),
      spans: pickSpans(events.spans, taken),
      watermark,
      latest,
      ...(archivedAs !== undefined && { archivedAs }),
      ...(name !== undefined && { batch: name, order: taken }),
    };
  }
  return Array.from({ length: count }, (_, shard) => ({ address: { level, shard }, message: () => messageFor(shard) }));
}

/**
 * Throws TooLargeError before anything is archived or sent. Any other error may leave some shards with their part.
 * `sent` gives each record as it came, and is called if the job has an archive.
 */
export async function enqueue(
  service: Service,
  given: Batch,
  computed: StampedBatch,
  sent: () => SentRecord[],
): Promise<void> {
  const archive = service.plan.settings.archiveMs === undefined ? undefined : (service.archive as Archive);
  const name = archive && newName(service, computed.stampedAt);
  const batch = name === undefined ? given : withReceipts(given, name);
  const messages = outgoingFor(service, batch, computed, name);
  if (archive) await archive.put(name as string, encodeBatch(archived(batch, computed.stampedAt, sent())));
  await service.shardQueue.send(messages);
}

/** Throws TooLargeError if a shard's part would not fit its queue. */
export function outgoingFor(service: Service, batch: Batch, computed: StampedBatch, archivedAs?: string): Outgoing[] {
  return messagesFor(service, batch, computed, archivedAs).map(({ address, message: make }) => {
    const message = make();
    const body = encodeMessage(message, service.shardQueue.isUnbilled);
    if (isTooLarge(message, body))
      throw new TooLargeError(
        `The batch takes over ${BATCH_BYTES_MAX / 1024} KB once compressed. Send it in smaller parts.`,
      );
    // The id is new each time, so that a client's retry reaches the shard and is counted as a duplicate there.
    return { group: addressText(address), id: randomId(service), body };
  });
}

/**
 * A client splits a batch that is too large. If a repeat of the whole were then taken, it would count twice. So the verdict
 * leaves out what depends on the clock, and leaves room for it.
 */
function isTooLarge(message: Message & EventsMessage, body: string): boolean {
  if (body.length < MESSAGE_BYTES_MAX / 2) return false;
  const feeds = message.feeds.map((feed) => ({ ...feed, rows: { ...feed.rows, watermarks: [] } }));
  const timeless = encodeMessage({ ...message, stampedAt: 0, watermark: 0, latest: 0, archivedAs: undefined, feeds });
  return timeless.length > BATCH_BYTES_MAX || !fitsQueue(body);
}

function recordParts(
  records: readonly InputRecord[],
  { taken, counted }: Feeds,
  { failed, filtered, identified }: Share,
  takesUnreadable: boolean,
): RecordPart[] {
  const inOrder = failed.toSorted((a, b) => a.event - b.event);
  const [nextTaken, nextCounted, nextFiltered, nextFailed, nextIdentified] = [
    taken,
    counted,
    filtered,
    inOrder.map(({ event }) => event),
    identified?.events ?? [],
  ].map((events) => counterOver(events));
  let [end, firstId] = [0, 0];
  return records.map(({ receipt, position, sentAt, events, unreadable }) => {
    end += events;
    const own = inOrder.splice(0, nextFailed(end)).map(failedEvent);
    const span = [firstId, firstId + nextIdentified(end)] as const;
    [, firstId] = span;
    return {
      receipt,
      position,
      ...(sentAt !== undefined && { sentAt }),
      events: nextTaken(end),
      counted: nextCounted(end),
      filtered: nextFiltered(end),
      failed: takesUnreadable ? [...unreadable, ...own] : own,
      ...(identified && { ids: identified.ids.slice(...span), fates: identified.fates.slice(...span) }),
    };
  });
}

/** Each call counts the events below `end` that earlier calls have not. */
function counterOver(events: readonly number[]): (end: number) => number {
  let at = 0;
  return (end) => {
    const from = at;
    while (at < events.length && events[at] < end) at++;
    return at - from;
  };
}
