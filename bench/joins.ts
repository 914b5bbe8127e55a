/** What joins cost in a steady state, on one shard. JOIN_CASE picks cases by part of their name. */

import { setTimeout as sleep } from "node:timers/promises";
import { DynamoStore } from "../lib/aws/dynamo-store.ts";
import { estimate, SECONDS_PER_MONTH } from "../lib/cost/estimate.ts";
import { planSql } from "../lib/sql/script.ts";
import { Cloud } from "./cloud.ts";
import { Digest } from "./digest.ts";
import { TABLE, type Units, withTable } from "./dynalite.ts";
import { atMost, type Figure, whole } from "./report.ts";

type Batch = readonly [table: string, events: readonly object[]];

interface JoinCase {
  readonly sql: string;
  readonly keys: number;
  /** The batches of each second. It adds the rows that they should give to `expected`. */
  seconds(expected: Digest): Iterable<readonly Batch[]>;
  /** Seconds before the meter starts, and after. */
  readonly warmUp: number;
  readonly measured: number;
  /** Write units for 1,000 events. */
  readonly target: number;
}

const RATE = 1000;
const BATCH_SIZE = 500;
const START = Date.UTC(2024, 0, 1);
const TIME = "ms BIGINT, ts AS TO_TIMESTAMP_LTZ(ms, 3), WATERMARK FOR ts AS ts - INTERVAL '5' SECOND";

/** Neighbours in time are far apart in key order, as real ids are. */
function scattered(n: number): number {
  const mixed = Math.imul(n ^ (n >>> 15), 0x85ebca6b);
  return Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0;
}

const listOf = <T>(count: number, make: (n: number) => T): T[] => Array.from({ length: count }, (_, n) => make(n));

/** Each second, ten prices change and 1,000 events of 200 customers are priced. */
function pricedUsage(prices: number): JoinCase {
  const [warmUp, measured] = [60, 120];
  return {
    sql: `CREATE TABLE usage (customer STRING, sku STRING, units INT, ${TIME});
CREATE TABLE prices (sku STRING, price INT, ${TIME}, PRIMARY KEY (sku) NOT ENFORCED);
CREATE VIEW priced AS SELECT u.customer, u.units * p.price AS due, u.ts FROM usage u JOIN prices FOR SYSTEM_TIME AS OF u.ts p ON u.sku = p.sku;
SELECT customer, COUNT(*) AS n, SUM(due) AS due FROM priced GROUP BY customer, TUMBLE(ts, INTERVAL '1' MINUTE);`,
    keys: 200,
    warmUp,
    measured,
    target: 150,
    *seconds(expected) {
      const current = listOf(prices, (sku) => scattered(sku) % 1000);
      const totals = new Map<string, { customer: string; n: number; due: number }>();
      const version = (sku: number, ms: number): object => ({ sku: `sku${sku}`, price: current[sku], ms });
      for (let second = 0; second < warmUp + measured; second++) {
        const from = START + second * 1000;
        const changed = listOf(second === 0 ? prices : 10, (n) =>
          second === 0 ? n : scattered(second * 10 + n) % prices,
        );
        for (const sku of changed) current[sku] = scattered(second + sku) % 1000;
        const events = listOf(RATE, (n) => {
          const id = second * RATE + n;
          const [customer, sku, units] = [
            `c${scattered(3 * id) % 200}`,
            scattered(3 * id + 1) % prices,
            scattered(3 * id + 2) % 100,
          ];
          const window = `${Math.floor(second / 60)} ${customer}`;
          const total = totals.get(window) ?? { customer, n: 0, due: 0 };
          totals.set(window, { customer, n: total.n + 1, due: total.due + units * current[sku] });
          return { customer, sku: `sku${sku}`, units, ms: from + n };
        });
        yield [
          ["prices", changed.map((sku) => version(sku, from))],
          ["usage", events.slice(0, BATCH_SIZE)],
          ["usage", events.slice(BATCH_SIZE)],
        ];
      }
      for (const row of totals.values()) expected.add(row);
    },
  };
}

/** Each second has 500 orders, and the payments for those of 30 seconds before. */
function paidOrders(minutes: number): JoinCase {
  // Long enough to take in several merges of all the state, which is when lapsed keys go.
  const [warmUp, measured, delay] = [minutes * 90, minutes * 200, 30];
  const idOf = (n: number): string => `${scattered(n).toString(36)}-${n}`;
  const amountOf = (n: number): number => scattered(n + 1) % 10_000;
  return {
    sql: `CREATE TABLE orders (id STRING, amount INT, ${TIME});
CREATE TABLE payments (id STRING, paid INT, ${TIME});
SELECT o.id, o.amount, p.paid FROM orders o JOIN payments p ON o.id = p.id AND p.ts BETWEEN o.ts AND o.ts + INTERVAL '${minutes}' MINUTE;`,
    keys: minutes * 60 * BATCH_SIZE,
    warmUp,
    measured,
    target: 400,
    *seconds(expected) {
      for (let second = 0; second < warmUp + measured; second++) {
        const msOf = (n: number): number => START + second * 1000 + 2 * n;
        const orders = listOf(BATCH_SIZE, (n) => ({
          id: idOf(second * BATCH_SIZE + n),
          amount: amountOf(second * BATCH_SIZE + n),
          ms: msOf(n),
        }));
        const payments = listOf(second < delay ? 0 : BATCH_SIZE, (n) => {
          const order = (second - delay) * BATCH_SIZE + n;
          expected.add({ id: idOf(order), amount: amountOf(order), paid: amountOf(order) });
          return { id: idOf(order), paid: amountOf(order), ms: msOf(n) };
        });
        yield [
          ["orders", orders],
          ["payments", payments],
        ];
      }
    },
  };
}

const CASES: Readonly<Record<string, JoinCase>> = {
  "temporal join, 100,000 prices": pricedUsage(100_000),
  "interval join, a range of 1 minute": paidOrders(1),
};

/** For 1,000 events. */
function meter(name: string, { sql, seconds, warmUp, measured }: JoinCase): Promise<Units> {
  return withTable(async ({ client, units }) => {
    const [cloud, expected] = [new Cloud(sql, 1, new DynamoStore(client, TABLE, sleep), 0), new Digest()];
    let second = 0;
    for (const batches of seconds(expected)) {
      if (second++ === warmUp) Object.assign(units, { read: 0, write: 0 });
      for (const [table, events] of batches) {
        for (let from = 0; from < events.length; from += 10 * BATCH_SIZE) {
          const lines = events.slice(from, from + 10 * BATCH_SIZE).map((event) => JSON.stringify(event));
          await cloud.post(lines.join("\n"), table);
          await cloud.drain();
        }
      }
      cloud.takeRows();
    }
    const per = 1000 / RATE / measured;
    const used = { read: units.read * per, write: units.write * per };
    (await cloud.finish()).mustEqual(expected, name);
    return used;
  });
}

export async function* joins(): AsyncIterable<Figure> {
  for (const [name, own] of Object.entries(CASES)) {
    if (!name.includes(process.env.JOIN_CASE ?? "")) continue;
    const { read, write } = await meter(name, own);
    const load = {
      eventsPerSecond: RATE,
      keys: own.keys,
      batchSize: BATCH_SIZE,
      shards: 1,
      input: "requests",
    } as const;
    const { usage } = estimate(planSql(own.sql, "job"), load);
    const [writes, reads] = [usage.writeUnit, usage.readUnit].map((units) =>
      whole((1000 * units) / (RATE * SECONDS_PER_MONTH)),
    );
    yield {
      name,
      measured: `${write.toFixed(1)} write units, ${whole(read)} read units; explain says ${writes} and ${reads}`,
      target: atMost(write, own.target, ""),
    };
  }
}
