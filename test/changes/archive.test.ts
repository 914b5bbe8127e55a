/** What an archive is for, through `serve`, the commands and the client. */

import { copyFileSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { consume } from "../../functions/consume.ts";
import { PAGE_BYTES_MAX } from "../../lib/limits.ts";
import { contextFor } from "../../lib/serve/job-host.ts";
import { Deployment } from "../support/memory.ts";
import { run } from "../support/run.ts";
import { ARCHIVE, brief, day, KEEP_AND_SEAL, SALES, sale, salesFolder } from "./sales.ts";
import { standingIn } from "./versions.ts";

const jsonLines = (events: object[]) => events.map((event) => JSON.stringify(event)).join("\n");
const WITH_GIFTS = SALES.replace("WHERE item <> 'gift'", "");

describe("export", () => {
  test("gives the whole events behind a row, once each, whatever form they came in", async () => {
    const { api, client, panewise, messages } = await salesFolder().start(ARCHIVE + SALES, "--shards", "2");
    const first = [{ ...sale(1, "north", 1), till: { id: 7 } }, sale(2, "north", 2), sale(2, "south", 4, "gift")];
    for (const _ of ["sent", "retried"]) await client.send(first, { idempotencyKey: "first" });
    const csv = `ts,shop,item,cents,note\n${day(2)},"south, east",tea,8,paid\n${day(2)},north,tea,many,\n`;
    const reply = await api.post(gzipSync(csv), { "content-type": "text/csv", "content-encoding": "gzip" });
    expect(reply.json).toMatchObject({ accepted: 1, rejected: [{ column: "cents" }] });
    await client.send([{ ...sale(3, "north", 16), ts: day(3) }, sale(4, "north", 32)]);

    const all = [];
    for await (const event of client.events()) all.push(event);
    expect(all.map(({ cents }) => cents)).toEqual([1, 2, 4, 8, 16, 32]);
    expect(all.slice(0, 3)).toEqual(first);
    expect(all[3]).toMatchObject({ shop: "south, east", note: "paid" });

    const { stdout } = await panewise("export", "--from", day(2), "--until", day(3));
    const again = run(SALES, stdout, { batch: true }).rowsOf("job");
    expect(again.map((row) => Object.values(JSON.parse(row)).join(" "))).toEqual(["2 north 2", "2 south, east 8"]);
    expect((await messages()).map(brief)).toEqual(expect.arrayContaining(["final 2 north 2", "final 2 south, east 8"]));
    expect(await panewise("export", "--table", "sails")).toMatchObject({
      stdout: "",
      stderr: expect.stringContaining("sales"),
    });
  });

  const asRecord = {
    queue: (n, body) => ({ messageId: `m${n}`, body, attributes: {} }),
    stream: (n, body) => ({
      eventID: `shardId-0:${n}`,
      eventSourceARN: "arn:aws:kinesis:us-east-1:000000000000:stream/sales",
      kinesis: { sequenceNumber: String(n), data: Buffer.from(body).toString("base64") },
    }),
  };

  test.each(["queue", "stream"])("and a rebuild take a record of a %s once, though polls regroup", async (input) => {
    const job = new Deployment(ARCHIVE + SALES, { shards: 2 });
    await job.deploy(job.plan);
    const sales = [sale(1, "north", 1), sale(1, "north", 2, "gift"), sale(1, "south", 4), sale(1, "north", 8)];
    const records = sales.map((event, n) => asRecord[input](n + 1, JSON.stringify(event)));
    async function poll(from, to) {
      job.now++;
      await consume(job.service())({ Records: records.slice(from, to) }, contextFor(job.timeLeftMs));
      await job.drain();
    }
    await poll(0, 2);
    await poll(1, 3);
    await job.deploy(ARCHIVE + WITH_GIFTS, { shards: 3 });
    await poll(2, 4);
    await job.flush(day(3));
    expect(await job.pages("events")).toEqual(sales);
    expect(job.sink.map((body) => brief(JSON.parse(body))).sort()).toEqual(["final 1 north 11", "final 1 south 4"]);
  });

  test("goes on from a page that ends inside a batch", async () => {
    const job = new Deployment(ARCHIVE + SALES);
    const sales = Array.from({ length: 30 }, (_, n) => ({
      ...sale(1, "north", n),
      note: "x".repeat(PAGE_BYTES_MAX / 12),
    }));
    for (const first of [0, 10, 20]) await job.post(jsonLines(sales.slice(first, first + 10)));
    expect((await job.get("/events")).json.events.length % 10).not.toBe(0);
    expect((await job.pages("events")).map(({ cents }) => cents)).toEqual([...sales.keys()]);
  });

  test("says what to set in a job with no archive", async () => {
    const { status, json } = await new Deployment(SALES).get("/events");
    expect([status, json.detail]).toEqual([400, expect.stringContaining("SET 'panewise.archive'")]);
  });
});

test("a recompute says how far back it can go, sends only what differs, and seals it again", async () => {
  const folder = salesFolder();
  await (await folder.start(KEEP_AND_SEAL + SALES)).client.send([sale(1, "north", 1)]);
  const archiving = await folder.start(ARCHIVE + KEEP_AND_SEAL + SALES);
  await archiving.client.send([
    ...[sale(2, "north", 2), sale(2, "north", 4, "gift"), sale(2, "south", 8), sale(2, "west", 16, "test")],
    sale(4, "north", 32),
  ]);
  await archiving.client.send([sale(3, "late", 64)]);
  expect((await archiving.client.status()).counters).toMatchObject({ received: 7, late: 1 });

  const { api, client, panewise, messages } = await folder.start(
    ARCHIVE + KEEP_AND_SEAL + SALES.replace("gift", "test"),
  );
  const [before, { counters }] = [await messages(), await client.status()];
  const earliest = "2024-10-01T12:00:00.001Z";
  const refused = await api.call("/recompute", { method: "POST", body: JSON.stringify({ from: day(1) }) });
  expect([refused.status, refused.json.earliest]).toEqual([409, earliest]);
  expect(await panewise("recompute", "--from", day(1))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(earliest),
  });
  await client.recompute({ from: new Date(earliest) });

  const news = (await messages()).slice(before.length);
  expect(news.map(brief).sort()).toEqual([
    "delete 2 west 16",
    "final 2 north 6",
    "final 3 late 64",
    "sealed 2 north 6",
    "sealed 3 late 64",
  ]);
  const standing = ["sealed 1 north 1", "sealed 2 north 6", "sealed 2 south 8", "sealed 3 late 64"];
  expect(
    standingIn([...before, ...news])
      .map(brief)
      .sort(),
  ).toEqual(standing);
  expect((await client.rows()).map(brief).sort()).toEqual(standing);
  expect((await client.status()).counters).toEqual({ ...counters, results: expect.any(Number) });
  expect(await api.rejects()).toHaveLength(1);
});

test("a second rebuild starts from where the job stands, not from where it stood when its shards changed", async () => {
  const job = new Deployment(ARCHIVE + KEEP_AND_SEAL + SALES);
  await job.post(jsonLines([sale(1, "north", 1)]));
  await job.deploy(job.plan, { shards: 2 });
  await job.post(jsonLines([sale(2, "north", 2), sale(3, "north", 4)]));
  await job.flush(day(5));
  await job.recompute(day(1));
  expect((await job.pages("rows")).map(brief)).toEqual(["sealed 1 north 1", "sealed 2 north 2", "sealed 3 north 4"]);
});

test("state that is put back from a backup catches up, and uses no result's id again", async () => {
  const folder = salesFolder();
  const [sql, state, backup] = [
    ARCHIVE + KEEP_AND_SEAL + SALES,
    ...["sales.db", "backup"].map((file) => join(folder.path, file)),
  ];
  await (await folder.start(sql)).client.send([sale(1, "north", 1), sale(2, "north", 2)]);
  await folder.stop();
  copyFileSync(state, backup);

  const lost = await folder.start(sql);
  const since = [sale(2, "north", 4), sale(3, "south", 8), sale(4, "south", 16)];
  await lost.client.send(since, { idempotencyKey: "since" });
  const sent = await lost.messages();
  await folder.stop();
  for (const file of readdirSync(folder.path)) if (file.startsWith("sales.db")) rmSync(join(folder.path, file));
  copyFileSync(backup, state);

  const { client, messages } = await folder.start(sql, "--restored");
  await client.send(since, { idempotencyKey: "since" });
  await client.send([sale(4, "south", 32), sale(5, "south", 64)]);
  const all = [...sent, ...(await messages())];
  const standing = ["sealed 1 north 1", "sealed 2 north 6", "sealed 3 south 8", "sealed 4 south 48"];
  expect(standingIn(all).map(brief).sort()).toEqual(standing);
  expect((await client.rows()).map(brief).sort()).toEqual(standing);
  expect(new Set(all.map(({ id }) => id)).size).toBe(new Set(all.map((message) => JSON.stringify(message))).size);
  const exported = [];
  for await (const { cents } of client.events()) exported.push(cents);
  expect(exported).toEqual([1, 2, 4, 8, 16, 32, 64]);
  expect((await client.status()).counters.received).toBe(7);
});
