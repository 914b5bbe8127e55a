/** What a file's name says of it. */

import { basename, extname } from "node:path";
export const isDataFile = (file: string): boolean => /\.(jsonl?|ndjson|[ct]sv|gz|zst|parquet)$/i.test(file);

export function jobName(file: string): string {
  return basename(file, extname(file));
}

export function isModule(file: string): boolean {
  return /\.[cm]?[jt]s$/.test(file);
}
