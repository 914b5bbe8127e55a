/** Which of several tables `run` reads next. The order decides how much is held in memory. */

import { tablesBehind, upstreamsOf } from "../plan/graph.ts";
import { isNode, type Plan, type Table } from "../plan/plan.ts";

/** Whether a join takes its rows as they stand whenever another row comes. */
function isLookedUp({ nodes }: Plan, table: Table): boolean {
  const lookUps = nodes.flatMap(({ inputs }) => inputs.filter((edge) => edge.isTimeless));
  return lookUps.some(({ from }) => from === table || (isNode(from) && tablesBehind(from).includes(table)));
}

/** Whether tables meet, but only in joins that keep their rows for ever. */
function meetOnlyInRegularJoins({ nodes, settings }: Plan): boolean {
  const meetings = nodes.filter((node) => upstreamsOf(node).length > 1 && tablesBehind(node).length > 1);
  return !settings.stateTtlMs && meetings.length > 0 && meetings.every((node) => node.operator.kind === "regular join");
}

/** `bytesOf` gives NaN for a pipe, and `latestOf` the highest event time so far. */
export function readingOrder(
  plan: Plan,
  bytesOf: (table: Table) => number,
  latestOf: (table: Table) => number,
): (unread: readonly Table[]) => Table {
  const lookedUp = plan.tables.filter((table) => isLookedUp(plan, table));
  // Such a join holds a side only until the other has ended, so the largest table need never be held. Anywhere
  // else, reading the table that is furthest behind keeps few windows open.
  const goesBySize = meetOnlyInRegularJoins(plan) && plan.tables.every((table) => bytesOf(table) >= 0);
  const rankOf = goesBySize ? bytesOf : latestOf;
  return (unread) =>
    unread.find((table) => lookedUp.includes(table)) ?? unread.reduce((a, b) => (rankOf(b) < rankOf(a) ? b : a));
}
