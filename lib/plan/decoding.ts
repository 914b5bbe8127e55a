import { columnsIn, columnsNeeded } from "./edges.ts";
import { linksFrom } from "./graph.ts";
import type { Plan, Table } from "./plan.ts";
import type { Settings } from "./settings.ts";

/** All that a decoder needs to know of a job, to read the events of one table. */
export interface Decoding {
  readonly table: Table;
  readonly settings: Settings;
  /** The columns whose values the job needs. */
  readonly columnsRead: readonly number[];
}

/** Each request asks for one. */
const decodings = new WeakMap<Plan, Map<Table, Decoding>>();

export function decodingOf(plan: Plan, table: Table = plan.tables[0]): Decoding {
  const known = decodings.get(plan) ?? new Map<Table, Decoding>();
  if (!known.has(table)) decodings.set(plan, known.set(table, newDecoding(plan, table)));
  return known.get(table) as Decoding;
}

function newDecoding(plan: Plan, table: Table): Decoding {
  const needed = new Set([
    ...linksFrom(plan, table).flatMap(({ edges }) => edges.flatMap((edge) => [...columnsNeeded(edge)])),
    ...columnsIn([table.eventTime?.expr, table.eventTime?.watermark].filter((expr) => expr !== undefined)).map(
      ({ index }) => index,
    ),
    ...columnsIn(table.eventId?.parts.map(({ expr }) => expr) ?? []).map(({ index }) => index),
  ]);
  const columnsRead = table.columns.flatMap(({ required }, index) => (required || needed.has(index) ? [index] : []));
  return { table, settings: plan.settings, columnsRead };
}
