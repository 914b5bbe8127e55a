/** Each shard of each level has a head in the store, and a group in the queue. */

import { type Blueprint, type TablePart, widthsOf } from "../plan/blueprint.ts";
import { memoised } from "../plan/graph.ts";
import type { History } from "./history.ts";

export interface Address {
  readonly level: number;
  readonly shard: number;
}

/** Before the first level, on several shards: these drop repeated events, each for its share of the ids. */
export const ID_LEVEL = -1;
/** It keeps what belongs to the job as a whole. */
export const FIRST_SHARD: Address = { level: 0, shard: 0 };

export function addressText({ level, shard }: Address): string {
  return `${level === ID_LEVEL ? "ids" : level}-${shard}`;
}

export function parseAddress(text: string): Address | undefined {
  const [, level, shard] = /^(ids|0|[1-9]\d?)-(0|[1-9]\d?)$/.exec(text) ?? [];
  return level === undefined ? undefined : { level: level === "ids" ? ID_LEVEL : Number(level), shard: Number(shard) };
}

/** The level that a table's events come to. With one shard at the first level, that one sees every id itself. */
export function entryLevel(blueprint: Blueprint, { eventId }: TablePart): number {
  return eventId !== undefined && widthsOf(blueprint)[0] > 1 ? ID_LEVEL : 0;
}

/** How many shards each level has. */
export const levelsOf: (blueprint: Blueprint) => ReadonlyMap<number, number> = memoised((blueprint) => {
  const hasIds = blueprint.tables.some((table) => entryLevel(blueprint, table) === ID_LEVEL);
  return new Map([...(hasIds ? [[ID_LEVEL, blueprint.shards] as const] : []), ...widthsOf(blueprint).entries()]);
});

export function addressesIn(levels: ReadonlyMap<number, number>): Address[] {
  return [...levels]
    .sort(([a], [b]) => a - b)
    .flatMap(([level, width]) => Array.from({ length: width }, (_, shard) => ({ level, shard })));
}

/** With those that earlier versions used. */
export function levelsEver({ widths }: History, blueprint: Blueprint): Map<number, number> {
  const all = new Map(widths);
  for (const [level, width] of levelsOf(blueprint)) all.set(level, Math.max(width, all.get(level) ?? 0));
  return all;
}
