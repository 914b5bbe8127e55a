/** Decides what a message means for a shard: which of its rows are new, and where it moves each node's watermark. */

import type { Item } from "../commit/store.ts";
import type { Counters } from "../engine/counters.ts";
import { NO_ORIGIN, type Origin, type Reject } from "../engine/rejects.ts";
import { rowDescriber } from "../engine/rows.ts";
import { type Feed, NO_ROWS, withWatermarks } from "../engine/runner.ts";
import { type Address, ID_LEVEL } from "../job/addresses.ts";
import type { Head } from "../job/head.ts";
import { type Inputs, inputAt, linkKey, tableKey } from "../job/inputs.ts";
import type { HandoverMessage, Message, TickMessage } from "../job/message.ts";
import { isInUse, nodesAt, type Service } from "../job/service.ts";
import { combinedWith, newSource } from "../job/sources.ts";
import { driftOf } from "../job/table-time.ts";
import { isTimeless, linksInto, storedName, tablesTiming } from "../plan/graph.ts";
import { type Node, shardsOf, type Table } from "../plan/plan.ts";
import { NO_WATERMARK } from "../time/due.ts";
import { forwardTick } from "./id-shards.ts";
import type { OutboxWriter } from "./outbox-writer.ts";
import type { Seen } from "./seen.ts";

export interface AdmittedFeed {
  readonly node: Node;
  readonly feed: Feed;
  readonly origin: Origin;
}

/** Until `finish`, nothing is recorded that would change the verdict, so a message can be admitted again after a pause. */
export interface Admission {
  readonly feeds: readonly AdmittedFeed[];
  /** Where its events came from. */
  readonly table?: Table;
  readonly source?: string;
  /** Call once every feed has been applied. Counts and returns the events that had failed before they came here. */
  finish(counters: Counters): Reject[];
}

/** What one commit works on. */
export interface CommitContext {
  readonly service: Service;
  readonly address: Address;
  readonly head: Head;
  readonly inputs: Inputs;
  readonly seen: Seen;
  readonly writer: OutboxWriter;
  /** They are written before the head. */
  readonly items: Item[];
}

export type Stamped<T> = T & Pick<Message, "stampedAt">;

/** The shards of the earlier node are the link's sources: all there from the start, and never idle. */
export function admitHandover({ service, inputs }: CommitContext, message: Stamped<HandoverMessage>): Admission {
  const { plan, shards } = service;
  const { rows, watermark, stampedAt: clock, position } = message;
  const [from, node] = message.link.map((id) => plan.nodes.find((each) => each.id === id) as Node);
  const input = inputAt(inputs, linkKey(plan, { from, to: node }));
  const { sources } = input;
  while (sources.length < shardsOf(from, shards)) sources.push(newSource(String(sources.length), NO_WATERMARK, 0));
  const source = sources[message.from];
  if (position <= Number(source.position)) return { feeds: [], finish: () => [] };
  const timing = linksInto(plan, node).filter((link) => !isTimeless(link));
  const others = timing.filter((link) => link.from !== from);
  const ceiling =
    others.length === timing.length
      ? NO_WATERMARK
      : Math.min(...others.map((link) => inputAt(inputs, linkKey(plan, link)).watermark));
  const combine = combinedWith(source, sources);
  const feed = withWatermarks({ rows, watermark, clock }, (own) => Math.min(ceiling, combine(own)));
  return {
    feeds: [
      {
        node,
        feed: { ...feed, missingUpTo: message.missingUpTo },
        origin: { describe: (row) => ({ result: rowDescriber(node)(rows, row) }) },
      },
    ],
    finish() {
      source.position = String(position);
      source.watermark = Math.max(source.watermark, watermark, rows.watermarks.at(-1) ?? NO_WATERMARK);
      input.watermark = combine(source.watermark);
      return [];
    },
  };
}

export function admitTick(context: CommitContext, message: Stamped<TickMessage>): Admission {
  const { service, address, inputs, head } = context;
  const { plan } = service;
  const { until, stampedAt: clock } = message;
  const [cue] = message.cue?.[1] === head.rebuiltIn ? (message.cue ?? []) : [];
  const isHeld = head.rebuild?.stage === "holding";
  const isReleased = isHeld && cue === "release";
  const watermarkOf = (table: Table): number => {
    const drift = driftOf(plan, inputs, table);
    const drifted = drift && clock >= drift.startsAt ? clock + drift.offset : NO_WATERMARK;
    const asked = until.get(storedName(plan.tables, table)) ?? NO_WATERMARK;
    return Math.max(inputAt(inputs, tableKey(plan, table)).watermark, asked, drifted);
  };
  // An id shard has no node, but a rebuild that moves keys starts from its watermark.
  const watermarks = new Map((address.level <= 0 ? plan.tables : []).map((table) => [table, watermarkOf(table)]));
  // The nodes of a shard that is held may still be given rows from long ago, so their clocks must not move.
  const feeds = (isHeld && !isReleased ? [] : nodesAt(service, address)).map((node): AdmittedFeed => {
    const watermark = Math.min(...tablesTiming(node).map((table) => watermarks.get(table) ?? NO_WATERMARK));
    return {
      node,
      feed: { rows: NO_ROWS, watermark, clock, hold: isReleased ? "ending" : undefined },
      origin: NO_ORIGIN,
    };
  });
  return {
    feeds,
    finish() {
      for (const [table, watermark] of watermarks) inputAt(inputs, tableKey(plan, table)).watermark = watermark;
      if (address.level === ID_LEVEL && message.batch !== undefined && isInUse(service, address))
        forwardTick(context, message);
      if (isReleased && head.rebuild) head.rebuild.stage = "delivering";
      if (cue === "finish" && !head.rebuild && head.finishedIn !== head.rebuiltIn)
        head.rebuild = { stage: "mending", old: [], after: null, events: 0 };
      return [];
    },
  };
}
