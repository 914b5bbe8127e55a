/** Reads a job from its file: a SQL script, or a module whose default export is a built job. */

import { readFileSync } from "node:fs";
import { JobError, messageOf } from "../errors.ts";
import { transcoderFor } from "../formats/encoding.ts";
import type { Plan } from "../plan/plan.ts";
import { planSql } from "../sql/script.ts";
import { isDataFile, isModule, jobName } from "./file-names.ts";

export function readJobFile(file: string): string {
  try {
    const bytes = readFileSync(file);
    return transcoderFor(bytes)(bytes, true).toString();
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === "ENOENT";
    throw new JobError(`Cannot read the job ${file}: ${isMissing ? "there is no such file." : messageOf(error)}`);
  }
}

export async function loadJob(file: string, name: string = jobName(file)): Promise<Plan> {
  if (isDataFile(file)) {
    throw new JobError(
      `${file} looks like data, and the job comes first. To write a job for it: panewise init ${file}`,
    );
  }
  const text = readJobFile(file);
  // SQL jobs should not pay for loading the bundler.
  return isModule(file) ? (await import("./job-module.ts")).loadModule(file, name) : planSql(text, name, file);
}
