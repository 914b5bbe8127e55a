/** What a seed runs: a job, its size, and its input. */

import type { Plan, Table } from "../../lib/plan/plan.ts";
import { DAY, SECOND } from "../../lib/time/calendar.ts";
import { JOBS, type Settings, type SimulatedJob } from "./jobs.ts";
import type { Random } from "./random.ts";

export const START = Date.UTC(2030, 0, 2);
/** Far enough back that no skewed clock takes an event for the future. */
const FIRST_EVENT_AT = START - DAY;
const SPAN_MS = 60 * SECOND;
/** A watermark that closes every window. */
export const END_OF_EVENTS = FIRST_EVENT_AT + DAY / 2;
/** Longer than any run, so that state which no window ends is forgotten only afterwards. */
export const STATE_TTL_DAYS = 10;

export const INPUTS = ["keyed requests", "unkeyed requests", "buffered requests", "Kinesis", "SQS"] as const;
type Input = (typeof INPUTS)[number];

export interface Line {
  readonly text: string;
  readonly flaw?: "unreadable" | "from the future";
}

/** One request, or one record of a stream. */
export interface Batch {
  readonly lines: readonly Line[];
  /** A flush that follows it, and raises the watermark to this time. */
  readonly until?: number;
}

export interface Scenario {
  readonly job: SimulatedJob;
  readonly plan: Plan;
  readonly size: keyof typeof SIZES;
  readonly shards: number;
  readonly resultsPerCommit: number;
  readonly visibilityMs: number;
  readonly givesBack: boolean;
  readonly input: Input;
  readonly keys: readonly string[];
  /** Each source's batches, in order. Several sources run side by side, and then no event is late. */
  readonly sources: ReadonlyMap<string, readonly Batch[]>;
  /** What closes the last windows. With idleness, faults decide which events are late. */
  readonly ending: Ending;
}

export const ENDINGS = ["flush", "idle source", "idle flush"] as const;
type Ending = (typeof ENDINGS)[number];

/** In a job with several tables, each has one source. */
export function tableOf({ plan, sources }: Scenario, source: string): Table {
  return plan.tables[[...sources.keys()].indexOf(source) % plan.tables.length];
}

const SIZES = {
  small: {
    events: [8, 40],
    keys: [1, 6],
    keyLengths: [2, 2, 150],
    noteLength: 4,
    batches: 6,
    commits: [2, 5, 12, 5000],
  },
  /** Keys fill several pages. */
  wide: { events: [80, 160], keys: [40, 90], keyLengths: [8, 40], noteLength: 4, batches: 5, commits: [40, 100, 5000] },
  /** A pane takes several chunks, and an outbox several slices. */
  crowded: {
    events: [1200, 1500],
    keys: [900, 1200],
    keyLengths: [8, 200],
    noteLength: 4,
    batches: 9,
    commits: [10, 300, 5000],
  },
  /** A blob takes several items, and a poll of records several messages. */
  heavy: { events: [16, 20], keys: [8, 16], keyLengths: [8], noteLength: 70_000, batches: 0, commits: [5, 5000] },
} as const;
type Size = (typeof SIZES)[keyof typeof SIZES];

/** SQS bans the first two in a body, and UTF-8 cannot hold the third. */
const AWKWARD_KEYS = ["\uffff", "a\u0000\ufffe", "\ud800", '"\n\u{1f600}', ""];
const DELAY_SECONDS = 5;
const plans = new Map<string, Plan>();

function planFor(job: SimulatedJob, settings: Settings): Plan {
  const variant = JSON.stringify([job.name, settings]);
  const plan = plans.get(variant) ?? job.plan(DELAY_SECONDS, settings);
  plans.set(variant, plan);
  return plan;
}

export function scenarioOf(random: Random): Scenario {
  const job = random.pick(JOBS);
  const roll = random.fraction();
  const size = roll < 0.003 ? "heavy" : roll < 0.008 ? "crowded" : roll < 0.12 ? "wide" : "small";
  const ending = job.isAllOrLate ? random.pick(ENDINGS) : "flush";
  const input =
    ending === "idle source"
      ? "keyed requests"
      : random.pick([
          "keyed requests",
          ...INPUTS.filter((each) => each !== "buffered requests" || size !== "heavy"),
        ] as const);
  const { tables } = planFor(job, {});
  const isAlone = job.followsArrival || (ending !== "idle source" && random.chance(0.7));
  const sourceCount = tables.length > 1 ? tables.length : isAlone ? 1 : random.between(2, 3);
  const names = Array.from({ length: sourceCount }, (_, n) => `stream/shardId-${n}`);
  // With an idle timeout, how long a fault lasts would decide which source holds the watermark.
  const waitsForAll = ending === "flush" && (sourceCount > 1 || input === "Kinesis");
  const plan = planFor(job, {
    "table.exec.state.ttl": `${STATE_TTL_DAYS} d`,
    ...(waitsForAll && { "table.exec.source.idle-timeout": "0 s" }),
    ...(sourceCount > tables.length && { "panewise.sources": names.join() }),
    ...(size !== "heavy" && random.chance(0.3) && { "panewise.keep-results": "forever" }),
    ...(random.chance(0.3) && { "panewise.seal": "true" }),
    ...(ending === "idle flush" && { "panewise.idle-flush": "20 s" }),
  });

  const shape: Size = SIZES[size];
  const keyLength = random.pick<number>(shape.keyLengths);
  const keys = Array.from({ length: random.between(shape.keys[0], shape.keys[1]) }, () => random.text(keyLength));
  if (random.chance(0.3)) keys.push(random.pick(AWKWARD_KEYS));
  const eventsEach = Math.ceil(random.between(shape.events[0], shape.events[1]) / sourceCount);
  const isOrdered = sourceCount === 1;
  const sources = names.map((name, n): [string, Batch[]] => {
    const lines = linesOf(random, shape, keys, n * eventsEach, eventsEach, isOrdered);
    if (input !== "buffered requests")
      return [name, batchesOf(random, lines, shape, input.endsWith("requests"), isOrdered)];
    // A row from the future is only refused in the reply, and events that follow a flush may overtake it.
    return [
      name,
      batchesOf(
        random,
        lines.filter(({ flaw }) => flaw !== "from the future"),
        shape,
        true,
        false,
      ),
    ];
  });
  return {
    job,
    plan,
    size,
    shards: random.between(1, 4),
    resultsPerCommit: random.pick<number>(shape.commits),
    visibilityMs: random.pick([1, 3, 30]) * SECOND,
    givesBack: random.chance(0.5),
    input,
    keys,
    sources: new Map(sources),
    ending,
  };
}

/** It is filtered out, and only moves its source's watermark. */
export const LAST_EVENT = JSON.stringify({
  id: null,
  k: "",
  g: "",
  v: -1,
  note: "",
  ts: new Date(END_OF_EVENTS).toISOString(),
});
/** The first after a silence excuses the other sources, and the second finds them idle. */
export const LAST_EVENTS = 2;

const timeAt = (n: number, count: number): number => FIRST_EVENT_AT + Math.floor((n / count) * SPAN_MS);

function linesOf(
  random: Random,
  shape: Size,
  keys: readonly string[],
  firstId: number,
  count: number,
  mayBeLate: boolean,
): Line[] {
  return Array.from({ length: count }, (_, n): Line => {
    const id = firstId + n;
    if (random.chance(0.02)) return { text: `{"id":${id},"ts":"soon"}`, flaw: "unreadable" };
    const lagMs = random.between(0, mayBeLate && random.chance(0.2) ? 45 * SECOND : (DELAY_SECONDS - 2) * SECOND);
    // Whole seconds make ties, and events on the very edge of a window.
    const time = Math.floor((timeAt(n, count) - lagMs) / SECOND) * SECOND;
    const isFuture = random.chance(0.01);
    const event = {
      id,
      k: random.pick(keys),
      g: random.pick(["x", "y", "z"]),
      // The jobs filter out -1, and fail on 0.
      v: isFuture ? 1 : random.chance(0.1) ? random.pick([-1, -1, 0]) : random.between(1, 8),
      note: random.text(shape.noteLength),
      ts: isFuture ? "2099-01-01 00:00:00" : new Date(time).toISOString().replace("T", " ").slice(0, -1),
    };
    return { text: JSON.stringify(event), ...(isFuture && { flaw: "from the future" }) };
  });
}

function batchesOf(
  random: Random,
  lines: readonly Line[],
  shape: Size,
  areRequests: boolean,
  isOrdered: boolean,
): Batch[] {
  const usual = shape.batches === 0 ? 1.5 : Math.ceil(lines.length / shape.batches / (areRequests ? 1 : 3));
  const batches: Batch[] = [];
  for (let at = 0; at < lines.length; ) {
    const own = lines.slice(at, at + random.between(1, 2 * usual));
    at += own.length;
    const isFlushed = areRequests && isOrdered && random.chance(0.1);
    batches.push({ lines: own, ...(isFlushed && { until: timeAt(at, lines.length) }) });
  }
  return batches;
}

export function describe({ job, size, input, sources, shards, resultsPerCommit, ending }: Scenario): string {
  return `${job.name}; ${size}; ${input} from ${sources.size} source(s); ${shards} shard(s); ${resultsPerCommit} results a commit; ends by ${ending}`;
}
