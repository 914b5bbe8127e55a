/** What the planner calls on changing rows. SQL cannot name these. */

import { excerpt, RowError } from "../errors.ts";
import { rowDigest } from "../values/digest.ts";
import type { Value } from "../values/types.ts";
import { lenient, type ScalarFunction } from "./function.ts";

const NO_AFTER = new RowError("it has no row. Only a deletion may lack one.", "after");
const NO_BEFORE = new RowError(
  "it has no row, so nothing says what to take back. Give the table a PRIMARY KEY, or in PostgreSQL set REPLICA IDENTITY FULL.",
  "before",
);

/** A Debezium event as rows with their weights. In a table with a primary key, a row replaces its key's. */
function changesIn(before: Value, after: Value, op: string | null, hasKey: boolean): Value {
  if (op === null || !/^[crud]$/.test(op))
    throw new RowError(
      `${op === null ? "it is missing" : `${excerpt(op)} is not an operation`}. Debezium's are c, r, u and d.`,
      "op",
    );
  const [goes, comes] = [op === "d" || (op === "u" && !hasKey), op !== "d"];
  if (goes && before === null) throw NO_BEFORE;
  if (comes && after === null) throw NO_AFTER;
  return [...(goes ? [[before, -1]] : []), ...(comes ? [[after, 1]] : [])];
}

export const CHANGES: Readonly<Record<string, ScalarFunction>> = {
  "CHANGES IN": lenient(
    "a Debezium event",
    () => undefined,
    () => changesIn,
  ),
  "DIGEST OF": lenient(
    "values",
    () => undefined,
    () =>
      (...row: Value[]) =>
        rowDigest(row),
  ),
};
