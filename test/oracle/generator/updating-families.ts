import { groupKeys, having, where } from "./aggregates.ts";
import { makeChangelog } from "./changelog.ts";
import { type GraphFamily, groupBy, nest, parenthesized, select } from "./job.ts";
import type { Random } from "./random.ts";
import {
  keyedTables,
  latestRows,
  numberedRows,
  stageAggregate,
  stageTopN,
  TOP_LIMITS,
  TOP_LIMITS_OF_UPDATES,
  topRows,
} from "./streaming.ts";
import { numbered, orderBlindCalls, type Tables, tableNames } from "./tables.ts";
import { firstStage } from "./window-families.ts";
import { ALIGNED_KINDS, tableWindow } from "./windows.ts";

/** A table's own columns, under the names that a second stage reads. */
const ROW_STAGE = ["k", "code AS n", "i AS total", "m1 AS money", "d AS peak"];

function oneTable(random: Random): Tables {
  return keyedTables(random, 1, { onTime: false });
}

/** A first stage that replaces a group's row at each event, and with HAVING may remove it. */
function totals(random: Random, table: string): string {
  const keys = random.pick([["k"], ["k", "g"], ["k", "code"], ["k", "g", "flag"]]);
  const items = [
    `${random.pick(["COUNT(*)", "COUNT(*)", "COUNT(DISTINCT code)"])} AS n`,
    `${random.pick(["SUM", "SUM", "AVG", "MIN"])}(i) AS total`,
    `${random.pick(["SUM", "MAX"])}(m1) AS money`,
    `${random.pick(["MAX", "MIN", "SUM"])}(d) AS peak`,
  ];
  return select(["k", ...items], table + where(random) + groupBy(keys) + having(random));
}

function topOfTable(random: Random, limits: string[]): string {
  const keys = groupKeys(random);
  const order = [...random.some(["i", "m1", "d", "s", "huge", "code"], 1, 2), "id"];
  return topRows(random, `t1${where(random)}`, keys, order, limits);
}

export const topNOfRows: GraphFamily = (random) => {
  const tables = oneTable(random);
  if (random.chance(0.6)) return { tables, statements: [topOfTable(random, TOP_LIMITS)] };
  if (random.chance(0.4)) {
    // Only here may a Top-N skip the first place: on updating input, Flink then retracts rows that it never gave.
    const limit = random.pick(["place = 2", "place BETWEEN 2 AND 4"]);
    return { tables, statements: [numberedRows(["k", "id", "i", "place"], "t1", ["k"], ["i DESC", "id"], limit)] };
  }
  if (random.chance(0.4)) {
    // Flink is right on a Top-1 of rows when its order is one descending column.
    const by = random.pick(["i", "m1", "huge"]);
    return { tables, statements: [numberedRows(["k", by], "t1", ["k"], [`${by} DESC`], "place = 1")] };
  }
  const top = numberedRows(ROW_STAGE, "t1", groupKeys(random), ["i DESC", "id"], `place <= ${random.int(2, 6)}`);
  return { tables, statements: nest(random, top, (table) => stageAggregate(random, table)) };
};

/** A Top-N whose input changes, so that rows leave it and others take their places. */
export const topNOfUpdates: GraphFamily = (random) => {
  const inner = random.chance(0.75) ? totals(random, "t1") : latestRows(ROW_STAGE, "t1", ["code"]);
  return {
    tables: oneTable(random),
    statements: nest(random, inner, (table) => stageTopN(random, table, TOP_LIMITS_OF_UPDATES)),
  };
};

/** Each key's latest or first row: alone, filtered, or under an aggregate. */
export const keepLatest: GraphFamily = (random) => {
  const order = random.pick(["ts DESC", "ts DESC", "ts DESC", "ts"]);
  const tables = keyedTables(random, 1, { onTime: order === "ts" });
  const keys = random.pick([["k"], ["code"], ["code"], ["k", "g"]]);
  const limit = random.pick(["place = 1", "place = 1", "place <= 1", "place = 1 AND i > -100"]);
  const kept = (items: string[]): string => numberedRows(items, `t1${where(random)}`, keys, [order], limit);
  if (random.chance(0.4)) return { tables, statements: [kept([...keys, "id", "ts", "m1"])] };
  return { tables, statements: nest(random, kept(ROW_STAGE), (table) => stageAggregate(random, table)) };
};

/** An aggregate of a table's totals, of its windows' results, or of a union of several tables' totals. */
export const aggregateOfAggregates: GraphFamily = (random) => {
  const tables = keyedTables(random, random.pick([1, 1, 1, 2]), { onTime: false });
  const window = tableWindow(random, random.pick(ALIGNED_KINDS), tables[0].unitMs);
  const inner =
    tables.length === 1 && random.chance(0.15)
      ? firstStage(random, window, ["k"], "t1")
      : tables.map(({ name }) => totals(random, name)).join("\nUNION ALL\n");
  if (random.chance(0.75)) return { tables, statements: nest(random, inner, (table) => stageAggregate(random, table)) };
  const items = ["MIN(k) AS k", "COUNT(*) AS n", "MAX(total) AS total", "SUM(money) AS money", "MIN(peak) AS peak"];
  const middle = select(items, `totals${groupBy(["totals.n"])}`);
  const outer = nest(random, middle, (table) => stageAggregate(random, table));
  return { tables, statements: [`CREATE VIEW totals AS\n${inner}`, ...outer] };
};

/** UNION or DISTINCT, of rows or of totals that change, alone or counted. */
export const distinctRows: GraphFamily = (random) => {
  const branches = random.pick([1, 2, 2, 3]);
  const tables = keyedTables(random, random.int(1, branches), { onTime: false });
  const branch = (table: string): string => {
    const head = branches === 1 ? "SELECT DISTINCT" : "SELECT";
    if (random.chance(0.4)) return `${head} k, ${random.pick(["g", "code"])} AS n FROM ${table}${where(random)}`;
    return `${head} k, n FROM ${parenthesized(totals(random, table))}`;
  };
  const inner = tableNames(random, tables, branches)
    .map(branch)
    .join(random.pick(["\nUNION\n", "\nUNION\n", "\nUNION DISTINCT\n"]));
  if (random.chance(0.6)) return { tables, statements: [inner] };
  const counted = (table: string): string =>
    select(["k", "COUNT(*) AS kinds", "MIN(n) AS low", "MAX(n) AS high"], table + groupBy(["k"]));
  return { tables, statements: nest(random, inner, counted) };
};

/** A debezium-json table, with or without a declared key, under a filter, DISTINCT, aggregates or a Top-N. */
export const changelogInput: GraphFamily = (random) => {
  const tables = oneTable(random);
  const [table] = tables;
  const key = random.pick([["code"], ["code", "g"], ["code", "flag"]]);
  makeChangelog(table, { key, deletes: "any" });
  table.noWatermark = random.chance(0.7);
  if (random.chance(0.5)) table.primaryKey = key;
  const aggregated = (): string[] => {
    const keys = groupKeys(random);
    const calls = numbered(orderBlindCalls(random, table, { distinctSums: true, filter: true }));
    return [select([...keys, ...calls], `t1${where(random)}${groupBy(keys)}${having(random)}`)];
  };
  const forms = [
    aggregated,
    aggregated,
    aggregated,
    () => [select(random.some(["code", "id", "k", "m1", "huge", "ts", "i * 2 AS twice"], 2, 4), `t1${where(random)}`)],
    () => [`SELECT DISTINCT ${random.pick(["k", "k, flag", "g"])} FROM t1${where(random)}`],
    () => [topOfTable(random, TOP_LIMITS_OF_UPDATES)],
    () => nest(random, totals(random, "t1"), (name) => stageAggregate(random, name)),
  ];
  return { tables, statements: random.pick(forms)() };
};
