/** Edits to a live job. Those that the manual allows give the right rows, and every other is refused. */

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { StateError } from "../../lib/errors.ts";
import { claimOf, claimStore } from "../../lib/job/claims.ts";
import { planSql } from "../../lib/sql/script.ts";
import { Deployment, inBatches, MemoryStore } from "../support/memory.ts";
import { jsonLines, run } from "../support/run.ts";

const TABLE = `CREATE TABLE t (id INT, k STRING, price DECIMAL(18,2), qty DECIMAL(18,2), ts TIMESTAMP(3), pt AS PROCTIME(),
  WATERMARK FOR ts AS ts - INTERVAL '1' SECOND);
  CREATE VIEW v AS SELECT * FROM t WHERE id >= 0;`;
const TOTALS = "SUM(price) AS total, MAX(qty) AS most";
const tumble = (from) => `SELECT k, window_start, window_end, ${TOTALS}
  FROM TABLE(TUMBLE(TABLE ${from}, DESCRIPTOR(ts), INTERVAL '1' MINUTE)) GROUP BY k, window_start, window_end`;
const once = (time) =>
  `CREATE VIEW once AS SELECT * FROM v QUALIFY ROW_NUMBER() OVER (PARTITION BY id ORDER BY ${time}) = 1;`;
const sink = (name) =>
  `CREATE TABLE ${name} (k STRING, s TIMESTAMP(3), e TIMESTAMP(3), total DECIMAL(38,4), most DECIMAL(38,4));`;

/** Each job, and whether its state holds whole rows. */
const JOBS = [
  [tumble("v"), false],
  [`SELECT k, ${TOTALS} FROM v GROUP BY k, SESSION(ts, INTERVAL '1' MINUTE)`, false],
  [`SELECT k, ${TOTALS} FROM v GROUP BY ROLLUP (k), TUMBLE(ts, INTERVAL '1' MINUTE)`, false],
  [`${once("pt")} ${tumble("once")}`, false],
  [`${once("ts")} ${tumble("once")}`, true],
  [
    `SELECT * FROM (${tumble("v")}) QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY total, k) = 1`,
    false,
  ],
  [`CREATE VIEW u AS SELECT * FROM v UNION ALL SELECT * FROM v WHERE qty > 1; ${tumble("u")}`, false],
  [`${sink("a")} ${sink("b")} ${once("pt")} INSERT INTO a ${tumble("v")}; INSERT INTO b ${tumble("once")}`, false],
] as const;

const set = (name, value) => ["CREATE TABLE t", `SET '${name}' = '${value}'; CREATE TABLE t`];
/** What is replaced, by what, and whether that deploys: always, never, or unless the job keeps whole rows. */
const EDITS = [
  ["id >= 0", "id >= 0 AND k <> 'none'", true],
  ["'1' SECOND", "'20' SECOND", true],
  [...set("table.exec.state.ttl", "30 d"), true],
  [...set("table.exec.source.idle-timeout", "5 min"), true],
  ["AS most", "AS largest", true],
  ["(id INT,", "(extra STRING, id INT,", "unless rows"],
  ["price DECIMAL(18,2), qty DECIMAL(18,2)", "qty DECIMAL(18,2), price DECIMAL(18,2)", "unless rows"],
  ["price DECIMAL(18,2)", "price DECIMAL(18,4)", false],
  ["qty DECIMAL(18,2)", "qty DECIMAL(18,0)", false],
  ["k STRING, price", "k INT, price", false],
  ["SELECT * FROM t WHERE", "SELECT id, k, qty AS price, price AS qty, ts, pt FROM t WHERE", false],
  ["SELECT * FROM t WHERE", "SELECT id, k, price + 1 AS price, qty, ts, pt FROM t WHERE", false],
  ["MAX(qty)", "MIN(qty)", false],
  ["'1' MINUTE", "'2' MINUTE", false],
  [...set("table.local-time-zone", "Asia/Tokyo"), false],
] as const;

const EVENTS = Array.from({ length: 24 }, (_, n) => ({
  id: n % 5 === 4 ? n - 1 : n,
  k: String(n % 3),
  price: 1000 + n,
  qty: 1 + (n % 2),
  ts: new Date(Date.UTC(2024, 0, 1) + n * 9000).toISOString(),
}));

const valuesOf = (rows) => rows.map((row) => JSON.stringify(Object.values(JSON.parse(row)))).sort();

test("an edit in mid-stream, with batches still queued, is right or refused", async () => {
  const met = new Set();
  const edits = fc.uniqueArray(fc.constantFrom(...EDITS), { minLength: 1, maxLength: 2 });
  const property = fc.asyncProperty(
    fc.constantFrom(...JOBS),
    edits,
    fc.integer({ min: 1, max: 3 }),
    fc.nat(6),
    async ([query, keepsRows], chosen, shards, polls) => {
      const before = `${TABLE} ${query}`;
      let [after, isAllowed] = [before, true];
      for (const [from, to, allowed] of chosen) {
        isAllowed &&= !after.includes(from) || allowed === true || (allowed === "unless rows" && !keepsRows);
        after = after.replaceAll(from, to as string);
      }
      fc.pre(!(after.includes("k INT") && (after.includes("'none'") || after.includes("INSERT"))));
      const job = new Deployment(before, { shards });
      await claimStore(job.store, claimOf(job.plan, shards), "", { now: 0 });
      const batches = inBatches(EVENTS, 4).map(jsonLines);
      for (const batch of batches.slice(0, 3)) await job.accept(batch);
      for (let n = 0; n < polls && job.queue.length > 0; n++) await job.poll(1);

      const edited = planSql(after, "job");
      const refusal = await claimStore(job.store, claimOf(edited, shards), "", { now: 0 }).then(
        () => undefined,
        (error) => error,
      );
      expect(refusal instanceof StateError, after).toBe(!isAllowed);
      if (isAllowed) job.plan = edited;
      met.add(isAllowed);
      for (const batch of batches.slice(3)) await job.post(batch);
      await job.flush("now");
      const { rowsOf } = run(job.plan, jsonLines(EVENTS));
      for (const { name } of job.plan.sinks) expect(valuesOf(job.rowsOf(name))).toEqual(valuesOf(rowsOf(name)));
    },
  );
  await fc.assert(property, { seed: 12, numRuns: 100 });
  expect(met.size).toBe(2);
});

describe("a wider DECIMAL behind deduplication", () => {
  const before = `${TABLE} ${once("pt")} ${tumble("once")}`;
  const after = planSql(before.replace("price DECIMAL(18,2)", "price DECIMAL(18,4)"), "job");

  test("is refused, once state of format 1 has been taken on trust", async () => {
    const store = new MemoryStore();
    const claim = claimOf(planSql(before, "job"), 1);
    await store.writeHead("job", { version: 1, bytes: Buffer.from(JSON.stringify({ format: 1, facts: claim.facts })) });
    await claimStore(store, claim, "", { now: 0 });
    expect(claimOf(after, 1).facts).toEqual(claim.facts);
    await expect(claimStore(store, claimOf(after, 1), "", { now: 0 })).rejects.toThrow(
      /was .*DECIMAL\(18, 2\).*now .*DECIMAL\(18, 4\)/,
    );
    // A rollback brings back a claim of the first release.
    await claimStore(store, { name: "job", facts: claim.facts }, "", { now: 0 });
  });

  test("stops the shards if it is deployed past the guard", async () => {
    const job = new Deployment(before);
    await job.post(jsonLines([{ ...EVENTS[0], price: 100 }]));
    job.plan = after;
    await expect(job.post(jsonLines([{ ...EVENTS[3], price: 1 }]))).rejects.toThrow(StateError);
  });
});

describe("two meters that differ only in their filters", () => {
  const meter = (n) => `INSERT INTO a ${tumble(`(SELECT * FROM v WHERE qty = ${n})`).replace("TABLE (", "(")};`;
  const claimFor = (...filters) => claimOf(planSql(`${TABLE} ${sink("a")} ${filters.map(meter).join("")}`, "job"), 1);

  test("keep their own state when their statements are swapped", () =>
    expect(claimFor(2, 1).facts).toEqual(claimFor(1, 2).facts));
  test("cannot be made to swap it by an edit", async () => {
    const store = new MemoryStore();
    await claimStore(store, claimFor(1, 2), "", { now: 0 });
    await expect(claimStore(store, claimFor(3, 2), "", { now: 0 })).rejects.toThrow(
      /filter: was .*qty = 1.*, now .*qty = 3/,
    );
  });
});

describe.each([
  ["GROUP BY", "SELECT k, COUNT(*) AS n FROM t GROUP BY k"],
  ["OVER", "SELECT COUNT(*) OVER (PARTITION BY k ORDER BY pt) AS n FROM t"],
  ["deduplication", "SELECT ROW_NUMBER() OVER (PARTITION BY k ORDER BY pt) AS n FROM t"],
])("a new state TTL holds at once for the keys of %s", (_, query) => {
  const withTtl = (ttl) => planSql(`SET 'table.exec.state.ttl' = '${ttl}'; ${TABLE} ${query}`, "job");
  test.each([
    ["raised", "1 h", "3 h", 2],
    ["removed", "1 h", "0", 2],
    ["lowered", "3 h", "1 h", 1],
    ["added", "0", "1 h", 1],
  ])("%s", async (_, from, to, count) => {
    const job = new Deployment(withTtl(from));
    await job.post(jsonLines([EVENTS[0]]));
    await job.deploy(withTtl(to));
    job.now += 2 * 3_600_000;
    await job.flush();
    await job.post(jsonLines([EVENTS[0]]));
    expect(JSON.parse(job.sink.at(-1)).row.n).toBe(count);
  });
});
