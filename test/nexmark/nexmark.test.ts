/** Nexmark's queries on generated auction events, against what Flink gave. */

import { expect, test } from "vitest";
import { planSql } from "../../lib/sql/script.ts";
import { typeName } from "../../lib/values/types.ts";
import { loosely } from "../conformance/cases.ts";
import { expectSameRows } from "../support/rows.ts";
import { run } from "../support/run.ts";
import { auctionEvents, RECORDED_WORKLOAD } from "./events.ts";
import { JOBS, PROCESSING_TIME_QUERY } from "./jobs.ts";
import { eventsDigest, readRecording, recordedDigest } from "./recordings.ts";

const EVENTS = [...auctionEvents(RECORDED_WORKLOAD)];
const linesOf = (table) => EVENTS.filter(([name]) => name === table).map(([, line]) => line);

test("the generator gives the events that Flink was given", () => {
  expect(eventsDigest()).toBe(recordedDigest());
});

for (const { name, tables, sql } of JOBS) {
  if (name === PROCESSING_TIME_QUERY) {
    test(`${name} counts each bid once, for its bidder`, () => {
      const bids = linesOf("bid");
      const windows = run(sql, bids.join("\n")).rows.map((row) => JSON.parse(row));
      const counted = windows.flatMap((window) => Array(window.bids).fill(window.bidder));
      expect(counted.sort()).toEqual(bids.map((line) => JSON.parse(line).bidder).sort());
    });
    continue;
  }

  test(`${name} gives Flink's rows and types, event by event and table by table`, () => {
    const plan = planSql(sql, name);
    const { rows: expected, types } = readRecording(name);
    expect(plan.sinks[0].columns.map((column) => `${column.name} ${loosely(typeName(column.type))}`)).toEqual(
      Object.entries(types).map(([column, type]) => `${column} ${loosely(type)}`),
    );
    const arrivals = EVENTS.filter(([table]) => tables.includes(table));
    const whole = tables.map((table) => [table, linesOf(table).join("\n")]);
    for (const batches of [arrivals, whole, whole.toReversed()]) {
      const { rows, rejects } = run(plan, batches);
      expect(rejects).toEqual([]);
      expectSameRows(rows, expected, types);
    }
  });
}
