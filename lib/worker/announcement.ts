/** When a node tells every shard after it of its watermark. That takes a message for each pair of shards, so it is rare. */

import type { RunnerState } from "../engine/runner.ts";
import type { NodeState } from "../job/head.ts";
import type { Service } from "../job/service.ts";
import { leadsToNode, linksFrom, nodesBehind } from "../plan/graph.ts";
import { isAttached, type Node, type Plan, shardsOf } from "../plan/plan.ts";
import { zoneOf } from "../plan/settings.ts";
import { SECOND } from "../time/calendar.ts";
import { NEVER } from "../time/due.ts";
import { UTC } from "../time/zone.ts";
import { Timetable } from "../windows/bounds.ts";
import { gridOf } from "../windows/grid.ts";

/** Where any watermark may matter, so few pairs of shards are told of each one, and more than that once a second. */
const PAIRS_TOLD_ALWAYS_MAX = 16;

interface Announcement {
  readonly announces: boolean;
  /** The time on the clock at which one that is held back is due. */
  readonly dueAt: number;
}

export function announcement(
  { plan, shards }: Service,
  node: Node,
  [told, toldAt]: NodeState["announced"],
  { passed, clock }: Pick<RunnerState, "passed" | "clock">,
  isFlushed: boolean,
): Announcement {
  const readers = linksFrom(plan, node).filter(leadsToNode);
  if (readers.length === 0 || passed <= told) return { announces: false, dueAt: NEVER };
  const later = plan.nodes.filter((other) => nodesBehind(other).includes(node));
  const verdicts = later.map((other) => crossesEdge(plan, other, told, passed));
  if (isFlushed || verdicts.includes(true)) return { announces: true, dueAt: NEVER };
  if (!verdicts.includes("no grid")) return { announces: false, dueAt: NEVER };
  const pairs = shardsOf(node, shards) * Math.max(...readers.map(({ to }) => shardsOf(to, shards)));
  const announces = pairs <= PAIRS_TOLD_ALWAYS_MAX || clock >= toldAt + SECOND;
  return { announces, dueAt: announces ? NEVER : toldAt + SECOND };
}

/** Whether a window of this node closes or expires between two watermarks. */
function crossesEdge(plan: Plan, node: Node, from: number, to: number): boolean | "no grid" {
  const { operator, time } = node;
  if (time !== "event") return false;
  if (isAttached(operator)) {
    // Its windows are those of the nodes that labelled its rows.
    const labellers = nodesBehind(node).filter((other) => "window" in other.operator && !isAttached(other.operator));
    const verdicts = labellers.map((other) => crossesEdge(plan, { ...other, time }, from, to));
    return verdicts.includes(true) || (verdicts.includes("no grid") && "no grid");
  }
  const window = "window" in operator ? operator.window : undefined;
  if (!window) return operator.kind !== "pass" && "no grid";
  if (window.kind === "session") return "no grid";
  const timetable = new Timetable(gridOf(window), node.zoned ? zoneOf(plan.settings) : UTC);
  const latenessMs = operator.kind === "window" ? (operator.emit.latenessMs ?? 0) : 0;
  return [0, latenessMs].some((lag) => timetable.firstOpen(from - lag) !== timetable.firstOpen(to - lag));
}
