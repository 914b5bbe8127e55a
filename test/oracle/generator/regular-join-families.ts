import { having, predicate } from "./aggregates.ts";
import { makeChangelog } from "./changelog.ts";
import { ID } from "./columns.ts";
import { type GraphFamily, groupBy, nest, parenthesized, select } from "./job.ts";
import {
  allOf,
  equal,
  equalKeys,
  furtherConditions,
  JOIN_KINDS,
  type JoinKind,
  joinClause,
  joinOrComma,
  pairItems,
  STAGE_ITEMS,
} from "./joins.ts";
import type { Random } from "./random.ts";
import type { Table } from "./source.ts";
import { keyedTables, latestRows, numberedRows, stageAggregate, stageTopN, tableAt } from "./streaming.ts";
import { directed, type Tables } from "./tables.ts";
import { ALIGNED_KINDS, tableFunction, tableWindow } from "./windows.ts";

/** What every side of a join has. */
const SIDE_COLUMNS = ["id", "k", "g", "code", "i", "m1"];
type SideKind = "rows" | "aggregates" | "windows" | "latest" | "topn" | "changelog";
const UPDATING_SIDES: readonly SideKind[] = ["aggregates", "latest", "topn", "changelog"];
const ALL_SIDES: readonly SideKind[] = ["rows", "rows", "windows", ...UPDATING_SIDES];

/** Nothing is late in a regular join, and its result grows with the product of its sides, so the tables are short. */
function shortTables(random: Random, count: number, eventsMax = 35): Tables {
  const tables = keyedTables(random, count, { onTime: false });
  for (const table of tables) table.eventCount = Math.min(table.eventCount ?? eventsMax, eventsMax);
  return tables;
}

/** A side of kind `changelog` turns its table into one, so no other side may read that table. */
function side(random: Random, kind: SideKind, table: Table, alias: string): string {
  const { name } = table;
  const subquery = (query: string): string => `${parenthesized(query)} AS ${alias}`;
  const totals = ["k", "g", "COUNT(*) AS code", "MAX(id) AS id", "SUM(i) AS i", "MIN(m1) AS m1"];
  switch (kind) {
    case "rows":
      return random.chance(0.15) ? subquery(`SELECT * FROM ${name} WHERE ${predicate(random)}`) : `${name} AS ${alias}`;
    case "aggregates":
      return subquery(select(totals, name + groupBy(["k", "g"]) + having(random)));
    case "windows": {
      const from = tableFunction(tableWindow(random, random.pick(ALIGNED_KINDS), table.unitMs), name, "ts", []);
      return subquery(select(totals, from + groupBy(["window_start", "window_end", "k", "g"])));
    }
    case "latest":
      return subquery(latestRows(SIDE_COLUMNS, name, random.pick([["k"], ["code"], ["k", "g"]])));
    case "topn":
      return subquery(numberedRows(SIDE_COLUMNS, name, ["k"], directed(random, ["i", "id"]), "place <= 3"));
    case "changelog":
      makeChangelog(table, { key: ["code"], deletes: "any" });
      table.noWatermark = true;
      if (random.chance(0.7)) table.primaryKey = ["code"];
      return `${name} AS ${alias}`;
  }
}

function condition(random: Random, a: string, b: string): string {
  return allOf(random, [...equalKeys(random, a, b), ...furtherConditions(random, a, b)]);
}

function joined(random: Random, tables: Tables, left: SideKind, right: SideKind): string {
  const [a, b] = [side(random, left, tables[0], "a"), side(random, right, tableAt(tables, 1), "b")];
  return a + joinOrComma(random, random.pick(JOIN_KINDS), b, condition(random, "a", "b"));
}

export const regularJoin: GraphFamily = (random) => {
  const tables = shortTables(random, random.chance(0.15) ? 1 : 2);
  const [a, b] = ["t1 AS a", `${tableAt(tables, 1).name} AS b`];
  const kind = random.pick(JOIN_KINDS);
  const forms = {
    using: () => select(["code", "a.id AS a_id", "b.id AS b_id"], `${a}\n${kind.toUpperCase()} JOIN ${b} USING (code)`),
    cross: () => select(pairItems(random), `${a}\nCROSS JOIN ${b}\nWHERE a.i > b.i + 300`),
    keyless: () => select(pairItems(random), a + joinClause(random, kind, b, "a.i BETWEEN b.i - 30 AND b.i + 30")),
    // One bound on time does not make an interval join.
    earlier: () =>
      select(pairItems(random, ["a.ts"]), a + joinClause(random, kind, b, "a.code = b.code AND a.ts < b.ts")),
    // With no ids, both the sides and the result hold equal rows.
    repeats: () => select(["a.k", "b.g"], a + joinClause(random, kind, b, equalKeys(random, "a", "b").join(" AND "))),
  };
  const special = random.chance(0.45) && random.pick(Object.values(forms));
  return {
    tables,
    statements: [special ? special() : select(pairItems(random), joined(random, tables, "rows", "rows"))],
  };
};

export const valuesJoin: GraphFamily = (random) => {
  const tables = shortTables(random, 1, 60);
  const [key, literals] = random.pick<[string, string[]]>([
    ["k", ["'a'", "'b'", "'B'", "'z'", "CAST(NULL AS STRING)"]],
    ["g", ["-1", "0", "7", "8", "CAST(NULL AS INT)"]],
    ["code", ["1", "2", "3", "4", "6", "99"]],
  ]);
  const rows = random.repeat(2, 6, (index) => `(${random.pick(literals)}, 'row${index}', ${random.int(-300, 300)})`);
  const sides = [
    side(random, random.pick<SideKind>(["rows", "rows", "aggregates", "windows", "latest"]), tables[0], "a"),
    `(VALUES ${rows.join(", ")}) AS b (${key}, label, threshold)`,
  ];
  const [first, second] = random.chance(0.25) ? sides.toReversed() : sides;
  const on = allOf(random, [equal(random, "a", "b", key), ...random.some(["a.i > b.threshold"], 0, 1)]);
  const from = first + joinClause(random, random.pick(JOIN_KINDS), second, on);
  const query = random.chance(0.3)
    ? select(["b.label", "COUNT(*) AS pairs", "SUM(a.i) AS total"], from + groupBy(["b.label"]))
    : select(["a.id", `a.${key}`, "b.label", "a.i - b.threshold AS excess"], from);
  return { tables, statements: [query] };
};

/** A table with no watermark: with repeated keys, with a primary key that no two rows share, or as a changelog. */
export const referenceJoin: GraphFamily = (random) => {
  const tables = shortTables(random, 2, 60);
  const reference = tableAt(tables, 1);
  const form = random.pick(["repeats", "unique", "changelog"]);
  reference.noWatermark = true;
  if (form !== "changelog") reference.eventCount = random.int(3, 12);
  if (form === "unique") {
    reference.primaryKey = ["code"];
    reference.columns = reference.columns.map((column) => (column.name === "code" ? { ...ID, name: "code" } : column));
  }
  const b = side(random, form === "changelog" ? "changelog" : "rows", reference, "b");
  const on = allOf(random, [equal(random, "a", "b", "code"), ...furtherConditions(random, "a", "b")]);
  const from = `t1 AS a${joinOrComma(random, random.pick<JoinKind>(["inner", "left", ...JOIN_KINDS]), b, on)}`;
  if (random.chance(0.6)) return { tables, statements: [select(pairItems(random, ["a.ts"]), from)] };
  return { tables, statements: nest(random, select(STAGE_ITEMS, from), (table) => stageAggregate(random, table)) };
};

/** At least one side takes rows back. */
export const joinOfUpdates: GraphFamily = (random) => {
  const kinds = random.some([random.pick(UPDATING_SIDES), random.pick(ALL_SIDES)], 2, 2) as [SideKind, SideKind];
  const tables = shortTables(random, !kinds.includes("changelog") && random.chance(0.25) ? 1 : 2, 60);
  return { tables, statements: [select(pairItems(random), joined(random, tables, ...kinds))] };
};

export const threeWayJoin: GraphFamily = (random) => {
  const tables = shortTables(random, random.pick([2, 3, 3]), 18);
  const kinds: SideKind[] = tables.length === 3 ? ["rows", "rows", "rows", ...UPDATING_SIDES] : ["rows"];
  const [a, b, c] = ["a", "b", "c"].map((alias, index) =>
    side(random, random.pick(kinds), tableAt(tables, index), alias),
  );
  const first = joinClause(random, random.pick(JOIN_KINDS), b, condition(random, "a", "b"));
  const second = joinClause(random, random.pick(JOIN_KINDS), c, condition(random, random.pick(["a", "b"]), "c"));
  return { tables, statements: [select([...pairItems(random), "c.id AS c_id"], a + first + second)] };
};

/** IN, EXISTS, their negations, and comparisons with a subquery that gives one value. */
export const subqueryJoin: GraphFamily = (random) => {
  const tables = shortTables(random, 2);
  const kinds: SideKind[] = ["rows", "rows", "rows", ...UPDATING_SIDES];
  const a = side(random, random.pick(kinds), tables[0], "a");
  const b = side(random, random.pick(kinds), tableAt(tables, 1), "b");
  const not = random.pick(["", "NOT "]);
  const key = random.pick(["k", "code", "code"]);
  const subquery = (item: string, conditions: string[]): string =>
    parenthesized(`SELECT ${item} FROM ${b}${conditions.length > 0 ? `\nWHERE ${allOf(random, conditions)}` : ""}`);
  const sameKey = equal(random, "a", "b", key);
  const exists = (): string =>
    `${not}EXISTS ${subquery("1", [sameKey, ...random.some(["b.i > 100", "a.i < b.i", "a.id <> b.id"], 0, 2)])}`;
  const among = (): string =>
    `a.${key} ${not}IN ${subquery(`b.${key}`, random.some(["b.i > 100", `b.${key} IS NOT NULL`, "a.g = b.g"], 0, 2))}`;
  const compared = (): string =>
    `a.i ${random.pick(["<", ">="])} ${subquery(random.pick(["AVG(b.i)", "MAX(b.i) - 300"]), random.some([sameKey], 0, 1))}`;
  const test = random.pick([exists, exists, among, among, compared])();
  const items = random.some(SIDE_COLUMNS, 2, 4).map((column) => `a.${column}`);
  return { tables, statements: [select(items, `${a}\nWHERE ${test}`)] };
};

export const joinThenAggregate: GraphFamily = (random) => {
  const tables = shortTables(random, 2);
  const pairs = select(STAGE_ITEMS, joined(random, tables, "rows", random.pick(ALL_SIDES)));
  const outer = random.pick([stageAggregate, stageAggregate, stageAggregate, stageTopN]);
  return { tables, statements: nest(random, pairs, (table) => outer(random, table)) };
};
