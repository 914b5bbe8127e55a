/** Shown by `status` and `explain`, and hashed into stored fingerprints. Changing a word changes the stored format. */

import { NEVER } from "../time/due.ts";
import { durationText } from "../time/duration.ts";
import { windowText } from "../windows/parameters.ts";
import type { OperatorSpec } from "./plan.ts";

const offsetText = (ms: number): string => `${durationText(Math.abs(ms))} ${ms < 0 ? "before" : "after"}`;

export function operatorText(operator: OperatorSpec): string {
  switch (operator.kind) {
    case "window": {
      if (operator.join) return `${operator.join.kind} window join`;
      const { earlyMs, latenessMs, emptyMs } = operator.emit;
      return [
        (operator.ranked ? "Top-N in " : "") +
          (operator.attached ? "the window that each row already has" : windowText(operator.window)),
        ...(earlyMs === undefined ? [] : ["early results"]),
        ...(latenessMs === undefined ? [] : [`${durationText(latenessMs)} of allowed lateness`]),
        ...(emptyMs === undefined ? [] : ["empty windows"]),
      ].join(", with ");
    }
    case "over": {
      const { unit, preceding, numbers } = operator;
      if (numbers === "first") return "each key's earliest row";
      if (operator.ties) return "rows in order of time";
      return `OVER ${unit.toUpperCase()} ${preceding === null ? "UNBOUNDED" : unit === "rows" ? preceding : durationText(preceding)} PRECEDING`;
    }
    case "numbering":
      return "ROW_NUMBER in order of arrival";
    case "group":
      return "GROUP BY without a window";
    case "count":
      return `the last ${operator.size} rows, every ${operator.slide}`;
    case "trigger":
      return "a global window with a trigger";
    case "regular join":
      return `${operator.join.kind} join`;
    case "interval join":
      return `${operator.join.kind} interval join, the right from ${offsetText(operator.lowerMs)} to ${offsetText(operator.upperMs)} the left`;
    case "temporal join":
      return `${operator.join.kind} temporal join, as of each row's ${operator.onArrival ? "arrival" : "time"}`;
    case "top":
      return operator.limit === 1 && operator.versions
        ? "each key's latest row"
        : `the top ${operator.limit} rows, without a window`;
    case "copies":
      return "the rows that stand";
    case "pattern":
      return `MATCH_RECOGNIZE of ${operator.variables.map(({ name }) => name).join(" ")}${operator.withinMs === NEVER ? "" : ` within ${durationText(operator.withinMs)}`}`;
    case "pass":
      return operator.window
        ? `rows labelled with ${windowText(operator.window)}`
        : operator.stamps
          ? "rows stamped with their arrival and the watermark"
          : "none";
  }
}
