/** What the readers of every kind of input share. */

import type { RecordSource } from "../lib/ingest/record-batches.ts";
import { DEFAULT_SOURCE, groupSource } from "../lib/job/sources.ts";
import { SOURCE_NAME_LENGTH_MAX } from "../lib/limits.ts";
import { named } from "../lib/plan/names.ts";
import type { Plan, Table } from "../lib/plan/plan.ts";
import { type Settings, withTableSources } from "../lib/plan/settings.ts";

export interface InputOptions {
  /** The table that this is one input of. Without it, this is the only input of the only table. */
  readonly table?: string | undefined;
}

/** The table that an input feeds, and the settings that hold for it. */
export function targetOf(plan: Plan, { table: name }: InputOptions): { table: Table; settings: Settings } {
  const table = name === undefined ? plan.tables[0] : named(plan.tables, name, "table");
  return { table, settings: withTableSources(plan.settings, table.options) };
}

/** The source for a part of an input that has an order of its own, such as a FIFO queue's group or a log stream. */
export function sourceOfGroup(input: string, group: string, { sources, idleTimeoutMs }: Settings): RecordSource {
  if (sources.includes(group)) return { name: group, hasSiblings: false };
  // The watermark would wait for ever: for a group that has ended, or for a declared source that nothing feeds.
  if (idleTimeoutMs === 0 || sources.includes(input)) return { name: input, hasSiblings: false };
  // Long names differ at their ends.
  const name = (input === DEFAULT_SOURCE ? group : `${input}/${group}`).slice(-SOURCE_NAME_LENGTH_MAX).toWellFormed();
  return { name: groupSource(name), hasSiblings: true };
}
