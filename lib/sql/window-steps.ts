/** The steps that windows become. */

import type { AggregateCall } from "../aggregates/aggregate.ts";
import type { SortKey } from "../aggregates/top.ts";
import { call, column, type Expr, exprText } from "../expressions/expr.ts";
import { AT_CLOSING_TIME } from "../plan/join-steps.ts";
import type { Emit } from "../plan/plan.ts";
import type { Settings } from "../plan/settings.ts";
import { columnsOf, isUpdating, type Named, windowBounds } from "../plan/steps.ts";
import { BIGINT, type Column } from "../values/types.ts";
import { type GridWindow, WINDOW_COLUMNS } from "../windows/shape.ts";
import { SqlFault, unsupported } from "./error.ts";
import {
  carriedColumns,
  type Field,
  moved,
  type PendingWindow,
  pendingIndex,
  type Relation,
  readsPendingWindow,
  readsRows,
  withStep,
} from "./relation.ts";

/** How a step finds its rows' windows. */
export interface Windowing extends Pick<PendingWindow, "shape" | "time"> {
  readonly attached: boolean;
}

export function attachedWindowing(closingTime: Expr): Windowing {
  return { shape: AT_CLOSING_TIME, time: closingTime, attached: true };
}

export function hasBothBounds(keys: readonly Pick<Field, "role">[]): boolean {
  return keys.some(({ role }) => role === "start") && keys.some(({ role }) => role === "end");
}

export const isPendingBound = ({ expr }: Pick<Field, "expr">): boolean => expr.kind === "column" && expr.index < 0;

/** Whether a row can be aggregated once, into its pane, because nothing about it depends on which window it is in. */
export function sharesPanes(
  { pending, filters }: Relation,
  keys: readonly Omit<Field, "name">[],
  args: readonly Expr[],
): boolean {
  if (!pending || !hasBothBounds(keys)) return false;
  const own = keys.filter((key) => !isPendingBound(key)).map(({ expr }) => expr);
  if (
    [...own, ...args].some(readsPendingWindow) ||
    filters.some((filter) => readsPendingWindow(filter) && readsRows(filter))
  )
    return false;
  const texts = (exprs: readonly Expr[]): string => [...new Set(exprs.map((expr) => exprText(expr)))].sort().join("\n");
  return pending.shape.kind !== "session" || texts(own) === texts(pending.partitionBy.map(({ expr }) => expr));
}

interface WindowWork {
  readonly key: readonly Named[];
  readonly args: readonly Expr[];
  readonly aggregates: readonly AggregateCall[];
  readonly columns: readonly Column[];
  readonly ranked: boolean;
  readonly emit: Emit;
}

/** Adds a window step. A filter on the bounds alone waits until after it. */
export function withWindow(
  input: Relation,
  { shape, time, attached }: Windowing,
  work: WindowWork,
  at: number,
): Relation {
  const { key, args, aggregates, ranked, emit } = work;
  const filters = input.filters.filter((filter) => !readsPendingWindow(filter));
  const operator = { kind: "window", window: shape, aggregates, ranked, attached, emit } as const;
  const relation = withStep(
    { paths: input.paths, filters, time, key, args },
    operator,
    [...windowBounds(time), ...work.columns],
    at,
  );
  return {
    ...relation,
    filters: input.filters.filter(readsPendingWindow).map((filter) => moved(filter, [], 0, key.length)),
    // Rows that may be corrected after their window has closed cannot wait for it.
    closingTime: isUpdating(relation) ? undefined : column(key.length + WINDOW_COLUMNS - 1, BIGINT),
  };
}

/** The three bounds that SQL can name, the first at `indexOf(0)`. */
export function boundFields(time: PendingWindow["time"], indexOf: (n: number) => number): Field[] {
  const roles = ["start", "end", time === "processing" ? "proctime" : "rowtime"] as const;
  return roles.map((role, n) => {
    const { name, type } = windowBounds(time)[n];
    return { name, role, expr: column(indexOf(n), type) };
  });
}

export function pendingFields(time: PendingWindow["time"]): Field[] {
  return boundFields(time, pendingIndex);
}

/** After a window, only its own time is still in step with the watermark. */
function afterWindow(field: Field, expr: Expr, keepsTime: boolean): Field {
  return { ...field, expr, role: field.role === "rowtime" && !keepsTime ? undefined : field.role };
}

interface Ranking {
  readonly key: readonly Named[];
  readonly order: readonly (Omit<SortKey, "index"> & { readonly expr: Expr })[];
  readonly latestWins: boolean;
}

/** Adds a step that holds each window's rows and gives them in order, with their place as its last column. */
export function withRanking(
  input: Relation,
  windowing: Windowing,
  { key, order, latestWins }: Ranking,
  at: number,
): Relation {
  const carried = carriedColumns(input.fields.map(({ expr }) => expr));
  const payload = [...carried, ...order.map(({ expr }) => expr)];
  const columns = payload.map(({ type }, n) => ({ name: `value_${n + 1}`, type }));
  const keys = order.map(
    ({ descending, nullsFirst }, n): SortKey => ({ index: carried.length + n, descending, nullsFirst }),
  );
  const top: AggregateCall = {
    name: "TOP_ROWS",
    argument: 0,
    distinct: false,
    parameters: [Number.POSITIVE_INFINITY, keys, latestWins],
  };
  const args = [call("ARRAY", payload, { kind: "ROW", fields: columns })];
  const work = {
    key,
    args,
    aggregates: [top],
    columns: [...columns, { name: "place", type: BIGINT }],
    ranked: true,
    emit: {},
  };
  const fields = input.fields.map((field) =>
    afterWindow(
      field,
      moved(field.expr, carried, key.length + WINDOW_COLUMNS, key.length),
      windowing.attached || isPendingBound(field),
    ),
  );
  return { ...withWindow(input, windowing, work, at), fields };
}

/** Labels each row with each of its windows, for a query that cannot work on panes. */
export function withWindowsAssigned(input: Relation, isAggregated = false): Relation {
  const { pending } = input;
  if (!pending) return input;
  const { shape, time, at } = pending;
  // Flink filters rows before it forms sessions only when they go on to be aggregated.
  const goesFirst = (filter: Expr, n: number): boolean =>
    n < pending.filtersBefore || (!readsPendingWindow(filter) && (shape.kind !== "session" || isAggregated));
  const before = input.filters.filter(goesFirst);
  const after = input.filters.filter((filter, n) => !goesFirst(filter, n)).map((expr): Field => ({ name: "", expr }));
  const wanted: Relation = { ...input, filters: before, fields: [...input.fields, ...after] };
  const assigned =
    shape.kind === "session"
      ? withRanking(
          wanted,
          { shape, time, attached: false },
          { key: pending.partitionBy, order: [], latestWins: false },
          at,
        )
      : withPass(wanted, at, { shape, time });
  const { fields } = assigned;
  return {
    ...assigned,
    fields: fields.slice(0, input.fields.length),
    filters: fields.slice(input.fields.length).map(({ expr }) => expr),
  };
}

/** Adds a step that passes rows straight on. */
export function withPass(
  input: Relation,
  at: number,
  window?: { shape: GridWindow; time: PendingWindow["time"] },
): Relation {
  const carried = carriedColumns(input.fields.map(({ expr }) => expr));
  const bounds = window ? windowBounds(window.time) : [];
  const columns = [...bounds, ...columnsOf(carried.map((expr, n) => ({ name: `value_${n + 1}`, expr })))];
  const operator = window ? ({ kind: "pass", window: window.shape } as const) : ({ kind: "pass" } as const);
  return {
    ...withStep({ ...input, time: window?.time ?? "none", key: [], args: carried }, operator, columns, at),
    fields: input.fields.map((field) =>
      afterWindow(field, moved(field.expr, carried, bounds.length), isPendingBound(field)),
    ),
    closingTime: window && column(WINDOW_COLUMNS - 1, BIGINT),
  };
}

/** What the job's settings ask of a window, as Flink reads them. */
export function emitOf(settings: Settings, { shape, attached }: Windowing, isFirst: boolean, at: number): Emit {
  const { earlyFire, earlyFireMs, lateFire, lateFireMs, allowLatenessMs, emptyWindowsMs } = settings;
  const latenessMs = allowLatenessMs ?? (lateFire ? settings.stateTtlMs : 0);
  const needs = (setting: string, other: string): SqlFault =>
    new SqlFault(at, `'table.exec.emit.${setting}' also needs 'table.exec.emit.${other}'.`);
  if (earlyFire && earlyFireMs === undefined) throw needs("early-fire.enabled", "early-fire.delay");
  if (lateFire && latenessMs === 0) throw needs("late-fire.enabled", "allow-lateness");
  if (!lateFire && latenessMs > 0) throw needs("allow-lateness", "late-fire.enabled");
  if (emptyWindowsMs && isFirst && shape.kind === "session")
    throw unsupported(at, "'panewise.empty-windows' with SESSION", "A session is never empty.");
  if ((earlyFire || lateFire) && attached)
    throw unsupported(at, "Early or late firing on a window whose bounds are used in its keys, filters or aggregates");
  return {
    ...(earlyFire && { earlyMs: earlyFireMs as number }),
    ...(lateFire && { latenessMs, correctionMs: lateFireMs ?? 0 }),
    ...(emptyWindowsMs && isFirst ? { emptyMs: emptyWindowsMs } : {}),
  };
}
