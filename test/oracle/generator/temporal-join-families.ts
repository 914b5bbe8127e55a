import { predicate } from "./aggregates.ts";
import { makeChangelog, requireKey } from "./changelog.ts";
import { type GraphFamily, nest, select } from "./job.ts";
import { allOf, equal, furtherConditions, joinClause, pairItems, STAGE_ITEMS } from "./joins.ts";
import type { Random } from "./random.ts";
import type { Table } from "./source.ts";
import { keyedTables, latestRows, stageAggregate, stageTopN, stageWindow, tableAt } from "./streaming.ts";

/** Where versions come from: a table with a primary key, a view of each key's latest row, or a changelog. */
type Versions = "table" | "view" | "debezium";
const ALL_VERSIONS: readonly Versions[] = ["table", "view", "debezium"];

interface Lookup {
  views: string[];
  /** The JOIN clause, for a left side named a. */
  clause: string;
}

/** Makes `table` a versioned one, and joins it under `alias`. */
function lookup(random: Random, versions: Versions, table: Table, alias: string): Lookup {
  const key = random.pick([["k"], ["k"], ["code"], ["code"], ["g"], ["k", "g"]]);
  // Even a view gets no NULL key, which Flink would match with a NULL on the left.
  requireKey(table, key);
  const views: string[] = [];
  let name = table.name;
  if (versions === "view") {
    name = `versions_${alias}`;
    const rows = table.name + (random.chance(0.2) ? ` WHERE ${predicate(random)}` : "");
    views.push(`CREATE VIEW ${name} AS\n${latestRows(["id", "k", "g", "code", "i", "m1", "ts"], rows, key)}`);
  } else {
    table.primaryKey = key;
  }
  if (versions === "debezium") makeChangelog(table, { key, deletes: random.pick(["recent", "restamped"]) });
  const keys = key.map((column) => equal(random, "a", alias, column));
  const on = allOf(random, [...keys, ...furtherConditions(random, "a", alias)]);
  const item = `${name} FOR SYSTEM_TIME AS OF a.ts AS ${alias}`;
  return { views, clause: joinClause(random, random.pick(["inner", "left"]), item, on) };
}

function probes(random: Random): string {
  return `${random.chance(0.15) ? `(SELECT * FROM t1 WHERE ${predicate(random)})` : "t1"} AS a`;
}

export function temporalJoin(versions: Versions): GraphFamily {
  return (random) => {
    const tables = keyedTables(random, versions === "view" && random.chance(0.15) ? 1 : 2, { onTime: true });
    const { views, clause } = lookup(random, versions, tableAt(tables, 1), "b");
    const filters = ["a.i > -100", "b.i > -100", "b.id IS NULL OR a.i > b.i"];
    const filter = random.chance(0.2) ? `\nWHERE ${random.pick(filters)}` : "";
    const items = pairItems(random, ["a.ts", "b.ts", "a.i * b.i"]);
    return { tables, statements: [...views, select(items, probes(random) + clause + filter)] };
  };
}

/** A window, an aggregate, a Top-N or a second temporal join. */
export const temporalJoinThenMore: GraphFamily = (random) => {
  const form = random.pick(["window", "window", "window", "aggregate", "topn", "join"]);
  const tables = keyedTables(random, form === "join" ? 3 : 2, { onTime: true });
  const { views, clause } = lookup(random, random.pick(ALL_VERSIONS), tableAt(tables, 1), "b");
  const from = probes(random) + clause;
  if (form === "join") {
    const second = lookup(random, random.pick(ALL_VERSIONS), tableAt(tables, 2), "c");
    const query = select([...pairItems(random), "c.id AS c_id"], from + second.clause);
    return { tables, statements: [...views, ...second.views, query] };
  }
  const outer = (table: string): string => {
    if (form === "window") return stageWindow(random, table, tables[0].unitMs);
    return form === "topn" ? stageTopN(random, table) : stageAggregate(random, table);
  };
  return { tables, statements: [...views, ...nest(random, select(["a.ts AS rt", ...STAGE_ITEMS], from), outer)] };
};
