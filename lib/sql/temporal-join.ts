/** `JOIN versions FOR SYSTEM_TIME AS OF time`. */

import {
  allOf,
  call,
  column,
  type Expr,
  exprText,
  literal,
  rewrite,
  withoutImplicitCast,
} from "../expressions/expr.ts";
import { joinOf, rowJoinInput, rowJoinStep } from "../plan/join-steps.ts";
import type { Side } from "../plan/row-operators.ts";
import { extended, lastStep, WEIGHT } from "../plan/steps.ts";
import { BIGINT, INT } from "../values/types.ts";
import type { Node } from "./ast.ts";
import { bindField, bindsIn } from "./bind.ts";
import { checkedAt, SqlFault, unsupported } from "./error.ts";
import {
  type Equality,
  equalityIn,
  fieldsAfter,
  type Joined,
  type Joining,
  keyedSides,
  ownExpr,
} from "./join-sides.ts";
import type { Field, Relation } from "./relation.ts";
import { afterStep, timeOf } from "./relation.ts";
import { withUpserts } from "./top-rows.ts";

/** The changes that a table with a primary key or a versioned view is made from, each of which is a version. */
interface Versions {
  /** It has the fields of the table or view. Its filters are apart, since a version that fails one still replaces the last. */
  readonly relation: Relation;
  readonly filters: readonly Expr[];
  readonly time: Expr | undefined;
  readonly ignoresOlder: boolean;
  readonly key: readonly string[];
  /** Which part of the key an expression is, or -1. */
  partOf(expr: Expr): number;
}

export function versionsOf(given: Relation, at: number): Versions {
  const standing = withUpserts(given, at);
  const step = lastStep(standing);
  if (step?.operator.kind !== "top" || !step.operator.versions || step.operator.limit !== 1)
    throw new SqlFault(
      at,
      "FOR SYSTEM_TIME needs a table with a PRIMARY KEY, or a view that keeps each key's latest row with ROW_NUMBER() OVER (PARTITION BY key ORDER BY time DESC) = 1.",
    );
  const { key, inputs, columns } = step;
  const { time, isTable } = step.operator.versions;
  // These paths give the columns that the step would: its key, its arguments but for the weight, and a place.
  const paths = inputs.flatMap(({ calc: { filters, outputs }, ...path }) =>
    extended({ paths: [path] }, { filters, outputs: [...outputs.slice(1, -1), literal(1, BIGINT)] }),
  );
  const [, ...sources] = inputs[0].calc.outputs;
  const textOf = (expr: Expr): string =>
    exprText(rewrite(expr, (node) => (node.kind === "column" ? sources[node.index] : undefined)));
  const parts = sources.slice(0, key.length).map((expr) => exprText(expr));
  return {
    relation: { paths, filters: [], fields: standing.fields },
    filters: standing.filters,
    time: time === null ? undefined : column(key.length + time, columns[key.length + time].type),
    ignoresOlder: !isTable,
    key: key.map(({ name }) => name),
    partOf: (expr) => parts.indexOf(textOf(withoutImplicitCast(expr))),
  };
}

export function temporalJoin(joining: Joining, versions: Versions, asOf: Node): Joined {
  const { sides, kind, conditions, scope, at } = joining;
  if (kind !== "inner" && kind !== "left")
    throw unsupported(at, `A ${kind.toUpperCase()} temporal join`, "Use JOIN or LEFT JOIN.");
  if (!bindsIn(asOf, { ...scope, fields: sides.fields[0] }) && bindsIn(asOf, scope))
    throw new SqlFault(
      asOf.at,
      "FOR SYSTEM_TIME AS OF takes a time of the join's left side, not that of the versions.",
    );
  const asked = bindField(asOf, { ...scope, fields: sides.fields[0] });
  const onArrival = timeOf({ ...asked, name: asked.name ?? "this expression" }, asOf.at) === "processing";
  if (!onArrival && versions.time?.type.kind !== asked.expr.type.kind) {
    const fix = versions.time
      ? "Give both a TIMESTAMP, or both a TIMESTAMP_LTZ."
      : "Give them a WATERMARK, or join as of a PROCTIME() column.";
    throw new SqlFault(asOf.at, `The versions have no time to compare with this one. ${fix}`);
  }
  const keying = versions.key.map((name, part) => {
    const found = conditions.find((condition) => {
      const equality = equalityIn(condition, sides);
      return equality && versions.partOf(ownExpr(equality.operands[1], sides)) === part;
    });
    if (!found)
      throw new SqlFault(
        at,
        `A temporal join must compare the versions' whole key with =, and \`${name}\` is missing.`,
      );
    return found;
  });
  const time = onArrival ? sides.fields[0].find(({ role }) => role === "rowtime")?.expr : asked.expr;
  const versionTime = onArrival && !versions.ignoresOlder ? undefined : versions.time;
  const keys = keying.map((condition) => equalityIn(condition, sides) as Equality);
  const keyed = keyedSides(joining, keys, [time ? ownExpr(time, sides) : "none", versionTime ?? "none"]);
  const weight = call("CASE", [allOf(versions.filters), WEIGHT, literal(-1, INT)], INT);
  const inputs = [rowJoinInput(keyed, 0, kind), { ...rowJoinInput(keyed, 1, kind, weight), isTimeless: onArrival }];
  const join = joinOf(
    keyed,
    kind,
    conditions.filter((condition) => !keying.includes(condition)),
  );
  const step = checkedAt(at, () =>
    rowJoinStep(keyed, { kind: "temporal join", join, onArrival, ignoresOlder: versions.ignoresOlder }, inputs),
  );
  const isTime = ({ role, expr }: Field, side: Side): boolean =>
    side === 0 && role === "rowtime" && time !== undefined && exprText(expr) === exprText(time);
  return { relation: afterStep(step, at), fields: fieldsAfter(joining, step.key.length, isTime) };
}
