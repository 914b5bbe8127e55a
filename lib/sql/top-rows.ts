/** Top-N without a window, and the latest row of each key. */

import type { SortKey } from "../aggregates/top.ts";
import { column, type Expr, exprText, literal } from "../expressions/expr.ts";
import { TOP_PLACES_MAX } from "../limits.ts";
import type { TopSpec } from "../plan/row-operators.ts";
import {
  columnsOf,
  flowFrom,
  type Inlet,
  isStep,
  isUpdating,
  lastStep,
  type Named,
  type Step,
  stepOver,
  WEIGHT,
} from "../plan/steps.ts";
import { BIGINT, INT } from "../values/types.ts";
import type { OrderItem } from "./ast.ts";
import type { Bound } from "./bind.ts";
import { checkedAt, SqlFault } from "./error.ts";
import { afterStep, carriedColumns, moved, type Relation, withoutTime } from "./relation.ts";

export type BoundOrder = OrderItem & Bound;

interface RowOrder {
  readonly order: readonly (Omit<SortKey, "index"> & { readonly expr: Expr })[];
  readonly latestWins: boolean;
}

/** Processing time is arrival order. As in Flink, ORDER BY time DESC alone keeps the last of rows with one time. */
export function rowOrderOf(sorted: readonly BoundOrder[]): RowOrder {
  const byClock = sorted.findIndex(({ role }) => role === "proctime");
  const order = sorted
    .slice(0, byClock < 0 ? undefined : byClock)
    .map(({ expr, descending, nullsFirst }) => ({ expr, descending, nullsFirst: nullsFirst ?? !descending }));
  const isLatest = sorted.length === 1 && sorted[0].role === "rowtime" && sorted[0].descending;
  return { order, latestWins: byClock >= 0 ? sorted[byClock].descending : isLatest };
}

/** The step takes `extra` as its first arguments. `later` are filters that wait until after it. */
function withTop(
  input: Relation,
  key: readonly Named[],
  extra: readonly Expr[],
  spec: Omit<TopSpec, "kind">,
  at: number,
  later: readonly Expr[] = [],
): Relation {
  const carried = carriedColumns([...input.fields.map(({ expr }) => expr), ...later]);
  const args = [...extra, ...carried];
  const columns = [
    ...columnsOf(args.map((expr, n) => ({ name: `value_${n + 1}`, expr }))),
    { name: "place", type: BIGINT },
  ];
  const step = checkedAt(at, () =>
    stepOver([{ ...input, time: "none", key, args: [...args, WEIGHT] }], { kind: "top", ...spec }, columns),
  );
  const move = (expr: Expr): Expr => moved(expr, carried, key.length + extra.length);
  return {
    ...afterStep({ ...step, at }, at),
    filters: later.map(move),
    fields: input.fields.map((field) => withoutTime({ ...field, expr: move(field.expr) })),
  };
}

export const placeIn = (relation: Relation): Expr => column((lastStep(relation) as Step).columns.length - 1, BIGINT);

export function withTopRows(
  input: Relation,
  key: readonly Named[],
  sorted: readonly BoundOrder[],
  limit: number,
  at: number,
): Relation {
  const { order, latestWins } = rowOrderOf(sorted);
  const isLatest = latestWins && sorted.length === 1 && !isUpdating(input);
  const spec: Omit<TopSpec, "kind"> = {
    limit,
    order: order.map(({ descending, nullsFirst }, index) => ({ index, descending, nullsFirst })),
    latestWins,
    removes: isUpdating(input) ? "row" : "nothing",
    ...(isLatest && { versions: { time: order.length > 0 ? 0 : null, isTable: false } }),
  };
  return withTop(
    input,
    key,
    order.map(({ expr }) => expr),
    spec,
    at,
  );
}

/** A table with a primary key as the rows that stand: each replaces its key's. Any other relation is given back. */
export function withUpserts(input: Relation, at: number): Relation {
  if (!input.keyed) return input;
  const { key, time } = input.keyed;
  const versions = { time: time ? 0 : null, isTable: true };
  const spec = {
    limit: 1,
    order: [],
    latestWins: true,
    removes: isUpdating(input) ? "key" : "nothing",
    versions,
  } as const;
  const named = key.map((expr, n) => ({
    name: input.fields.find((field) => exprText(field.expr) === exprText(expr))?.name ?? `key_${n + 1}`,
    expr,
  }));
  // A row that fails a filter must still replace the one before it.
  return withTop({ ...input, filters: [] }, named, time ? [time] : [], spec, at, input.filters);
}

/** ROW_NUMBER() in order of time, where more than the first row is wanted. A late row then takes its place among them. */
export function asTopRows(relation: Relation, step: Step, limit: number, at: number): Relation {
  const [time, ...rest] = step.inputs[0].calc.outputs.map((expr) => exprText(expr));
  const order = [{ index: rest.indexOf(time, step.key.length) - step.key.length, descending: false, nullsFirst: true }];
  const top: Step = {
    ...step,
    at,
    operator: { kind: "top", limit, order, latestWins: false, removes: "nothing" },
    time: "none",
    zoned: false,
    argumentTypes: [...step.argumentTypes, INT],
    inputs: step.inputs.map((inlet) => ({
      ...inlet,
      calc: { ...inlet.calc, outputs: [...inlet.calc.outputs, literal(1, INT)] },
    })),
  };
  return { ...relation, paths: flowFrom(top).paths, fields: relation.fields.map(withoutTime) };
}

/** A Top-N is given its limit by a filter in a later query, so only a finished query shows that it has none. */
export function checkLimits(inlets: readonly Inlet[]): void {
  const steps = new Set(inlets.map(({ from }) => from).filter(isStep));
  for (const { operator, inputs, at = 0 } of steps) {
    for (const { from } of inputs) if (isStep(from)) steps.add(from);
    if (operator.kind === "top" && operator.limit > TOP_PLACES_MAX)
      throw new SqlFault(
        at,
        `Without a window, only the first ${TOP_PLACES_MAX} places can be ranked. Keep some with LIMIT, or with a filter on ROW_NUMBER() in the next query, such as WHERE place <= 3.`,
      );
  }
}
