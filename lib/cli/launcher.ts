#!/usr/bin/env node
/** The `panewise` command. Since `run` is often over in a second, it has a bundle of its own, with a compile cache. */

import { runBundle } from "../load/compile-cache.ts";
import type * as run from "./run-bundle.ts";

const [name, ...args] = process.argv.slice(2);
if (name === "run" && !args.includes("--help") && !args.includes("-h")) {
  const { exports, keepCompiled } = runBundle<typeof run>(`${import.meta.dirname}/run.cjs`);
  process.exitCode = await exports.runJob(args);
  if (process.exitCode === 0) keepCompiled();
} else process.exitCode = await (await import("./main.ts")).runCommand(process.argv.slice(2));
