/** Each result's standing revision, in a table that users may read. The manual documents this layout: never change it. */

import { GROUPING_SET, type KeyColumn } from "../plan/plan.ts";
import { hashText, keyCodecOf } from "../values/key.ts";
import { plainSerializer } from "../values/text.ts";
import type { SqlType, Value } from "../values/types.ts";
import { digestOf, type Result, type ResultFields } from "./result.ts";

/** Where a row is in one of the two orders. Positions sort by their UTF-8 bytes. */
interface Place {
  readonly partition: string;
  readonly position: string;
}

export interface KeptRow extends ResultFields {
  readonly sink: string;
  readonly byKey: Place;
  readonly byTime: Place;
  /** The instant at which its window ends. */
  readonly end: number | null;
  /** The base of the revisions of the last rebuild that found it unchanged. */
  readonly checked?: number | undefined;
  /** Infinite if it is kept for ever. */
  readonly expiresAt: number;
}

type Order = "byKey" | "byTime";

export interface KeptRange {
  readonly order: Order;
  readonly partition: string;
  /** Both are included. */
  readonly first: string;
  readonly last: string;
  readonly limit: number;
}

export interface KeptRows {
  /** A row is passed over unless its revision is higher than the one that stands, or the same and `checked`. */
  put(rows: readonly KeptRow[]): Promise<void>;
  /** It may give fewer than the limit though there are more. By time, it may lag a moment behind the writes. */
  read(range: KeptRange): Promise<{ readonly rows: KeptRow[]; readonly hasMore: boolean }>;
}

/** In the order by time, rows with no window come first. Each of these sorts on its side of every time. */
export const [NO_WINDOW_POSITION, BEFORE_ALL_TIMES, AFTER_ALL_TIMES] = ["#", "$", "~"];

/** The order by time has this many partitions for each sink, so that a month's end is not written to one. */
export const TIME_PARTITIONS = 4;
/** A longer part of a key is hashed. So are all those after the first few, as one, since a position holds 1,024 bytes. */
const PART_BYTES_MAX = 100;
const PARTS_MAX = 8;
const NULL_PART = "%N";

const escaped = (text: string): string =>
  text.replace(
    /[%#@\p{Cc}\p{Cs}\u{10ffff}]/gu,
    (banned) => `%${(banned.codePointAt(0) as number).toString(16).toUpperCase().padStart(2, "0")}`,
  );

/** The parts of a key that users name. */
export const isNamed = ({ name, bound }: KeyColumn): boolean => name !== GROUPING_SET && bound === undefined;

/** One part of a key, as it is in a place. */
export function partText(value: Value, type: SqlType): string {
  const text = value === null ? NULL_PART : escaped(plainSerializer(type)(value));
  return Buffer.byteLength(text) <= PART_BYTES_MAX ? text : `%H${digestOf(text)}`;
}

function partsOf({ query: { key }, group }: Pick<Result, "query" | "group">): string[] {
  const values = keyCodecOf(key).decode([group]);
  return key.flatMap((column, n) => (isNamed(column) ? [partText(values[n][0], column.type)] : []));
}

/** The partition of a key, and what the positions of its rows start with. It may be the first parts of a longer one. */
export function placeOfKey(namespace: string, [first = "", ...rest]: readonly string[]): Place {
  const parts = rest.length <= PARTS_MAX ? rest : [...rest.slice(0, PARTS_MAX), `%H${digestOf(rest.join("#"))}`];
  return { partition: `${escaped(namespace)}#${first}`, position: parts.map((part) => `${part}#`).join("") };
}

export const timePartitionOf = (namespace: string, lane: number): string => `${escaped(namespace)}#${lane}`;

/** Sorts as the instants do. A row with no window has none, and comes first. */
export const timeText = (instant: number | null): string => (instant === null ? "" : new Date(instant).toISOString());

/** The instant at which a row's window starts. */
export function startIn({ byTime }: KeptRow): number | null {
  return byTime.position.startsWith("#") ? null : Date.parse(byTime.position.split("#")[0]);
}

export function keptRowOf(result: Result | KeptRow, expiresAt: number): KeptRow {
  if ("byKey" in result) return { ...result, expiresAt };
  const { id, key, job, kind, revision, row, query, start, end } = result;
  const { partition, position } = placeOfKey(query.namespace, partsOf(result));
  const time = `${timeText(start)}#${key}`;
  return {
    ...{ id, key, job, sink: result.sink ?? query.namespace, kind, revision, row, end, expiresAt },
    byKey: { partition, position: `${position}@${time}` },
    byTime: { partition: timePartitionOf(query.namespace, hashText(key) % TIME_PARTITIONS), position: time },
  };
}
