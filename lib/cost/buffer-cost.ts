/** What a job would cost a month with `buffer: true`. */

import type { Plan } from "../plan/plan.ts";
import { estimate, type Load, PRICES, SECONDS_PER_MONTH } from "./estimate.ts";

/** Kinesis on demand. A record is billed as whole kilobytes on its way in. */
export const BUFFER_PRICES = { streamHour: 0.04, gbIn: 0.08, gbOut: 0.04 } as const;

/** A stream starts with four shards, each of which takes this many records a second, and is polled once a second. */
const STREAM_SHARDS_MIN = 4;
const RECORDS_PER_SHARD = 1000;
/** Mostly spent waiting for the put. */
const REQUEST_SECONDS = 0.01;
const EVENT_BYTES = 200;

export function bufferedDollars(plan: Plan, load: Load): number {
  const requests = load.eventsPerSecond / load.batchSize;
  const polls = Math.min(requests, Math.max(STREAM_SHARDS_MIN, requests / RECORDS_PER_SHARD));
  // Like a queue's messages, each request has a receipt.
  const { dollars } = estimate(plan, { ...load, batchSize: load.eventsPerSecond / polls, input: "queue" });
  const kilobytes = (load.batchSize * EVENT_BYTES) / 1024;
  const stream = (Math.ceil(kilobytes) * BUFFER_PRICES.gbIn + kilobytes * BUFFER_PRICES.gbOut) / 2 ** 20;
  const each = PRICES.invocation + REQUEST_SECONDS * PRICES.gbSecond + stream;
  return dollars + SECONDS_PER_MONTH * (requests * each + BUFFER_PRICES.streamHour / 3600);
}
