// Writes a workload's events once, and a case folder for each query with links to them.
import { appendFileSync, linkSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { auctionEvents, TABLE_NAMES, type TableName, type Workload } from "./events.ts";
import { inputFile, JOBS } from "./jobs.ts";

/** How much of a table's text is held in memory between writes. */
const PENDING_CHARS_MAX = 1 << 20;

export function writeCases(directory: string, workload: Workload): void {
  const fileOf = (table: TableName): string => join(directory, `${table}.jsonl`);
  mkdirSync(directory, { recursive: true });
  for (const table of TABLE_NAMES) writeFileSync(fileOf(table), "");

  const pending: Record<TableName, string> = { person: "", auction: "", bid: "", side_input: "" };
  const flush = (table: TableName): void => {
    appendFileSync(fileOf(table), pending[table]);
    pending[table] = "";
  };
  for (const [table, line] of auctionEvents(workload)) {
    pending[table] += `${line}\n`;
    if (pending[table].length > PENDING_CHARS_MAX) flush(table);
  }
  for (const table of TABLE_NAMES) flush(table);

  for (const { name, tables, sql } of JOBS) {
    mkdirSync(join(directory, name), { recursive: true });
    writeFileSync(join(directory, name, "job.sql"), sql);
    for (const table of tables) {
      const link = join(directory, name, inputFile(tables, table));
      rmSync(link, { force: true });
      linkSync(fileOf(table), link);
    }
  }
}
