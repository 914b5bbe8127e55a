// Writes Nexmark's events and jobs, at any size. See README.md.
import { parseArgs } from "node:util";
import { writeCases } from "./cases.ts";
import { RECORDED_WORKLOAD } from "./events.ts";

function fail(problem: string): never {
  console.error(`${problem}\nUsage: generate.ts DIR [--events N] [--rate EVENTS_PER_SECOND] [--seed SEED]`);
  process.exit(2);
}

function positiveInteger(option: string, text: string): number {
  return /^[1-9]\d{0,8}$/.test(text) ? Number(text) : fail(`${option} takes a whole number from 1, not "${text}".`);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    events: { type: "string", default: String(RECORDED_WORKLOAD.events) },
    rate: { type: "string", default: String(RECORDED_WORKLOAD.eventsPerSecond) },
    seed: { type: "string", default: String(RECORDED_WORKLOAD.seed) },
  },
});
const [directory] = positionals;
if (directory === undefined || positionals.length > 1) fail("Name one directory to write the events and jobs into.");

const events = positiveInteger("--events", values.events);
const eventsPerSecond = positiveInteger("--rate", values.rate);
writeCases(directory, { events, eventsPerSecond, seed: positiveInteger("--seed", values.seed) });
console.log(`Wrote ${events} events and a job for each query to ${directory}.`);
