// Tables whose rows have keys, and the debezium-json events that change them.
import type { Random } from "./random.ts";
import { type Changelog, ON_TIME_MARGIN_MS, type Row, randomRows, rowText, type Table } from "./source.ts";

/** Makes the key's columns present in every event. */
export function requireKey(table: Table, key: string[]): void {
  table.columns = table.columns.map((column) => (key.includes(column.name) ? { ...column, required: true } : column));
}

export function makeChangelog(table: Table, changelog: Changelog): void {
  requireKey(table, changelog.key);
  table.changelog = changelog;
  // The oracle gives debezium-json no options, so it cannot read ISO-8601.
  if (table.time === "iso") table.time = "timestamp";
}

/** Inserts, updates and deletes. Only a row that exists is changed, and a row's time never goes back. */
export function changes(random: Random, table: Table, { key, deletes }: Changelog): string[] {
  const standing = new Map<string, Row>();
  const changedAtMs = new Map<string, number>();
  const deleteRate = random.pick([0.1, 0.3, 0.6]);
  const image = (row: Row | undefined): string => (row ? rowText(table, row) : "null");
  const change = (op: string, before?: Row, after?: Row): string =>
    `{"before":${image(before)},"after":${image(after)},"op":"${op}"}`;

  return randomRows(random, table).flatMap((row) => {
    const id = row.fields.filter((field) => key.some((name) => field.startsWith(`"${name}":`))).join();
    if (row.ms < (changedAtMs.get(id) ?? 0)) return [];
    const watermarkMs = Math.max(...changedAtMs.values()) - table.delayMs;
    const before = standing.get(id);
    changedAtMs.set(id, row.ms);
    const deletable = before && (deletes !== "recent" || before.ms >= watermarkMs + ON_TIME_MARGIN_MS);
    if (deletable && random.chance(deleteRate)) {
      standing.delete(id);
      return change("d", deletes === "restamped" ? { ...before, ms: row.ms } : before);
    }
    standing.set(id, row);
    return change(before ? "u" : "c", before, row);
  });
}
