import { execFile } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { promisify } from "node:util";

const FOLDER = "lib/formats/assembly";
const OUTPUT = "dist/lines.wasm";

const changedAt = (file: string): number => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Compiles the scanner of JSON Lines to WebAssembly, which also checks its types. That is slow, so it is done only after a change. */
export async function buildScanner(): Promise<void> {
  const sources = ["lib/formats/field-kinds.ts", ...readdirSync(FOLDER).map((name) => `${FOLDER}/${name}`)];
  if (sources.every((source) => changedAt(source) < changedAt(OUTPUT))) return;
  await promisify(execFile)(process.execPath, [
    "node_modules/assemblyscript/bin/asc.js",
    `${FOLDER}/lines.ts`,
    ...["--outFile", OUTPUT, "--enable", "simd", "--runtime", "stub", "--initialMemory", "1"],
    ...["--optimizeLevel", "3", "--shrinkLevel", "0", "--noAssert", "--runPasses", "inlining-optimizing"],
  ]);
}
