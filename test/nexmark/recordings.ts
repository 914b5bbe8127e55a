// Flink's rows and column types for each query, and a digest of the events that it was given.
import { createHash } from "node:crypto";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { auctionEvents, RECORDED_WORKLOAD } from "./events.ts";

const FOLDER = join(import.meta.dirname, "recorded");
const DIGEST_FILE = join(FOLDER, "events.sha256");
const rowsFile = (query: string): string => join(FOLDER, `${query}.jsonl.gz`);
const columnsFile = (query: string): string => join(FOLDER, `${query}.columns.json`);

export function eventsDigest(): string {
  const hash = createHash("sha256");
  for (const [table, line] of auctionEvents(RECORDED_WORKLOAD)) hash.update(`${table} ${line}\n`);
  return hash.digest("hex");
}

export function recordedDigest(): string {
  return readFileSync(DIGEST_FILE, "utf8").trim();
}

export function readRecording(query: string): { rows: string[]; types: Record<string, string> } {
  const text = gunzipSync(readFileSync(rowsFile(query))).toString();
  return { rows: text.split("\n").filter(Boolean), types: JSON.parse(readFileSync(columnsFile(query), "utf8")) };
}

/** Keeps what the oracle wrote into the case folders under `directory`. */
export function saveRecordings(directory: string, queries: string[]): void {
  mkdirSync(FOLDER, { recursive: true });
  for (const query of queries) {
    writeFileSync(rowsFile(query), gzipSync(readFileSync(join(directory, query, "expected.jsonl")), { level: 9 }));
    copyFileSync(join(directory, query, "columns.json"), columnsFile(query));
  }
  writeFileSync(DIGEST_FILE, `${eventsDigest()}\n`);
}
