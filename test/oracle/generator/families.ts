import { changes } from "./changelog.ts";
import { expressions } from "./expressions.ts";
import { intervalJoin, intervalJoinThenMore, intervalJoinThenWindow } from "./interval-join-families.ts";
import type { Family, GraphFamily, GraphJob } from "./job.ts";
import { matchAggregates, matchRows, matchThenMore } from "./match-families.ts";
import { Random } from "./random.ts";
import {
  joinOfUpdates,
  joinThenAggregate,
  referenceJoin,
  regularJoin,
  subqueryJoin,
  threeWayJoin,
  valuesJoin,
} from "./regular-join-families.ts";
import { setsAfterUnion, setsThenMore, setsWindow, setsWithoutWindow } from "./sets-families.ts";
import { sinks } from "./sinks-families.ts";
import { createTable, events } from "./source.ts";
import { group, lag, over, overWindow, windowOver } from "./stream-families.ts";
import { temporalJoin, temporalJoinThenMore } from "./temporal-join-families.ts";
import { unionOfResults, unionOfRows, unionThenOther, unionThenWindow } from "./union-families.ts";
import { unnestAfterWindow, unnestRows, unnestThenMore } from "./unnest-families.ts";
import {
  aggregateOfAggregates,
  changelogInput,
  distinctRows,
  keepLatest,
  topNOfRows,
  topNOfUpdates,
} from "./updating-families.ts";
import { assign, cascade, dedup, insert, offset, plainWindow, regroup, topN, types, zone } from "./window-families.ts";
import { joinThenMore, semiJoin, windowJoin } from "./window-join-families.ts";

interface Case {
  name: string;
  /** The text of job.sql and of each input, by file name. */
  files: Record<string, string>;
}

/** Each family, and how many seeds it takes in every round. */
const FAMILIES: [name: string, family: Family, seeds: number][] = [
  ["expr", expressions, 12],
  ["tumble", plainWindow("TUMBLE"), 1],
  ["hop", plainWindow("HOP"), 2],
  ["cumulate", plainWindow("CUMULATE"), 1],
  ["session", plainWindow("SESSION"), 2],
  ["offset", offset, 1],
  ["zone", zone, 3],
  ["types", types, 2],
  ["insert", insert, 1],
  ["cascade", cascade, 2],
  ["regroup", regroup, 1],
  ["topn", topN, 2],
  ["dedup", dedup, 1],
  ["assign", assign, 1],
  ["over", over, 3],
  ["lag", lag, 1],
  ["windowover", windowOver, 1],
  ["overwindow", overWindow, 1],
  ["group", group, 2],
];

const GRAPH_FAMILIES: [name: string, family: GraphFamily, seeds: number][] = [
  ["union-rows", unionOfRows, 1],
  ["union-window", unionThenWindow, 3],
  ["union-other", unionThenOther, 2],
  ["union-results", unionOfResults, 2],
  ["sinks", sinks, 7],
  ["sets-window", setsWindow, 3],
  ["sets-updating", setsWithoutWindow, 1],
  ["sets-then", setsThenMore, 2],
  ["sets-union", setsAfterUnion, 1],
  ["unnest-rows", unnestRows, 2],
  ["unnest-then", unnestThenMore, 4],
  ["unnest-after", unnestAfterWindow, 1],
  ["wjoin-pairs", windowJoin, 4],
  ["wjoin-semi", semiJoin, 3],
  ["wjoin-then", joinThenMore, 4],
];

const STREAMING_FAMILIES: [name: string, family: GraphFamily, seeds: number][] = [
  ["ijoin-pairs", intervalJoin, 5],
  ["ijoin-window", intervalJoinThenWindow, 2],
  ["ijoin-then", intervalJoinThenMore, 1],
  ["tjoin-table", temporalJoin("table"), 2],
  ["tjoin-view", temporalJoin("view"), 2],
  ["tjoin-debezium", temporalJoin("debezium"), 2],
  ["tjoin-then", temporalJoinThenMore, 2],
  ["rjoin-pairs", regularJoin, 2],
  ["rjoin-values", valuesJoin, 1],
  ["rjoin-reference", referenceJoin, 1],
  ["rjoin-updates", joinOfUpdates, 1],
  ["rjoin-three", threeWayJoin, 1],
  ["rjoin-subquery", subqueryJoin, 1],
  ["rjoin-then", joinThenAggregate, 1],
  ["update-topn", topNOfRows, 1],
  ["update-rerank", topNOfUpdates, 1],
  ["update-latest", keepLatest, 1],
  ["update-regroup", aggregateOfAggregates, 2],
  ["update-distinct", distinctRows, 1],
  ["update-debezium", changelogInput, 2],
  ["match-rows", matchRows, 4],
  ["match-aggregates", matchAggregates, 2],
  ["match-then", matchThenMore, 2],
];

/** A job with one table and one query. */
export function generateCase(seed: number): Case {
  const [name, family] = familyOf(seed, FAMILIES);
  const random = new Random(seed);
  const { source, statements } = family(random);
  return { name: `${name}-${seed}`, files: caseFiles(random, { tables: [{ ...source, name: "t" }], statements }) };
}

/** A job with unions, several sinks, grouping sets, UNNEST or window joins. */
export function generateGraphCase(seed: number): Case {
  const [name, family] = familyOf(seed, GRAPH_FAMILIES);
  const random = new Random(seed);
  return { name: `${name}-${seed}`, files: caseFiles(random, family(random)) };
}

/** A job with interval, temporal or regular joins, updating results or MATCH_RECOGNIZE. */
export function generateStreamingCase(seed: number): Case {
  const [name, family] = familyOf(seed, STREAMING_FAMILIES);
  const random = new Random(seed);
  return { name: `${name}-${seed}`, files: caseFiles(random, family(random)) };
}

function familyOf<F>(seed: number, families: [string, F, number][]): [name: string, family: F] {
  const round = families.flatMap(([name, family, seeds]) => Array<[string, F]>(seeds).fill([name, family]));
  const turn = round[(seed - 1) % round.length];
  if (!turn) throw new Error(`A seed is a whole number from 1, not ${seed}.`);
  return turn;
}

function caseFiles(random: Random, { tables, statements }: GraphJob): Case["files"] {
  const files: Case["files"] = {};
  const zone = tables[0]?.zone;
  const setup = zone ? [`SET 'table.local-time-zone' = '${zone}'`] : [];
  for (const table of tables) {
    const file = tables.length === 1 ? "events.jsonl" : `${table.name}.jsonl`;
    setup.push(createTable(table, file));
    const lines = table.changelog ? changes(random, table, table.changelog) : events(random, table);
    files[file] = lines.map((line) => `${line}\n`).join("");
  }
  return { ...files, "job.sql": `${[...setup, ...statements].join(";\n\n")};\n` };
}
