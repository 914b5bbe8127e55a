import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { readBuffered } from "../../lib/ingest/buffering.ts";
import { Deployment } from "../support/memory.ts";

const sql = (settings = "") => `${settings}
  CREATE TABLE t (k STRING, n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' HOUR);
  SELECT k, SUM(n) AS total FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' MINUTE)) GROUP BY k, window_start, window_end`;
const event = (n, ts = "2024-01-01 00:00:10", k = "a") => JSON.stringify({ k, n, ts });

class Buffered extends Deployment {
  streams: Buffer[][] = [[], []];
  isOn = true;

  override service() {
    const buffer = {
      put: async (key, bytes) => void this.streams[key.charCodeAt(0) % 2].push(bytes),
      putInEveryShard: async (records) => records(2).forEach((bytes, n) => void this.streams[n].push(bytes)),
    };
    return { ...super.service(), buffer: this.isOn ? buffer : undefined };
  }

  /** Reads a shard from its start, as after a poll whose answer was lost. */
  async read(shard: number) {
    const records = this.streams[shard].map((bytes, n) => ({ id: `${shard}:${n}`, bytes }));
    await readBuffered(this.service(), `buffer/${shard}`, records);
    await this.drain();
  }
}

test("a flush waits for every shard of the stream, and polls that come again change nothing", async () => {
  const job = new Buffered(sql(), { shards: 2 });
  await job.accept(event(1), { "panewise-source": "b" });
  await job.accept(event(2), { "panewise-source": "c" });
  await job.flush("now");
  await job.read(0);
  await job.read(0);
  expect(job.rows).toEqual([]);
  await job.read(1);
  await job.read(1);
  expect(job.rows).toEqual(['{"k":"a","total":3}']);
  expect((await job.get()).json.counters).toMatchObject({ received: 2, late: 0, duplicates: 2 });
});

test("a keyed request counts once, though its retry comes after the buffer was turned on", async () => {
  const job = Object.assign(new Buffered(sql()), { isOn: false });
  await job.post(event(5), { "idempotency-key": "once" });
  job.isOn = true;
  for (const _ of [1, 2]) await job.accept(event(5), { "idempotency-key": "once" });
  await job.flush("now");
  for (const shard of [0, 1]) await job.read(shard);
  expect(job.rows).toEqual(['{"k":"a","total":5}']);
});

test("a row that the reply refused is not taken later, when it is no longer in the future", async () => {
  const job = new Buffered(sql(), { now: Date.UTC(2024, 0, 1, 1) });
  const { json } = await job.accept([event(1), event(10, "2024-06-01 00:00:00"), "{"].join("\n"));
  expect([json.accepted, json.rejected.length]).toEqual([1, 2]);
  job.now = Date.UTC(2024, 6);
  await job.flush("now");
  for (const shard of [0, 1]) await job.read(shard);
  expect([job.rows, job.rejects]).toEqual([['{"k":"a","total":1}'], []]);
});

test("what is too large for the stream or for a shard is refused before it is buffered", async () => {
  const job = new Buffered(sql());
  for (const rows of [300, 600]) {
    const body = Array.from({ length: rows }, () => event(1, undefined, randomBytes(2000).toString("base64")));
    expect((await job.accept(body.join("\n"))).status).toBe(413);
  }
  expect(job.streams.flat()).toEqual([]);
});

test("a stranger's record is a reject, and the archive has whole polls", async () => {
  const job = new Buffered(sql("SET 'panewise.archive' = '7 d';"));
  for (const n of [1, 2, 3]) await job.accept(event(n), { "panewise-source": "b" });
  job.streams[1].push(Buffer.from("hello"));
  await job.read(0);
  expect(await job.archive.list("")).toHaveLength(1);
  await job.read(1);
  expect(job.rejects.map((body) => JSON.parse(body).reason)).toEqual([
    expect.stringContaining("not written by Panewise"),
  ]);
});
