import { column, type Expr } from "../expressions/expr.ts";
import { flowFrom, isUpdating, lastStep, type Step } from "../plan/steps.ts";
import { BIGINT, isInteger } from "../values/types.ts";
import type { CallNode, OverClause } from "./ast.ts";
import { type Bound, bindField, keyFields, type Scope } from "./bind.ts";
import { SqlFault } from "./error.ts";
import { hiddenName, type Relation } from "./relation.ts";
import { asTopRows, placeIn, rowOrderOf, withTopRows } from "./top-rows.ts";
import {
  attachedWindowing,
  hasBothBounds,
  isPendingBound,
  sharesPanes,
  withRanking,
  withWindowsAssigned,
} from "./window-steps.ts";

/** Whether one bound is enough to say when a window's results are complete, as in `PARTITION BY window_end`. */
function hasTellingBound(relation: Relation, keys: readonly Bound[]): boolean {
  const operator = lastStep(relation)?.operator;
  if (relation.pending || operator?.kind !== "window" || operator.attached || operator.ranked) return false;
  return keys.some(({ role }) => role === "end" || (role === "start" && operator.window.kind === "hop"));
}

/** Window Top-N, or undefined if the rows are not partitioned by their window. */
export function rank(
  relation: Relation,
  node: CallNode,
  clause: OverClause,
  scopeOf: (relation: Relation) => Scope,
): Relation | undefined {
  const scope = scopeOf(relation);
  const keys = clause.partitionBy.map((key) => bindField(key, scope));
  const sorted = clause.orderBy.map((item) => ({ ...item, ...bindField(item.value, scope) }));
  const { pending, closingTime } = relation;
  if (!hasBothBounds(keys) && !hasTellingBound(relation, keys)) return undefined;
  if (
    pending &&
    !sharesPanes(
      relation,
      keys,
      sorted.map(({ expr }) => expr),
    )
  )
    return rank(withWindowsAssigned(relation, true), node, clause, scopeOf);
  const windowing = pending ? { ...pending, attached: false } : closingTime && attachedWindowing(closingTime);
  if (!windowing) return undefined;
  if (sorted.length === 0) throw new SqlFault(clause.at, "ROW_NUMBER needs ORDER BY.");
  const ranked = withRanking(
    relation,
    windowing,
    { key: keyFields(keys.filter((key) => !isPendingBound(key))), ...rowOrderOf(sorted) },
    node.at,
  );
  const place = column(placeIndex(lastStep(ranked) as Step), BIGINT);
  return { ...ranked, fields: [...ranked.fields, { name: hiddenName(node), expr: place }] };
}

/** Top-N without a window, or undefined if rows are numbered in order of their time, which never changes a number. */
export function rankAll(relation: Relation, node: CallNode, clause: OverClause, scope: Scope): Relation | undefined {
  const sorted = clause.orderBy.map((item) => ({ ...item, ...bindField(item.value, scope) }));
  if (sorted.length === 0) throw new SqlFault(clause.at, "ROW_NUMBER needs ORDER BY.");
  const [{ role, descending }, another] = sorted;
  if ((role === "proctime" || role === "rowtime") && !descending && !another && !isUpdating(relation)) return undefined;
  const key = keyFields(clause.partitionBy.map((part) => bindField(part, scope)));
  const ranked = withTopRows(relation, key, sorted, Number.POSITIVE_INFINITY, node.at);
  return { ...ranked, fields: [...ranked.fields, { name: hiddenName(node), expr: placeIn(ranked) }] };
}

const placeIndex = ({ columns }: Step): number => columns.length - 1;

const HIGHEST_PLACE: Readonly<Record<string, (bound: number) => number>> = {
  "=": Number,
  "<=": Number,
  "<": (bound) => bound - 1,
};
const MIRRORED: Readonly<Record<string, string>> = { "=": "=", ">=": "<=", ">": "<" };

/** The highest place that a filter such as `place <= 3` keeps, if it is such a filter. */
function highestPlace(step: Step, filter: Expr): number | undefined {
  if (filter.kind !== "call" || filter.args.length !== 2) return undefined;
  const mirrored = filter.args[0].kind === "literal";
  const [place, bound] = mirrored ? filter.args.toReversed() : filter.args;
  const isPlace = place.kind === "column" && place.index === placeIndex(step);
  if (!isPlace || bound.kind !== "literal" || !isInteger(bound.type)) return undefined;
  return HIGHEST_PLACE[mirrored ? MIRRORED[filter.name] : filter.name]?.(Number(bound.value));
}

/** Lets a ranking step drop the rows that a filter would drop after it. */
export function limitRanking(relation: Relation, filter: Expr, at: number): Relation {
  const step = lastStep(relation);
  const highest = step && highestPlace(step, filter);
  if (!step || highest === undefined) return relation;
  const replaced = (operator: Step["operator"]): Relation => ({
    ...relation,
    paths: flowFrom({ ...step, operator }).paths,
  });
  const { operator } = step;
  if (operator.kind === "over" && operator.numbers === "all") {
    return highest > 1 ? asTopRows(relation, step, highest, at) : replaced({ ...operator, numbers: "first" });
  }
  if (operator.kind === "top" && !operator.versions?.isTable)
    return replaced({ ...operator, limit: Math.max(0, Math.min(operator.limit, highest)) });
  if (operator.kind !== "window" || !operator.ranked) return relation;
  const [top] = operator.aggregates;
  const [limit, ...rest] = top.parameters;
  const parameters = [Math.max(0, Math.min(limit as number, highest)), ...rest];
  return replaced({ ...operator, aggregates: [{ ...top, parameters }] });
}
