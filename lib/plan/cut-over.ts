/** The settings by which one job hands its windows over to another. */

import { JobError } from "../errors.ts";
import { call, column, literal } from "../expressions/expr.ts";
import { BOOLEAN, TIMESTAMP } from "../values/types.ts";
import type { Mutable } from "./placement.ts";
import { isAttached, isNode, type Node, type Sink } from "./plan.ts";
import { type Settings, zoneOf } from "./settings.ts";

/** Filters the results of each sink's last windows by their start. */
export function cutOver(nodes: readonly Mutable<Node>[], sinks: readonly Mutable<Sink>[], settings: Settings): void {
  const limits = (
    [
      [">=", settings.windowsFrom],
      ["<", settings.windowsUntil],
    ] as const
  ).flatMap(([comparison, instant]) => (instant === undefined ? [] : [[comparison, instant] as const]));
  if (limits.length === 0) return;
  const visit = (reader: Mutable<Node> | Mutable<Sink>): void => {
    if (!unvisited.delete(reader)) return;
    reader.inputs = reader.inputs.map((edge) => {
      const { from, transforms, calc } = edge;
      if (!isNode(from))
        throw new JobError("'panewise.windows-from' and 'panewise.windows-until' need a time window in every query.");
      if (!("window" in from.operator) || isAttached(from.operator)) {
        visit(from);
        return edge;
      }
      const start = column(from.key.length, TIMESTAMP);
      const cuts = limits.map(([comparison, instant]) =>
        call(comparison, [start, literal(zoneOf(settings).toLocal(instant), TIMESTAMP)], BOOLEAN),
      );
      const [first, ...rest] = transforms;
      return first
        ? { ...edge, transforms: [{ ...first, filters: [...cuts, ...first.filters] }, ...rest] }
        : { ...edge, calc: { ...calc, filters: [...cuts, ...calc.filters] } };
    });
  };
  const unvisited = new Set<Node | Sink>([...nodes, ...sinks]);
  for (const sink of sinks) visit(sink);
}
