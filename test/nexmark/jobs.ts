// Each query as a whole job: the tables that it reads, then its own text.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { TABLE_NAMES, type TableName } from "./events.ts";

interface NexmarkJob {
  name: string;
  tables: TableName[];
  sql: string;
}

/** Its windows follow the clock, so no two runs need give the same rows. */
export const PROCESSING_TIME_QUERY = "q12";

/** In streaming mode, Flink does not retract a winning bid that is later beaten. */
export const BATCH_QUERY = "q9";

const read = (...path: string[]): string => readFileSync(join(import.meta.dirname, ...path), "utf8");
const DEFINITIONS = read("tables.sql").trim().split("\n\n");

/** A case with one table keeps its input in events.jsonl. */
export function inputFile(tables: TableName[], table: TableName): string {
  return tables.length === 1 ? "events.jsonl" : `${table}.jsonl`;
}

function job(file: string): NexmarkJob {
  const query = read("queries", file);
  const tables = TABLE_NAMES.filter((table) => new RegExp(`(FROM|JOIN|TABLE) ${table}\\b`).test(query));
  const definitions = tables.flatMap((table) =>
    DEFINITIONS.filter((text) => text.startsWith(`CREATE TABLE ${table} `)).map((text) =>
      text.replace(`${table}.jsonl`, inputFile(tables, table)),
    ),
  );
  return { name: basename(file, ".sql"), tables, sql: [...definitions, query].join("\n\n") };
}

export const JOBS: NexmarkJob[] = readdirSync(join(import.meta.dirname, "queries"))
  .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
  .map(job);
