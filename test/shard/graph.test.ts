/** What a job with several tables or sinks costs, and what holds each of its results. */

import { describe, expect, test, vi } from "vitest";
import { claimOf, claimStore } from "../../lib/job/claims.ts";
import { decodeMessage } from "../../lib/job/message.ts";
import { planSql } from "../../lib/sql/script.ts";
import { Deployment } from "../support/memory.ts";
import { jsonLines } from "../support/run.ts";

const table = (name, options = "") =>
  `CREATE TABLE ${name} (k STRING, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts) ${options};`;
const sink = (name) => `CREATE TABLE ${name} (k STRING, n BIGINT);`;
const counts = (from, minutes = 1, n = "COUNT(*)") =>
  `SELECT k, ${n} AS n FROM ${from} GROUP BY k, TUMBLE(ts, INTERVAL '${minutes}' MINUTE)`;
const at = (time, k = "a", v = 1) => ({ k, v, ts: `2024-01-01 00:${time}` });
const many = (time, count) => jsonLines(Array.from({ length: count }, (_, n) => at(time, `k${n}`)));
const status = async (job) => (await job.get()).json;

test("five queries on one shard cost one message and one head write for a request that gives no result", async () => {
  const job = new Deployment(
    table("t") + [1, 2, 3, 4, 5].map((n) => `${sink(`s${n}`)} INSERT INTO s${n} ${counts("t", n)};`).join(""),
  );
  const writes = vi.spyOn(job.store, "writeHead");
  for (let second = 10; second < 20; second++) {
    await job.accept(many(`00:${second}`, 200));
    expect(job.queue).toHaveLength(1);
    await job.drain();
  }
  expect([writes.mock.calls.length, job.sink.length]).toEqual([10, 0]);
});

test("a view that three queries read is one node", () => {
  const inserts = ["a", "b", "c"].map((name) => `${sink(name)} INSERT INTO ${name} SELECT k, n FROM w;`);
  const { nodes } = planSql(`${table("t")} CREATE VIEW w AS ${counts("t")}; ${inserts.join("")}`, "job");
  expect(nodes.map(({ id }) => id)).toEqual(["a"]);
});

describe("a query without state", () => {
  const JOB = `${table("t")} ${sink("s")} INSERT INTO s SELECT k, v FROM t`;
  async function spreadOf(job) {
    const [groups, service] = [new Set(), job.service.bind(job)];
    job.service = () => ({
      ...service(),
      sink: { send: async (messages) => void messages.map(({ group }) => groups.add(group)) },
    });
    await job.accept(many("00:00", 400), { "idempotency-key": "once" });
    const shards = job.queue.filter(
      ({ body }) => (decodeMessage(body, { level: 0, shard: 0 }) as never as { lines }).lines.length > 0,
    );
    await job.post(many("00:00", 400), { "idempotency-key": "once" });
    expect((await status(job)).counters).toMatchObject({ results: 400, duplicates: 400 });
    return [shards.length, groups.size];
  }

  test("uses all 8 shards, and many sink groups", async () => {
    const [shards, groups] = await spreadOf(new Deployment(JOB, { shards: 8 }));
    expect([shards, groups > 200]).toEqual([8, true]);
  });

  test("stays on the one shard that has its receipts, if format 1 ran it", async () => {
    const job = new Deployment(JOB, { shards: 8 });
    const claim = claimOf(job.plan, 8);
    await job.store.writeHead("job", {
      version: 1,
      bytes: Buffer.from(JSON.stringify({ format: 1, facts: claim.facts })),
    });
    job.spreadOver = (await claimStore(job.store, claim, "", { now: 0 })).spreadOver;
    expect(await spreadOf(job)).toEqual([1, 1]);
  });

  test("cannot lose shards that hold receipts", async () => {
    const { store, plan } = new Deployment(JOB);
    expect([
      await claimStore(store, claimOf(plan, 4), "", { now: 0 }),
      await claimStore(store, claimOf(plan, 8), "", { now: 0 }),
    ]).toMatchObject([{ spreadOver: 4 }, { spreadOver: 4 }]);
    await expect(claimStore(store, claimOf(plan, 2), "", { now: 0 })).rejects.toThrow("shards: was 4, now 2");
  });
});

describe("a cascade on 16 shards", () => {
  const cascade = (window) => `${table("t")}
    CREATE VIEW w AS SELECT k, TUMBLE_ROWTIME(ts, INTERVAL '1' MINUTE) AS ts FROM t GROUP BY k, TUMBLE(ts, INTERVAL '1' MINUTE);
    SELECT k, COUNT(*) AS n FROM w GROUP BY k, ${window}`;
  async function messagesFor(job, body) {
    await job.accept(body);
    let messages = 0;
    for (; job.queue.length > 0; messages++) await job.poll(1);
    return messages;
  }

  test("passes no watermark on until a window's edge is crossed", async () => {
    const job = new Deployment(cascade("TUMBLE(ts, INTERVAL '2' MINUTE)"), { shards: 16 });
    await job.post(many("00:01", 5));
    expect(await messagesFor(job, many("00:02", 5))).toBe(16);
    await job.post(many("02:00", 1));
    expect(job.rows).toHaveLength(5);
  });

  test("with no grid, passes one on each second, even if no more events come", async () => {
    const job = new Deployment(cascade("SESSION(ts, INTERVAL '5' SECOND)"), { shards: 16 });
    await job.post(many("00:01", 5));
    expect(await messagesFor(job, many("00:02", 5))).toBe(16);
    await job.post(many("01:30", 1));
    expect(job.rows).toEqual([]);
    job.now += 1000;
    await job.flush();
    expect(job.rows).toHaveLength(5);
  });
});

describe("tables that meet", () => {
  const script = (options = "") => `${table("orders")} ${table("refunds", options)} ${sink("net")} ${sink("sold")}
    CREATE VIEW ledger AS SELECT * FROM orders UNION ALL SELECT * FROM refunds;
    INSERT INTO net ${counts("ledger")}; INSERT INTO sold ${counts("orders")};`;
  const send = (job, name, ...events) => job.post(jsonLines(events), { "panewise-source": "eu" }, name);

  test("the status names the table and source that hold each sink", async () => {
    const job = new Deployment(script(), { shards: 2 });
    await send(job, "orders", at("00:10"), at("01:10"));
    expect((await status(job)).sinks[0]).toMatchObject({
      heldBy: { table: "refunds", source: null },
      summary: expect.stringContaining('no watermark until table "refunds" sends'),
    });
    await send(job, "refunds", at("00:20"));
    expect(await status(job)).toMatchObject({
      counters: { received: 3, results: 1 },
      tables: [
        { name: "orders", counters: { received: 2 } },
        { name: "refunds", counters: { received: 1 }, watermark: "2024-01-01T00:00:20.000Z" },
      ],
      sinks: [
        {
          name: "net",
          counters: { results: 0 },
          heldBy: { table: "refunds", source: "eu" },
          nextClose: "2024-01-01T00:00:59.999Z",
        },
        { name: "sold", counters: { results: 1 }, heldBy: { table: "orders", source: "eu" } },
      ],
    });
    expect((await job.get("/windows?sink=net&key=a")).json.windows).toEqual([
      { k: "a", n: 2 },
      { k: "a", n: 1 },
    ]);
  });

  test("an idle one follows the other, and its next event is late", async () => {
    const job = new Deployment(script());
    await send(job, "refunds", at("00:20"));
    for (const time of ["00:30", "01:10", "01:20"]) {
      job.now += 25_000;
      expect(job.rowsOf("net")).toEqual([]);
      await send(job, "orders", at(time));
    }
    expect([job.rowsOf("net"), (await status(job)).tables[1].idle]).toEqual([['{"k":"a","n":2}'], true]);
    await send(job, "refunds", at("00:25"));
    expect(JSON.parse(job.rejects[0])).toMatchObject({ kind: "late", table: "refunds", source: "eu" });
  });

  test("one that has had no event does not hold an idle flush", async () => {
    const job = new Deployment(`SET 'panewise.idle-flush' = '10 s'; ${script()}`);
    await send(job, "orders", at("00:30"));
    job.now += 40_000;
    await job.flush();
    expect(job.rowsOf("net")).toEqual(['{"k":"a","n":1}']);
  });

  test("each may declare its own sources", async () => {
    const job = new Deployment(script("WITH ('panewise.sources' = 'eu, us')"));
    for (const name of ["orders", "refunds"]) await send(job, name, at("00:10"), at("01:10"));
    expect((await status(job)).sinks).toMatchObject([
      { heldBy: { table: "refunds", source: "us" } },
      { counters: { results: 1 } },
    ]);
  });

  test("a request must name its table or sink, and a key counts for one table", async () => {
    const job = new Deployment(script());
    expect(await job.post(many("00:00", 1))).toMatchObject({ status: 400, json: { tables: ["orders", "refunds"] } });
    expect((await job.post(many("00:00", 1), {}, "order")).json.detail).toBe(
      'This job has no table "order". Add ?table= with one of: orders, refunds.',
    );
    expect(await job.get("/windows?key=a")).toMatchObject({ status: 400, json: { sinks: ["net", "sold"] } });
    for (const name of ["orders", "refunds"]) await job.post(many("00:00", 1), { "idempotency-key": "same" }, name);
    expect((await status(job)).counters).toMatchObject({ received: 2, duplicates: 0 });
  });
});

test("an event that one query fails on counts in the others, and is not to be sent again", async () => {
  const job = new Deployment(`${table("t")} ${sink("ratios")} ${sink("plain")}
    INSERT INTO ratios ${counts("t", 1, "SUM(10 / v)")}; INSERT INTO plain ${counts("t")};`);
  expect((await job.post(jsonLines([at("00:00", "a", 0), at("00:01", "a", 5)]))).json).toEqual({
    accepted: 2,
    rejected: [],
  });
  await job.flush("now");
  expect([job.rowsOf("ratios"), job.rowsOf("plain")]).toEqual([['{"k":"a","n":2}'], ['{"k":"a","n":2}']]);
  expect(JSON.parse(job.rejects[0]).reason).toMatch(/left out of a query of `ratios`.*do not send it again/);
  expect((await status(job)).counters).toMatchObject({ received: 2, aggregated: 1, failed: 1 });
});

test("open windows can be asked for by a NULL key, and under grouping sets", async () => {
  const job = new Deployment(
    `${table("t")} SELECT k, GROUPING(k) AS whole, COUNT(*) AS n FROM t GROUP BY ROLLUP (k), TUMBLE(ts, INTERVAL '1' MINUTE)`,
    { shards: 3 },
  );
  await job.post(jsonLines([at("00:00"), at("00:01", null)]));
  expect((await job.get("/windows?key=a")).json.windows).toEqual([{ k: "a", whole: 0, n: 1 }]);
  const { windows } = (await job.get("/windows?key=%5CN")).json;
  expect(windows.sort((a, b) => a.n - b.n)).toEqual([
    { k: null, whole: 0, n: 1 },
    { k: null, whole: 1, n: 2 },
  ]);
});

test("a join that multiplies is given over many commits", async () => {
  const side = "(SELECT * FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' MINUTE)))";
  const job = new Deployment(
    `${table("t")} SELECT a.k, b.k AS other FROM ${side} a JOIN ${side} b USING (window_start, window_end, v)`,
    { resultsPerCommit: 500 },
  );
  await job.post(many("00:00", 100));
  const writes = vi.spyOn(job.store, "writeHead");
  await job.flush("now");
  expect([job.sink.length, new Set(job.rows).size]).toEqual([10_000, 10_000]);
  expect(writes.mock.calls.length).toBeGreaterThan(20);
});
