import { having, where } from "./aggregates.ts";
import { type GraphFamily, groupBy, nest, parenthesized, select } from "./job.ts";
import { type JoinKind, joinClause } from "./joins.ts";
import type { Random } from "./random.ts";
import { directed, numbered, randomTables, rankLimit, type Tables, tableNames, windowOnResults } from "./tables.ts";
import { OFF_GRID_DELAY_MS, ranked, secondAggregate, secondWindow } from "./window-families.ts";
import { ALIGNED_KINDS, tableFunction, tableWindow, type Window } from "./windows.ts";

const BOUNDS = ["window_start", "window_end"];
type SideKind = "rows" | "aggregates" | "topn";

/** Every side has the window's columns, the keys k and g, the values x and money, and an id unique in its window. */
function side(random: Random, kind: SideKind, window: Window, table: string): string {
  const from = tableFunction(window, table, "ts", ["k"]) + where(random);
  const keys = [...BOUNDS, "window_time", "k", "g"];
  if (kind === "aggregates") {
    const x = random.pick(["SUM(i)", "MAX(i)", "COUNT(*)", "MIN(si)"]);
    return select([...keys, "MIN(id) AS id", `${x} AS x`, "SUM(m1) AS money"], from + groupBy(keys) + having(random));
  }
  const items = ["window_time", "k", "g", "id", "i AS x", "m1 AS money"];
  if (kind === "rows") return select([...BOUNDS, ...items], from);
  return ranked(from, items, ["k"], directed(random, ["i", "id"]), rankLimit(random));
}

interface Sides {
  tables: Tables;
  /** The CREATE VIEW statements that the sides need. */
  views: string[];
  /** Items for FROM, with the aliases a, b and c. */
  from: string[];
}

function randomSides(random: Random, count: number): Sides {
  const choices: SideKind[] = random.chance(0.25)
    ? ["aggregates"]
    : ["rows", "rows", "rows", "aggregates", "aggregates", "topn"];
  const kinds = random.repeat(count, count, () => random.pick(choices));
  // Sessions have equal bounds only if they come from one table.
  const session = !kinds.includes("topn") && random.chance(0.08);
  // An aggregate or a Top-N drops its own table's late rows before they reach the join.
  const onTime = kinds.includes("rows");
  const tables = randomTables(random, session || random.chance(0.25) ? 1 : random.int(2, count), { onTime });
  const { unitMs } = tables[0];
  const window = tableWindow(random, session ? "SESSION" : random.pick(["TUMBLE", ...ALIGNED_KINDS]), unitMs);
  if (!session && random.chance(0.08)) {
    window.intervalsMs.push(unitMs / 2);
    for (const table of tables) table.delayMs = OFF_GRID_DELAY_MS;
  }
  const views: string[] = [];
  const from = tableNames(random, tables, count).map((table, index) => {
    const alias = "abc".charAt(index);
    const query = side(random, kinds[index] ?? "rows", window, table);
    if (random.chance(0.5)) return `${parenthesized(query)} AS ${alias}`;
    views.push(`CREATE VIEW side_${alias} AS\n${query}`);
    return `side_${alias} AS ${alias}`;
  });
  return { tables, views, from };
}

/** Equal windows, mostly equal keys, and now and then a further condition, in any order. */
function condition(random: Random, a: string, b: string): string {
  const equal = (column: string): string =>
    random.pick([`${a}.${column} = ${b}.${column}`, `${b}.${column} = ${a}.${column}`]);
  const keys = random.pick([
    [],
    [equal("k")],
    [equal("k")],
    [equal("g")],
    [equal("k"), equal("g")],
    [`${a}.k IS NOT DISTINCT FROM ${b}.k`],
    [`UPPER(${a}.k) = UPPER(${b}.k)`],
    [`CAST(${a}.g AS BIGINT) = ${b}.g`],
    [`${a}.g = CAST(${b}.g AS DECIMAL(5, 2))`],
  ]);
  // biome-ignore format: a word list
  const further = [
    `${a}.x < ${b}.x`, `${a}.money >= ${b}.money`, `${a}.id <> ${b}.id`, `${a}.x > 0`, `${b}.x > 0`,
    `(${a}.g = ${b}.g OR ${b}.x IS NULL)`, `${a}.x + ${b}.x BETWEEN -200 AND 300`,
  ];
  const parts = [...BOUNDS.map(equal), ...keys, ...(random.chance(0.45) ? random.some(further, 1, 2) : [])];
  return random.some(parts, parts.length, parts.length).join(" AND ");
}

export const windowJoin: GraphFamily = (random) => {
  const three = random.chance(0.15);
  const { tables, views, from } = randomSides(random, three ? 3 : 2);
  const anyKind = (): JoinKind => random.pick(["inner", "left", "right", "full"]);
  const kind = three ? random.pick<JoinKind>(["inner", "left"]) : anyKind();
  const on = condition(random, "a", "b");
  // biome-ignore format: a word list
  const extras = random.some([
    "a.k", "b.k", "COALESCE(a.k, b.k)", "a.x - b.x", "a.money", "b.money", "b.window_start",
    "COALESCE(a.window_end, b.window_end)",
  ], 1, 4);
  // Flink fails on writing a time attribute that is NULL.
  if (!three && (kind === "inner" || kind === "left") && random.chance(0.3)) extras.push("a.window_time");
  const items = ["a.window_start", "b.window_end", "a.id AS a_id", "b.id AS b_id", ...numbered(extras)];
  if (kind === "inner" && !three && random.chance(0.3)) {
    return { tables, statements: [...views, select(items, `${from.join(", ")}\nWHERE ${on}`)] };
  }
  let joined = from[0] + joinClause(random, kind, from[1], on);
  if (three) {
    joined += joinClause(random, anyKind(), from[2], condition(random, "a", "c"));
    items.push("c.id AS c_id");
  }
  const filters = ["a.x > -100", "b.k IS NOT NULL", "a.id IS NULL OR b.id IS NULL OR a.x > b.x"];
  const filter = random.chance(0.2) ? `\nWHERE ${random.pick(filters)}` : "";
  return { tables, statements: [...views, select(items, joined + filter)] };
};

/** The rows of a that have a partner in b, or that have none. */
function semiJoined(random: Random, [a, b]: string[]): string {
  const not = random.pick(["", "NOT "]);
  const filter = random.chance(0.2) ? "a.x > -200 AND " : "";
  if (random.chance(0.55)) {
    const partners = `SELECT ${random.pick(["*", "1"])} FROM ${b}\nWHERE ${condition(random, "a", "b")}`;
    return `${a}\nWHERE ${filter}${not}EXISTS ${parenthesized(partners)}`;
  }
  const key = random.pick(["k", "g"]);
  const sameWindow = BOUNDS.map((bound) => `a.${bound} = b.${bound}`).join(" AND ");
  const further = random.pick(["", "", " AND b.x > 0", ` AND b.${key} IS NOT NULL`]);
  return `${a}\nWHERE ${filter}a.${key} ${not}IN ${parenthesized(`SELECT b.${key} FROM ${b}\nWHERE ${sameWindow}${further}`)}`;
}

export const semiJoin: GraphFamily = (random) => {
  const { tables, views, from } = randomSides(random, 2);
  const items = [...BOUNDS, "id", ...random.some(["k", "g", "x", "money"], 1, 3)].map((column) => `a.${column}`);
  return { tables, statements: [...views, select(items, semiJoined(random, from))] };
};

/** An aggregate by the same bounds, a Top-N or another window after a join, on the side that is never NULL. */
export const joinThenMore: GraphFamily = (random) => {
  const { tables, views, from } = randomSides(random, 2);
  const kind = random.pick(["inner", "inner", "left", "right", "full", "semi"] as const);
  // After a full join either side's window can be NULL, so only a plain GROUP BY can follow.
  const form = kind === "full" ? "regroup" : random.pick(["regroup", "topn", "window"]);
  const kept = (column: string): string =>
    kind === "full" ? `COALESCE(a.${column}, b.${column})` : `${kind === "right" ? "b" : "a"}.${column}`;
  const other = kind === "semi" ? "a" : "b";
  const times =
    form === "window" ? [`${kept("window_time")} AS rt`] : BOUNDS.map((bound) => `${kept(bound)} AS ${bound}`);
  const values = ["a.k", "a.id AS n", `${other}.id AS peak`, `${other}.x AS total`, "a.money"];
  const joined =
    kind === "semi"
      ? semiJoined(random, from)
      : from[0] + joinClause(random, kind, from[1], condition(random, "a", "b"));
  const keys = random.some(["k"], 0, 1);
  const outer = (table: string): string => {
    if (form === "window") return secondWindow(random, windowOnResults(random, tables[0].unitMs), table, keys);
    if (form === "topn") {
      const order = ["total", "n", "peak"];
      return ranked(table, [...keys, ...order, "place"], keys, directed(random, order), rankLimit(random));
    }
    const calls = numbered(["COUNT(*)", ...random.repeat(1, 3, () => secondAggregate(random))]);
    return select([...BOUNDS, ...keys, ...calls], table + groupBy([...BOUNDS, ...keys]));
  };
  return { tables, statements: [...views, ...nest(random, select([...times, ...values], joined), outer)] };
};
