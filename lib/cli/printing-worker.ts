/** The other end of `printing-thread.ts`. It answers each batch with null, or with why the file cannot be written. */

import { writeFileSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../errors.ts";
import { JsonLines } from "./json-lines.ts";
import { unpackColumn } from "./packed-columns.ts";
import type { PrintedBatch, PrintingSetup } from "./printing-thread.ts";

const { schema, file } = workerData as PrintingSetup;
const lines = new JsonLines(schema);
let fault: string | null = null;

parentPort?.on("message", ({ columns, count }: PrintedBatch) => {
  const bytes = lines.print(columns.map(unpackColumn), count);
  try {
    if (fault === null) writeFileSync(file, bytes);
  } catch (error) {
    fault = messageOf(error);
  }
  parentPort?.postMessage(fault);
});
