/** After a change of job: the rows that must not be given, because they would be partial or have been settled. */

import { columnsIn } from "../plan/edges.ts";
import { type Edge, isAttached, type Node, type Wanted } from "../plan/plan.ts";
import { UTC, type Zone } from "../time/zone.ts";
import { Timetable } from "../windows/bounds.ts";
import { gridOf } from "../windows/grid.ts";
import type { Collected, Refusal } from "./collector.ts";
import type { Progress, Rows } from "./operator.ts";
import type { Label } from "./results.ts";

/** How far after a missing row one of the node's own can start and still have needed it. */
function reachOf({ operator }: Node): number {
  if (operator.kind === "over") return operator.unit === "range" ? (operator.preceding ?? 0) : 0;
  return operator.kind === "window" && operator.window.kind === "session" && "ms" in operator.window.gap
    ? operator.window.gap.ms
    : 0;
}

/** Whether a row may lack some of its input, which is missing up to a time on the node's own time line. */
export function isPartial(
  node: Node,
  zone: Zone,
  missingUpTo: number,
  { start, end }: Label,
  closesAt: number,
): boolean {
  if (isAttached(node.operator)) return closesAt <= missingUpTo;
  const isAggregated = node.operator.kind === "window" || (node.operator.kind === "over" && reachOf(node) > 0);
  return (
    isAggregated && end !== null && (start as number) <= (node.zoned ? zone : UTC).toLocal(missingUpTo) + reachOf(node)
  );
}

/**
 * A row from before its node was added is not late, since the node gives none of its windows. It is a retry, on a shard
 * that had no part in the first try, or an event that the job's other queries answer for.
 */
export function withoutWithheld(collected: Collected, { times }: Rows, { missingUpTo }: Progress): Collected {
  if (missingUpTo === undefined) return collected;
  const { refusals, filtered } = collected;
  const isWithheld = ({ kind, row }: Refusal): boolean => kind === "late" && times[row] <= missingUpTo;
  return {
    ...collected,
    refusals: refusals.filter((refusal) => !isWithheld(refusal)),
    filtered: [...filtered, ...refusals.filter(isWithheld).map(({ row }) => row)],
  };
}

/** Up to what time the rows that such a node gives are missing in turn. */
export function missingAfter(node: Node, zone: Zone, missingUpTo: number): number {
  const { operator } = node;
  const window = "window" in operator && !isAttached(operator) ? operator.window : undefined;
  if (!window || window.kind === "session" || !Number.isFinite(missingUpTo)) return missingUpTo + 2 * reachOf(node);
  const timetable = new Timetable(gridOf(window), node.zoned ? zone : UTC);
  return timetable.closesAt(timetable.grid.lastWindow(timetable.grid.paneAt(timetable.zone.toLocal(missingUpTo))));
}

/** The bounds are instants. A row of OVER has its time for both, and one with no window is always wanted. */
export function isWanted(
  { after, from }: Pick<Wanted, "after" | "from">,
  { start, end }: Pick<Label, "start" | "end">,
): boolean {
  if (start === null || end === null) return true;
  return start === end ? end > after : end - 1 > after || start >= from;
}

/** The outputs of an edge that are computed from these columns. */
export function outputsReading({ transforms, calc }: Edge, columns: ReadonlySet<number>): Set<number> {
  let read = new Set(columns);
  for (const transform of [...transforms, calc]) {
    const before = read;
    const exprs = "list" in transform ? [transform.list] : transform.outputs;
    const own = exprs.flatMap((expr, n) => (columnsIn([expr]).some(({ index }) => before.has(index)) ? [n] : []));
    read = new Set("list" in transform ? [...before].filter((at) => at < transform.at) : own);
    if ("list" in transform && own.length > 0) read.add(transform.at).add(transform.at + 1);
  }
  return read;
}
