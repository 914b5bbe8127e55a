/** In `run`, a regular join holds no row that can get no more partners. */

import { expect, test } from "vitest";
import { readingOrder } from "../../lib/cli/reading-order.ts";
import { Pipeline } from "../../lib/engine/pipeline.ts";
import { Decoder } from "../../lib/formats/decoder.ts";
import { decodingOf } from "../../lib/plan/decoding.ts";
import { planSql } from "../../lib/sql/script.ts";
import { inMemory } from "../../lib/state/cell.ts";
import { folderWith } from "../cli/process.ts";
import { Random } from "../simulation/random.ts";
import { Gathered, jsonLines } from "../support/run.ts";
import { order, payment, QUERIES, TABLES, valuesOf } from "./jobs.ts";

const random = new Random(1);
const some = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const EVENTS = {
  // One id is in more rows than a block holds, and some are on one side alone.
  orders: some(400, (n) => order(n % 2 ? 7 : random.between(0, 30), n, `sku${n % 9}`, random.between(1, 5))),
  payments: some(400, (n) => payment(n % 2 ? 7 : random.between(20, 50), n, random.between(1, 5))),
  products: some(12, (n) => ({ sku: `sku${n % 7}`, price: n })),
};

function readInTurn(query, arrange, { ends, batch = false }) {
  const plan = planSql(TABLES + query, "job");
  const [pipeline, gathered] = [new Pipeline(plan, { batch, everyUpdate: false }), new Gathered(plan)];
  for (const table of arrange(plan.tables)) {
    const decoder = new Decoder(decodingOf(plan, table), {});
    gathered.add(pipeline.push(decoder.push(Buffer.from(jsonLines(EVENTS[table.name])), true), 0, table));
    if (ends) gathered.add(pipeline.end(table, 0));
  }
  gathered.add(pipeline.finish(0));
  const joins = plan.nodes.filter(({ operator }) => operator.kind === "regular join");
  const keysHeld = joins.flatMap((node) => inMemory(pipeline.runnerOf(node).keysAfter(null)));
  return { rows: gathered.rowsOf("job").sort(), keysHeld };
}

test.each([
  ...["", "LEFT", "RIGHT", "FULL"].map(
    (kind) => `SELECT o.id, o.n, p.paid FROM orders o ${kind} JOIN payments p ON o.id = p.id AND o.n > p.paid + 3`,
  ),
  "SELECT id, n FROM orders WHERE id IN (SELECT id FROM payments)",
  "SELECT id, n FROM orders o WHERE NOT EXISTS (SELECT 1 FROM payments p WHERE p.id = o.id)",
  "SELECT o.id, p.price FROM orders o LEFT JOIN products p ON o.sku = p.sku",
  "SELECT o.id, t.due FROM orders o JOIN (SELECT id, SUM(paid) AS due FROM payments GROUP BY id) t ON o.id = t.id",
  `SELECT o.id, t.due FROM orders o JOIN
    (SELECT id, SUM(paid) AS due FROM payments GROUP BY id, TUMBLE(ts, INTERVAL '1' HOUR)) t ON o.id = t.id`,
  `SELECT o.id, t.due FROM orders o JOIN
    (SELECT id, SUM(paid) AS due FROM payments GROUP BY id, TUMBLE(pt, INTERVAL '1' HOUR)) t ON o.id = t.id`,
  `SELECT u.id, o.n FROM (SELECT id FROM orders WHERE n = 1 UNION ALL SELECT id FROM payments) u
    JOIN orders o ON o.id = u.id AND o.n = 2 AND o.id <> 7`,
  "SELECT o.id, r.price FROM orders o JOIN payments p ON o.id = p.id AND o.id <> 7 JOIN products r ON o.sku = r.sku",
])("the rows are the same whichever table ends first: %s", (query) => {
  const { rows } = readInTurn(query, (tables) => tables, { ends: false });
  expect(rows.length).toBeGreaterThan(0);
  for (const arrange of [(tables) => tables, (tables) => tables.toReversed()])
    for (const batch of [false, true]) expect(readInTurn(query, arrange, { ends: true, batch }).rows).toEqual(rows);
});

test("only the table that is read first is held", () => {
  const { keysHeld } = readInTurn(QUERIES.regular, (tables) => tables, { ends: true });
  expect(new Set(keysHeld)).toEqual(new Set(EVENTS.orders.map(({ id }) => String(id))));
});

test.each([
  ["a regular join reads the smaller table first", QUERIES.regular, 10, "payments"],
  ["a pipe may never end", QUERIES.regular, Number.NaN, "orders"],
  ["rows that expire must meet in time", `SET 'table.exec.state.ttl' = '1 min'; ${QUERIES.regular}`, 10, "orders"],
  ["an interval join reads the table that is behind", QUERIES.interval, 10, "orders"],
])("%s", (_, query, paymentBytes, first) => {
  const plan = planSql(TABLES + query, "job");
  const bytesOf = ({ name }) => (name === "orders" ? 1000 : paymentBytes);
  const nextOf = readingOrder(plan, bytesOf, ({ name }) => (name === "orders" ? 1 : 2));
  expect(nextOf(plan.tables).name).toBe(first);
});

test("silence in a table that is read first lasts until the last event of any table", () => {
  const query = `SET 'panewise.empty-windows' = '1 h';
    SELECT t.n, p.paid FROM payments p JOIN (SELECT sku, window_end, COUNT(*) AS n FROM
      TABLE(TUMBLE(TABLE orders, DESCRIPTOR(ts), INTERVAL '1' MINUTE)) GROUP BY sku, window_start, window_end) t ON t.window_end = p.ts`;
  const { panewise } = folderWith({
    "job.sql": TABLES + query,
    "orders.json": jsonLines([order(1, 0)]),
    "payments.json": jsonLines([payment(1, 60, 1), payment(2, 600, 2), payment(3, 1200, 3)]),
  });
  const { stdout } = panewise("run job.sql --input orders=orders.json --input payments=payments.json");
  expect(valuesOf(stdout.trim().split("\n"))).toEqual([
    [0, 2],
    [0, 3],
    [1, 1],
  ]);
});
