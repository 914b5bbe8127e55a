// Runs the queries on Flink and replaces the recordings. See README.md.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeCases } from "./cases.ts";
import { RECORDED_WORKLOAD } from "./events.ts";
import { BATCH_QUERY, JOBS, PROCESSING_TIME_QUERY } from "./jobs.ts";
import { saveRecordings } from "./recordings.ts";

const oracle = join(import.meta.dirname, "../oracle/flink_oracle.py");
const queries = JOBS.map(({ name }) => name).filter((name) => name !== PROCESSING_TIME_QUERY);
const directory = mkdtempSync(join(tmpdir(), "nexmark-"));
try {
  writeCases(directory, RECORDED_WORKLOAD);
  const streaming = queries.filter((name) => name !== BATCH_QUERY).map((name) => join(directory, name));
  const batch = ["--set", "execution.runtime-mode=BATCH", join(directory, BATCH_QUERY)];
  for (const args of [streaming, batch]) execFileSync("python", [oracle, ...args], { stdio: "inherit" });
  saveRecordings(directory, queries);
} finally {
  rmSync(directory, { recursive: true });
}
