import type { Column } from "./columns.ts";
import type { Random } from "./random.ts";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const EVENTS_MAX = 80;

/** A source table, whose time attribute is `ts`. */
export interface Source {
  columns: Column[];
  /** Window sizes, gaps and disorder are small multiples of this. */
  unitMs: number;
  /** The events lie on both sides of this instant. */
  middleMs: number;
  delayMs: number;
  time: "timestamp" | "iso" | "text" | "epoch" | "instant";
  zone?: string;
  /** No two events share a time, for results that would otherwise depend on how ties are broken. */
  distinctTimes?: boolean;
  /** Every event is ahead of the table's watermark, though it may be out of order. */
  onTime?: boolean;
  /** By default, from 20 to EVENTS_MAX. */
  eventCount?: number;
}

export interface Table extends Source {
  name: string;
  primaryKey?: string[];
  /** A reference table: `ts` is a plain column. */
  noWatermark?: boolean;
  /** The table is read as debezium-json. */
  changelog?: Changelog;
}

export interface Changelog {
  /** The columns that tell which row an event changes, whether or not they are declared as the primary key. */
  key: string[];
  /**
   * A temporal join dates a delete by the time in its row. `recent` deletes only rows that are still ahead of the
   * watermark, and `restamped` writes the time of the delete into the row.
   */
  deletes: "any" | "recent" | "restamped";
}

/** An event before it is written out. */
export interface Row {
  /** JSON members, such as `"g":7`, for all but the time. */
  fields: string[];
  ms: number;
}

/** A session closes 1 ms before the last time that could extend it, so being 1 ms ahead is not enough. */
export const ON_TIME_MARGIN_MS = 2;

export function randomSource(random: Random, columns: Column[]): Source {
  const unitMs = random.pick([250, SECOND, SECOND, 5 * SECOND, 10 * SECOND, MINUTE, 15 * MINUTE, HOUR]);
  return {
    columns,
    unitMs,
    middleMs: Date.parse(random.pick(["2024-03-01T00:00Z", "2025-01-01T00:00Z", "2023-07-14T09:30Z"])),
    delayMs: unitMs * random.pick([0, 1, 1, 2, 3, 6]),
    time: random.pick(["timestamp", "timestamp", "timestamp", "iso", "text", "epoch", "instant"]),
  };
}

/** The largest unit that spells the duration within Flink's two digits. */
export function interval(ms: number): string {
  for (const [name, unitMs] of Object.entries({ DAY, HOUR, MINUTE, SECOND })) {
    const count = ms / unitMs;
    if (ms !== 0 && Number.isInteger(count)) return `INTERVAL '${count}' ${name}${Math.abs(count) > 99 ? "(3)" : ""}`;
  }
  return `INTERVAL '${ms / SECOND}' SECOND`;
}

const TIME_COLUMNS: Record<Source["time"], string[]> = {
  timestamp: ["ts TIMESTAMP(3)"],
  iso: ["ts TIMESTAMP(3)"],
  instant: ["ts TIMESTAMP_LTZ(3)"],
  text: ["stamp STRING", "ts AS TO_TIMESTAMP(stamp)"],
  epoch: ["epoch_ms BIGINT", "ts AS TO_TIMESTAMP_LTZ(epoch_ms, 3)"],
};

export function createTable(source: Table, file: string): string {
  const lines = [...source.columns.map(({ name, type }) => `${name} ${type}`), ...TIME_COLUMNS[source.time]];
  const delay = source.delayMs === 0 ? "" : ` - ${interval(source.delayMs)}`;
  if (!source.noWatermark) lines.push(`WATERMARK FOR ts AS ts${delay}`);
  if (source.primaryKey) lines.push(`PRIMARY KEY (${source.primaryKey.join(", ")}) NOT ENFORCED`);
  const format = source.changelog ? "debezium-json" : "json";
  const iso = source.time === "iso" ? ", 'json.timestamp-format.standard' = 'ISO-8601'" : "";
  const options = `'connector' = 'filesystem', 'path' = '${file}', 'format' = '${format}'${iso}`;
  return `CREATE TABLE ${source.name} (\n  ${lines.join(",\n  ")}\n) WITH (${options})`;
}

export function events(random: Random, source: Source): string[] {
  return randomRows(random, source).map((row) => rowText(source, row));
}

export function rowText(source: Source, { fields, ms }: Row): string {
  return `{${[...fields, timeField(source.time, ms)].join(",")}}`;
}

export function randomRows(random: Random, source: Source): Row[] {
  const nullRate = random.pick([0.03, 0.1, 0.25]);
  return arrivalTimes(random, source).map((ms, row) => {
    const fields = source.columns.flatMap((column) => {
      if (column.required || !random.chance(nullRate)) return `"${column.name}":${column.value(random, row)}`;
      return random.chance(0.5) ? `"${column.name}":null` : [];
    });
    return { fields, ms };
  });
}

/** A clock that runs forward with idle spells, read by events that lag it, tie, or sit on a window's edge. */
function arrivalTimes(random: Random, source: Source): number[] {
  const { unitMs, middleMs, delayMs, distinctTimes, onTime, eventCount } = source;
  const lagRate = random.pick([0.1, 0.25, 0.4]);
  const times: number[] = [];
  let clock = 0;
  for (let left = eventCount ?? random.int(20, EVENTS_MAX); left > 0; left--) {
    clock += random.int(0, random.chance(0.06) ? 8 * unitMs : 0.8 * unitMs);
    let time = clock - (random.chance(lagRate) ? random.int(0, unitMs * random.pick([1, 3, 10])) : 0);
    if (random.chance(0.3)) time = Math.round(time / unitMs) * unitMs + random.pick([-1, 0, 0, 0, 1]);
    if (times.length > 0 && random.chance(0.12)) time = random.pick(times.slice(-3));
    if (onTime) time = Math.max(time, Math.max(...times) - delayMs + ON_TIME_MARGIN_MS);
    while (distinctTimes && times.includes(time)) time++;
    times.push(time);
  }
  const startMs = middleMs - Math.round(clock / 2 / unitMs) * unitMs;
  return times.map((time) => startMs + time);
}

function timeField(time: Source["time"], ms: number): string {
  const iso = new Date(ms).toISOString().slice(0, -1);
  const sql = iso.replace("T", " ");
  return {
    timestamp: `"ts":"${sql}"`,
    iso: `"ts":"${iso}"`,
    instant: `"ts":"${sql}Z"`,
    text: `"stamp":"${sql}"`,
    epoch: `"epoch_ms":${ms}`,
  }[time];
}
