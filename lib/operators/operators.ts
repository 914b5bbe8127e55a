import { isGauge } from "../aggregates/library.ts";
import { withConstants } from "./constants.ts";
import { copies } from "./copies.ts";
import { countWindows } from "./count-windows.ts";
import { groups } from "./group.ts";
import { inTimeOrder } from "./in-time-order.ts";
import { intervalJoin } from "./interval-join.ts";
import { keyedOperator } from "./keyed.ts";
import { numbering } from "./numbering.ts";
import type { Context, Operator } from "./operator.ts";
import { OverWindows, type SavedOver } from "./over.ts";
import { paneMove } from "./pane-move.ts";
import { PaneWindows, type SavedWindows } from "./panes.ts";
import { passThrough } from "./pass.ts";
import { patternOrder, patterns } from "./pattern.ts";
import { regularJoin } from "./regular-join.ts";
import { revisedPanes } from "./revised-panes.ts";
import { sessions } from "./sessions.ts";
import { isLeftRow, temporalJoin } from "./temporal-join.ts";
import { topRows } from "./top.ts";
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
    case "regular join": {
      const open = (own: unknown): Operator =>
        keyedOperator(context, (pieces) => regularJoin(context, spec, pieces), own);
      return spec.constants ? withConstants(context, spec.constants, open, saved) : open(saved);
    }
    case "interval join":
      return keyedOperator(context, (pieces) => intervalJoin(context, spec, pieces), saved);
    case "temporal join": {
      const open = (own: unknown): Operator =>
        keyedOperator(context, (pieces) => temporalJoin(context, spec, pieces), own);
      return spec.onArrival ? open(saved) : inTimeOrder(context, { waits: isLeftRow, ties: [] }, open, saved);
    }
    case "pattern": {
      const open = (own: unknown): Operator => keyedOperator(context, patterns(context, spec), own);
      return context.node.time === "processing"
        ? open(saved)
        : inTimeOrder(context, patternOrder(context, spec), open, saved);
    }
    case "top":
      return keyedOperator(context, (pieces) => topRows(context, spec, pieces), saved);
    case "copies":
      return keyedOperator(context, copies(context), saved);
    case "pass":
      return keyedOperator(context, passThrough(context, spec), saved);
  }
}
