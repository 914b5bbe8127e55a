import { describe, expect, test } from "vitest";
import { jsonLines, run } from "../support/run.ts";
import { Job, ORDERS, order, QUERIES, valuesOf } from "./jobs.ts";

const HOUR = 3600;

test.each([1, 3])("a late correction of an hour corrects its day, which is then sealed (%i shards)", async (shards) => {
  const job = new Job(
    `SET 'table.exec.emit.late-fire.enabled' = 'true'; SET 'table.exec.emit.allow-lateness' = '6 h'; SET 'panewise.seal' = 'true';
    ${ORDERS}
    CREATE VIEW hours AS SELECT sku, window_time AS wt, SUM(n) AS n
    FROM TABLE(TUMBLE(TABLE orders, DESCRIPTOR(ts), INTERVAL '1' HOUR)) GROUP BY sku, window_start, window_end, window_time;
    SELECT SUM(n) AS total, MIN(n) AS quietest, COUNT(*) AS hours FROM hours GROUP BY TUMBLE(wt, INTERVAL '1' DAY)`,
    { shards },
  );
  const told = () => job.messages.map(({ kind, row }) => [kind, ...Object.values(row)]);
  await job.send("orders", order(1, 0, "nut", 10), order(2, 23 * HOUR, "nut", 1), order(3, 25 * HOUR));
  expect(told()).toEqual([["final", 11, 1, 2]]);
  await job.send("orders", order(4, 23.5 * HOUR, "nut", 20));
  expect(told().slice(1)).toEqual([["update", 31, 10, 2]]);
  await job.send("orders", order(5, 31 * HOUR));
  expect(told().slice(2)).toEqual([["sealed", 31, 10, 2]]);
  await job.send("orders", order(6, 23.5 * HOUR));
  expect(job.rejected).toMatchObject([{ kind: "late" }]);
  expect(job.sink).toHaveLength(3);
});

test("a Top-N's rows are known by their place", async () => {
  const job = new Job(ORDERS + QUERIES.top);
  await job.send("orders", order(1, 0, "nut", 5), order(2, 0, "nut", 3));
  await job.send("orders", order(3, 0, "nut", 4));
  const [, second, replacement] = job.messages;
  expect(replacement).toMatchObject({ key: second.key, row: { id: 3 } });
  expect(replacement.revision).toBeGreaterThan(second.revision);
  expect(job.values).toEqual([
    ["nut", 1],
    ["nut", 3],
  ]);
});

describe("debezium-json", () => {
  const table = (more = "", options = "") =>
    `CREATE TABLE plans (id INT, seats INT${more}) WITH ('format' = 'debezium-json'${options});`;
  const KEY = ", PRIMARY KEY (id) NOT ENFORCED";
  const row = (id: number, seats: number) => ({ id, seats });
  const create = (after) => ({ op: "c", before: null, after });
  const update = (before, after) => ({ op: "u", before, after });
  const remove = (before) => ({ op: "d", before, after: null });
  const HISTORY = [
    create(row(1, 5)),
    { ...create(row(2, 7)), op: "r" },
    update(row(1, 5), row(1, 6)),
    remove(row(2, 7)),
    create(row(2, 1)),
  ];
  const TOTAL = "SELECT SUM(seats), MAX(seats) FROM plans";

  test.each(["", KEY])("an aggregate follows updates and deletes (%s)", (key) => {
    expect(valuesOf(run(table(key) + TOTAL, jsonLines(HISTORY)).rows)).toEqual([[7, 6]]);
  });

  test.each([
    ["", 1],
    [KEY, 1],
    ["", 3],
    [KEY, 3],
  ])("a plain SELECT sends each row's revisions in order (%s, %i shards)", async (key, shards) => {
    const job = new Job(`${table(key)} SELECT * FROM plans`, { shards });
    for (const event of [...HISTORY, update(row(1, 6), row(1, 5))]) await job.send("plans", event);
    expect(job.values).toEqual([
      [1, 5],
      [2, 1],
    ]);
    const latest = new Map();
    for (const { key, revision } of job.messages) {
      expect(revision).toBeGreaterThan(latest.get(key) ?? -1);
      latest.set(key, revision);
    }
    expect(latest.size).toBe(key ? 2 : 4);
  });

  test("of two equal rows with no key, a delete takes one", async () => {
    const job = new Job(`${table()} SELECT * FROM plans`);
    await job.send("plans", create(row(1, 5)), create(row(1, 5)));
    await job.send("plans", remove(row(1, 5)));
    expect(job.values).toEqual([[1, 5]]);
  });

  test("with a key, an update needs no `before`, and a delete needs only the key", () => {
    const events = [create(row(1, 5)), create(row(2, 9)), update(null, row(1, 6)), remove({ id: 2 })];
    const { rows, rejects } = run(table(KEY) + TOTAL, jsonLines(events));
    expect([valuesOf(rows), rejects]).toEqual([[[6, 6]], []]);
  });

  test.each([
    [update(null, row(1, 6)), "before", /PRIMARY KEY.*REPLICA IDENTITY FULL/],
    [create(null), "after", /Only a deletion/],
    [{ ...create(row(1, 6)), op: "t" }, "op", /"t" is not an operation.*c, r, u and d/],
    [row(1, 6), "op", /missing/],
  ])("%j is rejected, and the job goes on", (bad, column, reason) => {
    const { rows, rejects } = run(table() + TOTAL, jsonLines([create(row(1, 5)), bad, create(row(2, 1))]));
    expect(valuesOf(rows)).toEqual([[6, 5]]);
    expect(rejects).toMatchObject([{ kind: "failed", column, reason: expect.stringMatching(reason) }]);
  });

  test("schema-include reads the payload", () => {
    const wrapped = HISTORY.map((payload) => ({ schema: { type: "struct", fields: [] }, payload }));
    const sql = table("", ", 'debezium-json.schema-include' = 'true'") + TOTAL;
    expect(valuesOf(run(sql, jsonLines(wrapped)).rows)).toEqual([[7, 6]]);
  });

  test("source.timestamp dates the versions of a temporal join, and a deletion ends them", () => {
    const changed =
      ", changed TIMESTAMP(3) METADATA FROM 'value.source.timestamp' VIRTUAL, WATERMARK FOR changed AS changed";
    const dated = (event, seconds: number) => ({ ...event, source: { ts_ms: Date.UTC(2024, 0) + seconds * 1000 } });
    const { rows } = run(
      `${ORDERS} ${table(changed + KEY)} SELECT p.seats FROM orders o LEFT JOIN plans FOR SYSTEM_TIME AS OF o.ts p ON o.id = p.id`,
      [
        [
          "plans",
          jsonLines([
            dated(create(row(1, 5)), 10),
            dated(update(row(1, 5), row(1, 6)), 20),
            dated(remove(row(1, 6)), 30),
          ]),
        ],
        ["orders", jsonLines([5, 10, 25, 30].map((seconds) => order(1, seconds)))],
      ],
    );
    expect(rows.map((text) => JSON.parse(text).seats)).toEqual([null, 5, 6, null]);
  });
});
