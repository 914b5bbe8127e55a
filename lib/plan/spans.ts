/** Which events some windows were made from. All times are instants. */

import { NEVER } from "../time/due.ts";
import { type Zone, zoneNamed } from "../time/zone.ts";
import { Timetable } from "../windows/bounds.ts";
import { gridOf } from "../windows/grid.ts";
import { type Blueprint, type NodePart, upstreamsIn } from "./blueprint.ts";

export const zoneIn = ({ zone }: Blueprint): Zone => zoneNamed(zone) as Zone;

/** The start of the first of a node's windows that ends after this instant. A session may have begun at any time. */
export function oldestStart(blueprint: Blueprint, node: NodePart, after: number): number {
  const { window } = node;
  if (!window)
    return Math.min(
      after + 1,
      ...upstreamsIn(blueprint, node).map((upstream) => oldestStart(blueprint, upstream, after)),
    );
  if (window.kind === "session" || !Number.isFinite(after)) return window.kind === "session" ? -NEVER : after;
  const timetable = new Timetable(gridOf(window), zoneIn(blueprint));
  return timetable.zone.toInstant(timetable.columnsOf(timetable.firstOpen(after))[0] as number);
}

/** For each node that tables feed, the earliest time that it needs if `node` is to give the rows that are wanted. */
export function inputNeeded(blueprint: Blueprint, node: NodePart, after: number, from: number): [NodePart, number][] {
  const { kind, window, isAttached, frameMs, gauges } = node;
  if (node.isStateless) return [];
  const upstreams = upstreamsIn(blueprint, node);
  if (isAttached || (kind === "pass" && !window))
    return node.level === 0
      ? [[node, Math.min(after + 1, from)]]
      : upstreams.flatMap((upstream) => inputNeeded(blueprint, upstream, after, from));
  const isBounded = gauges.length === 0 && (window ? window.kind !== "session" : frameMs !== undefined);
  const first = !isBounded
    ? -NEVER
    : window
      ? Math.min(from, oldestStart(blueprint, node, after))
      : after + 1 - (frameMs as number);
  return node.level === 0
    ? [[node, first]]
    : upstreams.flatMap((upstream) => inputNeeded(blueprint, upstream, first - 1, NEVER));
}
