/** Small requests that arrive together share a message, and nothing else shows it. */

import { expect, test } from "vitest";
import { z } from "zod";
import { ingest } from "../../functions/ingest.ts";
import { planOf } from "../../lib/builder/job.ts";
import { events } from "../../lib/index.ts";
import { RequestPool } from "../../lib/ingest/pooling.ts";
import { contextFor } from "../../lib/serve/job-host.ts";
import { Random } from "../simulation/random.ts";
import { Deployment, httpEvent } from "../support/memory.ts";
import { jsonLines } from "../support/run.ts";

const tableOf = (options = "") =>
  `CREATE TABLE t (id STRING, k INT, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts) WITH ('format' = 'json'${options});`;
const SUM =
  "SELECT k, window_end, SUM(100 / v) AS total FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '10' SECOND)) WHERE k > 0 GROUP BY k, window_start, window_end";
const event = (n, more = {}) => ({
  id: `e${n}`,
  k: n % 5,
  v: 1 + (n % 7),
  ts: new Date(1000 * n).toISOString(),
  ...more,
});

function together(job, requests, service = job.service()) {
  const handle = ingest(service, new RequestPool(service, () => new Promise(setImmediate)));
  const post = ([body, headers]) =>
    handle(httpEvent("POST", "/jobs/job/events", body, headers), contextFor(job.timeLeftMs));
  return Promise.all(requests.map(post));
}

async function outcomeOf(job, replies) {
  await job.drain();
  await job.flush("now");
  return {
    replies,
    rows: job.rows.toSorted(),
    rejects: job.rejects.map((body) => JSON.stringify({ ...JSON.parse(body), id: 0 })).sort(),
    counters: (await job.get("")).json.counters,
  };
}

function mixedRequests(random) {
  const requests = [];
  for (let n = 0; n < 150; n++) {
    const oddOnes = [
      () => requests[random.between(Math.max(0, n - 4), n - 1)],
      () => [jsonLines([event(n), event(n - 30, { id: "late" })]), {}],
      () => [`${jsonLines([event(n)])}\n{broken`, {}],
      () => [jsonLines([event(n), event(n, { id: "zero", v: 0 }), event(n, { ts: null })]), {}],
      () => [jsonLines([event(n, { id: "x".repeat(5000) })]), {}],
      () => [jsonLines([event(n)]), { "panewise-source": "other" }],
      () => [`id,k,v,ts\n${Object.values(event(n))}\n`, { "content-type": "text/csv" }],
    ];
    const isOdd = n > 0 && random.between(1, 4) === 1;
    const usual = [jsonLines([event(n)]), n % 3 ? { "idempotency-key": String(n) } : {}];
    requests.push(isOdd ? oddOnes[random.between(0, oddOnes.length - 1)]() : usual);
  }
  return requests;
}

test.each([
  ["one shard", "", 1],
  ["three shards", "", 3],
  ["id shards", ", 'panewise.event-id' = 'id'", 3],
])("on %s, the replies, rows, rejects and counters are those of one request at a time", async (_, options, shards) => {
  const requests = mixedRequests(new Random(shards));
  const [pooled, apart] = [0, 1].map(() => new Deployment(tableOf(options) + SUM, { shards }));
  const replies = [];
  for (const [body, headers] of requests) replies.push((await apart.accept(body, headers)).text);
  const pooledReplies = (await together(pooled, requests)).map(({ body }) => body);
  expect(pooled.queue.length).toBeLessThan(apart.queue.length / 2);
  const wanted = await outcomeOf(apart, replies);
  expect(wanted.counters.duplicates).toBeGreaterThan(0);
  expect(await outcomeOf(pooled, pooledReplies)).toEqual(wanted);
});

test("if the shared message is not stored, every request in it is told to try again", async () => {
  const job = new Deployment(tableOf() + SUM);
  const service = job.service();
  service.shardQueue.send = () => Promise.reject(new Error("The disk is full."));
  const replies = await together(
    job,
    [1, 2, 3].map((n) => [jsonLines([event(n)]), {}]),
    service,
  );
  expect(replies.map(({ statusCode }) => statusCode)).toEqual([503, 503, 503]);
});

test("requests that are too large together go one by one", async () => {
  const hashes = Array.from({ length: 60 }, (_, n) => `MAX(SHA512(id || '${n}')) AS h${n}`);
  const job = new Deployment(`${tableOf()} SELECT ${hashes} FROM t GROUP BY k`);
  const bodyOf = (request) => jsonLines(Array.from({ length: 10 }, (_, n) => event(10 * request + n)));
  const replies = await together(
    job,
    Array.from({ length: 40 }, (_, request) => [bodyOf(request), {}]),
  );
  expect(new Set(replies.map(({ statusCode }) => statusCode))).toEqual(new Set([202]));
  expect(job.queue).toHaveLength(40);
});

test("a TypeScript job may change its events in place", async () => {
  const inMilliseconds = events(z.object({ unit: z.string(), n: z.number(), ts: z.string() }), { time: "ts" })
    .filter(({ unit }) => unit === "s")
    .map((reading) => Object.assign(reading, { unit: "ms", n: 1000 * reading.n }))
    .tumble("1 min")
    .aggregate((a) => ({ total: a.sum("n") }));
  const job = new Deployment(planOf(inMilliseconds, "job"));
  await together(
    job,
    [1, 2].map((n) => [jsonLines([{ unit: "s", n, ts: event(n).ts }]), {}]),
  );
  await job.flush("now");
  expect(job.rows.map((row) => JSON.parse(row).total)).toEqual([3000]);
});
