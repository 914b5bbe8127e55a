import { Deployment } from "../support/memory.ts";
import { jsonLines } from "../support/run.ts";

export const TIME = "ts TIMESTAMP(3), WATERMARK FOR ts AS ts";
export const ORDERS = `CREATE TABLE orders (id INT, sku STRING, n INT, pt AS PROCTIME(), ${TIME});`;
const PAYMENTS = `CREATE TABLE payments (id INT, paid INT, pt AS PROCTIME(), ${TIME});`;
/** A reference table: it has a key and no time. */
const PRODUCTS = "CREATE TABLE products (sku STRING, price INT, PRIMARY KEY (sku) NOT ENFORCED);";
const PRICES = `CREATE TABLE prices (sku STRING, price INT, ${TIME}, PRIMARY KEY (sku) NOT ENFORCED);`;
export const TABLES = ORDERS + PAYMENTS + PRODUCTS + PRICES;

export const at = (seconds: number) =>
  new Date(Date.UTC(2024, 0) + Math.round(seconds * 1000)).toISOString().slice(0, -1);
export const order = (id: number, seconds: number, sku = "nut", n = 1) => ({ id, sku, n, ts: at(seconds) });
export const payment = (id: number, seconds: number, paid = 5) => ({ id, paid, ts: at(seconds) });

export const pattern = (rest: string, time = "ts") =>
  `SELECT * FROM orders MATCH_RECOGNIZE (PARTITION BY sku ORDER BY ${time} MEASURES A.id AS a, B.id AS b ${rest})`;
export const RISE = "PATTERN (A B) DEFINE B AS B.n > A.n";

export const QUERIES = {
  regular: "SELECT o.id, p.paid FROM orders o JOIN payments p ON o.id = p.id",
  interval:
    "SELECT o.id, p.paid FROM orders o LEFT JOIN payments p ON o.id = p.id AND p.ts BETWEEN o.ts AND o.ts + INTERVAL '1' MINUTE",
  temporal: "SELECT o.id, p.price FROM orders o JOIN prices FOR SYSTEM_TIME AS OF o.ts p ON o.sku = p.sku",
  top: "SELECT sku, id FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY sku ORDER BY n DESC) AS place FROM orders) WHERE place <= 2",
  pattern: pattern(RISE),
  regrouped: "SELECT c, COUNT(*) AS skus FROM (SELECT sku, COUNT(*) AS c FROM orders GROUP BY sku) GROUP BY c",
};

export class Job extends Deployment {
  async send(table: string, ...events: object[]) {
    const { status, json } = await this.post(jsonLines(events), {}, table);
    if (status !== 202) throw new Error(JSON.stringify(json));
    return json;
  }

  /** Moves the clock on, and runs the schedule. */
  async wait(seconds: number) {
    this.now += seconds * 1000;
    await this.flush();
  }

  /** The values of each row that stands, sorted. */
  get values() {
    return valuesOf(this.rows);
  }

  get messages() {
    return this.sink.map((body) => JSON.parse(body));
  }

  get rejected() {
    return this.rejects.map((body) => JSON.parse(body));
  }
}

export const valuesOf = (rows: string[]) => rows.toSorted().map((row) => Object.values(JSON.parse(row)));
