import { predicate } from "./aggregates.ts";
import { type GraphFamily, nest, select } from "./job.ts";
import {
  allOf,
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
import { interval, type Table } from "./source.ts";
import { keyedTables, stageAggregate, stageTopN, stageWindow, tableAt } from "./streaming.ts";
import type { Tables } from "./tables.ts";
import { OFF_GRID_DELAY_MS } from "./window-families.ts";

function shifted(time: string, byMs: number): string {
  return byMs === 0 ? time : `${time} ${byMs < 0 ? "-" : "+"} ${interval(Math.abs(byMs))}`;
}

/** Bounds one side's time by the other's: around it, on one side of it, clear of it, or equal to it. */
function timeBounds(random: Random, sides: string[], unitMs: number): string[] {
  const [x, y] = random.some(sides, 2, 2).map((side) => `${side}.ts`) as [string, string];
  // biome-ignore format: one table row
  const [lower, upper] = random.pick<[number, number]>([
    [-1, 1], [-2, 2], [-3, 1], [-1, 6], [-10, 10], [0, 1], [0, 4], [-2, 0], [-5, 0], [1, 3], [2, 8], [-4, -1],
    [-6, 6], [-8, 3], [0, 10], [0, 0],
  ]);
  const [from, to] = [shifted(y, lower * unitMs), shifted(y, upper * unitMs)];
  if (lower === upper || random.chance(0.45)) return [`${x} BETWEEN ${from} AND ${to}`];
  const [above, below] = [random.pick(["", "="]), random.pick(["", "="])];
  return [
    random.pick([`${x} >${above} ${from}`, `${from} <${above} ${x}`, `${shifted(x, -lower * unitMs)} >${above} ${y}`]),
    random.pick([`${x} <${below} ${to}`, `${to} >${below} ${x}`, `${shifted(x, -upper * unitMs)} <${below} ${y}`]),
  ];
}

function condition(random: Random, a: string, b: string, unitMs: number): string {
  const keys = random.chance(0.08) ? [] : equalKeys(random, a, b);
  return allOf(random, [...keys, ...timeBounds(random, [a, b], unitMs), ...furtherConditions(random, a, b)]);
}

function side(random: Random, { name }: Table, alias: string): string {
  return `${random.chance(0.15) ? `(SELECT * FROM ${name} WHERE ${predicate(random)})` : name} AS ${alias}`;
}

function twoSides(random: Random): Tables {
  return keyedTables(random, random.chance(0.15) ? 1 : 2, { onTime: true });
}

function joined(random: Random, tables: Tables, kind: JoinKind): string {
  const on = condition(random, "a", "b", tables[0].unitMs);
  return side(random, tables[0], "a") + joinOrComma(random, kind, side(random, tableAt(tables, 1), "b"), on);
}

export const intervalJoin: GraphFamily = (random) => {
  const tables = twoSides(random);
  const kind = random.pick(JOIN_KINDS);
  // Flink fails on writing a time attribute that is NULL.
  const times = { inner: ["a.ts", "b.ts"], left: ["a.ts"], right: ["b.ts"], full: [] }[kind];
  const items = pairItems(random, [...times, "CAST(b.ts AS STRING)"]);
  return { tables, statements: [select(items, joined(random, tables, kind))] };
};

/** A window on the time of a side that is never NULL. */
export const intervalJoinThenWindow: GraphFamily = (random) => {
  const tables = twoSides(random);
  const kind = random.pick<JoinKind>(["inner", "inner", "inner", "left", "right"]);
  // Flink can give an unmatched row behind the watermark, so after an outer join no window may close before the end.
  if (kind !== "inner") for (const table of tables) table.delayMs = OFF_GRID_DELAY_MS;
  const timed = kind === "inner" ? random.pick(["a", "b"]) : kind === "left" ? "a" : "b";
  const pairs = select([`${timed}.ts AS rt`, ...STAGE_ITEMS], joined(random, tables, kind));
  return { tables, statements: nest(random, pairs, (table) => stageWindow(random, table, tables[0].unitMs)) };
};

/** A second interval join, an aggregate or a Top-N. */
export const intervalJoinThenMore: GraphFamily = (random) => {
  if (random.chance(0.5)) {
    const tables = twoSides(random);
    const pairs = select(STAGE_ITEMS, joined(random, tables, random.pick(JOIN_KINDS)));
    const outer = random.pick([stageAggregate, stageTopN]);
    return { tables, statements: nest(random, pairs, (table) => outer(random, table)) };
  }
  const tables = keyedTables(random, random.int(2, 3), { onTime: true });
  const { unitMs } = tables[0];
  const first = joinClause(random, "inner", "t2 AS b", condition(random, "a", "b", unitMs));
  const on = condition(random, random.pick(["a", "b"]), "c", unitMs);
  const second = joinClause(random, random.pick(JOIN_KINDS), `${tableAt(tables, 2).name} AS c`, on);
  return { tables, statements: [select([...pairItems(random), "c.id AS c_id"], `t1 AS a${first}${second}`)] };
};
