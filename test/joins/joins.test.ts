import { describe, expect, test } from "vitest";
import { folderWith } from "../cli/process.ts";
import { Random } from "../simulation/random.ts";
import { jsonLines } from "../support/run.ts";
import { at, Job, order, payment, QUERIES, TABLES } from "./jobs.ts";

const PRICED = "SELECT o.id, p.price FROM orders o JOIN products p ON o.sku = p.sku";
const LOOKED_UP = `${TABLES}
  CREATE VIEW priced AS SELECT o.ts, o.n * p.price AS due FROM orders o JOIN products FOR SYSTEM_TIME AS OF o.pt p ON o.sku = p.sku;
  SELECT SUM(due) AS due FROM priced GROUP BY TUMBLE(ts, INTERVAL '1' MINUTE)`;

describe.each([1, 3])("on %i shards", (shards) => {
  const start = (sql: string) => new Job(sql, { shards });

  test("posting a row again updates a table with a primary key", async () => {
    const job = start(TABLES + PRICED);
    await job.send("orders", order(1, 0), order(2, 1, "bolt"));
    await job.send("products", { sku: "nut", price: 3 });
    expect(job.values).toEqual([[1, 3]]);
    await job.send("products", { sku: "nut", price: 4 }, { sku: "bolt", price: 9 });
    expect(job.values).toEqual([
      [1, 4],
      [2, 9],
    ]);
  });

  test.each([
    [`${PRICED} WHERE p.price < 5`, []],
    [`${PRICED} AND p.price < 5`, []],
    [
      "SELECT o.id, p.price FROM orders o LEFT JOIN (SELECT * FROM products WHERE price < 5) p ON o.sku = p.sku",
      [[1, null]],
    ],
  ])("a new row that fails a filter still replaces the old: %s", async (query, left) => {
    const job = start(TABLES + query);
    await job.send("products", { sku: "nut", price: 3 });
    await job.send("orders", order(1, 0));
    expect(job.values).toEqual([[1, 3]]);
    await job.send("products", { sku: "nut", price: 7 });
    expect(job.values).toEqual(left);
  });

  test("a reference table with no key keeps every row, and an unmatched row is withdrawn when its partner comes", async () => {
    const job = start(TABLES.replace(", PRIMARY KEY (sku) NOT ENFORCED", "") + PRICED.replace("JOIN", "LEFT JOIN"));
    await job.send("orders", order(1, 0));
    expect(job.values).toEqual([[1, null]]);
    await job.send("products", { sku: "nut", price: 3 }, { sku: "nut", price: 4 });
    expect(job.values).toEqual([
      [1, 3],
      [1, 4],
    ]);
  });

  test("a table that is looked up in processing time holds no window back", async () => {
    const job = start(`SET 'table.exec.source.idle-timeout' = '0'; ${LOOKED_UP}`);
    await job.send("products", { sku: "nut", price: 3 });
    await job.send("orders", order(1, 0));
    await job.send("products", { sku: "nut", price: 40 });
    await job.send("orders", order(2, 1), order(3, 2, "unknown"), order(4, 60));
    expect(job.values).toEqual([[43]]);
  });

  test("a temporal join in event time waits for the versions' watermark", async () => {
    const job = start(TABLES + QUERIES.temporal);
    await job.send("prices", { sku: "nut", price: 3, ts: at(0) });
    await job.send("orders", order(1, 5), order(2, 15), order(3, 100));
    expect(job.values).toEqual([]);
    await job.send("prices", { sku: "nut", price: 4, ts: at(10) }, { sku: "bolt", price: 1, ts: at(20) });
    expect(job.values).toEqual([
      [1, 3],
      [2, 4],
    ]);
  });

  test("an interval join in processing time goes by the clock", async () => {
    const job = start(TABLES + QUERIES.interval.replaceAll(".ts", ".pt"));
    await job.send("orders", order(1, 0), order(2, 0));
    await job.wait(30);
    await job.send("payments", payment(1, 9999));
    expect(job.values).toEqual([[1, 5]]);
    await job.wait(31);
    expect(job.values).toEqual([
      [1, 5],
      [2, null],
    ]);
    await job.send("payments", payment(2, 0));
    expect(job.sink).toHaveLength(2);
  });

  test("a regular join forgets each row after the state TTL, and withdraws nothing", async () => {
    const job = start(`SET 'table.exec.state.ttl' = '1 min'; ${TABLES} ${QUERIES.regular}`);
    await job.send("orders", order(1, 0), order(2, 0));
    await job.wait(40);
    await job.send("payments", payment(1, 0, 5));
    await job.wait(40);
    await job.send("payments", payment(1, 0, 6), payment(2, 0, 7));
    expect(job.values).toEqual([[1, 5]]);
  });
});

test("outside a join, each row of a JSON table with a primary key counts", async () => {
  const job = new Job(`${TABLES} SELECT sku, SUM(price) AS total FROM products GROUP BY sku`);
  await job.send("products", { sku: "nut", price: 3 }, { sku: "nut", price: 4 });
  expect(job.values).toEqual([["nut", 7]]);
});

const blobsOf = async (job: Job) => (await job.store.list("b/")[Symbol.asyncIterator]().next()).value ?? [];
const many = <T>(make: (n: number) => T) => Array.from({ length: 1500 }, (_, n) => make(n));

test.each(["JOIN", "LEFT JOIN", "FULL JOIN"])(
  "the state of an interval %s goes when the watermark passes",
  async (kind) => {
    const job = new Job(TABLES + QUERIES.interval.replace("LEFT JOIN", kind));
    // One key has enough rows for blocks of its own.
    await job.send("orders", ...many((n) => order(n < 300 ? 0 : n * 7919, n / 100)));
    await job.send("payments", ...many((n) => payment(n * 7919, 20 + n / 100, n)));
    expect(await blobsOf(job)).not.toEqual([]);
    await job.send("orders", order(-1, 200));
    await job.send("payments", payment(-2, 200));
    expect(await blobsOf(job)).toEqual([]);
    expect(job.rows).toHaveLength(kind === "FULL JOIN" ? 1799 : 1500);
  },
);

test("keys that lapse, come back and grow heavy give each pair and each unmatched row once", async () => {
  const [job, random] = [
    new Job(TABLES + QUERIES.interval.replace("o.id, p.paid", "o.n, p.paid").replace("LEFT", "FULL")),
    new Random(1),
  ];
  const ids = Array.from({ length: 400 }, (_, n) => n * 7919);
  const [orders, payments] = [[], []];
  for (let batch = 0; batch < 30; batch++) {
    const rows = (own) =>
      Array.from({ length: 150 }, (_, n) => ({
        id: batch % 10 === 0 && n < 25 ? 0 : random.pick(ids),
        seconds: batch * 30 + n / 5,
        n: own.length + n,
      }));
    const [a, b] = [rows(orders), rows(payments)];
    orders.push(...a);
    payments.push(...b);
    await job.send("orders", ...a.map(({ id, seconds, n }) => order(id, seconds, "nut", n)));
    await job.send("payments", ...b.map(({ id, seconds, n }) => payment(id, seconds, n)));
  }
  await job.flush("now");
  const pairs = orders.flatMap((o) => {
    // Rows are a fifth of a second apart, so a minute is 300 of them.
    const partners = payments.slice(o.n, o.n + 301).filter((p) => p.id === o.id);
    return partners.length > 0 ? partners.map((p) => [o.n, p.n]) : [[o.n, null]];
  });
  const matched = new Set(pairs.map(([, paid]) => paid));
  const expected = [...pairs, ...payments.filter(({ n }) => !matched.has(n)).map(({ n }) => [null, n])];
  expect(job.values.map(String).sort()).toEqual(expected.map(String).sort());
  expect(await blobsOf(job)).toEqual([]);
});

test("a regular join's state goes after its TTL", async () => {
  const job = new Job(`SET 'table.exec.state.ttl' = '1 min'; ${TABLES} ${QUERIES.regular}`);
  await job.send("orders", ...many((n) => order(n < 300 ? 0 : n * 7919, 0)));
  expect(await blobsOf(job)).not.toEqual([]);
  await job.wait(61);
  expect(await blobsOf(job)).toEqual([]);
});

test("a late row of an interval join meets only partners that the watermark has not let go", async () => {
  const job = new Job(TABLES + QUERIES.interval);
  await job.send("orders", order(1, 0), order(2, 50), order(3, 100));
  await job.send("payments", payment(9, 100));
  await job.send("payments", payment(1, 10), payment(2, 55));
  expect(job.values).toEqual([
    [1, null],
    [2, 5],
  ]);
  expect(job.rejects).toEqual([]);
});

test("`run` reads a table that is looked up before the events", () => {
  const { panewise } = folderWith({
    "job.sql": LOOKED_UP,
    "orders.jsonl": jsonLines([order(1, 0), order(2, 1, "bolt", 2)]),
    "products.jsonl": jsonLines([
      { sku: "nut", price: 3 },
      { sku: "bolt", price: 10 },
    ]),
  });
  const { stdout, status } = panewise("run job.sql --input orders=orders.jsonl --input products=products.jsonl");
  expect([stdout, status]).toEqual(['{"due":23}\n', 0]);
});
