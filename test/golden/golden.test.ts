/** If this fails, users' stored state would not survive the change. Read the old format, or raise STATE_FORMAT. */

import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { BatchWriteItemCommand } from "@aws-sdk/client-dynamodb";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { dynamoClient } from "../../lib/aws/clients.ts";
import { endpointBackend, resourceName } from "../../lib/aws/endpoint.ts";
import { STATE_FORMAT } from "../../lib/commit/snapshot.ts";
import { claimOf, claimStore } from "../../lib/job/claims.ts";
import { decodeMessage } from "../../lib/job/message.ts";
import { withStoredManifest } from "../../lib/job/versions.ts";
import { readShards } from "../../lib/job/views.ts";
import { loadJob } from "../../lib/load/job-file.ts";
import { eventually, jobApi, scratch } from "../serve/api.ts";
import { type Emulators, startEmulators } from "../support/emulators.ts";
import { inBatches, standingRows } from "../support/memory.ts";
import { run } from "../support/run.ts";
import { type Serve, startServe } from "../support/serve.ts";
import { BATCHES, BATCHES_RECORDED, EVENTS, JOBS, RECORDED_AT, Resumable, SHARDS } from "./stream.ts";

const FORMATS = readdirSync(import.meta.dirname).filter((name) => name.startsWith("format-"));
const allJobs = await Promise.all(
  JOBS.map(async (job) => {
    const plan = await loadJob(job.file);
    const { rowsOf } = run(plan, EVENTS.join("\n"));
    return { ...job, plan, expected: plan.sinks.flatMap(({ name }) => rowsOf(name)).sort() };
  }),
);

test("the current format has copies, of every kind of operator", () => {
  expect(FORMATS).toContain(`format-${STATE_FORMAT}`);
  const kinds = new Set(allJobs.flatMap(({ plan }) => plan.nodes.map(({ operator }) => operator.kind)));
  expect([...kinds].sort()).toEqual([
    "copies",
    "count",
    "group",
    "interval join",
    "numbering",
    "over",
    "pass",
    "pattern",
    "regular join",
    "temporal join",
    "top",
    "trigger",
    "window",
  ]);
});

describe.each(FORMATS)("%s", (format) => {
  const jobs = allJobs.filter(({ name }) => existsSync(join(import.meta.dirname, format, `${name}.db.gz`)));
  const golden = (file: string) => gunzipSync(readFileSync(join(import.meta.dirname, format, file)));
  const awsCopy = (name: string) => JSON.parse(golden(`${name}.json.gz`).toString());

  test("has blobs and every kind of message", () => {
    const copies = jobs.map(({ name }) => awsCopy(name));
    const prefixes = new Set(copies.flatMap(({ items }) => items.map(({ pk }) => pk.S.split("/")[0])));
    expect([...prefixes]).toEqual(expect.arrayContaining(["b", "h", "job"]));
    const kinds = new Set(
      copies.flatMap(({ queue }) => queue.map(({ body }) => decodeMessage(body, { level: 1, shard: 0 })?.kind)),
    );
    expect([...kinds]).toEqual(expect.arrayContaining(["events", "handover", "tick"]));
  });

  describe("a table and its queue", () => {
    let emulators: Emulators;
    beforeAll(async () => {
      emulators = await startEmulators();
    });
    afterAll(() => emulators.stop());

    async function restored(plan) {
      const { items, queue, sink } = awsCopy(plan.name);
      const { store } = await endpointBackend(plan.name, emulators.endpoint);
      const dynamo = dynamoClient(emulators.clientOptions);
      const puts = items.map((item) => ({
        PutRequest: { Item: { ...item, b: { B: Buffer.from(item.b.B, "base64") } } },
      }));
      for (const batch of inBatches(puts, 25))
        await dynamo.send(new BatchWriteItemCommand({ RequestItems: { [resourceName(plan.name)]: batch } }));
      const { spreadOver } = await claimStore(store, claimOf(plan, SHARDS), "", { now: 0 });
      const job = new Resumable(plan, { shards: SHARDS, store, now: RECORDED_AT });
      return Object.assign(job, { queue, sink, spreadOver, sequence: Number(queue.at(-1).sequence) });
    }

    test.each(jobs)("of $name go on to the right rows, and still know a repeated batch", async ({ plan, expected }) => {
      const job = await restored(plan);
      const heads = (await readShards(await withStoredManifest(job.service()))).map(({ head }) => head);
      expect(heads.some(({ outbox }) => outbox !== null)).toBe(true);
      if (plan.name === "cumulate") expect(heads.some(({ cursor }) => cursor !== null)).toBe(true);
      for (const batch of [BATCHES[0], ...BATCHES.slice(BATCHES_RECORDED)]) await job.accept(...batch);
      await job.flush("now");
      expect(job.rows.sort()).toEqual(expected);
      expect((await job.get()).json.counters).toMatchObject({ received: EVENTS.length, duplicates: 100 });
    });
  });

  describe("a data file of serve", () => {
    const folder = scratch();
    let server: Serve;
    beforeAll(async () => {
      for (const { name } of jobs) writeFileSync(join(folder.path, `${name}.db`), golden(`${name}.db.gz`));
      server = await startServe([...jobs.map(({ file }) => file), "--data", folder.path, "--shards", String(SHARDS)]);
    });
    afterAll(async () => {
      await server?.stop();
      folder.remove();
    });

    test.each(jobs)("of $name goes on to the right rows", async ({ name, expected }) => {
      const api = jobApi(server.url, name);
      for (const batch of BATCHES.slice(BATCHES_RECORDED)) await api.post(...batch);
      await api.flush("now");
      const rows = async () => standingRows(await api.results()).sort();
      expect(await eventually(rows, (found) => found.join() === expected.join())).toEqual(expected);
    });
  });
});
