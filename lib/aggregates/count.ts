import { BIGINT } from "../values/types.ts";
import type { Aggregate, AggregateLibrary } from "./aggregate.ts";

const count: Aggregate<number> = {
  create: () => 0,
  add: (rows) => rows + 1,
  remove: (rows) => rows - 1,
  merge: (into, from) => into + from,
  result: (rows) => rows,
};

export const COUNT: AggregateLibrary = {
  COUNT: {
    takes: "* or a value",
    resultType: (_, rest) => (rest.length === 0 ? BIGINT : undefined),
    build: () => count,
  },
};
