/** What each shard gets of a batch. */

import { NO_ID } from "../engine/event-ids.ts";
import {
  type ComputedBatch,
  type FailedEvent,
  fatesOf,
  type NodeRows,
  pickNodeRows,
  rowsOfEvents,
} from "../engine/intake.ts";
import type { Events } from "../formats/events.ts";
import { textOf } from "../formats/spans.ts";
import { partition, router } from "../job/routing.ts";
import { hashText } from "../values/key.ts";

export interface Share {
  readonly parts: readonly NodeRows[];
  readonly failed: readonly FailedEvent[];
  readonly filtered: readonly number[];
  /** If the table has ids: all of this share's events in order, each with its id and its `FATE`. */
  readonly identified?: {
    readonly events: readonly number[];
    readonly ids: readonly string[];
    readonly fates: readonly number[];
  };
}

/** The first shard also accounts for the events that were filtered out, which have no key. */
export function sharesByKey({ parts, failed, filtered }: ComputedBatch, shards: number): (shard: number) => Share {
  if (shards === 1) return () => ({ parts, failed, filtered });
  const partitions = parts.map(({ node, rows }) => partition(rows.keys, node, shards));
  return (shard) => ({
    parts: parts.map((part, n) => pickNodeRows(part, partitions[n][shard] ?? [])),
    failed: failed.filter(({ node, key }) => router(node, shards)(key) === shard),
    filtered: shard === 0 ? filtered : [],
  });
}

/** Every event goes whole to the shard that knows its id, whatever its queries made of it. */
export function sharesById(
  batch: ComputedBatch,
  ids: readonly string[],
  { spans }: Events,
  count: number,
): (shard: number) => Share {
  const shardOf = ids.map((id, event) =>
    count === 1 ? 0 : hashText(id === NO_ID ? textOf(spans, event) : id) % count,
  );
  const fates = fatesOf(batch, ids.length);
  // An event with no time is refused in a request's reply, and goes no further. From a stream, it is among the failed.
  const refused = new Set(batch.untimed.map(({ event }) => event));
  for (const { event } of batch.failed) refused.delete(event);
  const each = Array.from({ length: count }, (): number[] => []);
  for (const [event, shard] of shardOf.entries()) if (!refused.has(event)) each[shard].push(event);
  return (shard) => {
    const events = each[shard];
    const isOwn = (event: number): boolean => shardOf[event] === shard;
    return {
      parts: batch.parts.map((part) => rowsOfEvents(part, isOwn)),
      failed: batch.failed.filter(({ event }) => isOwn(event)),
      filtered: batch.filtered.filter(isOwn),
      identified: { events, ids: events.map((event) => ids[event]), fates: events.map((event) => fates[event]) },
    };
  };
}
