/** Which of a sink's rows a reader wants. */

import { InputError } from "../errors.ts";
import {
  AFTER_ALL_TIMES,
  BEFORE_ALL_TIMES,
  isNamed,
  type KeptRow,
  NO_WINDOW_POSITION,
  partText,
  placeOfKey,
  timeText,
} from "../job/kept-rows.ts";
import { queryAlong } from "../job/result.ts";
import { linksInto } from "../plan/graph.ts";
import type { Plan, Sink } from "../plan/plan.ts";
import { readingsOf } from "./asked-keys.ts";

export interface RowsWanted {
  readonly sink: Sink;
  /** The first parts of a key, as they were asked for. */
  readonly key: readonly string[];
  /** `from <= window start < until`, as instants. */
  readonly from?: number | undefined;
  readonly until?: number | undefined;
}

/** The same, in the terms of `KeptRow`'s places. */
export interface RowFilter {
  readonly namespace: string;
  readonly parts: readonly string[];
  readonly from: string;
  readonly until: string;
}

export function filterFor(plan: Plan, { sink, key: texts, from, until }: RowsWanted): RowFilter {
  const queries = linksInto(plan, sink).map(queryAlong);
  const keys = queries.map(({ key }) => key.filter(isNamed));
  const key = keys.find(({ length }) => length >= texts.length);
  if (!key) {
    const [longest] = keys.toSorted((a, b) => b.length - a.length);
    throw new InputError(
      longest.length === 0
        ? "These rows have no key, so give no `key`."
        : `Give \`key\` at most once for each of: ${longest.map(({ name }) => name).join(", ")}.`,
    );
  }
  return {
    namespace: queries[0].namespace,
    parts: readingsOf(plan, key, texts).map(([value], n) => partText(value, key[n].type)),
    from: from !== undefined ? timeText(from) : until === undefined ? NO_WINDOW_POSITION : BEFORE_ALL_TIMES,
    until: until === undefined ? AFTER_ALL_TIMES : timeText(until),
  };
}

export function passes({ namespace, parts, from, until }: RowFilter, { byKey, byTime }: KeptRow): boolean {
  const { partition, position } = placeOfKey(namespace, parts);
  const hasKey = parts.length === 0 || (byKey.partition === partition && byKey.position.startsWith(position));
  return hasKey && byTime.position >= from && byTime.position < until;
}

/** The highest revision of each row, unless it is withdrawn. Rows asked for by key come by key, and others by time. */
export function standingAmong(all: readonly KeptRow[], filter: RowFilter, now: number): KeptRow[] {
  const highest = new Map<string, KeptRow>();
  for (const row of all) if (row.revision >= (highest.get(row.key) ?? row).revision) highest.set(row.key, row);
  const rows = [...highest.values()].filter(({ kind, expiresAt }) => kind !== "delete" && expiresAt > now);
  const placeOf = ({ byKey, byTime }: KeptRow): string =>
    filter.parts.length > 0 ? byKey.position : `${byTime.position.split("#")[0]} ${byKey.partition}#${byKey.position}`;
  return rows
    .map((row) => [placeOf(row), row] as const)
    .sort(([a], [b]) => Number(a > b) - Number(a < b))
    .map(([, row]) => row);
}
