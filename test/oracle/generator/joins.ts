// The pieces of queries that the join families share.

import type { Random } from "./random.ts";
import { numbered } from "./tables.ts";

export type JoinKind = "inner" | "left" | "right" | "full";
export const JOIN_KINDS: readonly JoinKind[] = ["inner", "left", "right", "full"];

const JOIN_SPELLINGS: Record<JoinKind, string[]> = {
  inner: ["JOIN", "INNER JOIN"],
  left: ["LEFT JOIN", "LEFT OUTER JOIN"],
  right: ["RIGHT JOIN", "RIGHT OUTER JOIN"],
  full: ["FULL JOIN", "FULL OUTER JOIN"],
};

export function joinClause(random: Random, kind: JoinKind, item: string | undefined, on: string): string {
  return `\n${random.pick(JOIN_SPELLINGS[kind])} ${item}\n  ON ${on}`;
}

/** Joins `item` to what precedes it. An inner join is now and then written with a comma and WHERE. */
export function joinOrComma(random: Random, kind: JoinKind, item: string, on: string): string {
  if (kind === "inner" && random.chance(0.25)) return `, ${item}\nWHERE ${on}`;
  const filters = ["a.i > -100", "b.k IS NOT NULL", "a.id IS NULL OR b.id IS NULL OR a.i > b.i"];
  if (kind === "left" || kind === "full") filters.push("b.id IS NULL");
  const filter = random.chance(0.2) ? `\nWHERE ${random.pick(filters)}` : "";
  return joinClause(random, kind, item, on) + filter;
}

export function equal(random: Random, a: string, b: string, column: string): string {
  return random.pick([`${a}.${column} = ${b}.${column}`, `${b}.${column} = ${a}.${column}`]);
}

/** Equalities on the keys k, g and code, any of which can be NULL. */
export function equalKeys(random: Random, a: string, b: string): string[] {
  const same = (...columns: string[]): string[] => columns.map((column) => equal(random, a, b, column));
  return random.pick([
    same("k"),
    same("k"),
    same("g"),
    same("code"),
    same("code"),
    same("k", "g"),
    [`${a}.k IS NOT DISTINCT FROM ${b}.k`],
    [`UPPER(${a}.k) = UPPER(${b}.k)`],
    [`CAST(${a}.code AS BIGINT) = ${b}.code`],
    [`${a}.code + 1 = ${b}.code`],
  ]);
}

/** Mostly none; otherwise conditions on one side or on both. */
export function furtherConditions(random: Random, a: string, b: string): string[] {
  // biome-ignore format: a word list
  const conditions = [
    `${a}.i < ${b}.i`, `${a}.m1 >= ${b}.m1`, `${a}.id <> ${b}.id`, `${a}.i > -100`, `${b}.i > -100`,
    `(${a}.g = ${b}.g OR ${b}.i IS NULL)`, `${a}.i + ${b}.i BETWEEN -300 AND 400`,
  ];
  return random.chance(0.4) ? random.some(conditions, 1, 2) : [];
}

export function allOf(random: Random, conditions: string[]): string {
  return random.some(conditions, conditions.length, conditions.length).join(" AND ");
}

/** The select list of a join of a and b: both ids, then some values. */
export function pairItems(random: Random, more: string[] = []): string[] {
  const values = ["a.k", "b.k", "COALESCE(a.k, b.k)", "a.i - b.i", "a.m1", "b.m1", "b.code", "a.g", ...more];
  return ["a.id AS a_id", "b.id AS b_id", ...numbered(random.some(values, 1, 4))];
}

/** The columns of a join of a and b that a second stage reads. */
export const STAGE_ITEMS = ["a.k", "a.id AS n", "b.i AS total", "a.m1 AS money", "b.id AS peak"];
