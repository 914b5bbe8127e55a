/** Keys, ids and seals. */

import { describe, expect, test } from "vitest";
import { testJob } from "../../lib/testing/index.ts";
import { Deployment, MemoryStore } from "../support/memory.ts";
import { jsonLines } from "../support/run.ts";
import { at, lateness, per, SEAL, USAGE, used } from "./jobs.ts";

const EVENTS = ["10-01", "10-02", "10-03"].flatMap((day, n) => [
  used("acme", "x", n, day),
  used("acme", null, 5, day),
  used("bob", "x", 7, day),
]);

async function messagesOf(job: string, shards = 1) {
  const deployment = new Deployment(job, { shards });
  for (const event of shards === 1 ? [EVENTS] : EVENTS.map((each) => [each])) await deployment.post(jsonLines(event));
  await deployment.flush(at("12-01"));
  return deployment.sink.map((body) => JSON.parse(body));
}
const keyed = (messages) => messages.map(({ key, row }) => `${key} ${JSON.stringify(row)}`).sort();

const DAYS = "FROM TABLE(TUMBLE(TABLE usage, DESCRIPTOR(ts), INTERVAL '1' DAY))";
const SINK = "CREATE TABLE meters (day_start TIMESTAMP(3), customer STRING, meter STRING, amount BIGINT);";
const meter = (name, aggregate) =>
  `INSERT INTO meters SELECT window_start, customer, '${name}', ${aggregate} ${DAYS} GROUP BY window_start, window_end, customer;`;

describe("a result's key", () => {
  test.each(
    Object.entries({
      "a window": per("DAY"),
      "a session": "SELECT customer, SUM(n) FROM usage GROUP BY customer, SESSION(ts, INTERVAL '1' HOUR)",
      "grouping sets": `SELECT customer, model, SUM(n) ${DAYS} GROUP BY window_start, window_end, ROLLUP (customer, model)`,
      "a Top-N": `SELECT * FROM (SELECT window_start, window_end, customer, SUM(n) AS total ${DAYS} GROUP BY window_start, window_end, customer)
      QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY total) <= 2`,
      "a list that is unnested": `SELECT customer, item FROM (SELECT customer, ARRAY[1, 1, 2] AS list ${DAYS} GROUP BY window_start, window_end, customer), UNNEST(list) AS item`,
      "two queries of one sink": SINK + meter("sum", "SUM(n)") + meter("count", "COUNT(*)"),
    }),
  )("of %s is its own, and the same in a fresh job, which uses no id again", async (_, query) => {
    const [first, second] = [await messagesOf(USAGE + query), await messagesOf(USAGE + query, 3)];
    expect(keyed(second)).toEqual(keyed(first));
    expect(new Set(first.map(({ key }) => key)).size).toBe(first.length);
    expect(new Set([...first, ...second].map(({ id }) => id)).size).toBe(2 * first.length);
  });

  test("survives the reordering of queries, and is the test kit's too", async () => {
    const [sum, count] = [meter("sum", "SUM(n)"), meter("count", "COUNT(*)")];
    const kit = testJob(USAGE + SINK + count + sum);
    kit.push(...EVENTS);
    kit.end();
    expect(keyed(kit.messages)).toEqual(keyed(await messagesOf(USAGE + SINK + sum + count)));
  });

  test("never changes from release to release", async () => {
    expect((await messagesOf(USAGE + per("DAY")))[0].key).toBe("82dc297ece5240749a01c87094ba5bf1");
  });
});

test("a restored table gives no old id to another row", async () => {
  const deployment = new Deployment(`${USAGE} SELECT customer FROM usage`);
  await deployment.post(jsonLines([EVENTS[0]]));
  const backup = Object.assign(new MemoryStore(), { items: new Map(deployment.store.items) });
  await deployment.post(jsonLines([EVENTS[1]]));
  deployment.store = backup;
  await deployment.post(jsonLines([EVENTS[2]]));
  expect(new Set(deployment.sink.map((body) => JSON.parse(body).id)).size).toBe(3);
});

describe("`sealed`", () => {
  const told = (messages) => messages.map(({ kind, revision, row }) => `${kind} ${revision} ${row.total}`);

  test.each([per("DAY"), "SELECT SUM(n) AS total FROM usage GROUP BY customer, SESSION(ts, INTERVAL '1' DAY)"])(
    "comes once lateness has run out, with the standing row: %s",
    (query) => {
      const job = testJob(SEAL + lateness("3 d") + USAGE + query);
      job.push(used("acme", "x", 1, "10-01"));
      expect(told(job.advanceWatermark(at("10-04T23:59")))).toEqual(["final 0 1"]);
      expect(told(job.push(used("acme", "x", 2, "10-01")))).toEqual(["update 1 3"]);
      expect(told(job.advanceWatermark(at("10-05")))).toEqual(["sealed 2 3"]);
      expect(new Set(job.messages.map(({ key }) => key)).size).toBe(1);
    },
  );

  test("follows the final row at once where there is no lateness, and not a row that was withdrawn", () => {
    const plain = testJob(SEAL + USAGE + per("DAY"));
    plain.push(used("acme", "x", 1, "10-01"));
    expect(told(plain.end())).toEqual(["final 0 1", "sealed 1 1"]);
    const job = testJob(`${SEAL + lateness("3 d") + USAGE + per("DAY").replace(";", "")} HAVING SUM(n) > 0`);
    job.push(used("acme", "x", 1, "10-01"));
    job.advanceWatermark(at("10-03"));
    job.push(used("acme", "x", -1, "10-01"));
    job.end();
    expect(told(job.messages)).toEqual(["final 0 1", "delete 1 1"]);
  });
});
