/** From computed columns to the rows that a node takes. */

import { followsArrival } from "../aggregates/library.ts";
import type { Rows } from "../operators/operator.ts";
import type { Results } from "../operators/results.ts";
import { keepsOrder, linksFrom, upstreamsOf } from "../plan/graph.ts";
import { isNode, isRowJoin, isRowOperator, isWindowJoin, type Node, type Plan, updates } from "../plan/plan.ts";
import { sortableInteger } from "../values/compare.ts";
import { describeRow } from "../values/describe.ts";
import { keyCodec } from "../values/key.ts";
import { rowSerializer } from "../values/text.ts";
import type { Value } from "../values/types.ts";

export type RowMaker = (columns: readonly Value[][], watermarks: readonly number[]) => Rows;

/** The columns are the node's input: time, key, arguments. */
export function rowMaker({ key }: Node): RowMaker {
  const codec = keyCodec(key.map(({ type }) => type));
  return ([times, ...rest], watermarks) => ({
    times: times as number[],
    keys: codec.encode(rest, watermarks.length),
    args: rest.slice(key.length),
    watermarks,
  });
}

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

/** Some of a batch's rows. */
export function pickRows(rows: Rows, picked: readonly number[]): Rows {
  if (picked.length === rows.keys.length) return rows;
  const pick = <T>(list: readonly T[]): T[] => picked.map((row) => list[row]);
  const { times, keys, args, watermarks, arrivals } = rows;
  return {
    times: pick(times),
    keys: pick(keys),
    args: args.map(pick),
    watermarks: pick(watermarks),
    arrivals: arrivals && pick(arrivals),
  };
}

/** Shows a later node's row in a reject. It has no event text, since it is a result of the node before. */
export function rowDescriber(node: Node): (rows: Rows, row: number) => string {
  const codec = keyCodec(node.key.map(({ type }) => type));
  const serialize = rowSerializer([
    ...node.key,
    ...node.argumentTypes.map((type, n) => ({ name: `argument_${n + 1}`, type })),
  ]);
  return (rows, row) =>
    describeRow(serialize, [...codec.decode([rows.keys[row]]), ...rows.args.map((column) => [column[row]])], 0);
}
