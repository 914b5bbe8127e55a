/** Nexmark's queries, on the generator in test/nexmark: `run` against Flink. */

import { execFileSync } from "node:child_process";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { writeCases } from "../test/nexmark/cases.ts";
import { BATCH_QUERY, JOBS, PROCESSING_TIME_QUERY } from "../test/nexmark/jobs.ts";
import { Digest } from "./digest.ts";
import { CLI, FLINK_PYTHON, scratchFile, timeNode } from "./peers.ts";
import { atLeast, type Figure, whole } from "./report.ts";

const WORKLOAD = { seed: 1, events: 1_000_000, eventsPerSecond: 10_000 };
/** Their rows tie for a place, and either engine may keep any of those, so only the number of rows is checked. */
const WITH_TIES = ["q9", "q18", "q19"];

async function timeFlink(
  python: string,
  folder: string,
  flags: readonly string[],
): Promise<{ seconds: number; rows: Digest }> {
  const output = scratchFile("flink-rows");
  rmSync(output, { recursive: true, force: true });
  const printed = execFileSync(
    python,
    [join(import.meta.dirname, "../test/oracle/flink_case_bench.py"), folder, output, ...flags],
    {
      encoding: "utf8",
      // Replaces any inherited JVM_ARGS, which could turn the optimising compiler off.
      env: { ...process.env, JVM_ARGS: "-Dfile.encoding=UTF-8" },
    },
  );
  const parts = readdirSync(output).filter((name) => name.startsWith("part-"));
  const rows = await Digest.ofFile(...parts.map((name) => join(output, name)));
  return { seconds: Number(printed.trim().split("\n").at(-1)), rows };
}

export async function* nexmark(): AsyncIterable<Figure> {
  if (FLINK_PYTHON === undefined) return yield { name: "every query", measured: "set FLINK_PYTHON to run this" };
  const [cases, output] = [scratchFile("nexmark"), scratchFile("output.jsonl")];
  writeCases(cases, WORKLOAD);
  const ratios: number[] = [];
  // Flink does not close the last windows of processing time when its input ends.
  for (const { name } of JOBS.filter((job) => job.name !== PROCESSING_TIME_QUERY)) {
    const flink = await timeFlink(FLINK_PYTHON, join(cases, name), name === BATCH_QUERY ? ["--updating"] : []);
    const { seconds } = timeNode([CLI, "run", join(cases, name, "job.sql")], output);
    const rows = await Digest.ofFile(output);
    if (!WITH_TIES.includes(name) || rows.rows !== flink.rows.rows) rows.mustEqual(flink.rows, name);
    const ratio = flink.seconds / seconds;
    ratios.push(ratio);
    yield {
      name: `${name}, ${whole(rows.rows)} rows`,
      measured: `${seconds.toFixed(2)} s, Flink ${flink.seconds.toFixed(1)} s: ${ratio.toFixed(1)}x`,
      target: atLeast(ratio, 1),
    };
  }
  const mean = Math.exp(ratios.reduce((total, ratio) => total + Math.log(ratio), 0) / ratios.length);
  yield { name: "geometric mean", measured: `${mean.toFixed(1)}x`, target: atLeast(mean, 4) };
}
