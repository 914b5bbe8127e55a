import { isGauge } from "../aggregates/library.ts";
import { countWindows } from "./count-windows.ts";
import { groups } from "./group.ts";
import { keyedOperator } from "./keyed.ts";
import { numbering } from "./numbering.ts";
import type { Context, Operator } from "./operator.ts";
import { OverWindows, type SavedOver } from "./over.ts";
import { paneMove } from "./pane-move.ts";
import { PaneWindows, type SavedWindows } from "./panes.ts";
import { passThrough } from "./pass.ts";
import { revisedPanes } from "./revised-panes.ts";
import { sessions } from "./sessions.ts";
import { triggeredWindows } from "./triggers.ts";

/** Starts a node's operator from what its `save` gave, or from nothing. */
export function openOperator(context: Context, saved: unknown): Operator {
  const spec = context.node.operator;
  switch (spec.kind) {
    case "window": {
      const { window, emit } = spec;
      if (window.kind === "session") return keyedOperator(context, sessions(context, spec, window), saved);
      if (Object.keys(emit).length > 0 || spec.aggregates.some(isGauge) || context.node.layout?.byKey)
        return keyedOperator(context, revisedPanes(context, spec, window), ...paneMove(context, spec, window, saved));
      return new PaneWindows(context, spec, window, saved as SavedWindows | undefined);
    }
    case "over":
      return new OverWindows(context, spec, saved as SavedOver | undefined);
    case "numbering":
      return keyedOperator(context, numbering(context), saved);
    case "group":
      return keyedOperator(context, groups(context, spec), saved);
    case "count":
      return keyedOperator(context, countWindows(context, spec), saved);
    case "trigger":
      return keyedOperator(context, triggeredWindows(context, spec), saved);
    case "pass":
      return keyedOperator(context, passThrough(context, spec), saved);
  }
}
