/** `npm run simulate -- [--from 1] [--to 10000] [--seed N] [--changes] [--trace]` */

import { parseArgs } from "node:util";
import { FAULTS, type Fault } from "./faults.ts";
import { describe } from "./scenario.ts";
import { simulate } from "./simulate.ts";

const USAGE = "Usage: npm run simulate -- [--from FIRST] [--to LAST] [--seed SEED] [--changes] [--trace]";
const SEEDS = 10_000;
const FAILURES_SHOWN_MAX = 20;

function optionsOf(): { first: number; last: number; trace: boolean; changes: boolean } {
  try {
    const text = { type: "string" } as const;
    const flag = { type: "boolean", default: false } as const;
    const { values } = parseArgs({ options: { from: text, to: text, seed: text, trace: flag, changes: flag } });
    const first = Number(values.seed ?? values.from ?? 1);
    const last = Number(values.seed ?? values.to ?? first + SEEDS - 1);
    if (![first, last].every(Number.isSafeInteger) || first < 0 || last < first)
      throw new Error("Seeds are whole numbers, and the last is not below the first.");
    return { first, last, trace: values.trace, changes: values.changes };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    process.exit(2);
  }
}

const { first, last, trace, changes } = optionsOf();
const struck = new Map<Fault, number>();
let [seeds, failures, calls] = [0, 0, 0];
for (let seed = first; seed <= last && failures < FAILURES_SHOWN_MAX; seed++) {
  const run = await simulate(seed, trace ? console.log : undefined, changes);
  for (const [fault, count] of run.faults) struck.set(fault, (struck.get(fault) ?? 0) + count);
  calls += run.calls;
  if (first === last) console.log(`${describe(run.scenario)}; digest ${run.digest}`);
  if (run.failure) {
    failures++;
    if (trace) console.error(run.failure.error);
    console.error(`${run.failure.report}\n`);
  }
  if (++seeds % 1000 === 0) console.log(`${seeds} seeds, ${failures} failed`);
}
for (const fault of FAULTS) console.log(`${String(struck.get(fault) ?? 0).padStart(8)}  ${fault}`);
const { user, system } = process.cpuUsage();
console.log(
  `${seeds - failures} of ${seeds} seeds passed: ${calls} calls to DynamoDB and SQS, in ${Math.round((user + system) / 1e6)} s of CPU.`,
);
process.exitCode = failures > 0 ? 1 : 0;
