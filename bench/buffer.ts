/** Requests of one event each, through the buffer: how many a job keeps up with, and what they cost. */

import { setTimeout as sleep } from "node:timers/promises";
import { DynamoStore } from "../lib/aws/dynamo-store.ts";
import { BUFFER_PRICES } from "../lib/cost/buffer-cost.ts";
import { PRICES } from "../lib/cost/estimate.ts";
import { hashText } from "../lib/values/key.ts";
import { Cloud, storeInMemory } from "./cloud.ts";
import { FUNCTION_GIGABYTES } from "./cost.ts";
import { TABLE, withTable } from "./dynalite.ts";
import { duckDbRows, filesFor } from "./peers.ts";
import { atLeast, atMost, type Figure, whole } from "./report.ts";
import { CALL_MS, INVOKE_MS, requestCeiling } from "./throughput.ts";
import { batchesOf, REFERENCE } from "./workloads.ts";

const PER_SECOND = 10_000;
const SECONDS = 4;
/** A shard takes 1,000 records a second, and Lambda polls it once a second. */
const STREAM_SHARDS = 12;

interface Stream {
  bytesIn: number;
  bytesOut: number;
  polls: number;
  readMs: number;
}

async function play(cloud: Cloud, isKeyed: boolean): Promise<Stream> {
  const stream: Stream = { bytesIn: 0, bytesOut: 0, polls: 0, readMs: 0 };
  const shards = Array.from({ length: STREAM_SHARDS }, (): Uint8Array[] => []);
  cloud.useBuffer({
    async put(key, bytes) {
      shards[hashText(key) % STREAM_SHARDS].push(bytes);
      stream.bytesIn += 1024 * Math.ceil((key.length + bytes.length) / 1024);
      stream.bytesOut += key.length + bytes.length;
    },
    putInEveryShard: () => Promise.reject(new Error("The benchmark flushes once the buffer is empty.")),
  });
  let sent = 0;
  for (const request of batchesOf(REFERENCE, PER_SECOND * SECONDS, 1)) {
    await cloud.post(request, undefined, isKeyed);
    if (++sent % PER_SECOND > 0) continue;
    for (const [shard, records] of shards.entries()) {
      const started = performance.now();
      await cloud.readBuffer(shard, records.splice(0));
      [stream.polls, stream.readMs] = [stream.polls + 1, stream.readMs + performance.now() - started];
    }
    await cloud.drain();
  }
  cloud.useBuffer(undefined);
  return stream;
}

export async function* buffer(): AsyncIterable<Figure> {
  yield* requestCeiling();
  const requests = PER_SECOND * SECONDS;
  const expected = await duckDbRows(filesFor(REFERENCE, requests));
  for (const isKeyed of [false, true]) {
    const timed = new Cloud(REFERENCE, 1, storeInMemory(CALL_MS), CALL_MS);
    const stream = await play(timed, isKeyed);
    const { ingestMs, aggregateMs, aggregateCalls, sqsRequests } = timed.usage;
    const rate = (1000 * requests) / (Math.max(...timed.busyMs.values()) + INVOKE_MS * aggregateCalls);
    (await timed.finish()).mustEqual(expected, "buffer");
    const units = await withTable(async ({ client, units: own }) => {
      await play(new Cloud(REFERENCE, 1, new DynamoStore(client, TABLE, sleep), 0), isKeyed);
      return own;
    });
    // Each request waits for its put, and is billed in whole milliseconds.
    const lambdaMs = requests * Math.ceil(ingestMs / requests + CALL_MS) + stream.readMs + aggregateMs;
    const dollars =
      (requests + stream.polls + aggregateCalls) * PRICES.invocation +
      ((FUNCTION_GIGABYTES * lambdaMs) / 1000) * PRICES.gbSecond +
      (stream.bytesIn * BUFFER_PRICES.gbIn + stream.bytesOut * BUFFER_PRICES.gbOut) / 2 ** 30 +
      (SECONDS / 3600) * BUFFER_PRICES.streamHour +
      sqsRequests * PRICES.sqsRequest +
      units.read * PRICES.readUnit +
      units.write * PRICES.writeUnit;
    const [kind, perMillion] = [isKeyed ? "each with an Idempotency-Key" : "with no key", (1e6 * dollars) / requests];
    yield {
      name: `one shard keeps up with, ${kind}`,
      measured: `${whole(rate)} a second`,
      target: atLeast(rate, PER_SECOND, ""),
    };
    yield {
      name: `a million requests, ${kind}`,
      measured: `$${perMillion.toFixed(2)}`,
      target: atMost(perMillion, 0.7, ""),
    };
  }
}
