/** A job for each kind of window, all over the same events. */

import { z } from "zod";
import { planOf } from "../../lib/builder/job.ts";
import { events, type Job, type Stream, type Trigger } from "../../lib/index.ts";
import type { Plan } from "../../lib/plan/plan.ts";
import { planSql } from "../../lib/sql/script.ts";

export type Settings = Readonly<Record<string, string>>;

/** What is promised of one sink. */
export interface SinkTraits {
  /** The result column whose rows must arrive in order. Null if all must. */
  readonly key: "k" | "g" | null;
  /** Its rows come from several queries, sides or shards, in no fixed order. */
  readonly isUnordered?: boolean;
  /** It gives a key's windows again when they change, so only revisions have an order. */
  readonly revises?: boolean;
  /** The revisions of a row rise, but not one at a time. */
  readonly skipsRevisions?: boolean;
  /** Its windows follow the clock, so only each key's total of `n` can be foretold. */
  readonly followsClock?: boolean;
}

export interface SimulatedJob extends SinkTraits {
  readonly name: string;
  /** How its sinks differ from the job's own traits. */
  readonly sinks?: Readonly<Record<string, Partial<SinkTraits>>>;
  /** Its results depend on the order of events, so it needs one ordered source. */
  readonly followsArrival?: boolean;
  /** An event counts in all its results or is late, so they follow from the rejects, however idleness fell. */
  readonly isAllOrLate?: boolean;
  /** An event makes several rows, and may be rejected once for each shard that they go to. */
  readonly fansOut?: boolean;
  /** Its first table has event ids, which repeat often, with other keys and times. */
  readonly hasIds?: boolean;
  /** Some of its state stays for ever, as a gauge's last level does. */
  readonly keepsState?: boolean;
  plan(delaySeconds: number, settings: Settings): Plan;
}

type Traits = Partial<Omit<SimulatedJob, "name" | "plan">> & { readonly settings?: Settings };

const tableWithView = (table: string, view: string, delaySeconds: number, hasIds = false): string => `
  CREATE TABLE ${table} (
    id INT, k STRING, g STRING, v INT, note STRING, ts TIMESTAMP(3), pt AS PROCTIME(),
    event_id AS CASE WHEN YEAR(ts) < 2099 THEN id - MOD(id, 3) * MOD(id, 2) END,
    WATERMARK FOR ts AS ts - INTERVAL '${delaySeconds}' SECOND(4)
  ) ${hasIds ? "WITH ('panewise.event-id' = 'event_id')" : ""};
  CREATE VIEW ${view} AS SELECT id, k, g, 840 / v AS v, note, ts, pt FROM ${table} WHERE v >= 0;`;

function sql(name: string, query: string, { settings: own, ...traits }: Traits = {}): SimulatedJob {
  const script = (delaySeconds: number, settings: Settings): string => `
    ${Object.entries({ ...settings, ...own })
      .map(([setting, value]) => `SET '${setting}' = '${value}';`)
      .join("\n")}
    ${tableWithView("input", "t", delaySeconds, traits.hasIds)}
    ${tableWithView("other", "u", delaySeconds)}
    ${query}`;
  return { name, key: "k", ...traits, plan: (...options) => planSql(script(...options), "job") };
}

const schema = z.object({
  id: z.number(),
  k: z.string(),
  g: z.string(),
  v: z.number(),
  note: z.string(),
  ts: z.string(),
});
type Event = z.infer<typeof schema>;

function built(name: string, build: (stream: Stream<Event, Event>) => Job, traits: Traits = {}): SimulatedJob {
  const divided = (event: Event): Event => {
    if (event.v === 0) throw new Error("division by zero");
    return { ...event, v: 840 / event.v };
  };
  const plan = (delaySeconds: number, settings: Settings): Plan => {
    const stream = events(schema, { time: "ts", delay: `${delaySeconds} s`, settings });
    return planOf(build(stream.filter(({ v }) => v >= 0).map(divided)), "job") as Plan;
  };
  return { name, key: "k", ...traits, plan };
}

const seconds = (count: number): string => `INTERVAL '${count}' SECOND`;
const TOTALS = "COUNT(*) AS n, SUM(v) AS total, COUNT(DISTINCT id) AS ids, MAX(note) AS note";
const TUMBLE = `TUMBLE(TABLE t, DESCRIPTOR(ts), ${seconds(20)})`;
const HOP = `HOP(TABLE t, DESCRIPTOR(ts), ${seconds(10)}, ${seconds(30)})`;
const SESSION = `SESSION(TABLE t PARTITION BY k, DESCRIPTOR(ts), ${seconds(8)})`;

const byWindow = (window: string, totals = TOTALS): string =>
  `SELECT window_start, window_end, k, ${totals} FROM TABLE(${window}) GROUP BY window_start, window_end, k`;
const over = (frame: string): string =>
  `SELECT k, id, COUNT(*) OVER w AS n, SUM(v) OVER w AS total FROM t WINDOW w AS (PARTITION BY k ORDER BY ts ${frame})`;
const firstStage = (window: string): string =>
  `CREATE VIEW first_stage AS SELECT window_time AS rt, k, COUNT(*) AS n, SUM(v) AS total FROM TABLE(${window})
   GROUP BY window_start, window_end, window_time, k;`;

const into = (sink: string, columns: string, query: string): string =>
  `CREATE TABLE ${sink} (${columns}); INSERT INTO ${sink} ${query};`;
const BY_WINDOW = "window_start TIMESTAMP(3), window_end TIMESTAMP(3), k STRING, n BIGINT";
const COUNTED = "COUNT(*) AS n";
const ofTable = (view: string, window: string): string => window.replace("TABLE t", `TABLE ${view}`);
const SAME_WINDOW = "a.window_start = b.window_start AND a.window_end = b.window_end";

const CHANGING = { isUnordered: true, revises: true, skipsRevisions: true };
const LATENESS = { "table.exec.emit.late-fire.enabled": "true", "table.exec.emit.allow-lateness": "15 s" };
const EARLY = { "table.exec.emit.early-fire.enabled": "true", "table.exec.emit.early-fire.delay": "1 s" };

/** Fires on a key's third event, or 15 s of event time after its first. */
const thirdOrTimeout: Trigger<Event, { seen: number; timer: number }> = {
  onElement(_, context) {
    const state = context.state ?? { seen: 0, timer: context.time + 15_000 };
    const isFull = ++state.seen === 3;
    context.state = isFull ? undefined : state;
    if (isFull) context.deleteEventTimer(state.timer);
    else context.setEventTimer(state.timer);
    return isFull ? "fire-and-purge" : "continue";
  },
  onEventTime(_, context) {
    context.state = undefined;
    return "fire-and-purge";
  },
};

export const JOBS: readonly SimulatedJob[] = [
  sql("tumble", byWindow(TUMBLE), { isAllOrLate: true }),
  sql("tumble in arrival order", byWindow(TUMBLE, "FIRST_VALUE(id) AS head, LISTAGG(CAST(id AS STRING)) AS ids"), {
    followsArrival: true,
  }),
  sql("tumble without a key", `SELECT window_end, ${TOTALS} FROM TABLE(${TUMBLE}) GROUP BY window_start, window_end`, {
    key: null,
  }),
  sql("tumble with empty windows", byWindow(TUMBLE), {
    settings: { "panewise.empty-windows": "40 s" },
    followsArrival: true,
  }),
  sql("tumble on the clock", `SELECT k, COUNT(*) AS n FROM t GROUP BY TUMBLE(pt, ${seconds(2)}), k`, {
    followsClock: true,
  }),
  sql("hop", byWindow(HOP)),
  sql("hop with roll-ups", byWindow(`HOP(TABLE t, DESCRIPTOR(ts), ${seconds(8)}, ${seconds(56)})`)),
  sql(
    "hop with gaps",
    `SELECT HOP_END(ts, ${seconds(20)}, ${seconds(15)}) AS window_end, k, ${TOTALS} FROM t GROUP BY HOP(ts, ${seconds(20)}, ${seconds(15)}), k`,
  ),
  sql("hop with allowed lateness", byWindow(HOP), {
    settings: { ...LATENESS, "table.exec.emit.late-fire.delay": "0 s" },
    revises: true,
  }),
  sql("tumble with early results", byWindow(TUMBLE), { settings: EARLY, revises: true }),
  sql("cumulate", byWindow(`CUMULATE(TABLE t, DESCRIPTOR(ts), ${seconds(10)}, ${seconds(40)})`)),
  sql("session", byWindow(SESSION)),
  sql("session with allowed lateness", byWindow(SESSION), {
    settings: { ...LATENESS, ...EARLY, "table.exec.emit.late-fire.delay": "2 s" },
    revises: true,
  }),
  sql("over rows", over("ROWS BETWEEN 2 PRECEDING AND CURRENT ROW"), { followsArrival: true }),
  sql("over range", over(`RANGE BETWEEN ${seconds(20)} PRECEDING AND CURRENT ROW`), { followsArrival: true }),
  sql("over unbounded", over("RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW"), { followsArrival: true }),
  sql("group by", `SELECT k, ${TOTALS} FROM t GROUP BY k HAVING MOD(COUNT(*), 4) <> 0`, { revises: true }),
  sql(
    "top rows of a window",
    `SELECT window_end, g, id, place FROM (
       SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end, g ORDER BY v DESC, id) AS place FROM TABLE(${TUMBLE})
     ) WHERE place <= 2`,
    { key: "g" },
  ),
  sql(
    "top keys of a window",
    `SELECT * FROM (
       SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY n DESC) AS place FROM (${byWindow(HOP)})
     ) WHERE place <= 3`,
    { key: null },
  ),
  sql(
    "cascade of tumble and hop",
    `${firstStage(TUMBLE)}
     SELECT window_end, k, SUM(n) AS n, MAX(total) AS peak
     FROM TABLE(HOP(TABLE first_stage, DESCRIPTOR(rt), ${seconds(20)}, ${seconds(40)})) GROUP BY window_start, window_end, k`,
    { isAllOrLate: true },
  ),
  sql(
    "cascade of session and tumble",
    `${firstStage(SESSION)}
     SELECT window_end, SUM(n) AS n, LISTAGG(CAST(total AS STRING)) AS totals
     FROM TABLE(TUMBLE(TABLE first_stage, DESCRIPTOR(rt), ${seconds(30)})) GROUP BY window_start, window_end`,
    { key: null },
  ),
  sql(
    "cascade of tumble and over",
    `${firstStage(TUMBLE)}
     SELECT k, rt, SUM(n) OVER (PARTITION BY k ORDER BY rt ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) AS n FROM first_stage`,
    { isAllOrLate: true },
  ),
  ...["ts", "pt"].map((time) =>
    sql(
      `cascade of deduplication by ${time} and tumble`,
      `CREATE VIEW once AS SELECT * FROM t QUALIFY ROW_NUMBER() OVER (PARTITION BY k, v ORDER BY ${time}) = 1;
       ${byWindow(`TUMBLE(TABLE once, DESCRIPTOR(ts), ${seconds(20)})`)}`,
      { followsArrival: true },
    ),
  ),
  sql("tumble with event ids", byWindow(TUMBLE), { hasIds: true, followsArrival: true }),
  sql(
    "union of a table with event ids and one without",
    `CREATE VIEW b AS SELECT * FROM t UNION ALL SELECT * FROM u; ${byWindow(ofTable("b", TUMBLE))}`,
    { hasIds: true, isAllOrLate: true },
  ),
  sql("rows without state", "SELECT id, k, v FROM t", { isUnordered: true }),
  sql(
    "five sinks of one table",
    into("tumbled", BY_WINDOW, byWindow(TUMBLE, COUNTED)) +
      into("hopped", BY_WINDOW, byWindow(HOP, COUNTED)) +
      into("sessions", BY_WINDOW, byWindow(SESSION, COUNTED)) +
      into("totals", "k STRING, total BIGINT", "SELECT k, SUM(v) FROM t GROUP BY k") +
      into("copies", "id INT, k STRING", "SELECT id, k FROM input WHERE g = 'x'"),
    { sinks: { totals: { revises: true }, copies: { isUnordered: true } } },
  ),
  sql(
    "a view that is stored, rolled up and ranked",
    `CREATE VIEW w AS SELECT window_start, window_end, window_time AS rt, k, ${COUNTED} FROM TABLE(${TUMBLE})
     GROUP BY window_start, window_end, window_time, k;
     CREATE VIEW w2 AS SELECT rt, k, n FROM w;` +
      into("stored", BY_WINDOW, "SELECT window_start, window_end, k, n FROM w") +
      into("rolled", BY_WINDOW, byWindow(`TUMBLE(TABLE w2, DESCRIPTOR(rt), ${seconds(40)})`, "SUM(n)")) +
      into(
        "ranked",
        BY_WINDOW,
        `SELECT window_start, window_end, k, n FROM w
         QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY n DESC) <= 2`,
      ),
    { sinks: { ranked: { key: null } }, isAllOrLate: true },
  ),
  sql(
    "union of two tables",
    `CREATE VIEW b AS SELECT * FROM t UNION ALL SELECT * FROM u; ${byWindow(ofTable("b", TUMBLE))}`,
    {
      isAllOrLate: true,
    },
  ),
  sql(
    "union of events and windows",
    `${firstStage(TUMBLE)}
     CREATE VIEW b AS SELECT rt AS ts, k, total AS v FROM first_stage UNION ALL SELECT ts, k, v FROM u;
     ${byWindow(ofTable("b", HOP), `${COUNTED}, SUM(v) AS total`)}`,
  ),
  sql(
    "grouping sets",
    `SELECT window_end, k, g, GROUPING(k, g) AS level, ${TOTALS} FROM TABLE(${HOP}) GROUP BY window_start, window_end, CUBE (k, g)`,
    { isUnordered: true, fansOut: true },
  ),
  sql(
    "unnest",
    `CREATE VIEW b AS SELECT id, part AS k, v, note, ts FROM t CROSS JOIN UNNEST(ARRAY[k, g, g]) AS p (part);
     ${byWindow(ofTable("b", SESSION))}`,
    { fansOut: true },
  ),
  sql(
    "full window join of rows",
    `SELECT a.id, b.id AS other FROM (SELECT * FROM TABLE(${TUMBLE})) a FULL JOIN (SELECT * FROM TABLE(${ofTable("u", TUMBLE)})) b
     ON ${SAME_WINDOW} AND a.k = b.k AND a.v <= b.v`,
    { isUnordered: true, isAllOrLate: true },
  ),
  sql(
    "anti join of rows and an aggregate",
    `CREATE VIEW b AS ${byWindow(TUMBLE, "MAX(v) AS most")};
     SELECT a.k, a.id FROM TABLE(${TUMBLE}) a WHERE NOT EXISTS (SELECT * FROM b WHERE ${SAME_WINDOW} AND a.k = b.k AND a.v = b.most)`,
    { isUnordered: true },
  ),
  sql(
    "full interval join",
    `SELECT a.id, b.id AS other FROM t a FULL JOIN u b ON a.g = b.g AND a.v <= b.v AND b.ts BETWEEN a.ts - ${seconds(5)} AND a.ts + ${seconds(9)}`,
    { isUnordered: true },
  ),
  sql(
    "interval join under a window",
    `CREATE VIEW b AS SELECT a.k, b.id, a.v, b.note, b.ts FROM t a JOIN u b ON a.k = b.k AND b.ts BETWEEN a.ts AND a.ts + ${seconds(15)};
     ${byWindow(ofTable("b", TUMBLE))}`,
  ),
  sql(
    "temporal join under a window",
    `CREATE VIEW prices AS SELECT g, v, ts FROM u QUALIFY ROW_NUMBER() OVER (PARTITION BY g ORDER BY ts DESC) = 1;
     CREATE VIEW b AS SELECT a.k, a.id, p.v, a.note, a.ts FROM t a LEFT JOIN prices FOR SYSTEM_TIME AS OF a.ts AS p ON a.g = p.g;
     ${byWindow(ofTable("b", TUMBLE))}`,
    { keepsState: true },
  ),
  sql("full regular join", "SELECT a.id, b.id AS other FROM t a FULL JOIN u b ON a.k = b.k AND a.v = b.v", CHANGING),
  sql(
    "totals of a join with each key's latest row",
    `CREATE VIEW latest AS SELECT k, g FROM u QUALIFY ROW_NUMBER() OVER (PARTITION BY k ORDER BY ts DESC) = 1;
     SELECT b.g, COUNT(*) AS n, SUM(v) AS total, MIN(v) AS least, COUNT(DISTINCT v) AS sizes
     FROM (SELECT * FROM t WHERE v > 0) a LEFT JOIN latest b ON a.k = b.k GROUP BY b.g`,
    CHANGING,
  ),
  sql(
    "top rows of running totals",
    `SELECT * FROM (SELECT g, k, SUM(v) AS total FROM t GROUP BY g, k) QUALIFY ROW_NUMBER() OVER (PARTITION BY g ORDER BY total DESC, k) <= 2`,
    CHANGING,
  ),
  sql(
    "running totals beside VALUES",
    `SELECT s.k, s.n, c.label FROM (SELECT k, COUNT(*) AS n FROM t GROUP BY k) s LEFT JOIN (VALUES (1, 'some'), (3, 'many')) AS c (least, label) ON s.n >= c.least`,
    { ...CHANGING, keepsState: true },
  ),
  sql(
    "cascade with corrections",
    `${firstStage(TUMBLE)}
     SELECT window_end, k, SUM(n) AS n, MAX(total) AS peak FROM TABLE(TUMBLE(TABLE first_stage, DESCRIPTOR(rt), ${seconds(60)})) GROUP BY window_start, window_end, k`,
    { settings: LATENESS, revises: true },
  ),
  sql(
    "pattern",
    `SELECT * FROM t MATCH_RECOGNIZE (
       PARTITION BY k ORDER BY ts, id MEASURES A.id AS id, SUM(B.v) AS total, C.id AS other AFTER MATCH SKIP TO LAST C
       PATTERN (A B* C) WITHIN ${seconds(25)} DEFINE B AS B.v < A.v
     )`,
    { followsArrival: true, isUnordered: true },
  ),
  built(
    "count window",
    (stream) =>
      stream
        .keyBy("k")
        .countWindow(3, 2)
        .aggregate((a) => ({ total: a.sum("v"), id: a.last("id") })),
    { followsArrival: true },
  ),
  sql(
    "gauges with corrections",
    `SELECT k, window_start, TIME_WEIGHTED_AVG(MOD(v, 7)) AS level, MAX_BY(id, v) AS id
     FROM TABLE(HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '8' HOUR, INTERVAL '16' HOUR)) GROUP BY k, window_start, window_end`,
    {
      followsArrival: true,
      revises: true,
      keepsState: true,
      settings: { "table.exec.emit.late-fire.enabled": "true", "table.exec.emit.allow-lateness": "20 s" },
    },
  ),
  built("session with dynamic gaps", (stream) =>
    stream
      .keyBy("k")
      .session(({ id }) => 3000 + (id % 4) * 4000)
      .aggregate((a) => ({ n: a.count(), note: a.max("note") })),
  ),
  built(
    "trigger",
    (stream) =>
      stream
        .keyBy("k")
        .globalWindow(thirdOrTimeout)
        .aggregate((a) => ({ n: a.count(), id: a.first("id") })),
    { followsArrival: true },
  ),
  built(
    "cascade of three windows",
    (stream) =>
      stream
        .keyBy("k", "g")
        .tumble("10 s")
        .aggregate((a) => ({ n: a.count() }))
        .keyBy("k")
        .session("15 s")
        .aggregate((a) => ({ n: a.sum("n") }))
        .tumble("30 s")
        .aggregate((a) => ({ n: a.sum("n"), keys: a.countDistinct("k") })),
    { key: null },
  ),
];
