import { describe, expect, test } from "vitest";
import { z } from "zod";
import { PLAN } from "../../lib/builder/job.ts";
import { StateError } from "../../lib/errors.ts";
import { events } from "../../lib/index.ts";
import { claimOf, claimStore } from "../../lib/job/claims.ts";
import { planSql } from "../../lib/sql/script.ts";
import { Deployment, MemoryStore } from "../support/memory.ts";
import { jsonLines } from "../support/run.ts";

const TABLE = `CREATE TABLE t (k STRING, j STRING, v INT, w INT, other TIMESTAMP(3), ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '1' SECOND);`;
const HOP = `${TABLE} SELECT k, window_end, SUM(v) AS total
  FROM TABLE(HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '1' MINUTE, INTERVAL '2' MINUTE))
  WHERE v > 0 GROUP BY k, window_start, window_end;`;
const SESSION = `${TABLE} SELECT k, LISTAGG(j, ';') AS list FROM t GROUP BY k, SESSION(ts, INTERVAL '1' MINUTE);`;
const OVER = `${TABLE} SELECT k, j, SUM(v) OVER (PARTITION BY k ORDER BY ts ROWS BETWEEN 2 PRECEDING AND CURRENT ROW) FROM t;`;
const GROUP = `${TABLE} SELECT k, SUM(v) AS total FROM t GROUP BY k;`;
const TOP = `${TABLE} SELECT k, total FROM (
  SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY total DESC) AS place FROM (
    SELECT k, window_start, window_end, SUM(v) AS total FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' MINUTE))
    GROUP BY k, window_start, window_end)) WHERE place <= 3;`;

function edited(sql: string, from: string, to: string) {
  expect(sql).toContain(from);
  return sql.replaceAll(from, to);
}
const withSetting = (name: string, value: string) => ["CREATE TABLE", `SET '${name}' = '${value}'; CREATE TABLE`];
const event = (v: number, time: string) => ({ k: "a", v, ts: `2024-01-01 00:${time}` });

/** The next deployment of a job: the same table and queues. */
function redeployed(old: Deployment, sql: string, shards = old.shards) {
  return Object.assign(old, { plan: planSql(sql, "job"), shards });
}

/** All but the notes of why a shard stopped. */
const stateIn = (items) => new Map([...items].filter(([key]) => !key.startsWith("e/")));

async function claimBoth(before, after, shardsAfter = 2) {
  const store = new MemoryStore();
  const factsOf = (job, shards) => claimOf(typeof job === "string" ? planSql(job, "job") : job[PLAN]("job"), shards);
  await claimStore(store, factsOf(before, 2), "rename it", { now: 0 });
  await claimStore(store, factsOf(after, shardsAfter), "rename it", { now: 0 });
}

describe("a change that leaves the state valid", () => {
  test.each([
    ["the watermark delay", "INTERVAL '1' SECOND", "INTERVAL '30' SECOND"],
    ["a filter", "v > 0", "v BETWEEN 1 AND 100 AND j IS NULL"],
    ["a HAVING", "window_end;", "window_end HAVING SUM(v) > 0;"],
    ["another declared column", "(k STRING,", "(extra DOUBLE, k STRING,"],
    ["a result's name", "AS total", "AS amount"],
    ["an expression over the aggregates", "SUM(v) AS total", "CAST(SUM(v) AS BIGINT) + 0 AS total"],
    ["an interval's spelling", "INTERVAL '1' MINUTE", "INTERVAL '60' SECOND"],
    ["the idle timeout", ...withSetting("table.exec.source.idle-timeout", "5 min")],
    ["the idle flush", ...withSetting("panewise.idle-flush", "5 min")],
    ["the declared sources", ...withSetting("panewise.sources", "default")],
    ["a cut-over time", ...withSetting("panewise.windows-until", "2025-01-01T00:00:00Z")],
  ])("%s: open windows and queued events carry over", async (_, from, to) => {
    await claimBoth(HOP, edited(HOP, from, to));
    const job = new Deployment(HOP, { shards: 2 });
    await job.post(jsonLines([event(1, "00:10")]));
    await job.accept(jsonLines([event(2, "00:20")]));
    await job.deploy(edited(HOP, from, to));
    await job.post(jsonLines([event(4, "01:10")]));
    await job.flush("now");
    expect(job.rows.map((row) => Object.values(JSON.parse(row))[2])).toEqual([3, 7, 4]);
  });

  test("a longer delay does not reopen a window", async () => {
    const job = new Deployment(HOP);
    await job.post(jsonLines([event(1, "00:10"), event(1, "02:10")]));
    await job.deploy(edited(HOP, "'1' SECOND", "'1' HOUR"));
    await job.post(jsonLines([event(1, "00:20")]));
    expect((await job.get()).json).toMatchObject({ watermark: "2024-01-01T00:02:09.000Z", counters: { late: 1 } });
  });

  test("a new HAVING withdraws a standing row when its key is next touched", async () => {
    const job = new Deployment(GROUP);
    await job.post(jsonLines([event(1, "00:10")]));
    await job.deploy(edited(GROUP, "BY k", "BY k HAVING SUM(v) > 5"));
    await job.post(jsonLines([event(2, "00:20")]));
    expect(job.rows).toEqual([]);
    await job.post(jsonLines([event(4, "00:30")]));
    expect(job.rows).toEqual(['{"k":"a","total":7}']);
  });

  test("a batch that is retried across a change of filter adds to no window twice", async () => {
    const job = new Deployment(HOP, { shards: 4 });
    const batch = jsonLines(["a", "b", "c", "d"].flatMap((k) => [1, -1].map((v) => ({ ...event(v, "00:10"), k }))));
    await job.post(batch, { "idempotency-key": "once" });
    await job.deploy(edited(HOP, "v > 0", "TRUE"));
    await job.post(batch, { "idempotency-key": "once" });
    await job.flush("now");
    expect(job.rows.map((row) => JSON.parse(row).total)).toEqual(Array(8).fill(1));
  });

  test.each([
    ["set", "0 s", "1 h", 4],
    ["removed", "1 h", "0 s", 7],
    ["made longer", "1 h", "1 d", 7],
  ])("a state TTL that is %s applies from then on", async (_, before, after, total) => {
    const [old, next] = [before, after].map((ttl) => `SET 'table.exec.state.ttl' = '${ttl}'; ${GROUP}`);
    const job = new Deployment(old);
    await job.post(jsonLines([event(1, "00:10")]));
    await job.deploy(next);
    await job.post(jsonLines([event(2, "00:20")]));
    job.now += 2 * 3_600_000;
    await job.flush();
    await job.post(jsonLines([event(4, "00:30")]));
    expect(job.rows).toEqual([`{"k":"a","total":${total}}`]);
  });
});

describe("a change that the state cannot follow", () => {
  test.each([
    [/window: was HOP of 2 min.*, now HOP of 3 min/, HOP, "'2' MINUTE", "'3' MINUTE"],
    [/window: .*offset by 5 s/, HOP, "'2' MINUTE", "'2' MINUTE, INTERVAL '5' SECOND"],
    [/total: was SUM\(v\), now SUM\(w\)/, HOP, "SUM(v)", "SUM(w)"],
    [/total: .*now SUM\(DISTINCT v\)/, HOP, "SUM(v)", "SUM(DISTINCT v)"],
    [/total: was SUM\(v INT\), now SUM\(v DOUBLE\)/, HOP, "v INT", "v DOUBLE"],
    [/total: .*now SUM\(CASE WHEN w > 0 THEN v ELSE NULL END\)/, HOP, "SUM(v)", "SUM(v) FILTER (WHERE w > 0)"],
    [/key: was k, now j/, HOP, " k, ", " j, "],
    [/key: was k STRING, now k INT/, HOP, "k STRING", "k INT"],
    [/time: was ts TIMESTAMP.*now ts TIMESTAMP_LTZ/, HOP, "ts TIMESTAMP", "ts TIMESTAMP_LTZ"],
    [/time zone: was UTC, now Asia\/Tokyo/, HOP, ...withSetting("table.local-time-zone", "Asia/Tokyo")],
    [/window: .*empty windows/, HOP, ...withSetting("panewise.empty-windows", "1 h")],
    [/window: .*now SESSION with a gap of 2 min/, SESSION, "'1' MINUTE", "'2' MINUTE"],
    [/list: was LISTAGG/, SESSION, "';'", "'|'"],
    [/window: .*now OVER ROWS 3 PRECEDING/, OVER, "2 PRECEDING", "3 PRECEDING"],
    [/rows held: .*j INT/, OVER, "j STRING", "j INT"],
    [/rows held: .*now extra/, OVER, "(k STRING,", "(extra DOUBLE, k STRING,"],
    [/rows held: /, TOP, "<= 3", "<= 5"],
    [/rows held: /, TOP, "total DESC", "total ASC"],
    [/rows held: /, TOP, "total DESC", "k DESC"],
  ])("is named: %s", async (message, sql, from, to) => {
    await expect(claimBoth(sql, edited(sql, from, to))).rejects.toThrow(message);
  });

  test("is named: the shard count", async () => {
    await expect(claimBoth(HOP, HOP, 4)).rejects.toThrow(
      /shards: was 2, now 4\n.*no archive.*\nNothing was overwritten/,
    );
  });

  test("is named in a TypeScript job", async () => {
    const schema = z.object({ k: z.string(), j: z.string(), v: z.number(), w: z.number(), at: z.string() });
    const job = (key, summed, time = "at") =>
      events(schema, { time })
        .keyBy(key)
        .tumble("1 min")
        .aggregate((a) => ({ total: a.sum(summed) }));
    await claimBoth(job("k", "v"), job("k", "v"));
    await expect(claimBoth(job("k", "v"), job("j", "v"))).rejects.toThrow(/key: /);
    await expect(claimBoth(job("k", "v"), job("k", "w"))).rejects.toThrow(/total: was SUM\(v\), now SUM\(w\)/);
    await expect(claimBoth(job("k", "v"), job("k", "v", "j"))).rejects.toThrow(/time: /);
  });

  test.each([
    ["another aggregate", edited(HOP, "SUM(v)", "MAX(v)"), 2],
    ["fewer shards", HOP, 1],
  ])("%s, deployed past the guard, stops the shards and drops nothing", async (_, sql, shards) => {
    const job = new Deployment(HOP, { shards: 2 });
    await job.post(jsonLines([event(1, "00:10")]));
    await job.accept(jsonLines([event(2, "00:20")]));
    const [items, queue] = structuredClone([(job.store as MemoryStore).items, job.queue]);
    await expect(redeployed(job, sql, shards).drain()).rejects.toThrow(StateError);
    await job.sweep().catch(() => {});
    expect([stateIn((job.store as MemoryStore).items), job.queue]).toEqual([items, queue]);

    job.errors.length = 0;
    await redeployed(job, HOP, 2).flush("now");
    expect(job.rows.map((row) => JSON.parse(row).total)).toEqual([3, 3]);
  });
});

describe("a newer format", () => {
  test("of a head stops its shard, and is not overwritten", async () => {
    const job = new Deployment(HOP);
    await job.post(jsonLines([event(1, "00:10")]));
    const { items } = job.store as MemoryStore;
    items.get("h/0-0").bytes[0]++;
    const before = structuredClone(items);
    await expect(job.post(jsonLines([event(2, "00:20")]))).rejects.toThrow(/stored in format 3.*Upgrade Panewise/);
    expect(await job.get()).toMatchObject({ status: 500, json: { detail: expect.stringContaining("Upgrade") } });
    expect([stateIn(items), job.queue.length]).toEqual([before, 1]);
  });

  test("of a message waits on the queue", async () => {
    const job = new Deployment(HOP);
    await job.accept(jsonLines([event(1, "00:10")]));
    job.queue[0] = { ...job.queue[0], body: job.queue[0].body.replace("panewise:2:", "panewise:3:") };
    await expect(job.drain()).rejects.toThrow(/message is in format 3.*Upgrade Panewise/);
    expect([job.queue.length, job.rejects]).toEqual([1, []]);
  });

  test("of the job's record is refused", async () => {
    const store = new MemoryStore();
    await store.writeHead("job", { version: 1, bytes: Buffer.from('{"format":3}') });
    await expect(claimStore(store, { name: "job", facts: {} }, "rename it", { now: 0 })).rejects.toThrow(
      /format 3.*Upgrade Panewise/,
    );
  });
});
