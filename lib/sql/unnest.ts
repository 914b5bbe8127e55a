/** UNNEST: a row for each item of an array, or each entry of a map. */

import { call, column, type Expr, literal } from "../expressions/expr.ts";
import { extended, firstUnread } from "../plan/steps.ts";
import { type Column, INT, type SqlType, typeName } from "../values/types.ts";
import type { From, JoinClause } from "./ast.ts";
import { bind, bindCondition, type Scope } from "./bind.ts";
import { SqlFault, unsupported } from "./error.ts";
import { type Field, type Relation, readsPendingWindow } from "./relation.ts";
import { withWindowsAssigned } from "./window-steps.ts";

interface Unnested {
  /** Its fields are those that it had. */
  readonly relation: Relation;
  readonly item: Expr;
  readonly place: Expr;
}

/** Repeats each row for every item of a list. The columns that the relation reads stay where they are. */
export function unnested(input: Relation, list: Expr, itemType: SqlType, keepsEmpty: boolean): Unnested {
  const { fields, filters, pending, closingTime } = input;
  const read = [
    ...[...fields, ...(pending?.partitionBy ?? [])].map(({ expr }) => expr),
    ...filters,
    ...(closingTime ? [closingTime] : []),
    ...(pending && pending.time !== "processing" ? [pending.time] : []),
  ];
  const at = firstUnread(input, read);
  // A filter may be what keeps the list from failing. A pending window still needs to know of it.
  const before = filters.filter((filter, n) => (pending ? n < pending.filtersBefore : !readsPendingWindow(filter)));
  return {
    relation: {
      ...input,
      paths: extended(input, { filters: before, list, at, keepsEmpty }),
      filters: pending ? filters : [],
      keyed: undefined,
      constants: undefined,
    },
    item: column(at, itemType),
    place: column(at + 1, INT),
  };
}

type UnnestClause = Extract<From, { kind: "unnest" }>;

export function unnestIn(from: From): UnnestClause | undefined {
  const inner = from.kind === "alias" ? from.from : from;
  return inner.kind === "unnest" ? inner : undefined;
}

/** `left JOIN UNNEST(...)`. `rename` applies the alias of the UNNEST to its columns. */
export function joinUnnest(
  left: Relation,
  { at, type, on, using }: JoinClause,
  clause: UnnestClause,
  environment: Scope["environment"],
  rename: (fields: readonly Field[]) => readonly Field[],
): Relation {
  if (type === "right" || type === "full" || using.length > 0)
    throw unsupported(at, "This join with UNNEST", "Use CROSS JOIN UNNEST(...), or LEFT JOIN UNNEST(...) ON TRUE.");
  const listIn = ({ fields }: Relation): Expr => bind(clause.list, { environment, fields });
  // Sessions are made of the rows as they were, and a list of a window's bounds needs each window apart.
  const input =
    left.pending?.shape.kind === "session" || readsPendingWindow(listIn(left)) ? withWindowsAssigned(left) : left;
  const list = listIn(input);
  const itemType = itemTypeOf(list.type, clause.at);
  const { relation, item, place } = unnested(input, list, itemType, type === "left");
  const isRow = itemType.kind === "ROW";
  const parts: Field[] = isRow
    ? itemType.fields.map(({ name, type: own }, n) => ({ name, expr: call("FIELD", [item, literal(n, INT)], own) }))
    : [{ name: "f0", expr: item }];
  const own = clause.hasOrdinality ? [...parts, { name: "ORDINALITY", expr: place }] : parts;
  const fields = [...input.fields, ...rename(own)];
  const condition = on && bindCondition(on, { environment, fields });
  if (!condition || (condition.kind === "literal" && condition.value === true)) return { ...relation, fields };
  if (type === "left") throw unsupported(on.at, "LEFT JOIN UNNEST with a condition", "Write ON TRUE.");
  return { ...relation, fields, filters: [...relation.filters, condition] };
}

function itemTypeOf(list: SqlType, at: number): SqlType {
  if (list.kind === "ARRAY") return list.element;
  if (list.kind !== "MAP") throw new SqlFault(at, `UNNEST takes an ARRAY or a MAP, not ${typeName(list)}.`);
  const fields: Column[] = [
    { name: "KEY", type: list.key },
    { name: "VALUE", type: list.value },
  ];
  return { kind: "ROW", fields };
}
