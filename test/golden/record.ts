/**
 * Writes test/golden/format-N for the current format: each job stopped in mid-stream by a sink that goes down.
 * Never run it to make a failing test pass once that format has been released: users hold state like the old copies.
 *
 *     npm run build -- --quick && npx tsx test/golden/record.ts
 */

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { ScanCommand } from "@aws-sdk/client-dynamodb";
import { dynamoClient } from "../../lib/aws/clients.ts";
import { endpointBackend, resourceName } from "../../lib/aws/endpoint.ts";
import type { Destination, Outgoing } from "../../lib/commit/queue.ts";
import { STATE_FORMAT } from "../../lib/commit/snapshot.ts";
import type { Store } from "../../lib/commit/store.ts";
import { claimOf, claimStore } from "../../lib/job/claims.ts";
import { sendTicks } from "../../lib/job/ticks.ts";
import { loadJob } from "../../lib/load/job-file.ts";
import { Sqlite, sqliteBackend } from "../../lib/local/sqlite.ts";
import { sqliteArchive } from "../../lib/local/sqlite-archive.ts";
import { Journal } from "../../lib/serve/journal.ts";
import { scratch } from "../serve/api.ts";
import { startEmulators, useAwsEnvironment } from "../support/emulators.ts";
import { Buffering, SIDE_BATCHES, SIDE_PLAN } from "./side-stores.ts";
import { BATCHES, BATCHES_RECORDED, JOBS, RECORDED_AT, Resumable, SHARDS } from "./stream.ts";

/** Also sends to `copies`. Its ids are not random, so an unchanged format gives unchanged items. */
class Recording extends Resumable {
  copies: Partial<Record<"sink" | "rejects" | "shardQueue", Destination>> = {};
  isSinkDown = false;
  #draws = 0;

  override service() {
    const service = super.service();
    const copied = (to: keyof Recording["copies"]) => ({
      ...service[to],
      send: async (messages: readonly Outgoing[]) => {
        if (to === "sink" && this.isSinkDown) throw new Error("the sink is down");
        await Promise.all([service[to].send(messages), this.copies[to]?.send(messages)]);
      },
    });
    return {
      ...service,
      sink: copied("sink"),
      rejects: copied("rejects"),
      shardQueue: copied("shardQueue"),
      randomBytes: (count) =>
        createHash("sha256")
          .update(`${this.#draws++}`)
          .digest()
          .subarray(0, count),
    };
  }
}

async function interrupted(plan, store: Store, copies: Recording["copies"] = {}) {
  await claimStore(store, claimOf(plan, SHARDS), "", { now: 0 });
  const job = Object.assign(new Recording(plan, { shards: SHARDS, store, now: RECORDED_AT }), { copies });
  for (const batch of BATCHES.slice(0, BATCHES_RECORDED - 2)) await job.post(...batch);
  Object.assign(job, { isSinkDown: true, resultsPerCommit: 4 });
  await job.accept(...BATCHES[BATCHES_RECORDED - 2]);
  while (job.errors.length === 0 && job.queue.length > 0) await job.poll(1);
  assert.match(String(job.errors[0]), /the sink is down/);
  await sendTicks(job.service(), null);
  await job.accept(...BATCHES[BATCHES_RECORDED - 1]);
  return job;
}

/** The table in DynamoDB's JSON, the shard queue, and what the sink had been sent. */
async function awsCopy(plan): Promise<string> {
  const backend = await endpointBackend(plan.name, emulators.endpoint);
  const { queue, sink } = await interrupted(plan, backend.store);
  const { Items, LastEvaluatedKey } = await dynamo.send(new ScanCommand({ TableName: resourceName(plan.name) }));
  assert.equal(LastEvaluatedKey, undefined);
  backend.close();
  const items = Items.map((item) => ({ ...item, b: { B: Buffer.from(item.b.B).toString("base64") } }));
  return JSON.stringify({ items, queue, sink }, null, 1);
}

async function dataFile(plan): Promise<Buffer> {
  const live = join(work.path, `${plan.name}.db`);
  const { store, journalStore, shardQueue, inbox, close } = sqliteBackend(live, () => RECORDED_AT);
  const [sink, rejects] = ["results", "rejects"].map((name) => new Journal(journalStore, name));
  const { queue, sequence } = await interrupted(plan, store, { sink, rejects, shardQueue });
  const sent = Array.from({ length: sequence }, (_, n) => ({ ...queue[0], sequence: String(n + 1) }));
  await inbox.settle(
    sent.filter((each) => !queue.some((waiting) => waiting.sequence === each.sequence)),
    [],
  );
  close();
  return compacted(live);
}

/** The same state with its archive and kept results twice: as AWS holds them, and in the files of `serve`. */
async function sideStores(): Promise<[name: string, content: string | Buffer][]> {
  const backend = await endpointBackend(SIDE_PLAN.name, emulators.endpoint);
  const [rowsFile, archiveFile] = ["rows", "archive"].map((name) => join(work.path, `side-${name}.db`));
  const [local, archive] = [sqliteBackend(rowsFile), sqliteArchive(archiveFile, Number.POSITIVE_INFINITY)];
  const allRows = [await backend.openKeptRows(), await local.openKeptRows()];
  const job = new Buffering(SIDE_PLAN, { now: RECORDED_AT });
  job.keptRows = {
    put: async (rows) => void (await Promise.all(allRows.map((each) => each.put(rows)))),
    read: undefined,
  };
  await job.deploy(SIDE_PLAN);
  for (const [n, batch] of SIDE_BATCHES.entries()) {
    if (n === SIDE_BATCHES.length - 1) job.buffered = [];
    await job.post(batch, { "idempotency-key": String(n), "panewise-source": "till" });
  }
  await job.flush("now");
  for (const [name, bytes] of job.archive.objects) await archive.put(name, bytes);
  const table = `${resourceName(SIDE_PLAN.name)}.results`;
  const { Items: rows } = await dynamo.send(new ScanCommand({ TableName: table }));
  for (const each of [backend, local, archive]) each.close();
  const inBase64 = (bytes) => Buffer.from(bytes).toString("base64");
  const copy = {
    items: [...job.store.items].map(([key, { version, bytes }]) => [key, version, inBase64(bytes)]),
    batches: [...job.archive.objects].map(([name, bytes]) => [name, inBase64(bytes)]),
    ...{ table, rows, buffered: job.buffered, sequence: job.sequence },
  };
  const json = JSON.stringify(copy, (_, value) => (value?.B ? { B: inBase64(value.B) } : value));
  return [
    ["side-stores.json.gz", json],
    ["side-rows.db.gz", compacted(rowsFile)],
    ["side-archive.db.gz", compacted(archiveFile)],
  ];
}

function compacted(file: string): Buffer {
  const sqlite = new Sqlite(file);
  sqlite.run("VACUUM INTO ?", `${file}.compact`);
  sqlite.close();
  return readFileSync(`${file}.compact`);
}

const emulators = await startEmulators();
useAwsEnvironment(emulators.endpoint);
const dynamo = dynamoClient(emulators.clientOptions);
const work = scratch();
const files = new Map<string, string | Buffer>();
try {
  for (const { name, file } of JOBS) {
    const plan = await loadJob(file);
    files.set(`${name}.json.gz`, await awsCopy(plan)).set(`${name}.db.gz`, await dataFile(plan));
  }
  for (const [name, content] of await sideStores()) files.set(name, content);
} finally {
  work.remove();
  dynamo.destroy();
  await emulators.stop();
}

const folder = join(import.meta.dirname, `format-${STATE_FORMAT}`);
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder);
for (const [name, content] of files) writeFileSync(join(folder, name), gzipSync(content, { level: 9 }));
console.log(`Wrote ${files.size} files to ${folder}`);
