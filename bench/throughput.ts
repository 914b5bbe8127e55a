/** How fast shards work through a backlog when each AWS call takes a simulated time. */

import { Cloud, storeInMemory } from "./cloud.ts";
import { duckDbRows, filesFor } from "./peers.ts";
import { atLeast, type Figure, whole } from "./report.ts";
import { withIds } from "./state-workloads.ts";
import { batchesOf, REFERENCE, type Workload } from "./workloads.ts";

export const CALL_MS = 8;
/** Assumed, not measured: what Lambda's poller and its invoke add to each poll of a shard, beside the receive and the delete. */
export const INVOKE_MS = 20;

/** Events a second, by the time of the busiest shard. */
async function rate(
  shards: number,
  batchSize: number,
  events: number,
  workload: Workload = REFERENCE,
  invokeMs = 0,
): Promise<number> {
  const expected = await duckDbRows(filesFor(workload, events));
  const cloud = new Cloud(workload, shards, storeInMemory(CALL_MS), CALL_MS);
  for (const batch of batchesOf(workload, events, batchSize)) await cloud.post(batch);
  await cloud.drain();
  const seconds = (Math.max(...cloud.busyMs.values()) + (invokeMs * cloud.usage.aggregateCalls) / shards) / 1000;
  (await cloud.finish()).mustEqual(expected, "throughput");
  return events / seconds;
}

const perSecond = (events: number): string => `${whole(events)} events a second`;

/** Each shard gets batches of 500 and ends with as many ids, however many shards there are. */
export async function* idThroughput(): AsyncIterable<Figure> {
  const workload = withIds(1_000_000);
  const [one, four] = [await rate(1, 500, 100_000, workload), await rate(4, 2000, 400_000, workload)];
  yield { name: "event ids on one shard, batches of 500", measured: perSecond(one) };
  yield {
    name: "event ids on four shards, batches of 2,000",
    measured: `${perSecond(four)}: ${(four / one).toFixed(1)}x`,
    target: atLeast(four / one, 2.5),
  };
}

export async function* throughput(): AsyncIterable<Figure> {
  const [one, four] = [await rate(1, 500, 400_000), await rate(4, 2000, 1_600_000)];
  yield { name: "one shard, batches of 500", measured: perSecond(one), target: atLeast(one, 25_000, "") };
  yield {
    name: "four shards, batches of 2,000",
    measured: `${perSecond(four)}: ${(four / one).toFixed(1)}x`,
    target: atLeast(four / one, 3),
  };
  const [oneLarge, fourLarge] = [await rate(1, 20_000, 2_000_000), await rate(4, 20_000, 2_000_000)];
  yield { name: "one shard, batches of 20,000", measured: perSecond(oneLarge) };
  yield {
    name: "four shards, batches of 20,000",
    measured: `${perSecond(fourLarge)}: ${(fourLarge / oneLarge).toFixed(1)}x`,
  };
}

export async function* requestCeiling(): AsyncIterable<Figure> {
  const measured = `${whole(await rate(1, 1, 400, REFERENCE, INVOKE_MS))} a second`;
  yield { name: `highest request rate with no buffer, at ${INVOKE_MS} ms an invoke`, measured };
}
