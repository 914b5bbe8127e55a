import { BIGINT } from "../values/types.ts";
import type { Aggregate, AggregateLibrary } from "./aggregate.ts";

const count: Aggregate<number> = {
  create: () => 0,
  add: (rows) => rows + 1,
  remove: (rows) => rows - 1,
  merge: (into, from) => into + from,
  result: (rows) => rows,
  addAll(column, slotOfRow, values, from, to) {
    for (let row = from; row < to; row++) if (values === undefined || values[row] !== null) column[slotOfRow[row]]++;
  },
  mergeAll(into, from, places) {
    for (let row = 0; row < from.length; row++) into[places === undefined ? row : places[row]] += from[row];
  },
};

export const COUNT: AggregateLibrary = {
  COUNT: {
    takes: "* or a value",
    resultType: (_, rest) => (rest.length === 0 ? BIGINT : undefined),
    build: () => count,
  },
};
