/** Jobs that are edited at random, and what their results must then be. The simulation uses them too. */

import type { Random } from "../simulation/random.ts";
import { run } from "../support/run.ts";

const AGGREGATES = {
  n: "COUNT(*)",
  total: "SUM(data.v)",
  most: "MAX(data.v)",
  kinds: "COUNT(DISTINCT g)",
  big: "COUNT(*) FILTER (WHERE data.v > 4)",
  mean: "AVG(data.w)",
};
const WINDOWS = {
  tumble: "TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '10' SECOND)",
  longer: "TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '30' SECOND)",
  hop: "HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '5' SECOND, INTERVAL '20' SECOND)",
  cumulate: "CUMULATE(TABLE t, DESCRIPTOR(ts), INTERVAL '10' SECOND, INTERVAL '30' SECOND)",
  session: "SESSION(TABLE t PARTITION BY KEY, DESCRIPTOR(ts), INTERVAL '4' SECOND)",
};

export interface Spec {
  readonly aggregates: readonly (keyof typeof AGGREGATES)[];
  readonly window: keyof typeof WINDOWS;
  readonly key: "k" | "g";
  readonly least: number;
  readonly factor: number;
  readonly zone: string;
  readonly latenessSeconds: number;
  readonly isEarly: boolean;
  /** Its totals are summed again by the minute, over all keys. */
  readonly isCascade: boolean;
  readonly hasSecondSink: boolean;
  readonly hasOtherColumns: boolean;
  readonly hasIds: boolean;
  readonly shards: number;
  readonly hasArchive: boolean;
  readonly keepsResults: boolean;
  readonly seals: boolean;
}

export function sqlOf(spec: Spec): string {
  const { aggregates, key, latenessSeconds, hasOtherColumns } = spec;
  const settings = {
    "table.local-time-zone": spec.zone,
    "table.exec.source.idle-timeout": "0 s",
    "panewise.archive": spec.hasArchive && "forever",
    "panewise.keep-results": spec.keepsResults && "forever",
    "panewise.seal": spec.seals && "true",
    "table.exec.emit.late-fire.enabled": latenessSeconds > 0 && "true",
    "table.exec.emit.allow-lateness": latenessSeconds > 0 && `${latenessSeconds} s`,
    "table.exec.emit.early-fire.enabled": spec.isEarly && "true",
    "table.exec.emit.early-fire.delay": spec.isEarly && "0 s",
  };
  const columns = hasOtherColumns
    ? "extra INT, data ROW<note STRING, w INT, v INT>, g STRING, k STRING"
    : "k STRING, g STRING, data ROW<v INT, w INT>";
  const calls = aggregates.map(
    (name) => `${AGGREGATES[name].replace("SUM(data.v", `SUM(${spec.factor} * data.v`)} AS ${name}`,
  );
  const inner = `SELECT window_start, window_end, ${spec.isCascade ? "window_time AS at_time," : ""} ${key} AS who, ${calls}
    FROM TABLE(${WINDOWS[spec.window].replace("KEY", key)}) WHERE data.v >= ${spec.least} GROUP BY window_start, window_end, window_time, ${key}`;
  const main = !spec.isCascade
    ? inner
    : `WITH inside AS (${inner}) SELECT window_start, window_end, 'all' AS who, ${aggregates.map((name) => `SUM(${name}) AS ${name}`)}
      FROM TABLE(TUMBLE(TABLE inside, DESCRIPTOR(at_time), INTERVAL '30' SECOND)) GROUP BY window_start, window_end`;
  const second = `CREATE TABLE second_sink (window_start TIMESTAMP(3), window_end TIMESTAMP(3), who STRING, lowest INT);
    INSERT INTO second_sink SELECT window_start, window_end, g, MIN(data.w)
    FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '20' SECOND)) GROUP BY window_start, window_end, g;`;
  return `${Object.entries(settings)
    .flatMap(([name, value]) => (value ? `SET '${name}' = '${value}';` : []))
    .join("\n")}
    CREATE TABLE t (id INT, ${columns}, ts TIMESTAMP_LTZ(3), WATERMARK FOR ts AS ts - INTERVAL '3' SECOND)
    ${spec.hasIds ? "WITH ('panewise.event-id' = 'id')" : ""};
    ${spec.hasSecondSink ? second : ""} ${main};`;
}

const namesIn = <Name extends string>(all: Record<Name, string>) => Object.keys(all) as Name[];
const shuffled = <T>(random: Random, list: readonly T[]): T[] =>
  list
    .map((item) => [random.fraction(), item] as const)
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);
const another = <T>(random: Random, all: readonly T[], own: T): T => random.pick(all.filter((other) => other !== own));

export function firstSpec(random: Random, hasArchive: boolean): Spec {
  const isCascade = random.chance(0.2);
  return {
    aggregates: shuffled(random, namesIn(AGGREGATES)).slice(0, random.between(1, 3)),
    window: random.pick(namesIn(WINDOWS).filter((name) => !isCascade || name !== "session")),
    ...{ key: "k", least: 0, factor: 1, zone: "UTC", isCascade, hasArchive, hasOtherColumns: false },
    latenessSeconds: !isCascade && random.chance(0.3) ? 10 : 0,
    isEarly: !isCascade && random.chance(0.15),
    hasSecondSink: random.chance(0.3),
    hasIds: random.chance(0.3),
    shards: random.pick([1, 1, 2, 3]),
    keepsResults: random.chance(0.4),
    seals: random.chance(0.4),
  };
}

type Edit = (spec: Spec, random: Random) => Partial<Spec>;

const IN_PLACE: Record<string, Edit> = {
  "add an aggregate": ({ aggregates }, random) => ({
    aggregates: shuffled(random, [...new Set([...aggregates, random.pick(namesIn(AGGREGATES))])]),
  }),
  "remove an aggregate": ({ aggregates }) => ({ aggregates: aggregates.length > 1 ? aggregates.slice(1) : aggregates }),
  "add or remove a sink": ({ hasSecondSink }) => ({ hasSecondSink: !hasSecondSink }),
  "lengthen lateness": ({ latenessSeconds, isCascade }) => ({ latenessSeconds: isCascade ? 0 : latenessSeconds + 15 }),
  "declare other columns": ({ hasOtherColumns }) => ({ hasOtherColumns: !hasOtherColumns }),
};

/** Without an archive, these are refused. */
export const BY_REBUILD: Record<string, Edit> = {
  "change the key": ({ key }) => ({ key: key === "k" ? "g" : "k" }),
  "change the window": ({ window, isCascade }, random) => ({
    window: another(
      random,
      namesIn(WINDOWS).filter((name) => !isCascade || name !== "session"),
      window,
    ),
  }),
  "change an argument": ({ factor, aggregates, key }) =>
    aggregates.includes("total") ? { factor: factor + 1 } : { key: key === "k" ? "g" : "k" },
  "change the zone": ({ zone }) => ({ zone: zone === "UTC" ? "Asia/Kolkata" : "UTC" }),
  "change the shards": ({ shards }) => ({ shards: { 1: 4, 4: 3, 3: 1, 2: 1 }[shards] }),
};

/** Without an archive it deploys too, and open windows mix the two filters. */
const changeFilter: Edit = ({ least }) => ({ least: (least + 3) % 7 });

export function editsFor({ hasArchive }: Spec): Edit[] {
  return [
    ...Object.values(IN_PLACE),
    ...(hasArchive ? [...Object.values(BY_REBUILD), BY_REBUILD["change the shards"], changeFilter] : []),
  ];
}

export interface Event {
  readonly time: number;
  readonly text: string;
}

/** Over 100 seconds, and never late. With ids, some come again. */
export function eventsOf(random: Random, { hasIds }: Spec, firstTime: number, count: number): Event[] {
  const events: Event[] = [];
  for (let id = 0; id < count; id++) {
    const time = firstTime + Math.floor((100 * id) / count - random.between(0, 1)) * 1000;
    const data = { v: random.between(1, 8), w: random.between(1, 90) };
    events.push({
      time,
      text: JSON.stringify({
        id,
        k: random.pick(["a", "b", "c", "d"]),
        g: random.pick(["x", "y"]),
        data,
        ts: new Date(time),
      }),
    });
    if (hasIds && random.chance(0.15)) events.push(random.pick(events));
  }
  return events;
}

/** A version, and the highest event time that had been sent when it was claimed, and when no older function was left. */
export interface Deployed {
  readonly spec: Spec;
  readonly isRebuilt: boolean;
  claimedAt: number;
  settledAt: number;
}

interface Message {
  readonly key: string;
  readonly sink: string;
  readonly kind: string;
  readonly revision: number;
  readonly row: Record<string, unknown>;
}

const batchRows = new WeakMap<readonly Event[], Map<string, ReturnType<typeof run>>>();

function rowsOf(spec: Spec, events: readonly Event[], sink: string): Record<string, unknown>[] {
  if (sink === "second_sink" && !spec.hasSecondSink) return [];
  const [sql, known] = [sqlOf({ ...spec, isEarly: false }), batchRows.get(events) ?? new Map()];
  batchRows.set(
    events,
    known.set(sql, known.get(sql) ?? run(sql, events.map(({ text }) => text).join("\n"), { batch: true })),
  );
  return known
    .get(sql)
    .rowsOf(sink)
    .map((row) => JSON.parse(row));
}

export function standingIn(messages: readonly Message[]): Message[] {
  const highest = new Map<string, Message>();
  for (const message of messages)
    if (message.revision > (highest.get(message.key)?.revision ?? -1)) highest.set(message.key, message);
  return [...highest.values()].filter(({ kind }) => kind !== "delete");
}

/**
 * Says what is wrong with the rows that stand once every window has closed, if anything. Each must be a whole row of some
 * version, and every window that was open at the last change must be the last version's.
 */
export function faultIn(
  versions: readonly Deployed[],
  events: readonly Event[],
  messages: readonly Message[],
  isRecomputed = false,
): string | undefined {
  const last = versions[versions.length - 1];
  const { spec } = last;
  const offsetMs = spec.zone === "UTC" ? 0 : 5.5 * 3_600_000;
  const timeOf = (bound: unknown): number => Date.parse(`${bound}Z`) - offsetMs;
  const isSame = (a: object, b: object): boolean => JSON.stringify(a) === JSON.stringify(b);
  // Made in place, an aggregate is NULL in a window that holds an event from before it. A session starts with its first.
  const lastGap = spec.hasArchive ? -Infinity : Math.max(...versions.slice(1).map(({ settledAt }) => settledAt));
  const reachMs = spec.isCascade ? 30_000 : 0;
  const hasGap = (row): boolean => timeOf(row.window_start) - reachMs <= lastGap;
  const lasting = spec.aggregates.filter((name) => versions.every((version) => version.spec.aggregates.includes(name)));
  const isAlike = (row, whole): boolean =>
    isSame(Object.keys(row), Object.keys(whole)) &&
    Object.keys(row).every(
      (name) =>
        row[name] === whole[name] ||
        (row[name] === null && name in AGGREGATES && !lasting.includes(name) && hasGap(row)),
    );
  for (const sink of ["job", "second_sink"]) {
    const standing = standingIn(messages).filter((message) => message.sink === sink);
    const isKept = sink === "job" || spec.hasSecondSink;
    const possible = versions.flatMap((version) => rowsOf(version.spec, events, sink));
    // A sink that was removed leaves its early rows as they were.
    const wasRemoved = sink !== "job" && versions.some((version) => !version.spec.hasSecondSink);
    const wrong = standing.find(
      ({ row, kind }) => !(wasRemoved && kind === "early") && !possible.some((whole) => isAlike(row, whole)),
    );
    if (wrong) return `${JSON.stringify(wrong)} is no version's row`;
    const isWithheld = (row): boolean => wasRemoved && hasGap(row);
    // Until the last old worker has gone, it may close a window in its own way.
    const isConcerned = (row): boolean =>
      isRecomputed ||
      timeOf(row.window_end) > (last.isRebuilt ? last.settledAt : last.claimedAt) ||
      (!spec.hasArchive && !wasRemoved);
    const valuesOf = (row): unknown[] => [row.window_start, row.window_end, row.who];
    for (const whole of rowsOf(spec, events, sink).filter((row) => isConcerned(row) && !isWithheld(row))) {
      const isNew = isRecomputed || timeOf(whole.window_end) > last.settledAt;
      const found = standing.filter(({ row }) => isSame(valuesOf(row), valuesOf(whole)));
      if (found.length !== 1 || (isNew && !isAlike(found[0].row, whole)))
        return `${JSON.stringify(whole)} is due, and there is ${JSON.stringify(found)}`;
    }
    const isStale = ({ row }: Message): boolean =>
      isKept && !rowsOf(spec, events, sink).some((whole) => isSame(valuesOf(row), valuesOf(whole)));
    const stale = standing.find(
      (message) => isStale(message) && (message.kind === "early" ? !wasRemoved : isRecomputed && spec.keepsResults),
    );
    if (stale) return `${JSON.stringify(stale)} was not withdrawn`;
  }
  return undefined;
}
