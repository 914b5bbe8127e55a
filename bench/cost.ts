/** What the reference workload would be billed, from counted calls and list prices. */

import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { UpdateItemCommand } from "@aws-sdk/client-dynamodb";
import { DynamoStore } from "../lib/aws/dynamo-store.ts";
import { PRICES, SECONDS_PER_MONTH, SMALLEST_FLINK_MONTHLY } from "../lib/cost/estimate.ts";
import { Cloud, storeInMemory, type Usage } from "./cloud.ts";
import { TABLE, type Units, withTable } from "./dynalite.ts";
import { duckDbRows, filesFor } from "./peers.ts";
import { atMost, type Figure, whole } from "./report.ts";
import { CALL_MS } from "./throughput.ts";
import { batchesOf, REFERENCE, type Workload } from "./workloads.ts";

/** The size at which a function has a whole core, as it does here. */
export const FUNCTION_GIGABYTES = 1769 / 1024;

const BATCH = 500;
/** A window's length and more, so that every firing is full and panes expire as fast as they come. */
const WARM_UP_EVENTS = 320_000;
const MEASURED_EVENTS = 160_000;

const UUIDS = Array.from({ length: 1000 }, (_, n) =>
  createHash("md5")
    .update(String(n))
    .digest("hex")
    .replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
);
const UUID_KEYS: Workload = {
  ...REFERENCE,
  line: (ts, random) => `{"k":"${UUIDS[random(1000)]}","v":${random(1000)},"ts":"${ts}"}`,
};

/** Posts a stream a batch at a time, each with a commit of its own, which is the dearest case. */
async function stream(
  cloud: Cloud,
  batches: Iterable<string>,
  warmUp: number,
  onWarm: () => void = () => {},
): Promise<Usage> {
  let posted = 0;
  for (const batch of batches) {
    if (posted++ === warmUp) {
      cloud.resetUsage();
      onWarm();
    }
    await cloud.post(batch);
    await cloud.drain();
  }
  return { ...cloud.usage };
}

interface Metered extends Units {
  readonly idleWrites: number;
}

async function meter(
  workload: Workload,
  shards: number,
  batchSize: number,
  warmUp: number,
  measured: number,
): Promise<Metered> {
  const expected = await duckDbRows(filesFor(workload, warmUp + measured));
  return withTable(async ({ client, units }) => {
    const cloud = new Cloud(workload, shards, new DynamoStore(client, TABLE, sleep), 0);
    await stream(cloud, batchesOf(workload, warmUp + measured, batchSize), warmUp / batchSize, () =>
      Object.assign(units, { read: 0, write: 0 }),
    );
    const { read, write } = units;
    for (let minute = 0; minute < 10; minute++) await cloud.tick();
    const idleWrites = units.write - write;
    (await cloud.finish()).mustEqual(expected, "cost");
    return { read: read / measured, write: write / measured, idleWrites };
  });
}

/** Write units an event for the usual design: one item for each key and pane, updated once a batch. */
function meterUsualDesign(events: number): Promise<number> {
  return withTable(async ({ client, units }) => {
    for (const batch of batchesOf(REFERENCE, events, BATCH)) {
      const sums = new Map<string, [count: number, total: number]>();
      for (const { k, v, ts } of batch
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line) as { k: string; v: number; ts: string })) {
        const item = `${k}/${ts.slice(0, 18)}`;
        const [count, total] = sums.get(item) ?? [0, 0];
        sums.set(item, [count + 1, total + v]);
      }
      for (const [item, [count, total]] of sums) {
        const values = { ":count": { N: String(count) }, ":total": { N: String(total) } };
        await client.send(
          new UpdateItemCommand({
            TableName: TABLE,
            Key: { pk: { S: item } },
            UpdateExpression: "ADD n :count, s :total",
            ExpressionAttributeValues: values,
          }),
        );
      }
    }
    return units.write / events;
  });
}

/** Dollars an event. Function time comes from a second pass, in which each AWS call takes a simulated time. */
async function bill(
  { read, write }: Units,
  batchSize: number,
  warmUp: number,
  measured: number,
): Promise<{ total: number; parts: string }> {
  const usage = await stream(
    new Cloud(REFERENCE, 1, storeInMemory(CALL_MS), CALL_MS),
    batchesOf(REFERENCE, warmUp + measured, batchSize),
    warmUp / batchSize,
  );
  const gigabyteSeconds = ((usage.ingestMs + usage.aggregateMs) / 1000) * FUNCTION_GIGABYTES;
  const parts = {
    DynamoDB: read * PRICES.readUnit + write * PRICES.writeUnit,
    SQS: (usage.sqsRequests * PRICES.sqsRequest) / measured,
    Lambda:
      ((usage.ingestCalls + usage.aggregateCalls) * PRICES.invocation + gigabyteSeconds * PRICES.gbSecond) / measured,
  };
  return {
    total: parts.DynamoDB + parts.SQS + parts.Lambda,
    parts: Object.entries(parts)
      .map(([service, dollars]) => `${service} $${(dollars * 1e6).toFixed(4)}`)
      .join(", "),
  };
}

export async function* cost(): AsyncIterable<Figure> {
  const usual = await meterUsualDesign(5000);
  const perThousand = (name: string, { read, write }: Units, most?: number): Figure => ({
    name,
    measured: `${(write * 1000).toFixed(1)} write and ${(read * 1000).toFixed(1)} read units per 1,000 events: 1/${whole(usual / write)} of the usual`,
    ...(most && { target: atMost(write * 1000, most, "") }),
  });
  yield { name: "an item for each key and pane", measured: `${whole(usual * 1000)} write units per 1,000 events` };
  const oneShard = await meter(REFERENCE, 1, BATCH, WARM_UP_EVENTS, MEASURED_EVENTS);
  yield perThousand("one shard", oneShard, 12);
  yield perThousand("four shards", await meter(REFERENCE, 4, BATCH, WARM_UP_EVENTS, MEASURED_EVENTS), 40);
  yield perThousand(
    "one shard, 1,000 random UUIDs as keys",
    await meter(UUID_KEYS, 1, BATCH, WARM_UP_EVENTS, MEASURED_EVENTS),
    30,
  );
  yield {
    name: "ten idle minutes",
    measured: `${oneShard.idleWrites} write units`,
    target: atMost(oneShard.idleWrites, 0, ""),
  };

  const batched = await bill(oneShard, BATCH, 20_000, 80_000);
  yield {
    name: "whole bill, a million events",
    measured: `$${(batched.total * 1e6).toFixed(4)} (${batched.parts})`,
    target: atMost(batched.total * 1e6, 0.03, " dollars"),
  };
  const single = await bill(await meter(REFERENCE, 1, 1, 50, 200), 1, 10, 100);
  const breakEven = SMALLEST_FLINK_MONTHLY / SECONDS_PER_MONTH / single.total;
  yield {
    name: "a million one-event requests",
    measured: `$${(single.total * 1e6).toFixed(2)}; managed Flink is cheaper above ${whole(breakEven)} a second`,
  };
}
