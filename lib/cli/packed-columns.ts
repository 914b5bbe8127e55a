/** A column of results in a form that is cheap to pass between threads. Copying a list value by value is not. */

import type { Value } from "../values/types.ts";

export type PackedColumn = Float64Array | { readonly joined: string; readonly ends: Int32Array } | readonly Value[];

/** Well below the longest string that V8 can make. */
const JOINED_LENGTH_MAX = 2 ** 26;

export function packColumn(column: readonly Value[]): PackedColumn {
  return (typeof column[0] === "string" ? packTexts(column) : packNumbers(column)) ?? column;
}

function packNumbers(column: readonly Value[]): PackedColumn | undefined {
  const numbers = new Float64Array(column.length);
  for (let row = 0; row < column.length; row++) {
    const value = column[row];
    if (typeof value !== "number") return undefined;
    numbers[row] = value;
  }
  return numbers;
}

function packTexts(column: readonly Value[]): PackedColumn | undefined {
  const ends = new Int32Array(column.length);
  for (let row = 0, end = 0; row < column.length; row++) {
    const value = column[row];
    if (typeof value !== "string" || end > JOINED_LENGTH_MAX) return undefined;
    end += value.length;
    ends[row] = end;
  }
  return { joined: column.join(""), ends };
}

export function unpackColumn(packed: PackedColumn): ArrayLike<Value> {
  if (!("joined" in packed)) return packed;
  const { joined, ends } = packed;
  const texts = new Array<string>(ends.length);
  for (let row = 0; row < ends.length; row++) texts[row] = joined.slice(row === 0 ? 0 : ends[row - 1], ends[row]);
  return texts;
}
