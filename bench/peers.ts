/** Whole processes, timed: Panewise, DuckDB and Flink. */

import { execFileSync, spawnSync } from "node:child_process";
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Digest } from "./digest.ts";
import { jobSql, type Workload, writeEvents } from "./workloads.ts";

export const CLI = join(import.meta.dirname, "../dist/cli.js");

const scratch = mkdtempSync(join(tmpdir(), "panewise-bench-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

export const scratchFile = (name: string): string => join(scratch, name);

/** A workload on disk. Each replaces the one before. */
export interface Files {
  readonly workload: Workload;
  readonly job: string;
  readonly events: string;
  readonly output: string;
  readonly data: string;
}

export function filesFor(workload: Workload, events: number, stepMs = 1): Files {
  const files = {
    workload,
    job: scratchFile("job.sql"),
    events: scratchFile(`events.${workload.format}`),
    output: scratchFile("output.jsonl"),
    data: scratchFile("data"),
  };
  writeFileSync(files.job, jobSql(workload));
  writeEvents(files.events, workload, events, stepMs);
  return files;
}

export interface Timed {
  readonly seconds: number;
  readonly megabytes: number;
}

const REPORT_MEMORY = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

export function timeNode(args: readonly string[], output: string): Timed {
  const file = openSync(output, "w");
  const started = performance.now();
  const { status, stderr } = spawnSync(process.execPath, ["--import", REPORT_MEMORY, ...args], {
    stdio: ["ignore", file, "pipe"],
    encoding: "utf8",
    cwd: import.meta.dirname,
  });
  const seconds = (performance.now() - started) / 1000;
  closeSync(file);
  if (status !== 0) throw new Error(stderr);
  return { seconds, megabytes: Number(stderr.trim().split("\n").at(-1)) / 1024 };
}

export function timePanewise({ job, events, output }: Files, ...options: string[]): Timed {
  return timeNode([CLI, "run", job, events, ...options], output);
}

const RUN_DUCKDB = `import { DuckDBInstance } from "@duckdb/node-api";
await (await (await DuckDBInstance.create(":memory:", { threads: "2" })).connect()).run(process.argv[1]);`;

export function timeDuckDb({ workload, events, output }: Files): Timed {
  const columns = `${workload.columns}, ts TIMESTAMP`
    .split(/,(?![^(]*\))/)
    .map((column) => column.trim().replace(/ (.*)/, ": '$1'"));
  const options = workload.format === "csv" ? "header = false, auto_detect = false" : "format = 'newline_delimited'";
  const text = (path: string): string => `'${path.replaceAll("'", "''")}'`;
  const sql = `CREATE VIEW events AS FROM read_${workload.format}(${text(events)}, ${options}, columns = {${columns.join(", ")}});
COPY (${workload.duckdb}) TO ${text(output)} (FORMAT json, USE_TMP_FILE false);`;
  return timeNode(["--input-type=module", "-e", RUN_DUCKDB, sql], `${output}.log`);
}

export function duckDbRows(files: Files): Promise<Digest> {
  timeDuckDb(files);
  return Digest.ofFile(files.output);
}

export const { FLINK_PYTHON } = process.env;
export const HAS_FLINK = FLINK_PYTHON !== undefined;

/** Job time, without the JVM's start and the planning. */
export function timeFlink({ job, events }: Files, parallelism: number, rows: number): number {
  const script = join(import.meta.dirname, "../test/oracle/flink_bench.py");
  const printed = execFileSync(
    FLINK_PYTHON as string,
    [script, job, events, "--runs", "1", "--parallelism", String(parallelism)],
    { encoding: "utf8" },
  );
  const [, seconds, given] = /job ([\d.]+) s.* ([\d,]+) rows/.exec(printed) ?? [];
  if (Number(given?.replaceAll(",", "")) !== rows) throw new Error(`Flink should have given ${rows} rows: ${printed}`);
  return Number(seconds);
}
