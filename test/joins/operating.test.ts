import { describe, expect, test } from "vitest";
import { explain } from "../../lib/cli/explain.ts";
import { planSql } from "../../lib/sql/script.ts";
import { at, Job, order, payment, QUERIES, TABLES } from "./jobs.ts";

const ARCHIVE = "SET 'panewise.archive' = 'forever';";
const KEEP = "SET 'panewise.keep-results' = 'forever';";
const SENT = {
  orders: [order(1, 1), order(2, 2, "nut", 2)],
  payments: [payment(1, 3)],
  prices: [
    { sku: "nut", price: 3, ts: at(0) },
    { sku: "nut", price: 4, ts: at(9) },
  ],
};

describe("explain", () => {
  const explained = (sql: string) =>
    explain(planSql(TABLES + sql, "job"), {
      eventsPerSecond: 100,
      keys: 1000,
      batchSize: 500,
      shards: 2,
      input: "requests",
    });

  test.each([
    ["regular", /final.*both sides' rows, for ever/s],
    ["interval", /final.*until the watermark is 1 min past them/s],
    ["temporal", /final.*each key's versions since the watermark/s],
    ["top", /updating.*the top rows of each key/s],
    ["pattern", /final.*partial matches, until they fail or complete/s],
    ["regrouped", /updating.*one accumulator for each key/s],
  ])("says what %s holds", (name, state) => {
    const text = explained(QUERIES[name]);
    expect(text).toMatch(state);
    expect(text).not.toMatch(/NaN|Infinity|∞|undefined/);
    expect(text.includes("grows for ever")).toBe(name === "regular");
  });

  test("warns of a Top-N of changing rows too, and of neither with a TTL", () => {
    const ranked = "SELECT sku, COUNT(*) AS c FROM orders GROUP BY sku ORDER BY c DESC LIMIT 3";
    expect(explained(ranked)).toContain("grows for ever");
    for (const sql of [ranked, QUERIES.regular])
      expect(explained(`SET 'table.exec.state.ttl' = '1 d'; ${sql}`)).not.toContain("for ever");
  });
});

test.each([
  ["regular", "1", 1],
  ["interval", "1", 1],
  ["temporal", "nut", 2],
  ["top", "nut", 2],
  ["pattern", "nut", 1],
  ["regrouped", "2", 1],
])("the status, open windows and kept rows of %s can be read", async (name, key, count) => {
  const job = new Job(KEEP + TABLES + QUERIES[name], { shards: 2 });
  for (const table of job.plan.tables) await job.send(table.name, ...SENT[table.name]);
  const received = job.plan.tables.flatMap((table) => SENT[table.name]).length;
  expect((await job.get()).json.counters).toMatchObject({ received, aggregated: received, results: job.sink.length });
  // Only GROUP BY has a result so far.
  expect((await job.get(`/windows?key=${key}`)).json.windows).toEqual(name === "regrouped" ? [{ c: 2, skus: 1 }] : []);
  const kept = await job.pages("rows", `key=${key}&open=true`);
  expect(kept.map(({ row }) => JSON.stringify(row)).sort()).toEqual(job.rows.sort());
  expect(kept).toHaveLength(count);
});

test("the status names the table that a temporal join waits for", async () => {
  const job = new Job(TABLES + QUERIES.temporal);
  await job.send("prices", SENT.prices[0]);
  await job.send("orders", ...SENT.orders);
  expect((await job.get()).json.summary).toContain('held by table "prices"');
});

describe("an edit", () => {
  const deploy = (settings: string, name: string, from: string, to: string) =>
    new Job(settings + TABLES + QUERIES[name]).deploy(settings + TABLES + QUERIES[name].replace(from, to));

  test.each([
    ["regular", "o.id = p.id", "o.id = p.id AND p.paid > 1", /filter: was .*paid > 1/],
    ["regular", "o.id = p.id", "o.id = p.id AND p.paid > o.n", /columns, aggregates or conditions of "inner join"/],
    ["regular", "p.paid", "p.paid, o.sku", /columns, aggregates or conditions/],
    ["interval", "'1'", "'2'", /now .* 2 min after/],
    ["temporal", "JOIN", "LEFT JOIN", /now left temporal join/],
    ["top", "<= 2", "<= 3", /now the top 3 rows/],
    ["top", "n DESC", "n ASC", /columns, aggregates or conditions/],
    ["pattern", "> A.n", ">= A.n", /conditions of "MATCH_RECOGNIZE of A B"/],
  ])("of %s from %s to %s needs a rebuild, which its sink cannot have", async (name, from, to, what) => {
    await expect(deploy("", name, from, to)).rejects.toThrow(what);
    await expect(deploy(ARCHIVE, name, from, to)).rejects.toThrow("a rebuild would send them again");
  });

  test("of an aggregate over changing rows is rebuilt if there is an archive", async () => {
    const edit = ["regrouped", "AS skus", "AS skus, MAX(sku)"] as const;
    await expect(deploy("", ...edit)).rejects.toThrow("no archive");
    expect((await deploy(ARCHIVE, ...edit)).map(({ how }) => how)).toContain("rebuilt");
  });

  test("of what is computed from the same columns is made in place", async () => {
    const changes = await deploy("", "regular", "p.paid", "p.paid * 2 AS paid");
    expect(changes.map(({ how }) => how)).toEqual(["in place"]);
  });

  test.each([1, 3])("of a temporal join under a window is rebuilt from the archive (%i shards)", async (shards) => {
    const sql = (kind: string) => `${ARCHIVE} ${KEEP} ${TABLES}
      SELECT COUNT(*) AS n, SUM(p.price) AS due FROM orders o ${kind} prices FOR SYSTEM_TIME AS OF o.ts p ON o.sku = p.sku
      GROUP BY TUMBLE(o.ts, INTERVAL '1' MINUTE)`;
    const job = new Job(sql("JOIN"), { shards });
    await job.deploy(sql("JOIN"));
    await job.send("prices", ...SENT.prices, { sku: "nut", price: 50, ts: at(65) });
    await job.send("orders", order(1, 1), order(2, 10), order(3, 11, "bolt"), order(4, 62), order(5, 63, "bolt"));
    expect(job.values).toEqual([[2, 7]]);
    expect(await job.deploy(sql("LEFT JOIN"))).toContainEqual(expect.objectContaining({ how: "rebuilt" }));
    await job.flush();
    await job.send("orders", order(6, 70));
    await job.flush("now");
    expect(job.values).toEqual([
      [2, 7],
      [3, 54],
    ]);
    expect((await job.recompute(`${at(0)}Z`)).status).toBe(202);
    await job.flush();
    expect(job.values).toEqual([
      [3, 54],
      [3, 7],
    ]);
  });
});
