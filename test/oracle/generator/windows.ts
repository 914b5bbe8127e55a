import type { Abilities } from "./aggregates.ts";
import type { Random } from "./random.ts";
import { interval } from "./source.ts";

export type WindowKind = "TUMBLE" | "HOP" | "CUMULATE" | "SESSION";
export const ALIGNED_KINDS: readonly WindowKind[] = ["TUMBLE", "HOP", "CUMULATE"];
export const ALL_KINDS: readonly WindowKind[] = [...ALIGNED_KINDS, "SESSION"];

export interface Window {
  kind: WindowKind;
  /** `GROUP BY HOP(...)` rather than `FROM TABLE(HOP(...))`. */
  legacy: boolean;
  /** The interval arguments, in the order both forms take them. */
  intervalsMs: number[];
}

/** The pieces of a query that groups by a window, whichever its form. */
interface WindowClauses {
  from: string;
  groupBy: string[];
  start: string;
  end: string;
  rowtime: string;
}

export function tableWindow(random: Random, kind: WindowKind, unitMs: number): Window {
  const stepMs = unitMs * random.int(1, 3);
  const sizeMs = stepMs * random.int(1, 4);
  const intervalsMs = { TUMBLE: [sizeMs], HOP: [stepMs, sizeMs], CUMULATE: [stepMs, sizeMs], SESSION: [stepMs] }[kind];
  return { kind, legacy: false, intervalsMs };
}

export function anyWindow(random: Random, kind: WindowKind, unitMs: number): Window {
  if (kind === "CUMULATE" || random.chance(0.6)) return tableWindow(random, kind, unitMs);
  if (kind === "HOP")
    return { kind, legacy: true, intervalsMs: [unitMs * random.int(1, 4), unitMs * random.int(2, 9)] };
  return { ...tableWindow(random, kind, unitMs), legacy: true };
}

export function abilities({ kind }: Window): Abilities {
  return { ordered: kind === "TUMBLE", distinctSums: kind === "TUMBLE" || kind === "SESSION", filter: true };
}

export function tableFunction({ kind, intervalsMs }: Window, table: string, time: string, keys: string[]): string {
  const partition = kind === "SESSION" && keys.length > 0 ? ` PARTITION BY (${keys.join(", ")})` : "";
  return `TABLE(${kind}(TABLE ${table}${partition}, DESCRIPTOR(${time}), ${intervalsMs.map(interval).join(", ")}))`;
}

export function windowClauses(window: Window, table: string, time: string, keys: string[]): WindowClauses {
  if (!window.legacy) {
    return {
      from: tableFunction(window, table, time, keys),
      groupBy: ["window_start", "window_end", "window_time", ...keys],
      start: "window_start",
      end: "window_end",
      rowtime: "window_time",
    };
  }
  const call = (suffix: string): string =>
    `${window.kind}${suffix}(${time}, ${window.intervalsMs.map(interval).join(", ")})`;
  return {
    from: table,
    groupBy: [...keys, call("")],
    start: call("_START"),
    end: call("_END"),
    rowtime: call("_ROWTIME"),
  };
}
