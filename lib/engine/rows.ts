/** Making, picking and showing a node's rows. */

import type { Rows } from "../operators/operator.ts";
import type { Node } from "../plan/plan.ts";
import { describeRow } from "../values/describe.ts";
import { keyCodecOf } from "../values/key.ts";
import { rowSerializer } from "../values/text.ts";
import type { Value } from "../values/types.ts";

export type RowMaker = (columns: readonly Value[][], watermarks: readonly number[]) => Rows;

/** The columns are the node's input: time, key, arguments. */
export function rowMaker({ key }: Node): RowMaker {
  const codec = keyCodecOf(key);
  return ([times, ...rest], watermarks) => ({
    times: times as number[],
    keys: codec.encode(rest, watermarks.length),
    args: rest.slice(key.length),
    watermarks,
  });
}

/** Some of a batch's rows. */
export function pickRows(rows: Rows, picked: readonly number[]): Rows {
  if (picked.length === rows.keys.length) return rows;
  const pick = <T>(list: readonly T[]): T[] => picked.map((row) => list[row]);
  const { times, keys, args, watermarks, arrivals } = rows;
  return {
    times: pick(times),
    keys: pick(keys),
    args: args.map(pick),
    watermarks: pick(watermarks),
    arrivals: arrivals && pick(arrivals),
  };
}

/** Shows a later node's row in a reject. It has no event text, since it is a result of the node before. */
export function rowDescriber(node: Node): (rows: Rows, row: number) => string {
  const codec = keyCodecOf(node.key);
  const serialize = rowSerializer([
    ...node.key,
    ...node.argumentTypes.map((type, n) => ({ name: `argument_${n + 1}`, type })),
  ]);
  return (rows, row) =>
    describeRow(serialize, [...codec.decode([rows.keys[row]]), ...rows.args.map((column) => [column[row]])], 0);
}
