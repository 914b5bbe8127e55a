import { memoised } from "../plan/graph.ts";
import type { Table } from "../plan/plan.ts";

/** The table option that says where in a JSON wrapper the events are. */
export const EVENTS_PATH = "json.events-path";
/** The path that says that each outermost object is an event. */
export const NO_WRAPPER = "$";

/** What it takes to cut an input into events. A job gives it to `send`, which decodes nothing itself. */
export interface EventShape {
  readonly columns: readonly string[];
  /** The column that the event time comes from. */
  readonly time?: string | undefined;
  readonly options: Table["options"];
}

export const shapeOf: (table: Table) => EventShape = memoised(({ columns, eventTime, options }) => ({
  columns: columns.map(({ name }) => name),
  time: eventTime?.column,
  options: Object.fromEntries(Object.entries(options).filter(([name]) => /^(format$|json\.|csv\.)/.test(name))),
}));
