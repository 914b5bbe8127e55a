/** For the consumers of the sink and the rejects queue. */

import type { Job, RowOf } from "../builder/job.ts";
import { excerpt, messageOf } from "../errors.ts";
import { type Json, parseJson } from "../values/json.ts";
import { rowOf } from "./json.ts";
import type { ReadOptions } from "./options.ts";

/** A job whose events and rows have no declared type. */
export type UntypedJob = Job<object, Record<string, unknown>>;

export interface ResultMessage<Row = Record<string, unknown>> {
  /** Unique to a key and revision. A redelivery has the same id and the same content. */
  readonly id: string;
  /** Shared by the messages about one result row. The same events in a fresh job give the same keys. */
  readonly key: string;
  readonly job: string;
  /** The table of its INSERT, or else the job's name. Absent from a message of format 1. */
  readonly sink?: string;
  /**
   * `early` is from a window that is still open, `update` replaces an earlier row, and `delete` withdraws it. `sealed`
   * repeats a row whose window can no longer change.
   */
  readonly kind: "final" | "early" | "update" | "delete" | "sealed";
  /** The highest of a key stands. Store it in 64 bits. */
  readonly revision: number;
  readonly row: Row;
}

export interface RejectMessage {
  readonly id: string;
  readonly job: string;
  readonly kind: "late" | "failed";
  readonly reason: string;
  /** Where the event was sent. */
  readonly table?: string;
  readonly source?: string;
  /** In the body of the request that brought the event. */
  readonly line?: number;
  readonly column?: string;
  /** The event as it was sent. */
  readonly event?: string;
  /** The result that could not be computed, or that a later window refused. */
  readonly result?: unknown;
  /** The event or result was cut to fit the message. */
  readonly truncated?: true;
}

/**
 * Reads a message of the sink without losing a digit: an integer too large for a number is a bigint, and a decimal too
 * long for one is text. Delivery is at least once, so store a message only if its revision is above the one you have
 * for its key. That drops every redelivered id.
 *
 * @example
 * const { key, kind, revision, row } = parseResult<typeof usage>(record.body);
 * await db.query(
 *   `INSERT INTO usage VALUES ($1, $2, $3, $4) ON CONFLICT (key) DO UPDATE
 *    SET revision = $2, kind = $3, calls = $4 WHERE usage.revision < $2`,
 *   [key, revision, kind, row.calls],
 * );
 */
export function parseResult<J extends Job = UntypedJob>(body: string, options?: ReadOptions): ResultMessage<RowOf<J>> {
  return resultFrom(parseMessage(body, "the sink", ["id", "key", "job", "kind", "revision", "row"]), options);
}

export function resultFrom<Row>(fields: Map<string, Json>, options: ReadOptions | undefined): ResultMessage<Row> {
  const row = rowOf(fields.get("row") as Json, options) as Row;
  fields.delete("row");
  return { ...(rowOf(fields) as ResultMessage), row };
}

/**
 * Reads a message of the rejects queue.
 *
 * @example
 * const { kind, reason, event } = parseReject(record.body);
 */
export function parseReject(body: string): RejectMessage {
  return rowOf(parseMessage(body, "the rejects queue", ["id", "job", "kind", "reason"])) as RejectMessage;
}

function parseMessage(body: string, queue: string, needed: readonly string[]): Map<string, Json> {
  try {
    const json = parseJson(body);
    const missing = needed.find((name) => !(json instanceof Map && json.has(name)));
    if (missing !== undefined) throw new Error(`it has no \`${missing}\`.`);
    return json as Map<string, Json>;
  } catch (cause) {
    throw new TypeError(`${excerpt(String(body))} is not a message of ${queue}: ${messageOf(cause)}`, { cause });
  }
}
