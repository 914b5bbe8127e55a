/** If this fails, users' archives, kept results or buffered requests would not survive the change. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { BatchWriteItemCommand } from "@aws-sdk/client-dynamodb";
import { describe, expect, onTestFinished, test } from "vitest";
import { dynamoClient } from "../../lib/aws/clients.ts";
import { endpointBackend } from "../../lib/aws/endpoint.ts";
import { Snapshot } from "../../lib/commit/snapshot.ts";
import { readBuffered } from "../../lib/ingest/buffering.ts";
import { sqliteBackend } from "../../lib/local/sqlite.ts";
import { sqliteArchive } from "../../lib/local/sqlite-archive.ts";
import { open } from "../../lib/state/cell.ts";
import { scratch } from "../serve/api.ts";
import { startEmulators } from "../support/emulators.ts";
import { inBatches } from "../support/memory.ts";
import { run } from "../support/run.ts";
import { SIDE_BATCHES, SIDE_PLAN } from "./side-stores.ts";
import { RECORDED_AT, Resumable } from "./stream.ts";

const FORMATS = readdirSync(import.meta.dirname).filter((name) => name.startsWith("format-") && name !== "format-1");
const EXPECTED = run(SIDE_PLAN, SIDE_BATCHES.join("\n")).rows.sort();
const bytesOf = (base64) => Buffer.from(base64, "base64");

describe.each(FORMATS)("%s", (format) => {
  const golden = (file) => gunzipSync(readFileSync(join(import.meta.dirname, format, `${file}.gz`)));
  const copy = JSON.parse(golden("side-stores.json").toString(), (_, value) =>
    value?.B ? { B: bytesOf(value.B) } : value,
  );

  async function onAws(job) {
    const emulators = await startEmulators();
    onTestFinished(() => emulators.stop());
    job.keptRows = await (await endpointBackend(SIDE_PLAN.name, emulators.endpoint)).openKeptRows();
    const dynamo = dynamoClient(emulators.clientOptions);
    for (const rows of inBatches(copy.rows, 25))
      await dynamo.send(
        new BatchWriteItemCommand({ RequestItems: { [copy.table]: rows.map((Item) => ({ PutRequest: { Item } })) } }),
      );
    for (const [name, bytes] of copy.batches) await job.archive.put(name, bytesOf(bytes));
  }

  async function inFiles(job) {
    const folder = scratch();
    const backend = sqliteBackend(folder.write("rows.db", golden("side-rows.db")));
    job.archive = sqliteArchive(folder.write("archive.db", golden("side-archive.db")), Number.POSITIVE_INFINITY);
    job.keptRows = await backend.openKeptRows();
    onTestFinished(() => {
      for (const each of [backend, job.archive]) each.close();
      folder.remove();
    });
  }

  test.each([
    ["on AWS", onAws],
    ["in serve", inFiles],
  ])("%s, the buffer is read, the rows are kept, and the archive gives them again", async (_, restore) => {
    const job = Object.assign(new Resumable(SIDE_PLAN, { now: RECORDED_AT + 1000 }), { sequence: copy.sequence });
    for (const [key, version, bytes] of copy.items) job.store.items.set(key, { version, bytes: bytesOf(bytes) });
    await restore(job);
    const snapshot = await Snapshot.load(job.service(), "0-0", undefined);
    const [{ operator }] = snapshot.head.nodes.values();
    expect((await snapshot.run(open(operator))).saved.books.some(({ uses }) => uses > 0)).toBe(true);

    await readBuffered(
      job.service(),
      "buffer/0",
      copy.buffered.map((bytes, n) => ({ id: String(n), bytes: bytesOf(bytes) })),
    );
    await job.drain();
    const kept = async () => (await job.pages("rows")).map(({ row }) => JSON.stringify(row)).sort();
    expect(await kept()).toEqual(EXPECTED);
    expect(await job.pages("events")).toHaveLength(SIDE_BATCHES.join("\n").split("\n").length);

    const sent = job.sink.length;
    expect((await job.recompute("2023-01-01")).status).toBe(202);
    expect([await kept(), job.sink.length]).toEqual([EXPECTED, sent]);
  });
});
