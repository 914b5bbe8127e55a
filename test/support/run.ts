import { FinalRows } from "../../lib/engine/final-rows.ts";
import { type Outputs, Pipeline } from "../../lib/engine/pipeline.ts";
import { Decoder } from "../../lib/formats/decoder.ts";
import { decodingOf } from "../../lib/plan/decoding.ts";
import type { Plan } from "../../lib/plan/plan.ts";
import { planSql } from "../../lib/sql/script.ts";
import { rowSerializer } from "../../lib/values/text.ts";

/** Gathers a pipeline's output: each sink's final rows as JSON text, and the rejects. */
export class Gathered {
  readonly rejects = [];
  readonly #sinks;

  constructor({ sinks }: Plan) {
    const entry = (sink) => ({ rows: [], final: new FinalRows(), serialize: rowSerializer(sink.columns) });
    this.#sinks = new Map(sinks.map((sink) => [sink.name, entry(sink)]));
  }

  add(outputs: Outputs) {
    for (const output of outputs) {
      if ("reject" in output) {
        this.rejects.push(output.reject);
        continue;
      }
      const { rows, final, serialize } = this.#sinks.get(output.sink.name);
      if (output.results.changes) final.apply(output.results);
      else for (const row of output.results.keys.keys()) rows.push(serialize(output.results.columns, row));
    }
  }

  rowsOf(sink: string): string[] {
    const { rows, final, serialize } = this.#sinks.get(sink);
    const { columns, count } = final.standing();
    return [...rows, ...Array.from({ length: count }, (_, row) => serialize(columns, row))];
  }
}

/**
 * What `panewise run` computes, without the process: final rows as JSON text, rejects and counters. For several tables,
 * `input` is a list of [table, text], which are pushed in that order.
 */
export function run(job, input, { batch = false, format = undefined } = {}) {
  const plan = typeof job === "string" ? planSql(job, "job") : job;
  const pipeline = new Pipeline(plan, { batch, everyUpdate: false });
  const [gathered, warnings, now] = [new Gathered(plan), [], Date.UTC(2030, 0)];
  for (const [name, text] of Array.isArray(input) ? input : [[plan.tables[0].name, input]]) {
    const table = plan.tables.find((each) => each.name === name);
    const decoder = new Decoder(decodingOf(plan, table), { format });
    gathered.add(pipeline.push(decoder.push(Buffer.from(text), true), now, table));
    warnings.push(...decoder.warnings());
  }
  gathered.add(pipeline.finish(now));
  const rowsOf = (sink) => gathered.rowsOf(sink);
  return { rows: rowsOf(plan.sinks[0].name), rowsOf, rejects: gathered.rejects, counters: pipeline.counters, warnings };
}

export const jsonLines = (events) => events.map((event) => `${JSON.stringify(event)}\n`).join("");
