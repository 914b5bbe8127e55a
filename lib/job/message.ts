/** What travels on the shard queue. */

import type { Reject } from "../engine/rejects.ts";
import { StateError } from "../errors.ts";
import type { Spans } from "../formats/spans.ts";
import { MESSAGE_BYTES_MAX } from "../limits.ts";
import type { Rows } from "../operators/operator.ts";
import { sealed, unsealed } from "../state/bytes.ts";
import { decode, encode } from "../state/codec.ts";
import type { Address } from "./addresses.ts";
import { type MessageFormat1, messageFromFormat1 } from "./format-1.ts";
import type { VersionTag } from "./versions.ts";

export const MESSAGE_PREFIX = "panewise:";
const MESSAGE_FORMAT = 2;
/** SQS bills by 64 KB, so a smaller message is not worth compressing. */
const PLAIN_BYTES_MAX = 46_000;
const FREE_PLAIN_BYTES_MAX = 200_000;

/** What one request or stream record has for a shard. Its events follow those of the record before. */
export interface RecordPart {
  /** Either of these lets a repeat be recognised. */
  readonly receipt: string | null;
  readonly position: string | null;
  /** For a queue's message: when it was sent, which is the same at every delivery. */
  readonly sentAt?: number | undefined;
  /** Those that have rows in this message, and those that this shard counts. */
  readonly events: number;
  readonly counted: number;
  readonly filtered: number;
  readonly failed: readonly Reject[];
  /** If its table has ids: the id and the `FATE` of each event, in order. The rejects of those that failed come last. */
  readonly ids?: readonly string[];
  readonly fates?: readonly number[];
}

/** A message's rows for one node. */
export interface NodeFeed {
  /** If the job no longer has it, the rows are only counted. */
  readonly node: string;
  readonly rows: Rows;
  /** Each row's place among the message's events. Absent if there is one row for each. */
  readonly eventOf?: readonly number[] | undefined;
  /** Whether each row stands for its event in the counters. Absent if all do. */
  readonly counts?: readonly boolean[] | undefined;
}

export interface EventsMessage {
  readonly kind: "events";
  /** Its stored name. */
  readonly table: string;
  readonly source: string;
  readonly hasSiblings: boolean;
  /** When the oldest of its records reached the stream or queue that it was read from. */
  readonly arrivedAt?: number;
  readonly records: readonly RecordPart[];
  readonly feeds: readonly NodeFeed[];
  /** Each event's line and text, for the reject that it becomes if it is late. */
  readonly lines: readonly number[];
  readonly spans: Spans;
  readonly watermark: number;
  /** The highest event time of the whole batch. Format 1 did not say. */
  readonly latest?: number | undefined;
  /** The nodes that have been added since it was made, and so lack its rows. */
  readonly lacking?: readonly string[] | undefined;
  /** Its name in the archive. */
  readonly archivedAs?: string | undefined;
  /** Given in a replay: `quiet` if it is known to have been counted. From an id shard, only that is told. */
  readonly replay?: "quiet" | "unknown" | undefined;
  /** It is what an id shard left of a batch. */
  readonly isScreened?: boolean;
  /** Why its events cannot be used, if they cannot. */
  readonly lost?: string | undefined;
  /** By way of the id shards: what tells this batch from others, and each event's place in it. */
  readonly batch?: string | undefined;
  readonly order?: readonly number[] | undefined;
}

/** Rows and a watermark from one shard of an earlier node. */
export interface HandoverMessage {
  readonly kind: "handover";
  /** The ids of that node and of the one that they are for. */
  readonly link: readonly [from: string, to: string];
  readonly from: number;
  /** Rises with each message from that shard. */
  readonly position: number;
  readonly rows: Rows;
  readonly watermark: number;
  /** The node that they are for may lack rows up to this time, because it or one before it was added to a live job. */
  readonly missingUpTo?: number | undefined;
}

export interface TickMessage {
  readonly kind: "tick";
  /** By stored name, the tables whose watermarks it raises. */
  readonly until: ReadonlyMap<string, number>;
  /** Moves the rebuild that this version began on to its next stage. */
  readonly cue?: readonly ["release" | "finish", rebuiltIn: number] | undefined;
  /** As for events. */
  readonly batch?: string | undefined;
}

/** What one id shard has left of a batch, or its copy of a tick. A shard of the first level gets one from each. */
export interface Part {
  readonly kind: "part";
  readonly from: number;
  /** Rises with each message from that shard. */
  readonly position: number;
  readonly content: EventsMessage | TickMessage;
  readonly stampedAt: number;
  /** It was sent before a rebuild, so there is nothing to gather it with. */
  readonly isLeftOver?: boolean;
}

/** The parts of one commit travel together, since the messages of a group are sent one call at a time. */
export interface PartsMessage {
  readonly kind: "parts";
  readonly parts: readonly Part[];
}

export type Content = EventsMessage | HandoverMessage | TickMessage | PartsMessage;
export type Message = Content & VersionTag & { readonly stampedAt: number };

export function encodeMessage(message: Message, isUnbilled = false): string {
  const { bytes } = encode(message, { level: 1, above: isUnbilled ? FREE_PLAIN_BYTES_MAX : PLAIN_BYTES_MAX });
  return `${MESSAGE_PREFIX}${MESSAGE_FORMAT}:${sealed(bytes).toString("base64")}`;
}

export function fitsQueue(body: string): boolean {
  return body.length <= MESSAGE_BYTES_MAX;
}

/**
 * Undefined for a body that no Panewise wrote. One that is whole but cannot be read is a newer Panewise's, whatever its
 * format's number. That is an error, so that the message waits.
 */
export function decodeMessage(body: string, address: Address): Message | undefined {
  const [prefix, digits] = /^panewise:(\d{1,4}):/.exec(body) ?? [];
  if (!prefix) return undefined;
  const format = Number(digits);
  const newer = (what: string): StateError =>
    new StateError(
      `A queued message ${what}, and this Panewise reads formats 1 to ${MESSAGE_FORMAT}. Upgrade Panewise.`,
    );
  if (format < 1 || format > MESSAGE_FORMAT) throw newer(`is in format ${format}`);
  const bytes = unlessDamaged(() => unsealed(Buffer.from(body.slice(prefix.length), "base64")));
  if (!bytes) return undefined;
  const message = unlessDamaged(() => decode(bytes) as Partial<Message> | null);
  if (!message || typeof (message.print ?? message.fingerprint) !== "string" || !KINDS.includes(message.kind))
    throw newer("holds something unknown");
  return format === 1 ? messageFromFormat1(message as MessageFormat1, address) : (message as Message);
}

const KINDS: readonly unknown[] = ["events", "handover", "tick", "parts"] satisfies Content["kind"][];

function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof StateError) return undefined;
    throw error;
  }
}
