/** The jobs whose state is looked up by key or by id, and how each is metered. The test of `explain` uses them scaled down. */

import { createHash } from "node:crypto";
import { estimate, type Load, PRICES, SECONDS_PER_MONTH } from "../lib/cost/estimate.ts";
import { planSql } from "../lib/sql/script.ts";
import type { Cloud } from "./cloud.ts";
import type { Units } from "./dynalite.ts";
import { batchesOf, COUNT_AND_SUM, jobSql, keyedLine, REFERENCE, sessionsOf, type Workload } from "./workloads.ts";

interface StateCase {
  readonly workload: Workload;
  readonly keys: number;
  /** Events before the meter starts. Most come in large batches, which builds the same state sooner. */
  readonly warmUp: number;
  readonly measured: number;
  readonly input: Load["input"];
  readonly batchSize: number;
  /** Write units for 1,000 events. */
  readonly target: number;
}

/** The events are a millisecond apart. */
const RATE = 1000;
const WARM_UP_BATCH = 4_000;
const COLD_BATCHES = 10;

const monthly = (from: string): string => `SELECT window_start, k, ${COUNT_AND_SUM}
FROM TABLE(TUMBLE(TABLE ${from}, DESCRIPTOR(ts), INTERVAL '1' MONTH)) GROUP BY window_start, window_end, k`;
const DUCKDB_MONTHLY = `SELECT date_trunc('month', ts)::TIMESTAMP AS window_start, k, count(*) AS n, sum(v)::BIGINT AS total FROM events GROUP BY ALL`;

export const MONTHLY: Workload = {
  ...REFERENCE,
  query: monthly("events"),
  duckdb: DUCKDB_MONTHLY,
  line: keyedLine(10_000),
};

const uuidOf = (text: string): string =>
  createHash("md5")
    .update(text)
    .digest("hex")
    .replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");

/** No id repeats, which is the dearest case. Ids are held for as many seconds as `held` events take. */
export function withIds(held: number): Workload {
  return {
    ...REFERENCE,
    name: "",
    columns: "id STRING, k STRING, v INT",
    options: `, 'panewise.event-id' = 'id', 'panewise.event-id.keep' = '${held / RATE} s'`,
    query: monthly("events"),
    duckdb: DUCKDB_MONTHLY,
    line: (ts, random) => `{"id":"${uuidOf(ts)}","k":"key${random(200)}","v":${random(1000)},"ts":"${ts}"}`,
  };
}

/** `scale` is 1 for the full size. */
export function stateCases(scale: number): Record<string, StateCase> {
  const posted = { input: "requests", batchSize: 500 } as const;
  const sessions = (keys: number, target: number): StateCase => ({
    ...posted,
    // With this gap, 95 in 100 keys have an open session. The warm-up lasts until the first have closed.
    workload: { ...REFERENCE, ...sessionsOf((3 * keys) / RATE), line: keyedLine(keys) },
    keys,
    warmUp: 3 * keys + 20_000,
    measured: Math.max(keys, 200_000 * scale, 20_000),
    target,
  });
  const held = 1_000_000 * scale;
  const ids = { ...posted, keys: 200, warmUp: held, measured: held };
  const numbered = `SET 'table.exec.state.ttl' = '${held / RATE} s';
CREATE VIEW once AS SELECT * FROM (SELECT *, PROCTIME() AS pt FROM events) QUALIFY ROW_NUMBER() OVER (PARTITION BY id ORDER BY pt) = 1;`;
  const lateness = "SET 'table.exec.emit.late-fire.enabled' = 'true'; SET 'table.exec.emit.allow-lateness' = '3 d';";
  return {
    "sessions, 10,000 live keys": sessions(10_000, 120),
    "sessions, 1,000,000 live keys": sessions(1_000_000 * scale, 240),
    "event-id, 1,000,000 UUIDs held": { ...ids, workload: withIds(held), target: 200 },
    "the same by ROW_NUMBER() = 1": {
      ...ids,
      workload: { ...withIds(held), options: "", query: numbered + monthly("once") },
      target: 400,
    },
    "10,000 customers, 3 days of lateness": {
      ...posted,
      workload: { ...MONTHLY, query: lateness + MONTHLY.query },
      keys: 10_000,
      warmUp: 1_000_000 * scale,
      measured: Math.max(200_000 * scale, 20_000),
      target: 60,
    },
    "SQS input, polls of 1,000": {
      workload: REFERENCE,
      keys: 1000,
      warmUp: Math.max(320_000 * scale, 16_000),
      measured: Math.max(held, 50_000),
      input: "queue",
      batchSize: 1000,
      target: 200,
    },
    "the reference HOP": {
      ...posted,
      workload: REFERENCE,
      keys: 1000,
      warmUp: 320_000,
      measured: 160_000,
      target: 15,
    },
  };
}

export function eventsIn({ warmUp, measured, batchSize }: StateCase): number {
  return warmUp + measured + COLD_BATCHES * batchSize;
}

/** For 1,000 events. The dollars are those of DynamoDB and SQS, whose calls can be counted. */
interface Metered extends Units {
  readonly coldRead: number;
  readonly dollars: number;
  readonly explained: number;
}

/** `units` is kept up to date by the cloud's store. */
export async function meterState(cloud: Cloud, units: Units, own: StateCase): Promise<Metered> {
  const { workload, warmUp, measured, input, batchSize, keys } = own;
  const batches = batchesOf(workload, eventsIn(own), batchSize)[Symbol.iterator]();
  async function stream(events: number, together: number, isCold = false): Promise<Units> {
    Object.assign(units, { read: 0, write: 0 });
    cloud.resetUsage();
    for (let left = events / batchSize; left > 0; left -= together) {
      const batch = Array.from({ length: Math.min(left, together) }, () => batches.next().value as string).join("");
      cloud.pass((Math.min(left, together) * batchSize * 1000) / RATE);
      if (isCold) cloud.goCold();
      await (input === "queue" ? cloud.poll(batch) : cloud.post(batch));
      await cloud.drain();
      cloud.takeRows();
    }
    return { read: (1000 * units.read) / events, write: (1000 * units.write) / events };
  }
  await stream(warmUp, WARM_UP_BATCH / batchSize);
  const warm = await stream(measured, 1);
  const sqsRequest = (1000 * cloud.usage.sqsRequests) / measured;
  const cold = await stream(COLD_BATCHES * batchSize, 1, true);

  const { usage } = estimate(planSql(jobSql(workload), "job"), {
    eventsPerSecond: RATE,
    keys,
    batchSize,
    shards: 1,
    input,
  });
  const priced = (used: Record<"readUnit" | "writeUnit" | "sqsRequest", number>): number =>
    used.readUnit * PRICES.readUnit + used.writeUnit * PRICES.writeUnit + used.sqsRequest * PRICES.sqsRequest;
  const dollars = priced({ readUnit: warm.read, writeUnit: warm.write, sqsRequest });
  return { ...warm, coldRead: cold.read, dollars, explained: (1000 * priced(usage)) / (RATE * SECONDS_PER_MONTH) };
}
