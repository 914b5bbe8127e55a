/** How fast four shards rebuild a job from its archive. `npx tsx bench/rebuild.ts CASE [EVENTS]` runs one case alone. */

import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import type { Archive } from "../lib/job/archive.ts";
import { Cloud, storeInMemory } from "./cloud.ts";
import { duckDbRows, filesFor } from "./peers.ts";
import { atLeast, atMost, type Figure, whole } from "./report.ts";
import { MONTHLY, withIds } from "./state-workloads.ts";
import { CALL_MS } from "./throughput.ts";
import { batchesOf, REFERENCE, type Workload } from "./workloads.ts";

const EVENTS = 10_000_000;
const SHARDS = 4;
const BATCH_SIZE = 2000;
const HEAP_MB = 512;
const S3_CALL_MS = 25;
const NAMES_PER_LIST = 1000;

/** The job that is deployed, and what it replaces. Only a whole replay can give DuckDB's rows. */
interface Case {
  readonly workload: Workload;
  readonly oldQuery?: string;
  readonly oldShards: number;
  readonly events: number;
}

const oldQuery = MONTHLY.query.replace("SUM(v)", "SUM(v + 1)");
const CASES: Readonly<Record<string, Case>> = {
  monthly: { workload: MONTHLY, oldQuery, oldShards: SHARDS, events: EVENTS },
  reference: { workload: REFERENCE, oldShards: 1, events: EVENTS },
  ids: { workload: withIds(EVENTS), oldQuery, oldShards: SHARDS, events: EVENTS / 5 },
};

interface Outcome {
  readonly eventsPerSecond: number;
  readonly longestSeconds: number;
}

/** Its bytes are outside the heap. Only reads take time, since the job is filled before the clock starts. */
function archiveInMemory(): Archive {
  const objects = new Map<string, Uint8Array>();
  return {
    put: async (name, bytes) => void objects.set(name, bytes),
    get: (name) => sleep(S3_CALL_MS, objects.get(name)),
    list(after) {
      const names = [...objects.keys()].filter((name) => name > after).sort();
      return sleep(S3_CALL_MS, names.slice(0, NAMES_PER_LIST));
    },
  };
}

async function measure({ workload: plain, oldQuery = plain.query, oldShards }: Case, events: number): Promise<Outcome> {
  const expected = await duckDbRows(filesFor(plain, events));
  const workload = { ...plain, settings: "SET 'panewise.archive' = '90 d';\n" };
  const old = { ...workload, query: oldQuery };
  const cloud = new Cloud(old, oldShards, storeInMemory(0), 0, archiveInMemory());
  await cloud.deploy(old, oldShards, 0);
  let batches = 0;
  for (const batch of batchesOf(old, events, BATCH_SIZE)) {
    await cloud.post(batch);
    if (++batches % 10 === 0) await cloud.drain();
    cloud.takeRows();
  }
  await cloud.drain();
  await cloud.deploy(workload, SHARDS, CALL_MS);
  cloud.resetUsage();
  await cloud.tick();
  const outcome = {
    eventsPerSecond: (1000 * events) / Math.max(...cloud.busyMs.values()),
    longestSeconds: cloud.longestInvocationMs / 1000,
  };
  (await cloud.finish()).mustEqual(expected, "rebuild");
  return outcome;
}

/** Each case has a process of its own, which dies if it needs a larger heap. */
export async function* rebuild(): AsyncIterable<Figure> {
  for (const [name, { events }] of Object.entries(CASES)) {
    const args = [...process.execArgv, `--max-old-space-size=${HEAP_MB}`, import.meta.filename, name];
    const printed = execFileSync(process.execPath, args, { encoding: "utf8" });
    const { eventsPerSecond, longestSeconds } = JSON.parse(printed) as Outcome;
    yield {
      name: `${name}, ${whole(events)} events`,
      measured: `${whole(eventsPerSecond)} events a second`,
      target: atLeast(eventsPerSecond, 100_000, ""),
    };
    yield {
      name: "  its longest invocation",
      measured: `${longestSeconds.toFixed(1)} s`,
      target: atMost(longestSeconds, 60, " s"),
    };
  }
}

if (process.argv[1] === import.meta.filename) {
  const [name, events] = process.argv.slice(2);
  if (!Object.hasOwn(CASES, name)) throw new Error(`The cases are: ${Object.keys(CASES).join(", ")}.`);
  console.log(JSON.stringify(await measure(CASES[name], Number(events ?? CASES[name].events))));
}
