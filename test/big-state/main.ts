/**
 * Runs the big-state cases at full size, each in a process with a 512 MB heap and its state in SQLite.
 *
 *     npx tsx test/big-state/main.ts [CASE | cost-JOB]...
 */

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sqliteBackend } from "../../lib/local/sqlite.ts";
import { CASES, runCase } from "./cases.ts";
import { COST_JOBS, costOfBatch, costOfHotKey, HOT_KEY_JOBS } from "./cost.ts";
import { JOIN_CASES, longPattern } from "./joins.ts";
import type { RigOptions } from "./rig.ts";

const HEAP_MB = 512;
const COST_RATIO_MAX = 3;
const RUNS = {
  ...Object.fromEntries(
    Object.entries(CASES).map(([name, own]) => [name, (options: RigOptions) => runCase(own(1), options)]),
  ),
  ...Object.fromEntries(
    Object.entries(JOIN_CASES).map(([name, own]) => [name, (options: RigOptions) => own(1, options)]),
  ),
  "long-pattern": longPattern,
};
const NAMES = [...Object.keys(RUNS), ...Object.keys({ ...COST_JOBS, ...HOT_KEY_JOBS }).map((name) => `cost-${name}`)];

/** Returns whether it passed, if it does not throw. */
async function runOne(name: string, folder: string): Promise<boolean> {
  const options = (file: string) => ({
    store: sqliteBackend(join(folder, `${file}.db`)).store,
    timeoutMs: 60_000,
    countsCpu: true,
  });
  if (name in RUNS) {
    const { readUnits, writeUnits, ...figures } = await RUNS[name](options(name));
    const { userCPUTime, maxRSS } = process.resourceUsage();
    const usage = { cpuSeconds: Math.round(userCPUTime / 1e6), residentMb: maxRSS >> 10 };
    console.log(name, JSON.stringify({ ...figures, ...usage }));
    return true;
  }
  const job = name.slice("cost-".length);
  const costAt = (size: number) =>
    job in COST_JOBS
      ? costOfBatch(COST_JOBS[job], size, options(`${size}`))
      : costOfHotKey(HOT_KEY_JOBS[job], size, options(`${size}`));
  const [few, many] = [await costAt(10_000), await costAt(1_000_000)];
  for (const unit of ["reads", "writes"]) {
    const figures = `${few[unit].toFixed(1)} at 10,000, ${many[unit].toFixed(1)} at 1,000,000`;
    console.log(`${name} ${unit} a batch: ${figures} (${(many[unit] / few[unit]).toFixed(2)} times)`);
  }
  // A cold worker reads a block for each session that it looks up, so those reads grow with the keys.
  const readsHold = job === "session" || many.reads <= COST_RATIO_MAX * few.reads;
  return readsHold && many.writes <= COST_RATIO_MAX * few.writes;
}

function runInChild(name: string): boolean {
  const folder = mkdtempSync(join(tmpdir(), "panewise-big-"));
  const args = [...process.execArgv, `--max-old-space-size=${HEAP_MB}`, import.meta.filename, "--child", name, folder];
  const { status } = spawnSync(process.execPath, args, { stdio: "inherit" });
  rmSync(folder, { recursive: true });
  if (status !== 0) console.log(`${name} FAILED`);
  return status === 0;
}

const args = process.argv.slice(2);
if (args[0] === "--child") process.exitCode = (await runOne(args[1], args[2])) ? 0 : 1;
else if (args.every((name) => NAMES.includes(name)))
  process.exitCode = (args.length > 0 ? args : NAMES).map(runInChild).every(Boolean) ? 0 : 1;
else throw new Error(`The cases are: ${NAMES.join(", ")}.`);
