/** The benchmark's jobs and their events. Each has the same query for DuckDB, whose rows ours must equal. */

import { closeSync, openSync, writeSync } from "node:fs";

export const START = Date.UTC(2024, 0, 1);

export interface Workload {
  readonly name: string;
  readonly format: "json" | "csv";
  /** The columns but for `ts`, which comes last. */
  readonly columns: string;
  /** More of the table's options, each after a comma. */
  readonly options?: string;
  /** `SET` statements, which come first. */
  readonly settings?: string;
  readonly query: string;
  /** Over a view named `events`. */
  readonly duckdb: string;
  /** The nth event, which is n milliseconds after the start. */
  line(ts: string, random: (below: number) => number): string;
}

/** Mulberry32, so that every run reads the same events. */
function seeded(seed: number): (below: number) => number {
  let state = seed;
  return (below) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * below);
  };
}

export function hopQuery(aggregates: string, slideSeconds = 10, sizeSeconds = 300): string {
  const intervals = [slideSeconds, sizeSeconds].map((seconds) => `INTERVAL '${seconds}' SECOND(6)`).join(", ");
  return `SELECT window_start, window_end, k, ${aggregates}
FROM TABLE(HOP(TABLE events, DESCRIPTOR(ts), ${intervals}))
GROUP BY window_start, window_end, k`;
}

/** Panes written by hand: aggregate each slide once, then add up the slides of each window. */
export function duckdbHop(partial: string, total: string, slideSeconds = 10, sizeSeconds = 300, by = ""): string {
  const [slide, overlap] = [slideSeconds * 1000, sizeSeconds / slideSeconds];
  return `WITH panes AS (SELECT epoch_ms(ts) // ${slide} AS pane, k, ${partial} FROM events GROUP BY pane, k${by})
SELECT epoch_ms((pane - back) * ${slide}) AS window_start, epoch_ms((pane - back + ${overlap}) * ${slide}) AS window_end, k, ${total}
FROM panes, range(${overlap}) AS steps(back) GROUP BY ALL`;
}

export const COUNT_AND_SUM = "COUNT(*) AS n, SUM(v) AS total";
export const DUCKDB_COUNT_AND_SUM = [
  "count(*) AS n, sum(v) AS total",
  "sum(n)::BIGINT AS n, sum(total)::BIGINT AS total",
] as const;

export function keyedLine(keys: number): Workload["line"] {
  return (ts, random) => `{"k":"key${random(keys)}","v":${random(1000)},"ts":"${ts}"}`;
}

export const REFERENCE: Workload = {
  name: "reference",
  format: "json",
  columns: "k STRING, v INT",
  query: hopQuery(COUNT_AND_SUM),
  duckdb: duckdbHop(...DUCKDB_COUNT_AND_SUM),
  line: keyedLine(1000),
};

const money = (cents: number): string => `${Math.floor(cents / 100)}.${String(cents % 100).padStart(2, "0")}`;

export function sessionsOf(gapSeconds: number): Pick<Workload, "query" | "duckdb"> {
  return {
    query: `SELECT window_start, window_end, k, ${COUNT_AND_SUM}
FROM TABLE(SESSION(TABLE events PARTITION BY k, DESCRIPTOR(ts), INTERVAL '${gapSeconds}' SECOND(6)))
GROUP BY window_start, window_end, k`,
    duckdb: `WITH marked AS (SELECT *, (ts - lag(ts) OVER (PARTITION BY k ORDER BY ts) > INTERVAL ${gapSeconds} SECOND)::INT AS opens FROM events),
numbered AS (SELECT *, coalesce(sum(opens) OVER (PARTITION BY k ORDER BY ts), 0) AS session FROM marked)
SELECT min(ts) AS window_start, max(ts) + INTERVAL ${gapSeconds} SECOND AS window_end, k, count(*) AS n, sum(v)::BIGINT AS total FROM numbered GROUP BY k, session`,
  };
}

export const VARIATIONS: readonly Workload[] = [
  {
    ...REFERENCE,
    name: "15 fields, 3 used",
    columns:
      "id BIGINT, k STRING, page STRING, referrer STRING, country STRING, mobile BOOLEAN, lat DOUBLE, lon DOUBLE, " +
      "status INT, v INT, price DECIMAL(10, 2), agent STRING, coupon STRING, retries INT",
    line: (ts, random) =>
      `{"id":${random(2e9)},"k":"key${random(1000)}","page":"/item/${random(50_000)}","referrer":"https://example.com/s?q=${random(1e6)}",` +
      `"country":"${["US", "DE", "JP", "BR"][random(4)]}","mobile":${random(2) === 0},"lat":${(random(18e5) / 1e4 - 90).toFixed(4)},` +
      `"lon":${(random(36e5) / 1e4 - 180).toFixed(4)},"status":${200 + random(4) * 100},"v":${random(1000)},"price":${money(random(1e5))},` +
      `"agent":"Mozilla/5.0 (X11; Linux) v${random(140)}","coupon":${random(5) === 0 ? `"SAVE${random(50)}"` : null},"retries":${random(3)},"ts":"${ts}"}`,
  },
  { ...REFERENCE, name: "CSV", format: "csv", line: (ts, random) => `key${random(1000)},${random(1000)},${ts}` },
  {
    ...REFERENCE,
    name: "100,000 keys",
    // Over 5 minutes every 10 seconds these keys would make 19 million rows, and the job would only measure printing.
    query: hopQuery(COUNT_AND_SUM, 60, 300),
    duckdb: duckdbHop(...DUCKDB_COUNT_AND_SUM, 60, 300),
    line: keyedLine(100_000),
  },
  {
    ...REFERENCE,
    name: "sessions",
    ...sessionsOf(3),
  },
  {
    ...REFERENCE,
    name: "COUNT(DISTINCT)",
    query: hopQuery("COUNT(DISTINCT v) AS different"),
    duckdb: duckdbHop("v", "count(DISTINCT v) AS different", 10, 300, ", v"),
  },
  {
    ...REFERENCE,
    name: "DECIMAL sum",
    columns: "k STRING, v DECIMAL(10, 2)",
    duckdb: duckdbHop(DUCKDB_COUNT_AND_SUM[0], "sum(n)::BIGINT AS n, sum(total) AS total"),
    line: (ts, random) => `{"k":"key${random(1000)}","v":${money(random(1e5))},"ts":"${ts}"}`,
  },
];

export function jobSql({ columns, format, options = "", settings = "", query }: Workload): string {
  return `${settings}CREATE TABLE events (${columns}, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' SECOND)
WITH ('connector' = 'filesystem', 'path' = 'events', 'format' = '${format}'${options});
${query};
`;
}

/** The events in batches, each line ended. */
export function* batchesOf({ line }: Workload, events: number, batchSize: number, stepMs = 1): Iterable<string> {
  const random = seeded(1);
  let [second, prefix] = [Number.NaN, ""];
  for (let first = 0; first < events; first += batchSize) {
    let text = "";
    for (let n = first; n < Math.min(first + batchSize, events); n++) {
      const ms = n * stepMs;
      if (Math.floor(ms / 1000) !== second) {
        second = Math.floor(ms / 1000);
        prefix = new Date(START + ms).toISOString().slice(0, 20).replace("T", " ");
      }
      text += `${line(prefix + String(ms % 1000).padStart(3, "0"), random)}\n`;
    }
    yield text;
  }
}

export function writeEvents(file: string, workload: Workload, events: number, stepMs = 1): void {
  const handle = openSync(file, "w");
  for (const batch of batchesOf(workload, events, 10_000, stepMs)) writeSync(handle, batch);
  closeSync(handle);
}
