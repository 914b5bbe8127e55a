/** The jobs under test, in SQL and in TypeScript. They give the columns that the models do. */

import fc from "fast-check";
import { z } from "zod";
import { events } from "../../lib/index.ts";
import { AGGREGATES, interval } from "./harness.ts";
import { cumulate, hop } from "./models.ts";

export const forms = fc.constantFrom("table function", "group window");

/** `args` follow the time column. */
export function windowQuery(form: string, name: string, args: string[], time = "ts") {
  const list = args.join(", ");
  if (form === "group window") {
    const bound = (which: string) => `${name}_${which}(${time}, ${list})`;
    return `SELECT k, ${bound("START")} AS window_start, ${bound("END")} AS window_end, ${AGGREGATES}
      FROM e GROUP BY k, ${name}(${time}, ${list})`;
  }
  const input = name === "SESSION" ? "e PARTITION BY k" : "e";
  return `SELECT k, window_start, window_end, ${AGGREGATES}
    FROM TABLE(${name}(TABLE ${input}, DESCRIPTOR(${time}), ${list})) GROUP BY k, window_start, window_end`;
}

/** One TUMBLE, HOP or CUMULATE, for the model, for SQL and for the builder. */
export function grid(name: string, size: number, slide: number, offset = 0) {
  const lengths = name === "TUMBLE" ? [size] : [slide, size];
  return {
    name,
    size,
    slide,
    offset,
    shape: name === "CUMULATE" ? cumulate(size, slide, offset) : hop(size, slide, offset),
    [fc.toStringMethod]: () => `grid("${name}", ${size}, ${slide}, ${offset})`,
    args: [...lengths, ...(offset === 0 ? [] : [offset])].map(interval),
    applyTo(stream, options = {}) {
      if (name === "TUMBLE") return stream.tumble(size, { offset, ...options });
      if (name === "HOP") return stream.hop({ size, slide, offset, ...options });
      return stream.cumulate({ size, step: slide, offset, ...options });
    },
  };
}

export function grids(unit = 1000) {
  const units = (min: number, max: number) => fc.integer({ min, max }).map((count) => count * unit);
  const offset = fc.oneof(fc.constant(0), units(-13, 13));
  return fc.oneof(
    fc.tuple(units(1, 8), offset).map(([size, by]) => grid("TUMBLE", size, size, by)),
    fc.tuple(units(1, 12), units(1, 7), offset).map((all) => grid("HOP", ...all)),
    fc.tuple(units(4, 14), units(1, 3), offset).map((all) => grid("HOP", ...all)),
    fc.tuple(fc.nat(5), units(1, 3), offset).map(([more, step, by]) => grid("CUMULATE", (more + 1) * step, step, by)),
  );
}

const Sample = z.object({ id: z.number(), k: z.string(), v: z.number(), ts: z.string() });

export const source = (delay: number, settings = {}) => events(Sample, { time: "ts", delay, settings });
export const aggregates = (a) => ({
  n: a.count(),
  total: a.sum("v"),
  most: a.max("v"),
  // It changes its arguments, as users' aggregates will.
  ids: a.custom({
    create: () => new Set(),
    add: (ids, { id }) => ids.add(id),
    merge(ids, others) {
      for (const id of others) {
        if (ids.has(id)) throw new Error(`${id} was counted twice`);
        ids.add(id);
      }
      others.clear();
      return ids;
    },
    result: (ids) => [...ids].sort((a, b) => a - b).join() || null,
  }),
});
