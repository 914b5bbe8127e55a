import { describe, expect, test } from "vitest";
import { z } from "zod";
import { events } from "../../lib/index.ts";
import { planSql } from "../../lib/sql/script.ts";
import { testJob } from "../../lib/testing/index.ts";
import { Random } from "../simulation/random.ts";
import { Deployment, inBatches } from "../support/memory.ts";
import { jsonLines, run } from "../support/run.ts";
import { at, lateness, per, USAGE, used } from "./jobs.ts";

const HOURS = "TIME_WEIGHTED_SUM(n) / 3600 AS hours";
const monthly = (aggregates = HOURS, settings = "") => settings + USAGE + per("MONTH", aggregates, "customer");
const level = (n, day, customer = "acme") => used(customer, "disk", n, day);
const brief = (rows) =>
  rows.map((row) =>
    Object.values(typeof row === "string" ? JSON.parse(row) : row)
      .join(" ")
      .replace(" 00:00:00", ""),
  );

describe("a time-weighted aggregate", () => {
  test("carries its level across months, and in `run` ends with the last event's", () => {
    const { rows } = run(
      monthly(`${HOURS}, TIME_WEIGHTED_AVG(n) AS mean, COUNT(*) AS reports`),
      jsonLines([level(100, "09-20"), level(200, "11-16")]),
    );
    expect(brief(rows)).toEqual([
      "2024-09-01 acme 26400 100 1",
      "2024-10-01 acme 74400 100 0",
      "2024-11-01 acme 108000 150 1",
    ]);
  });

  test("gives no row once the level is 0 or NULL, though a 0 counts toward the average", () => {
    const input = [
      level(10, "08-31"),
      level(10, "08-31", "bob"),
      level(0, "09-01"),
      level(null, "09-01", "bob"),
      level(60, "11-16"),
      level(60, "11-16", "bob"),
    ];
    expect(brief(run(monthly("TIME_WEIGHTED_AVG(n) AS mean"), jsonLines(input)).rows).sort()).toEqual([
      ...["2024-08-01 acme 10", "2024-08-01 bob 10", "2024-09-01 acme 0", "2024-09-01 bob "],
      ...["2024-11-01 acme 30", "2024-11-01 bob 60"],
    ]);
  });

  test("is not ended by a row that its FILTER leaves out", () => {
    const job = monthly("TIME_WEIGHTED_SUM(n) FILTER (WHERE model = 'disk') / 3600 AS hours");
    expect(brief(run(job, jsonLines([level(1, "10-01"), used("acme", "other", 5, "10-02")])).rows)).toEqual([
      "2024-10-01 acme 744",
    ]);
  });

  test("counts the hours that really pass when the clocks change", () => {
    const job = monthly(HOURS, "SET 'table.local-time-zone' = 'Europe/Paris';");
    expect(brief(run(job, jsonLines([level(1, "09-01"), level(1, "10-15")])).rows)[1]).toBe("2024-10-01 acme 745");
  });

  test("keeps every digit of a decimal", () => {
    const job = monthly("TIME_WEIGHTED_SUM(CAST('123456789012345.6789' AS DECIMAL(19, 4))) AS total");
    expect(run(job, jsonLines([{ ...level(1, "10-01"), ts: "2024-10-31T23:59:58.999Z" }])).rows[0]).toContain(
      ":123580245801358.0245789}",
    );
  });

  test("a late level revises each later window that can still change, and withdraws those that it empties", () => {
    const job = testJob(lateness("10 d") + USAGE + per("DAY", HOURS, "customer"));
    job.push(level(1, "10-01"));
    job.advanceWatermark(at("10-04"));
    expect(brief(job.rows)).toEqual(["2024-10-01 acme 24", "2024-10-02 acme 24", "2024-10-03 acme 24"]);
    expect(job.push(level(2, "10-02T12:00")).map(({ kind, row }) => `${kind} ${row.hours}`)).toEqual([
      "update 36",
      "update 48",
    ]);
    expect(job.push(level(0, "10-02T18:00")).map(({ kind }) => kind)).toEqual(["update", "delete"]);
    job.advanceWatermark(at("12-01"));
    expect(brief(job.rows)).toEqual(["2024-10-01 acme 24", "2024-10-02 acme 24"]);
  });

  test("an open window counts as far as the watermark", () => {
    const job = testJob(monthly());
    job.push(level(100, "09-20"));
    job.advanceWatermark(at("10-11"));
    expect(brief(job.keptRows({ open: true }).map(({ row }) => row))).toEqual(["2024-10-01 acme 24000"]);
  });

  test.each([1, 2, 3, 4, 5, 6])(
    "equals a count minute by minute, in any order within the delay (seed %i)",
    async (seed) => {
      const random = new Random(seed);
      const [start, minute] = [Date.parse(at("10-01")), 60_000];
      const minutes = [...new Set(Array.from({ length: 40 }, () => random.between(0, 900)))];
      const input = minutes
        .map((n) => ({
          customer: random.pick(["a", "b"]),
          n: random.pick([0, null, 1, 7, -3]),
          ts: start + n * minute,
          comes: n + random.between(0, 55),
        }))
        .sort((a, b) => a.comes - b.comes);
      const job = `${USAGE} SELECT window_end, customer, TIME_WEIGHTED_SUM(n) AS total
      FROM TABLE(HOP(TABLE usage, DESCRIPTOR(ts), INTERVAL '20' MINUTE, INTERVAL '1' HOUR)) GROUP BY window_start, window_end, customer`;
      const deployment = new Deployment(job, { shards: 1 + (seed % 3), resultsPerCommit: 7 });
      for (const batch of inBatches(input, seed)) await deployment.post(jsonLines(batch));
      await deployment.flush(at("10-02"));
      const found = new Map(
        deployment.rows
          .map((row) => JSON.parse(row))
          .map((row) => [`${Date.parse(`${row.window_end}Z`)} ${row.customer}`, row.total]),
      );
      const inOrder = input.toSorted((a, b) => a.ts - b.ts);
      for (const customer of ["a", "b"]) {
        for (let end = start; end <= start + 1440 * minute; end += 20 * minute) {
          const levels = Array.from(
            { length: 60 },
            (_, n) =>
              inOrder.findLast((event) => event.customer === customer && event.ts <= end - (n + 1) * minute)?.n ?? 0,
          );
          expect(found.get(`${end} ${customer}`) ?? 0).toBe(levels.reduce((sum, each) => sum + 60 * each, 0));
        }
      }
    },
  );

  test.each([
    "SELECT TIME_WEIGHTED_SUM(n) FROM usage GROUP BY customer",
    "SELECT TIME_WEIGHTED_SUM(n) FROM usage GROUP BY customer, SESSION(ts, INTERVAL '1' HOUR)",
    "SELECT TIME_WEIGHTED_SUM(n) OVER (PARTITION BY customer ORDER BY ts) FROM usage",
  ])("is refused by name in %s", (query) => {
    expect(() => planSql(USAGE + query, "job")).toThrow(/TIME_WEIGHTED_SUM is supported only in a TUMBLE/);
  });
});

test("MAX_BY and MIN_BY take the last of ties, pass over a NULL order, and may give NULL", () => {
  const input = [
    used("a", "x", 5, "10-01"),
    used("a", "y", 5, "10-02"),
    used("a", null, 1, "10-03"),
    used("a", "z", null, "10-04"),
  ];
  const { rows } = run(
    monthly("MAX_BY(model, n) AS most, MIN_BY(model, n) AS least, MAX_BY(model, ts) AS latest"),
    jsonLines(input),
  );
  expect(JSON.parse(rows[0])).toMatchObject({ most: "y", least: null, latest: "z" });
  expect(() => planSql(monthly("MAX_BY(model)"), "job")).toThrow(/MAX_BY takes a value, and/);
});

test("a TypeScript job has them too", () => {
  const job = testJob(
    events(z.object({ model: z.string(), n: z.number(), ts: z.string() }), { time: "ts" })
      .tumble("1 d")
      .aggregate((a) => ({
        seconds: a.timeWeightedSum("n"),
        mean: a.timeWeightedAvg("n"),
        most: a.maxBy("model", "n"),
        least: a.minBy("model", "n"),
      })),
  );
  job.push(used("a", "x", 0.5, "10-01"), used("a", "y", 1.5, "10-01T12:00"));
  job.end();
  expect(job.rows).toMatchObject([{ seconds: 86_400, mean: 1, most: "y", least: "x" }]);
});
