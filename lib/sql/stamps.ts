/**
 * Random values and CURRENT_WATERMARK need to know more of a row than its columns. So a step first stamps each row with its
 * place in arrival order and with the watermark. That step comes after repeats of a request are dropped, on one shard.
 */

import { column, type Expr, rewrite } from "../expressions/expr.ts";
import { columnsOf, isUpdating } from "../plan/steps.ts";
import { STRING, TIMESTAMP } from "../values/types.ts";
import { type CallNode, callsIn, type Node } from "./ast.ts";
import { carriedColumns, type Field, moved, type Relation, withStep } from "./relation.ts";

const ARRIVAL_FIELD = "\u0000arrival";
export const WATERMARK_FIELD = "\u0000watermark";

export const isRandom = ({ name }: CallNode): boolean => name === "RAND" || name === "RAND_INTEGER" || name === "UUID";

export function needsStamps(nodes: readonly Node[]): boolean {
  const needs = (call: CallNode): boolean =>
    isRandom(call) || call.name === "CURRENT_WATERMARK" || (call.filter !== undefined && needsStamps([call.filter]));
  return nodes.some((node) => callsIn(node, needs).length > 0);
}

/** Rows that keep changing cannot be stamped, and are given back as they are. */
export function withStamps(input: Relation, at: number): Relation {
  const { fields, filters, pending, closingTime } = input;
  if (isUpdating(input)) return input;
  const windowTime = pending && pending.time !== "processing" ? pending.time : undefined;
  const time = windowTime ?? closingTime ?? fields.find(({ role }) => role === "rowtime")?.expr;
  // A pending window must still see the filters that follow it.
  const [before, after] = pending ? [[], filters] : [filters, []];
  const carried = carriedColumns([
    ...[...fields, ...(pending?.partitionBy ?? [])].map(({ expr }) => expr),
    ...after,
    ...(time ? [time] : []),
  ]);
  const move = (expr: Expr): Expr =>
    rewrite(expr, (node) => (node.kind === "column" && node.index >= 0 ? moved(node, carried, 0) : undefined));
  const movedField = <T extends Field>(field: T): T => ({ ...field, expr: move(field.expr) });
  const stamps: Field[] = [
    { name: ARRIVAL_FIELD, expr: column(carried.length, STRING) },
    { name: WATERMARK_FIELD, expr: column(carried.length + 1, TIMESTAMP) },
  ];
  const columns = columnsOf(
    [...carried, ...stamps.map(({ expr }) => expr)].map((expr, n) => ({ name: `value_${n + 1}`, expr })),
  );
  const step = { ...input, filters: before, time: time ?? "none", key: [], args: carried } as const;
  return {
    ...withStep(step, { kind: "pass", stamps: true }, columns, at),
    fields: [...fields.map(movedField), ...stamps],
    filters: after.map(move),
    closingTime: closingTime && move(closingTime),
    pending: pending && {
      ...pending,
      time: windowTime ? move(windowTime) : "processing",
      partitionBy: pending.partitionBy.map(movedField),
    },
  };
}
