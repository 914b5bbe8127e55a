/** ORDER BY and LIMIT on a query. A stream can be put in order only by its time. */

import { call, column, type Expr, literal } from "../expressions/expr.ts";
import type { OverSpec } from "../plan/plan.ts";
import { columnsOf, isUpdating, lastStep, type StepTime } from "../plan/steps.ts";
import { BIGINT, BOOLEAN } from "../values/types.ts";
import type { Limit } from "./ast.ts";
import { unsupported } from "./error.ts";
import { carriedColumns, moved, type Relation, withStep } from "./relation.ts";
import { type BoundOrder, placeIn, withTopRows } from "./top-rows.ts";

/** An OVER of all rows, with no partition. */
function overAll(
  input: Relation,
  time: StepTime,
  spec: Omit<OverSpec, "kind" | "unit">,
  extra: readonly Expr[],
  at: number,
): Relation {
  const carried = carriedColumns(input.fields.map(({ expr }) => expr));
  const args = [...extra, ...carried];
  const given = [...args, ...spec.aggregates.map(() => literal(0, BIGINT))];
  const columns = columnsOf(given.map((expr, n) => ({ name: `value_${n + 1}`, expr })));
  return {
    ...withStep({ ...input, time, key: [], args }, { kind: "over", unit: "rows", ...spec }, columns, at),
    fields: input.fields.map(({ name, expr, role }) => ({
      name,
      expr: moved(expr, carried, extra.length),
      role: role === "proctime" || (role === "rowtime" && spec.ties && time !== "processing") ? role : undefined,
    })),
  };
}

const isByTime = ({ role, descending }: BoundOrder): boolean =>
  (role === "rowtime" || role === "proctime") && !descending;

export function sortedAndLimited(input: Relation, keys: readonly BoundOrder[], limit: Limit | undefined): Relation {
  if (limit?.count !== undefined && (isUpdating(input) || (keys.length > 0 && !isByTime(keys[0])))) {
    const top = withTopRows(input, [], keys, limit.offset + limit.count, limit.at);
    return { ...top, filters: [call(">", [placeIn(top), literal(limit.offset, BIGINT)], BOOLEAN)] };
  }
  const inOrder = keys.length > 0 ? sorted(input, keys) : input;
  return limit ? limited(inOrder, limit) : inOrder;
}

/** As in Flink, a row is late only if one at or after its time has been given. That is the rule of a bounded frame. */
function sorted(input: Relation, [first, ...rest]: readonly BoundOrder[]): Relation {
  const { at } = first.value;
  if (!isByTime(first)) {
    throw unsupported(
      at,
      "Without LIMIT, an ORDER BY that does not start with a time attribute, ascending,",
      "For windows in order, ORDER BY window_time. For the top rows of each window, use ROW_NUMBER().",
    );
  }
  const ties = rest.map(({ descending, nullsFirst }) => ({ descending, nullsFirst: nullsFirst ?? !descending }));
  const time = first.role === "proctime" ? "processing" : first.expr;
  return overAll(
    input,
    time,
    { preceding: 0, aggregates: [], ties },
    rest.map(({ expr }) => expr),
    at,
  );
}

/** Keeps rows by their place in order of arrival. The results of windows count in the order in which those close, on any shard. */
function limited(input: Relation, { at, offset, count }: Limit): Relation {
  const aggregates = [{ name: "COUNT", argument: null, distinct: false, parameters: [] }];
  const time = (lastStep(input)?.operator.kind === "window" && input.closingTime) || "processing";
  const counted = overAll(input, time, { preceding: null, aggregates }, [], at);
  const place = column(carriedColumns(input.fields.map(({ expr }) => expr)).length, BIGINT);
  const bound = (comparison: string, value: number): Expr => call(comparison, [place, literal(value, BIGINT)], BOOLEAN);
  return { ...counted, filters: [bound(">", offset), ...(count === undefined ? [] : [bound("<=", offset + count)])] };
}
