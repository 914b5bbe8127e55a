/** At a sink, changes become revisions: the rows that came and went under one identity are one update or one deletion. */

import { isSameRow } from "../values/digest.ts";
import type { Row, Value } from "../values/types.ts";
import type { Change, Results } from "./results.ts";

/** Which of its key's rows a change is to, and a number that is higher than those of that row's earlier changes. */
export interface Mark {
  readonly place: string;
  readonly revision: number;
}

interface Net {
  /** The first and the last of its changes, as places among the results. */
  readonly first: number;
  last: number;
  readonly place: string;
}

/** `kept` is each result's place among `weights` and `marks`. With `isEach`, only the changes of one revision are joined. */
export function netChanges(
  results: Results,
  kept: readonly number[],
  weights: readonly Value[],
  marks: readonly Mark[],
  isEach: boolean,
): Results {
  const nets = new Map<string, Net>();
  let copy = 0;
  for (const [n, row] of kept.entries()) {
    copy = row === kept[n - 1] ? copy + 1 : 0;
    const place = copy === 0 ? marks[row].place : `${marks[row].place}/${copy}`;
    const identity = `${isEach ? marks[row].revision : ""}|${place}|${results.keys[n]}`;
    const net = nets.get(identity);
    if (net) net.last = n;
    else nets.set(identity, { first: n, last: n, place });
  }
  const comes = (n: number): boolean => weights[kept[n]] === 1;
  const rowAt = (n: number): Row => results.columns.map((column) => column[n]);
  const news = [...nets.values()].filter(({ first, last }) =>
    comes(first) ? comes(last) : !comes(last) || !isSameRow(rowAt(first), rowAt(last)),
  );
  // A deletion shows the row that the sink has.
  const pick = <T>(list: readonly T[]): T[] => news.map(({ first, last }) => list[comes(last) ? last : first]);
  const changes = news.map(
    ({ last, place }): Change => ({
      start: null,
      end: null,
      place,
      kind: comes(last) ? "update" : "delete",
      revision: marks[kept[last]].revision,
    }),
  );
  const { link, columns, keys, times, watermarks } = results;
  return {
    link,
    columns: columns.map(pick),
    keys: pick(keys),
    times: pick(times),
    watermarks: pick(watermarks),
    changes,
  };
}
