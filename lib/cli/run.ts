import { existsSync, statSync } from "node:fs";
import { type Outputs, Pipeline, type PipelineOptions } from "../engine/pipeline.ts";
import type { Events } from "../formats/events.ts";
import { type Input, naming } from "../load/input.ts";
import { decodingOf } from "../plan/decoding.ts";
import { named, namesOf } from "../plan/names.ts";
import type { Plan, Sink, Table } from "../plan/plan.ts";
import { type Command, choiceOption, EXIT, parseOptions, UsageError } from "./command.ts";
import { DecodingThread } from "./decoding-thread.ts";
import { OUTPUT_FORMATS } from "./printers.ts";
import { readingOrder } from "./reading-order.ts";
import { inputsByTable } from "./run-inputs.ts";
import { fileOf, type SinkOutput, toFiles, toTerminal } from "./run-outputs.ts";
import { RunReport } from "./run-report.ts";
import { note } from "./terminal.ts";

const FILE_FORMATS = ["jsonl", "csv"] as const;

export const command: Command = {
  help: `Usage: panewise run JOB [FILE...] [options]

Runs a job over files, standard input (-), or the 'path' of each of its tables.
Input may be JSON, CSV, a log or Parquet, and may be compressed with gzip or Zstandard.

  --input TABLE=FILE  a file for one table of a job that has several. Repeat it.
  --out DIR           write DIR/SINK.jsonl, or DIR/SINK.csv, for each sink
  --sink NAME         give that sink alone
  --format FORMAT     jsonl, csv or table (default: a table on a terminal, else jsonl)
  --batch             treat no row as late, for files that are not in time order
  --changes           print each update of an updating job, not only its final rows
  --rejects FILE      write every late and rejected row to FILE, as JSON Lines

Exit status: 0 (late rows too), 1 if rows were rejected, 2 for a bad job or call.

Examples:
  panewise run clicks.sql clicks.jsonl
  panewise run usage.ts exports/*.csv.gz --batch --format csv > usage.csv
  panewise run billing.sql --input orders=orders.csv --input refunds=refunds.csv --out results
  tail -f events.jsonl | panewise run clicks.sql -`,

  async run(args) {
    const { values, positionals } = parseOptions(args, {
      input: { type: "string", multiple: true, default: [] },
      out: { type: "string" },
      sink: { type: "string" },
      format: { type: "string" },
      batch: { type: "boolean", default: false },
      changes: { type: "boolean", default: false },
      rejects: { type: "string" },
    });
    const [jobFile, ...paths] = positionals;
    if (jobFile === undefined) throw new UsageError("Name the job to run.");
    const { out, batch, changes } = values;
    const usual = process.stdout.isTTY && out === undefined ? "table" : "jsonl";
    const format = choiceOption("format", values.format ?? usual, out === undefined ? OUTPUT_FORMATS : FILE_FORMATS);
    // The thread starts up while the SQL parser loads.
    const thread = new DecodingThread();
    for (const path of paths) thread.expect(existsSync(path) ? statSync(path).size : undefined);
    const plan = await (await import("../load/job-file.ts")).loadJob(jobFile);
    const sinks = values.sink === undefined ? plan.sinks : [named(plan.sinks, values.sink, "sink")];
    if (format === "csv" && out === undefined && sinks.length > 1)
      throw new UsageError(`CSV holds one sink. Add --out DIR, or --sink with one of: ${namesOf(sinks)}.`);
    const inputs = inputsByTable(plan, jobFile, paths, values.input);
    const read = [jobFile, ...[...inputs.values()].flat().map(({ name }) => name)];
    if (values.rejects !== undefined) checkNotRead("--rejects", values.rejects, read);
    if (out !== undefined) for (const sink of sinks) checkNotRead("--out", fileOf(sink, out, format), read);
    for (const notice of plan.notices) note(notice);
    const outputs = out === undefined ? toTerminal(sinks, format, changes) : toFiles(sinks, out, format, changes);
    const bySink = new Map(sinks.map((sink, n) => [sink, outputs[n]]));
    return new Run(
      plan,
      { batch: batch || plan.settings.runtimeMode === "BATCH", everyUpdate: changes },
      bySink,
      new RunReport(values.rejects),
    ).over(inputs, thread);
  },
};

function checkNotRead(option: string, output: string, read: readonly string[]): void {
  const [written, ...others] = [output, ...read].map((path) => statSync(path, { throwIfNoEntry: false }));
  if (written?.isFile() && others.some((other) => other?.ino === written.ino && other.dev === written.dev)) {
    throw new UsageError(`${option} would overwrite ${output}, which this run reads. Name another.`);
  }
}

/** NaN if one is a pipe. */
const bytesIn = (inputs: readonly Input[]): number => inputs.reduce((sum, { bytes }) => sum + (bytes ?? Number.NaN), 0);

interface Read {
  readonly events: Events;
  readonly file: string;
}

class Run {
  readonly #plan: Plan;
  readonly #pipeline: Pipeline;
  readonly #outputs: ReadonlyMap<Sink, SinkOutput>;
  readonly #report: RunReport;
  #file = "";

  constructor(plan: Plan, options: PipelineOptions, outputs: ReadonlyMap<Sink, SinkOutput>, report: RunReport) {
    this.#plan = plan;
    this.#pipeline = new Pipeline(plan, {
      ...options,
      onTimes: (table, times, lines) => report.times(table, times, lines, this.#file),
    });
    this.#outputs = outputs;
    this.#report = report;
  }

  async over(inputs: ReadonlyMap<Table, readonly Input[]>, thread: DecodingThread): Promise<number> {
    const pipeline = this.#pipeline;
    const total = bytesIn([...inputs.values()].flat());
    const nextOf = readingOrder(
      this.#plan,
      (table) => bytesIn(inputs.get(table) ?? []),
      (table) => pipeline.latestOf(table),
    );
    let read = 0;
    const onRead = (bytes: number): void => {
      read += bytes;
      this.#report.progress(pipeline.counters, total > 0 ? read / total : undefined);
    };
    const readers = new Map([...inputs].map(([table, own]) => [table, this.#read(table, own, thread, onRead)]));
    try {
      while (readers.size > 0) {
        const table = nextOf([...readers.keys()]);
        const { done, value } = await (readers.get(table) as AsyncGenerator<Read, void>).next();
        if (done) readers.delete(table);
        else this.#file = value.file;
        if (!done) await this.#show(pipeline.push(value.events, Date.now(), table));
        else if (readers.size > 0) await this.#show(pipeline.end(table, Date.now()));
      }
    } finally {
      for (const reader of readers.values()) await reader.return();
      thread.close();
    }
    await this.#show(pipeline.finish(Date.now()));
    let rows = 0;
    for (const output of this.#outputs.values()) {
      await output.finish();
      rows += output.rows;
    }
    return this.#report.finish(pipeline.counters, rows, pipeline.disorderMs) ? EXIT.rejected : EXIT.ok;
  }

  async *#read(
    table: Table,
    inputs: readonly Input[],
    thread: DecodingThread,
    onRead: (bytes: number) => void,
  ): AsyncGenerator<Read, void> {
    for (const input of inputs) {
      const onWarning = (text: string): void => this.#report.warn(`${input.name}: ${text}`);
      try {
        for await (const events of thread.decode(decodingOf(this.#plan, table), input, { onRead, onWarning }))
          yield { events, file: input.name };
      } catch (error) {
        throw naming(input, error);
      }
    }
  }

  async #show(outputs: Outputs): Promise<void> {
    for (const output of outputs) {
      if ("reject" in output) this.#report.reject(output.reject, this.#file);
      else await this.#outputs.get(output.sink)?.add(output.results);
    }
  }
}
