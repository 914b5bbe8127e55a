/** From computed columns to the rows that a node takes. */

import { followsArrival } from "../aggregates/library.ts";
import type { Rows } from "../operators/operator.ts";
import type { Results } from "../operators/results.ts";
import { keepsOrder, linksFrom, upstreamsOf } from "../plan/graph.ts";
import { isNode, isRowJoin, isRowOperator, isWindowJoin, type Node, type Plan, updates } from "../plan/plan.ts";
import { sortableInteger } from "../values/compare.ts";
import { rowMaker } from "./rows.ts";

/** Whether a node, or one that it passes its rows to, gives results that depend on their order. */
function needsOrder(plan: Plan, node: Node): boolean {
  const { operator, time } = node;
  if (time === "processing") return false;
  if (operator.kind === "pass") return linksFrom(plan, node).some(({ to }) => isNode(to) && needsOrder(plan, to));
  if (isRowOperator(operator)) return operator.kind === "pattern" || operator.kind === "top";
  return operator.kind === "over" || operator.kind === "numbering" || operator.aggregates.some(followsArrival);
}

/** Whether key and time tell apart the rows that a node takes. Where several inputs meet, no order is promised. */
function takesSortableRows(node: Node): boolean {
  const [from, another] = upstreamsOf(node);
  if (another || !isNode(from) || isRowJoin(from.operator) || updates(from.operator)) return false;
  return from.operator.kind === "pass" ? takesSortableRows(from) : !isWindowJoin(from.operator) && !keepsOrder(from);
}

/** Turns results into the rows of the node that they go `to`. The results of one key and time must come together. */
export function handover(plan: Plan, to: Node): (results: Omit<Results, "link">) => Rows {
  const makeRows = rowMaker(to);
  const numbersRows = needsOrder(plan, to) && takesSortableRows(to);
  return ({ columns, keys, times, watermarks }) => {
    const rows = makeRows(columns, watermarks);
    if (!numbersRows) return rows;
    // Results of different shards meet in no fixed order, so they get one that depends only on what they are.
    let place = 0;
    const arrivals = keys.map((key, n) => {
      place = key === keys[n - 1] && times[n] === times[n - 1] ? place + 1 : 0;
      return `${sortableInteger(times[n])}${key}\u0000${sortableInteger(place)}`;
    });
    return { ...rows, arrivals };
  };
}
