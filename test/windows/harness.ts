/** Plays a script of events and clock steps to a job, in memory and through the handlers, and compares it with a model. */

import fc from "fast-check";
import { expect } from "vitest";
import { planOf } from "../../lib/builder/job.ts";
import { testJob } from "../../lib/testing/index.ts";
import { Deployment } from "../support/memory.ts";

/** `id` counts arrivals, and `t` is the event time in epoch milliseconds. */
export type Event = { id: number; k: string; t: number; v: number };
export type Step = { event: Event } | { wait: number } | { until: number };

/** What a step should cause. */
export type Outcome = { messages: object[]; late: number[] };
export const nothing = (): Outcome => ({ messages: [], late: [] });
export const final = (row) => ({ kind: "final", revision: 0, row });

export const CLOCK_START = Date.UTC(2200, 0);
export const iso = (time: number) => new Date(time).toISOString();
export const timestamp = (time: number) =>
  iso(time)
    .replace("T", " ")
    .replace(/\.?0*Z$/, "");
export const interval = (ms: number) => `INTERVAL '${ms / 1000}' SECOND`;

export function table(delay: number, settings = {}) {
  const sets = Object.entries(settings).map(([name, value]) => `SET '${name}' = '${value}';\n`);
  return `${sets.join("")}CREATE TABLE e (id INT, k STRING, v INT, ts TIMESTAMP_LTZ(3), pt AS PROCTIME(),
    WATERMARK FOR ts AS ts - ${interval(delay)});\n`;
}

/** `ids` lists a window's events, so a row that is lost, doubled or misplaced always shows. */
export const AGGREGATES = "COUNT(*) AS n, SUM(v) AS total, MAX(v) AS most, LISTAGG(CAST(id AS STRING)) AS ids";
export function aggregatesOf(events: Event[]) {
  if (events.length === 0) return { n: 0, total: null, most: null, ids: null };
  const values = events.map(({ v }) => v);
  return {
    n: events.length,
    total: values.reduce((a, b) => a + b),
    most: Math.max(...values),
    ids: events.map(({ id }) => id).join(),
  };
}

type Setup = { shards: number; batch: number; resultsPerCommit?: number };
export const setups = fc.record({
  shards: fc.constantFrom(1, 2, 4),
  batch: fc.constantFrom(1, 3, 7, 1000),
  resultsPerCommit: fc.constantFrom(undefined, 2, 5),
});

/**
 * Events that drift forward, each up to `disorder` units behind. Times fall on a unit's edge or 1 ms to either side,
 * where mistakes are. With `waits`, the clock moves between events, by up to that many seconds.
 */
export function scripts({ start = 0, unit = 1000, pace = 3, disorder = 8, waits = 0, length = 30 } = {}) {
  const move = fc.record({
    ahead: fc.oneof({ arbitrary: fc.nat(pace), weight: 12 }, { arbitrary: fc.nat(pace * 10), weight: 1 }),
    behind: fc.oneof(fc.constant(0), fc.nat(disorder)),
    nudge: fc.constantFrom(0, 0, -1, 1),
    k: fc.constantFrom("a", "a", "b", "c"),
    v: fc.integer({ min: -5, max: 9 }),
    wait: fc.oneof(fc.constant(0), fc.nat(waits)),
  });
  return fc.array(move, { minLength: 1, maxLength: length, size: "max" }).map((moves) => {
    let now = start;
    return moves.flatMap(({ ahead, behind, nudge, k, v, wait }, id): Step[] => {
      now += ahead * unit;
      const event = { id, k, v, t: now - behind * unit + nudge };
      return wait > 0 ? [{ event }, { wait: wait * 1000 + nudge }] : [{ event }];
    });
  });
}

export const eventsOf = (steps: Step[]) => steps.flatMap((step) => ("event" in step ? [step.event] : []));

/** Adds a flush that closes every window. */
export const flushed = (steps: Step[], ahead: number): Step[] => [
  ...steps,
  { until: Math.max(...eventsOf(steps).map(({ t }) => t)) + ahead },
];

/** `WINDOW_RUNS=20` runs twenty times as many cases, and `WINDOW_SEED` others. */
export function property(numRuns: number, arbitraries, check) {
  return fc.assert(fc.asyncProperty(fc.record(arbitraries), check), {
    seed: Number(process.env.WINDOW_SEED ?? 1),
    numRuns: numRuns * Number(process.env.WINDOW_RUNS ?? 1),
    endOnFailure: true,
  });
}

const sent = ({ t, ...event }: Event) => ({ ...event, ts: iso(t) });

function inMemory(job) {
  const kit = testJob(job, { now: CLOCK_START });
  return {
    push: (events) => kit.push(...events.map(sent)),
    wait: (ms) => kit.advanceClock(ms),
    until: (time) => kit.advanceWatermark(time),
    messages: (from) => kit.messages.slice(from),
    rejects: (from) => kit.rejects.slice(from),
    counters: () => kit.counters,
  };
}

function onHandlers(job, { shards, resultsPerCommit }: Setup) {
  const plan = typeof job === "string" ? job : planOf(job, "job");
  const deployment = new Deployment(plan, { shards, resultsPerCommit, now: CLOCK_START });
  return {
    push: (events) => deployment.post(events.map((event) => JSON.stringify(sent(event))).join("\n")),
    wait(ms) {
      deployment.now += ms;
      return deployment.flush();
    },
    until: (time) => deployment.flush(iso(time)),
    messages: (from) => deployment.sink.slice(from).map((body) => JSON.parse(body)),
    rejects: (from) => deployment.rejects.slice(from).map((body) => JSON.parse(body)),
    counters: async () => (await deployment.get()).json.counters,
  };
}

/** Without a setup, the job runs in memory, an event at a time. Gives what came out of the steps `from` to `to`. */
export async function play(job, steps: Step[], setup?: Setup) {
  const host = setup ? onHandlers(job, setup) : inMemory(job);
  const batches = [];
  let [messageCount, rejectCount] = [0, 0];
  for (let from = 0, to = 1; from < steps.length; from = to++) {
    const step = steps[from];
    if ("event" in step) {
      while (to - from < (setup?.batch ?? 1) && to < steps.length && "event" in steps[to]) to++;
      await host.push(eventsOf(steps.slice(from, to)));
    } else await ("wait" in step ? host.wait(step.wait) : host.until(step.until));
    const [messages, rejects] = [host.messages(messageCount), host.rejects(rejectCount)];
    messageCount += messages.length;
    rejectCount += rejects.length;
    batches.push({ from, to, messages, rejects });
  }
  const { received, aggregated, filtered, late, failed } = await host.counters();
  expect([received, aggregated + filtered + late + failed]).toEqual([eventsOf(steps).length, received]);
  expectRevisionsToRise(batches.flatMap(({ messages }) => messages));
  return batches;
}

/** Also that a sink key never stands for two windows, and that a row with a past keeps its sink key. */
function expectRevisionsToRise(messages) {
  const latest = new Map();
  const faults = messages.filter(({ key, revision, row }) => {
    const [before, about] = [latest.get(key), `${row.k} ${row.window_start} ${row.window_end}`];
    latest.set(key, { revision, about });
    if (before) return revision <= before.revision || about !== before.about;
    return revision > 0 && row.window_end !== undefined;
  });
  expect(faults).toEqual([]);
}

const texts = (messages) =>
  messages
    .map(({ kind, revision, row }) => `${kind} ${revision} ${JSON.stringify(row, Object.keys(row).sort())}`)
    .sort();
const idOf = ({ event }) => (typeof event === "string" ? JSON.parse(event) : event).id;

/** The same rows and late events, after the same step in memory, and after the same batch through the handlers. */
export async function expectOutcomes(job, steps: Step[], outcomes: Outcome[], setup: Setup) {
  for (const how of [undefined, setup]) {
    for (const { from, to, messages, rejects } of await play(job, steps, how)) {
      const expected = outcomes.slice(from, to);
      const found = { messages: texts(messages), rejects: rejects.map((it) => `${it.kind} ${idOf(it)}`).sort() };
      const wanted = {
        messages: texts(expected.flatMap(({ messages }) => messages)),
        rejects: expected.flatMap(({ late }) => late.map((id) => `late ${id}`)).sort(),
      };
      expect(found, `${how ? "handlers" : "memory"}, steps ${from} to ${to - 1}`).toEqual(wanted);
    }
  }
}
