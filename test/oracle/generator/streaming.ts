// The source tables of the streaming families, and the queries that they put after a first stage.
import { numeric } from "./columns.ts";
import { groupBy, parenthesized, select } from "./job.ts";
import type { Random } from "./random.ts";
import type { Table } from "./source.ts";
import { directed, numbered, randomTables, type Tables, windowOnResults } from "./tables.ts";
import { secondAggregate, secondWindow } from "./window-families.ts";

/** As `randomTables`, with one more key, `code`, which has more values than k or g. */
export function keyedTables(random: Random, count: number, options: { onTime: boolean }): Tables {
  const tables = randomTables(random, count, options);
  const codes = random.pick([4, 8, 15]);
  const code = numeric("code", "INT", codes, (source) => String(source.int(1, codes)));
  for (const table of tables) table.columns = [...table.columns, code];
  return tables;
}

/** The table at `index`, or the last one when there are fewer, which makes a self-join. */
export function tableAt(tables: Tables, index: number): Table {
  return tables[Math.min(index, tables.length - 1)] ?? tables[0];
}

/** The rows of `table` whose number, `place`, passes `limit`. */
export function numberedRows(items: string[], table: string, keys: string[], order: string[], limit: string): string {
  const partition = keys.length > 0 ? `PARTITION BY ${keys.join(", ")} ` : "";
  const numbering = `ROW_NUMBER() OVER (${partition}ORDER BY ${order.join(", ")}) AS place`;
  return select(items, `${parenthesized(`SELECT *, ${numbering}\nFROM ${table}`)}\nWHERE ${limit}`);
}

export function latestRows(items: string[], table: string, keys: string[]): string {
  return numberedRows(items, table, keys, ["ts DESC"], "place = 1");
}

/** For input that may be append-only. There, Flink takes most Top-1s for append-only too, and retracts nothing. */
export const TOP_LIMITS = ["place <= 4", "place <= 2", "place <= 3", "place < 3", "place <= 5"];
export const TOP_LIMITS_OF_UPDATES = ["place = 1", "place <= 2", "place <= 3", "place < 3", "place <= 5"];

/** A Top-N with no window. It gives only the columns that it sorts and partitions by, so a tie cannot show. */
export function topRows(random: Random, table: string, keys: string[], order: string[], limits: string[]): string {
  const limit = random.pick(limits);
  const place = random.chance(0.6) ? ["place"] : [];
  return numberedRows([...keys, ...order, ...place], table, keys, directed(random, order), limit);
}

// A first stage has the key k and the exact numbers n, total, money and peak. A window needs its time, rt, as well.

export function stageAggregate(random: Random, table: string): string {
  const keys = random.pick([[], ["k"], ["k"], ["n"]]);
  const calls = numbered(["COUNT(*)", ...random.repeat(2, 4, () => secondAggregate(random))]);
  const having = random.chance(0.2)
    ? `\nHAVING ${random.pick(["COUNT(*) > 1", "COUNT(*) < 4", "SUM(total) > 0"])}`
    : "";
  return select([...keys, ...calls], table + groupBy(keys) + having);
}

export function stageTopN(random: Random, table: string, limits = TOP_LIMITS): string {
  const keys = random.some(["k"], 0, 1);
  const order = random.some(["n", "total", "money", "peak"], 2, 4);
  return topRows(random, table, keys, order, limits);
}

export function stageWindow(random: Random, table: string, unitMs: number): string {
  return secondWindow(random, windowOnResults(random, unitMs), table, random.some(["k"], 0, 1));
}
