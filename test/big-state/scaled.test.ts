import { expect, test } from "vitest";
import { MemoryStore } from "../support/memory.ts";
import { CASES, generate, runCase } from "./cases.ts";
import { COST_JOBS, costOfBatch, costOfHotKey, HOT_KEY_JOBS } from "./cost.ts";
import { JOIN_CASES } from "./joins.ts";
import { Rig } from "./rig.ts";

const options = () => ({ store: new MemoryStore(), timeoutMs: 60_000, countsCpu: false });

test.each(Object.keys(CASES))("%s, scaled down, gives each result once", async (name) => {
  const { results } = await runCase(CASES[name](name === "event-ids" ? 0.002 : 0.01), options());
  expect(results).toBeGreaterThan(0);
});

test.each(["live-keys", "open-sessions"])("%s stops before a short deadline, and goes on", async (name) => {
  const { pauses } = await runCase(CASES[name](0.01), { ...options(), timeoutMs: 400, resultsPerCommit: 100 });
  expect(pauses).toBeGreaterThan(1);
});

test.each(["hot-regular-join", "hot-interval-join", "multiplying-join"])(
  "%s, scaled down, stops before its deadline, and gives each pair once",
  async (name) => {
    const { pauses } = await JOIN_CASES[name](0.03, options());
    expect(pauses).toBeGreaterThan(0);
  },
);

test("a pattern with too many partial matches names the limit, and goes on", async () => {
  const { rejects } = await JOIN_CASES["branching-pattern"](0.025, options());
  expect(rejects).toBeGreaterThan(0);
});

test("a batch costs about the same against 30 times the keys", async () => {
  const job = { ...COST_JOBS.hop, batches: 24 };
  const [few, many] = [await costOfBatch(job, 1000, options()), await costOfBatch(job, 30_000, options())];
  expect(many.reads).toBeLessThanOrEqual(3 * few.reads);
  expect(many.writes).toBeLessThanOrEqual(3 * few.writes);
});

test.each(Object.entries(HOT_KEY_JOBS))(
  "a batch costs about the same for a hot key with 6 times the values: %s",
  async (_, sql) => {
    const [few, many] = [await costOfHotKey(sql, 10_000, options()), await costOfHotKey(sql, 60_000, options())];
    expect(many.reads).toBeLessThanOrEqual(2 * few.reads);
    expect(many.writes).toBeLessThanOrEqual(2 * few.writes);
  },
);

test.each([
  ["panes", "HOP(ts, INTERVAL '1' SECOND, INTERVAL '10' SECOND)", 2, 20],
  ["sessions", "SESSION(ts, INTERVAL '1' SECOND)", 20, 20],
])("wide results of %s fill a commit sooner, so that an outbox fits in memory", async (_, window, keys, results) => {
  const rig = new Rig(
    `CREATE TABLE t (k STRING, v STRING, ms BIGINT, ts AS TO_TIMESTAMP_LTZ(ms, 3), WATERMARK FOR ts AS ts);
    SELECT k, MAX(v) FROM t GROUP BY k, ${window}`,
    { ...options(), resultsPerCommit: 100 },
  );
  const sentAfterCommit: number[] = [];
  rig.onResult = () => void sentAfterCommit.push(rig.meter.commits);
  await rig.load(
    generate(keys, (key) => `${key},${key}${"x".repeat(100_000)},0`),
    20,
  );
  await rig.flush("now");
  expect(sentAfterCommit).toHaveLength(results);
  expect(new Set(sentAfterCommit).size).toBeGreaterThan(1);
});
