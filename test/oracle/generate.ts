// Writes seeded cases for flink_oracle.py to record. See README.md.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { generateCase, generateGraphCase, generateStreamingCase } from "./generator/families.ts";

function fail(problem: string): never {
  console.error(`${problem}\nUsage: generate.ts DIR [--graph | --streaming] [--from SEED] [--count N]`);
  process.exit(2);
}

function positiveInteger(option: string, text: string): number {
  return /^[1-9]\d{0,8}$/.test(text) ? Number(text) : fail(`${option} takes a whole number from 1, not "${text}".`);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    graph: { type: "boolean" },
    streaming: { type: "boolean" },
    from: { type: "string", default: "1" },
    count: { type: "string", default: "40" },
  },
});
const [directory] = positionals;
if (directory === undefined || positionals.length > 1) fail("Name one directory to write the cases into.");
if (values.graph && values.streaming) fail("Choose one of --graph and --streaming.");
const generate = values.graph ? generateGraphCase : values.streaming ? generateStreamingCase : generateCase;
const from = positiveInteger("--from", values.from);
const count = positiveInteger("--count", values.count);

for (let seed = from; seed < from + count; seed++) {
  const { name, files } = generate(seed);
  const folder = join(directory, name);
  mkdirSync(folder, { recursive: true });
  for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text);
}
console.log(`Wrote ${count} cases to ${directory}.`);
