/** What a shard knows of each thing that feeds its nodes. */

import { type Link, storedName, tablesMeeting } from "../plan/graph.ts";
import { isNode, type Node, type Plan, storedId, type Table } from "../plan/plan.ts";
import { NO_WATERMARK } from "../time/due.ts";
import type { LastInput, SourceState } from "./sources.ts";

/**
 * A watermark that is the least of several. It serves three ways:
 * - a table, whose sources are its producers;
 * - tables that meet, each of which is a source, so that they go idle by the same rules;
 * - a link from a node, whose sources are that node's shards.
 */
export interface Input {
  readonly sources: SourceState[];
  lastInput: LastInput | null;
  watermark: number;
  /** For a table: the highest time of its events, and when the first came. */
  latest?: number;
  firstAt?: number;
  /** Given while its batches come by way of the archive: the last of them, and `latest` and the clock before the first. */
  archived?: { lastBatch: string; readonly gapUpTo: number; readonly gapAt: number } | undefined;
}

/** Its keys are stored: `t` and a table, `m` and a group of tables that meet, `nFROM>TO` for a link, and `ids`. */
export type Inputs = Map<string, Input>;

export const storedTableKey = (storedAs: string): string => `t${storedAs}`;
export const isLinkKey = (key: string): boolean => key.startsWith("n");
export const isTableOrMeetingKey = (key: string): boolean => /^[tm]/.test(key);

export const tableKey = (plan: Plan, table: Table): string =>
  storedTableKey(table.storedAs ?? storedName(plan.tables, table));
export const meetingKey = (plan: Plan, table: Table): string => `m${tablesMeeting(plan, table)[0].name}`;

export function linkKey(plan: Plan, { from, to }: Pick<Link<Node>, "from" | "to">): string {
  return isNode(from) ? `n${storedId(from)}>${storedId(to)}` : tableKey(plan, from);
}

/** Adds it if it is new. */
export function inputAt(inputs: Inputs, key: string): Input {
  const input = inputs.get(key) ?? { sources: [], lastInput: null, watermark: NO_WATERMARK };
  inputs.set(key, input);
  return input;
}
