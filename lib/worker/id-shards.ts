/**
 * On several shards, events are routed by id, where repeats are dropped, and then by key. Every id shard passes a part of
 * every batch to every shard of the first level, which waits for them all and applies the batch in its first order. So a
 * lagging id shard can neither make a row late nor let one into a window that should have closed.
 */

import { type NodeRows, pickNodeRows } from "../engine/intake.ts";
import { pickSpans } from "../formats/spans.ts";
import { feedsOf, mergedParts } from "../job/feeds.ts";
import type { Gathering } from "../job/head.ts";
import { inputAt } from "../job/inputs.ts";
import type { EventsMessage, Part, TickMessage } from "../job/message.ts";
import { partition } from "../job/routing.ts";
import { addressesOf, hasIdShards, type Service } from "../job/service.ts";
import { newSource } from "../job/sources.ts";
import { eventsAfter } from "../job/translation.ts";
import { versionTagOf, versionThatWrote } from "../job/versions.ts";
import { Cell, open, openAll, type Reading } from "../state/cell.ts";
import { MINUTE } from "../time/calendar.ts";
import { NEVER, NO_WATERMARK } from "../time/due.ts";
import type { CommitContext, Stamped } from "./admission.ts";

/** Parts wait this long for the rest of a batch that reached only some id shards, and was not sent again. */
const PATIENCE_MS = 5 * MINUTE;
/** While an id shard is stopped, the parts from the others pile up. Past this many batches, the oldest go in as they are. */
const GATHERING_MAX = 1000;
const ID_SHARDS = "ids";

export function forwardEvents(
  { service, writer }: CommitContext,
  message: Stamped<EventsMessage>,
  parts: readonly NodeRows[],
): void {
  const partitions = parts.map(({ node, rows }) => partition(rows.keys, node, service.shards));
  const {
    kind,
    table,
    source,
    hasSiblings,
    arrivedAt,
    watermark,
    latest,
    lacking,
    replay,
    lines,
    spans,
    order = [],
  } = message;
  const batch = batchName(service, message);
  for (const address of addressesOf(service, 0)) {
    const own = parts.map((part, n) => pickNodeRows(part, partitions[n][address.shard] ?? []));
    const { taken, counted, feeds } = feedsOf(own, lines.length);
    const content: EventsMessage = {
      ...{
        kind,
        table,
        source,
        hasSiblings,
        watermark,
        latest,
        lacking,
        replay,
        batch,
        feeds,
        ...(arrivedAt !== undefined && { arrivedAt }),
      },
      records: [
        { receipt: null, position: null, events: taken.length, counted: counted.length, filtered: 0, failed: [] },
      ],
      lines: taken.map((event) => lines[event]),
      spans: pickSpans(spans, taken),
      isScreened: true,
      order: taken.map((event) => order[event]),
    };
    writer.part(address, content, message.stampedAt);
  }
}

/** A rebuild sends a batch's parts again, which must not be gathered with those from before it. */
function batchName({ history }: Service, { batch }: EventsMessage): string {
  return history.rebuild ? `${history.rebuild.version} ${batch}` : (batch as string);
}

export function forwardTick(
  { service, writer }: CommitContext,
  { kind, until, batch, stampedAt }: Stamped<TickMessage>,
): void {
  for (const address of addressesOf(service, 0)) writer.part(address, { kind, until, batch }, stampedAt);
}

export interface Gathered {
  /** What can now be applied, in order. */
  readonly ready: readonly Stamped<EventsMessage | TickMessage>[];
  /** Call once that has been. */
  finish(): void;
}

export function* gather({ service, head, inputs }: CommitContext, message: Part): Reading<Gathered> {
  const { content, stampedAt, position } = message;
  const { sources } = inputAt(inputs, ID_SHARDS);
  while (sources.length < Math.max(service.shards, message.from + 1))
    sources.push(newSource(String(sources.length), NO_WATERMARK, 0));
  if (position <= Number(sources[message.from].position)) return { ready: [], finish() {} };
  const pass = (): void => {
    sources[message.from].position = String(position);
  };
  // A flush need not wait for the other id shards then, since a rebuild holds the watermark until they have all caught up.
  if (message.isLeftOver)
    return {
      ready: [{ ...(content.kind === "events" ? withoutWatermark(content) : content), stampedAt }],
      finish: pass,
    };

  const all = head.gathering ? yield* open(head.gathering) : [];
  const sender = content.kind === "events" ? JSON.stringify([content.table, content.source]) : null;
  const before = all.find(({ batch }) => batch === content.batch);
  const own: Gathering = {
    batch: content.batch as string,
    at: before?.at ?? stampedAt,
    sender,
    from: new Map([[message.from, position], ...(before?.from ?? [])]),
    parts: [
      ...(before?.parts ?? []),
      ...(content.kind === "events" ? [new Cell({ ...content, ...versionTagOf(service) })] : []),
    ],
  };
  const isComplete = own.from.size === service.shards;
  const earlier = all.slice(0, before ? all.indexOf(before) : undefined);
  // Whatever order the parts come in here, each id shard saw the batches in the order in which they were sent.
  const isPassed = (other: Gathering): boolean =>
    isComplete && [...other.from].some(([shard, at]) => at < (own.from.get(shard) ?? 0));
  const isGivenUp = (other: Gathering, n: number): boolean =>
    n < all.length - GATHERING_MAX || (isPassed(other) && sender === null && other.at + PATIENCE_MS <= stampedAt);
  // What came before a batch from the same sender, or before a flush, must not be made late by it.
  const isOvertaken = (other: Gathering): boolean =>
    isPassed(other) && (content.kind === "tick" ? content.until.size > 0 : other.sender === sender);
  const givenUp = (isComplete ? all.filter((other) => other !== before) : earlier).filter(isGivenUp);
  const early = [...new Set([...givenUp, ...all.filter(isOvertaken)])].filter(({ parts }) => parts.length > 0);
  yield* openAll([...early, ...(isComplete ? [own] : [])].flatMap(({ parts }) => parts));

  const ready = [
    ...early.flatMap((each) => mergedBatch(service, each)).map(withoutWatermark),
    ...(!isComplete ? [] : content.kind === "tick" ? [content] : mergedBatch(service, own)),
  ];
  return {
    ready: ready.map((each) => ({ ...each, stampedAt })),
    finish() {
      pass();
      const left = (before ? all : [...all, own]).flatMap((other) => {
        if (other.batch === own.batch) return isComplete ? [] : [own];
        return givenUp.includes(other) ? [] : [early.includes(other) ? { ...other, parts: [] } : other];
      });
      head.gathering = left.length > 0 ? new Cell(left) : null;
    },
  };
}

/**
 * The parts that must be applied before a tick that did not come by way of the id shards. The end of a rebuild's hold would
 * make them late. If the job no longer has id shards, their batches will never be whole.
 */
export function* gatheredBefore(
  { service, head }: CommitContext,
  { cue, stampedAt }: Stamped<TickMessage>,
): Reading<Gathered | undefined> {
  const endsHold = cue?.[0] === "release" && head.rebuild?.stage === "holding";
  if (!head.gathering || (hasIdShards(service) && !endsHold)) return undefined;
  const all = yield* open(head.gathering);
  yield* openAll(all.flatMap(({ parts }) => parts));
  return {
    ready: all.flatMap((each) => mergedBatch(service, each)).map((each) => ({ ...withoutWatermark(each), stampedAt })),
    finish() {
      head.gathering = hasIdShards(service) ? new Cell(all.map((each) => ({ ...each, parts: [] }))) : null;
    },
  };
}

/** Its parts must be open. Gives nothing if it has none. */
function mergedBatch(service: Service, { parts }: Gathering): EventsMessage[] {
  const current = parts.flatMap(
    ({ value }) =>
      eventsAfter(versionThatWrote(service, value, "A part") ?? service.version, service.version, value) ?? [],
  );
  return current.length > 0 ? [mergedParts(current)] : [];
}

/** The rest of its batch may yet come, and must not be late when it does. */
function withoutWatermark(message: EventsMessage): EventsMessage {
  const feeds = message.feeds.map((feed) => ({
    ...feed,
    rows: { ...feed.rows, watermarks: feed.rows.keys.map(() => NO_WATERMARK) },
  }));
  return { ...message, feeds, watermark: NO_WATERMARK };
}

/** The time on the clock at which a tick would give up on some batch. */
export function* gatheringDue({ head }: CommitContext): Reading<number> {
  const all = head.gathering ? yield* open(head.gathering) : [];
  return all.reduce((least, { at }) => Math.min(least, at + PATIENCE_MS), NEVER);
}
