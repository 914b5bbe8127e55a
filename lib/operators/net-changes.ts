/** At a sink, changes become revisions: the rows that came and went under one identity are one update or one deletion. */

import { isSameRow } from "../values/digest.ts";
import type { Value } from "../values/types.ts";
import { type Change, type Results, rowAt } from "./results.ts";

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
  const nets: Net[] = [];
  // Most keys have one row here, and joining a key to its place takes longer than looking it up.
  const [firsts, others] = [new Map<string, Net>(), new Map<string, Net>()];
  for (let n = 0, copy = 0; n < kept.length; n++) {
    const mark = marks[kept[n]];
    copy = n > 0 && kept[n] === kept[n - 1] ? copy + 1 : 0;
    const place = copy === 0 ? mark.place : `${mark.place}/${copy}`;
    const first = firsts.get(results.keys[n]);
    const isFirst =
      !first || (first.place === place && (!isEach || marks[kept[first.first]].revision === mark.revision));
    const name = isFirst ? results.keys[n] : `${isEach ? mark.revision : ""}|${place}|${results.keys[n]}`;
    const net = isFirst ? first : others.get(name);
    if (net) net.last = n;
    else {
      nets.push({ first: n, last: n, place });
      (isFirst ? firsts : others).set(name, nets[nets.length - 1]);
    }
  }
  const comes = (n: number): boolean => weights[kept[n]] === 1;
  const { link, columns, keys, times, watermarks } = results;
  const news = nets.filter(({ first, last }) =>
    comes(first) ? comes(last) : !comes(last) || !isSameRow(rowAt(columns, first), rowAt(columns, last)),
  );
  // A deletion shows the row that the sink has.
  const shown = news.map(({ first, last }) => (comes(last) ? last : first));
  const pick = <T>(list: readonly T[]): T[] => shown.map((n) => list[n]);
  const changes = news.map(
    ({ last, place }): Change => ({
      start: null,
      end: null,
      place,
      kind: comes(last) ? "update" : "delete",
      revision: marks[kept[last]].revision,
    }),
  );
  return {
    link,
    columns: columns.map(pick),
    keys: pick(keys),
    times: pick(times),
    watermarks: pick(watermarks),
    changes,
  };
}
