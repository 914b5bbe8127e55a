/** Early results, allowed lateness and empty windows. */

import fc from "fast-check";
import { expect, test } from "vitest";
import { testJob } from "../../lib/testing/index.ts";
import {
  expectOutcomes,
  flushed,
  interval,
  iso,
  play,
  property,
  type Step,
  scripts,
  setups,
  table,
} from "./harness.ts";
import { aggregates, forms, grid, grids, source, windowQuery } from "./jobs.ts";
import { gridModel, sessionModel } from "./models.ts";

const present = (object) => Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined));

function settingsOf({ early, lateness, correctEvery, emptyFor }: Record<string, number>) {
  return present({
    "table.exec.emit.early-fire.enabled": early === undefined ? undefined : true,
    "table.exec.emit.early-fire.delay": early,
    "table.exec.emit.late-fire.enabled": lateness === undefined ? undefined : true,
    "table.exec.emit.late-fire.delay": correctEvery,
    "table.exec.emit.allow-lateness": lateness,
    "panewise.empty-windows": emptyFor,
  });
}

/** With `picky`, a row comes and goes as its count changes. */
function jobOf(form: string, window, delay: number, emit, picky: boolean) {
  if (form !== "builder") {
    const having = picky ? " HAVING MOD(COUNT(*), 3) <> 2" : "";
    return table(delay, settingsOf(emit)) + windowQuery(form, window.name, window.args) + having;
  }
  const { lateness, ...options } = emit;
  const job = window.applyTo(source(delay).keyBy("k"), present({ ...options, allowedLateness: lateness }));
  return job.aggregate(aggregates).filter(({ n }) => !picky || n % 3 !== 2);
}

const session = (gap: number) => ({
  name: "SESSION",
  gap,
  args: [interval(gap)],
  applyTo: (stream, options) => stream.session(gap, options),
});

function check({ form, window, delay, emit, picky, script, setup }) {
  const options = { ...emit, delay, having: ({ n }) => !picky || n % 3 !== 2 };
  const outcomes = window.gap
    ? sessionModel(() => window.gap, script, options)
    : gridModel(window.shape, script, options);
  return expectOutcomes(jobOf(form, window, delay, emit, picky), script, outcomes, setup);
}

const early = { early: fc.constantFrom(0, 2000, 5000) };
const late = { lateness: fc.constantFrom(1, 3000, 9000), correctEvery: fc.constantFrom(0, 2000, 1_000_000) };
const empty = { emptyFor: fc.constantFrom(1, 4000, 11_000) };
const common = {
  form: fc.oneof(forms, fc.constant("builder")),
  delay: fc.constantFrom(0, 2000),
  picky: fc.boolean(),
  script: fc
    .constantFrom(0, 3)
    .chain((waits) => scripts({ start: -10_000, pace: 2, disorder: 14, waits, length: 24 }))
    .map((steps) => flushed(steps, 100_000)),
  setup: setups,
};

test.each([
  ["early results", early],
  ["allowed lateness", late],
  ["empty windows", empty],
  ["all three", { ...early, ...late, ...empty }],
])("TUMBLE, HOP and CUMULATE with %s", (_, emit) =>
  property(11, { ...common, window: grids(), emit: fc.record(emit) }, check),
);

test.each([
  ["early results", early],
  ["allowed lateness", late],
  ["both", { ...early, ...late }],
])("sessions with %s", (_, emit) =>
  property(11, { ...common, window: fc.constantFrom(1000, 3000).map(session), emit: fc.record(emit) }, check),
);

const at = (...seconds: number[]): Step[] => seconds.map((t, id) => ({ event: { id, k: "a", v: 1, t: t * 1000 } }));
const ONE_AT_A_TIME = { shards: 1, batch: 1 };

async function story(job, steps: Step[]) {
  const batches = await play(job, steps, ONE_AT_A_TIME);
  return batches.map(({ messages }) => messages.map(({ kind, revision, row }) => `${kind} ${revision}: ${row.ids}`));
}

test("a correction that is pending when its window is cleaned up is sent", async () => {
  const emit = { lateness: 5000, correctEvery: 3_600_000 };
  const job = jobOf("group window", grid("TUMBLE", 10_000, 10_000), 0, emit, false);
  expect(await story(job, at(1, 11, 2, 15))).toEqual([[], ["final 0: 0"], [], ["update 1: 0,2"]]);
});

test("a row that stops passing HAVING is deleted, and can come back", async () => {
  const job = jobOf("table function", grid("TUMBLE", 10_000, 10_000), 0, { lateness: 5000 }, true);
  expect(await story(job, at(1, 11, 2, 3))).toEqual([[], ["final 0: 0"], ["delete 1: 0"], ["update 2: 0,2,3"]]);
});

test("a late event that bridges two sessions withdraws both", async () => {
  const job = jobOf("builder", session(3000), 0, { lateness: 60_000 }, false);
  expect((await story(job, at(0, 5, 20, 3))).at(-1)).toEqual(["delete 1: 0", "delete 1: 1", "final 0: 0,1,3"]);
});

test("one event can revise, close and leave empty more windows than a step sends", () => {
  const script = flushed([...at(0, 400, 1), { wait: 1000 }], 2_000_000);
  const emit = { early: 0, lateness: 900_000, correctEvery: 1000, emptyFor: 300_000 };
  const setup = { shards: 1, batch: 2, resultsPerCommit: 100 };
  return check({ form: "builder", window: grid("HOP", 600_000, 1000), delay: 0, emit, picky: false, script, setup });
});

test("the end of input is not silence", () => {
  const job = testJob(source(0).keyBy("k").tumble("1 s", { emptyFor: "1 h" }).aggregate(aggregates));
  job.push({ id: 0, k: "a", v: 1, ts: iso(0) }, { id: 1, k: "b", v: 1, ts: iso(2500) });
  job.end();
  expect(job.rows.map(({ k, n }) => `${k} ${n}`)).toEqual(["a 1", "a 0", "b 1"]);
});

const INNER = `CREATE VIEW w AS SELECT k, window_start, window_end, window_time, COUNT(*) AS n
  FROM TABLE(TUMBLE(TABLE e, DESCRIPTOR(ts), INTERVAL '1' SECOND)) GROUP BY k, window_start, window_end, window_time;`;

test.each([{ early: 1000 }, { lateness: 1000 }])("OVER and sessions refuse rows that change by %o", (emit) => {
  for (const outer of [
    "SELECT SUM(n) FROM w GROUP BY SESSION(window_time, INTERVAL '1' MINUTE)",
    "SELECT SUM(n) OVER (ORDER BY window_time) FROM w",
  ]) {
    expect(() => testJob(table(0, settingsOf(emit)) + INNER + outer)).toThrow(
      /rows that keep changing is not supported/,
    );
  }
  const inner = jobOf("builder", grid("TUMBLE", 1000, 1000), 0, emit, false);
  expect(() => inner.session("1 min").aggregate((a) => ({ n: a.count() }))).toThrow(/rows that keep changing/);
});
