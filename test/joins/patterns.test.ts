import { expect, test } from "vitest";
import { jsonLines, run } from "../support/run.ts";
import { Job, ORDERS, order, pattern, RISE, valuesOf } from "./jobs.ts";

test("a row at or behind the watermark is late, and is in no match", async () => {
  const job = new Job(ORDERS + pattern(RISE));
  await job.send("orders", order(1, 0, "nut", 1), order(2, 10, "nut", 2));
  await job.send("orders", order(3, 5, "nut", 9), order(4, 10, "nut", 9), order(5, 20, "nut", 3));
  expect(job.values).toEqual([
    ["nut", 1, 2],
    ["nut", 2, 5],
  ]);
  const late = { kind: "late", reason: expect.stringContaining("rows up to 2024-01-01 00:00:10") };
  expect(job.rejected).toMatchObject([late, late]);
  expect((await job.get()).json.counters).toMatchObject({ received: 5, aggregated: 3, late: 2 });
});

test.each([1, 3])(
  "in processing time, rows match in order of arrival, and WITHIN follows the clock (%i shards)",
  async (shards) => {
    const job = new Job(ORDERS + pattern("PATTERN (A B) WITHIN INTERVAL '1' MINUTE DEFINE B AS B.n > A.n", "pt"), {
      shards,
    });
    await job.send("orders", order(1, 50, "nut", 1), order(2, 0, "nut", 2));
    expect(job.values).toEqual([["nut", 1, 2]]);
    await job.wait(61);
    await job.send("orders", order(3, 0, "nut", 3));
    await job.wait(59);
    await job.send("orders", order(4, 0, "nut", 4));
    expect(job.values).toEqual([
      ["nut", 1, 2],
      ["nut", 3, 4],
    ]);
    expect(job.rejects).toEqual([]);
  },
);

test.each([
  ["FIRST A", /SKIP TO FIRST.*this match's first row/, []],
  ["LAST M", /SKIP TO LAST.*has no row in this match/, [["nut", 3, 5]]],
])("a match that cannot skip to %s is rejected, and later ones are still found", (target, reason, found) => {
  const events = [1, 3, 1, 2, 3].map((n, id) => order(id + 1, id, "nut", n));
  const sql = pattern(`AFTER MATCH SKIP TO ${target} PATTERN (A M? B) DEFINE A AS n = 1, M AS n = 2, B AS n = 3`);
  const { rows, rejects } = run(ORDERS + sql, jsonLines(events));
  expect(valuesOf(rows)).toEqual(found);
  expect(rejects.map((each) => each.reason)).toEqual(Array(2 - found.length).fill(expect.stringMatching(reason)));
});

test("a condition that fails ends only the matches that it was tried for", () => {
  const events = [0, 1, 5].map((n, id) => order(id + 1, id, "nut", n));
  const { rows, rejects } = run(ORDERS + pattern("PATTERN (A B) DEFINE B AS B.n / A.n > 1"), jsonLines(events));
  expect(valuesOf(rows)).toEqual([["nut", 2, 3]]);
  expect(rejects).toMatchObject([{ reason: expect.stringMatching(/DEFINE.*zero/) }]);
});
