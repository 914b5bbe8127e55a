/** Where the results of several shards meet, neither their number nor the batches may show. */

import { expect, test } from "vitest";
import { z } from "zod";
import { planOf } from "../../lib/builder/job.ts";
import { events } from "../../lib/index.ts";
import { fingerprintOf } from "../support/fingerprint.ts";
import { Deployment, inBatches } from "../support/memory.ts";
import { jsonLines, run } from "../support/run.ts";

const TABLE = `CREATE TABLE t (k STRING, v INT, ts TIMESTAMP(3), pt AS PROCTIME(), WATERMARK FOR ts AS ts);`;
const minutes = (where = "") => `${TABLE} CREATE VIEW minutes AS SELECT window_time AS wt, k, SUM(v) AS total
  FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' MINUTE)) ${where} GROUP BY window_start, window_end, window_time, k;`;
const HOURS = "FROM TABLE(TUMBLE(TABLE minutes, DESCRIPTOR(wt), INTERVAL '1' HOUR)) GROUP BY window_start, window_end";

const event = (k, v, seconds) => ({ k, v, ts: new Date(Date.UTC(2024, 0, 1) + seconds * 1000).toISOString() });
const ONE_A_MINUTE = [..."abcdef"].map((k, n) => event(k, n + 1, n * 60));

async function expectEverywhere(sql, input, rows) {
  expect(run(sql, jsonLines(input)).rows.sort()).toEqual(rows);
  for (const shards of [1, 2, 4]) {
    for (const size of [1, input.length]) {
      const job = new Deployment(sql, { shards });
      for (const batch of inBatches(input, size)) await job.post(jsonLines(batch));
      await job.flush("now");
      expect(job.rows.sort(), `${shards} shards, batches of ${size}`).toEqual(rows);
    }
  }
}

test("an aggregate that reads its window's bounds sees inner results in time order", () =>
  expectEverywhere(`${minutes()} SELECT LISTAGG(k) FILTER (WHERE wt > window_start) AS ks ${HOURS}`, ONE_A_MINUTE, [
    '{"ks":"a,b,c,d,e,f"}',
  ]));

test("GROUP BY without a window sees inner results in time order", () =>
  expectEverywhere(`${minutes()} SELECT LAST_VALUE(total) AS latest FROM minutes`, ONE_A_MINUTE, ['{"latest":6}']));

test("inner results exactly one gap apart share a session, wherever the watermark stops", () =>
  expectEverywhere(
    `${minutes()} SELECT k, COUNT(*) AS n FROM minutes GROUP BY k, SESSION(wt, INTERVAL '1' MINUTE)`,
    [event("a", 1, 0), event("a", 1, 60), event("b", 1, 119.998), event("b", 1, 119.999)],
    ['{"k":"a","n":2}', '{"k":"b","n":1}'],
  ));

test("a filter on the clock can be added without changing the order of stored results", async () => {
  const sql = (where) => `${minutes(where)} SELECT LAST_VALUE(total) AS latest ${HOURS}`;
  const job = new Deployment(sql(""));
  await job.deploy(sql(""));
  await job.post(jsonLines([event("a", 1, 0), event("a", 2, 70)]));
  await job.deploy(sql("WHERE ts < LOCALTIMESTAMP"));
  await job.post(jsonLines([event("a", 3, 130)]));
  await job.flush("now");
  expect(job.rows).toEqual(['{"latest":3}']);
});

test("a processing-time window that reads its own bounds closes in silence", async () => {
  const job = new Deployment(`${TABLE} SELECT k, MAX(window_end) > MIN(window_start) AS sound
    FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(pt), INTERVAL '1' MINUTE)) GROUP BY window_start, window_end, k`);
  await job.post(jsonLines([event("a", 1, 0)]));
  job.now += 60_000;
  await job.flush();
  expect(job.rows).toEqual(['{"k":"a","sound":true}']);
});

test("a cut-over applies to the outer window, also when that reads its own bounds", () => {
  const sql = `SET 'panewise.windows-from' = '2024-01-01T00:30:00Z'; ${minutes()}
    SELECT window_start, SUM(total) FILTER (WHERE wt >= window_start) AS n ${HOURS}`;
  const input = Array.from({ length: 120 }, (_, n) => event("a", 1, n * 60));
  expect(run(sql, jsonLines(input)).rows).toEqual(['{"window_start":"2024-01-01 01:00:00","n":60}']);
});

test("a late event is counted and kept whole when the window reads its own bounds", () => {
  const sql = `${TABLE} SELECT COUNT(*) FILTER (WHERE ts >= window_start) AS n
    FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' MINUTE)) GROUP BY window_start, window_end`;
  const { counters, rejects } = run(sql, jsonLines([event("a", 1, 0), event("a", 1, 200), event("a", 1, 1)]));
  expect(counters).toMatchObject({ aggregated: 2, late: 1, rejectedResults: 0 });
  expect(rejects).toMatchObject([{ kind: "late", line: 3, event: JSON.stringify(event("a", 1, 1)) }]);
});

test("OVER gives the many rows of one time in several commits, and keeps each key's together", async () => {
  const sql = `${TABLE.replace("AS ts)", "AS ts - INTERVAL '1' SECOND)")} SELECT SUM(v) OVER (PARTITION BY k ORDER BY ts) AS total FROM t`;
  const job = new Deployment(sql, { resultsPerCommit: 100 });
  await job.post(jsonLines(Array.from({ length: 6000 }, (_, n) => event(`k${n % 2000}`, 1, 0))));
  await job.accept(jsonLines([event("later", 1, 60)]));
  const asked = [60_000];
  job.timeLeftMs = () => asked.pop() ?? 0;
  await job.poll();
  job.timeLeftMs = () => 60_000;
  expect((await job.get()).json.counters.results).toBeLessThan(2100);
  await job.drain();
  expect(job.rows).toEqual(Array(6000).fill('{"total":3}'));
});

test("a TypeScript cascade's fingerprint follows the names of the inner results", () => {
  const inner = events(z.object({ x: z.number(), y: z.number(), ts: z.string() }), { time: "ts" }).tumble("1 min");
  const fingerprint = (results) =>
    fingerprintOf(
      planOf(
        results.tumble("1 h").aggregate((a) => ({ n: a.sum("a") })),
        "job",
      ),
      1,
    );
  expect(fingerprint(inner.aggregate((a) => ({ a: a.sum("x"), b: a.sum("y") })))).not.toBe(
    fingerprint(inner.aggregate((a) => ({ b: a.sum("x"), a: a.sum("y") }))),
  );
});

test("an object as a key is rejected, and blocks no shard", async () => {
  const job = events(z.object({ k: z.any(), ts: z.string() }), { time: "ts" })
    .keyBy("k")
    .tumble("1 min")
    .aggregate((a) => ({ n: a.count() }));
  const deployment = new Deployment(planOf(job, "job"));
  await deployment.post(jsonLines([event({ $bigint: "x" }, 1, 0), event("a", 1, 0)]));
  await deployment.flush("now");
  expect(deployment.rows).toHaveLength(1);
  expect(deployment.rejects).toEqual([expect.stringContaining("a key must be text")]);
});
