import { describe, expect, test } from "vitest";
import { testJob } from "../../lib/testing/index.ts";
import { DAY } from "../../lib/time/calendar.ts";
import { Deployment } from "../support/memory.ts";
import { jsonLines } from "../support/run.ts";
import { at, KEEP, lateness, per, USAGE, used } from "./jobs.ts";
import { pageCosts } from "./page-cost.ts";

const EVENTS = [
  used("acme", "small", 1, "09-05"),
  used("acme", "large", 2, "10-05"),
  used("acme", "small", 3, "10-06"),
  used("acme#small", "x", 4, "10-07"),
  used(null, "small", 5, "10-08"),
  used("acme", "large", 6, "11-05"),
  used("acme", null, 7, "11-06"),
  used("acme2", "large", 8, "11-07"),
];
const brief = (messages) => messages.map(({ kind, row }) => `${kind} ${row.total}`).join(", ");

async function fed(job: string, shards = 1, events = EVENTS) {
  const deployment = new Deployment(job, { shards });
  await deployment.post(jsonLines(events));
  return deployment;
}

describe.each([
  ["panes", ""],
  ["state by key", lateness("3 d")],
])("over %s", (_, settings) => {
  const job = KEEP + settings + USAGE + per("MONTH");

  test.each([
    [{}, "final 1, final 5, final 2, final 3, final 4"],
    [{ key: ["acme"] }, "final 2, final 1, final 3"],
    [{ key: ["acme", "small"] }, "final 1, final 3"],
    [{ key: ["acme"], from: at("10-01") }, "final 2, final 3"],
    [{ key: ["acme"], until: at("10-01") }, "final 1"],
    [{ from: at("09-01"), until: at("10-01") }, "final 1"],
    [{ from: at("10-01"), until: at("09-01") }, ""],
    [{ key: [null] }, "final 5"],
    [{ key: ["acme"], from: at("11-01"), open: true }, "early 7, early 6"],
    [{ key: ["acme", null], open: true }, "early 7"],
    [{ key: ["acme", "large"], open: true }, "final 2, early 6"],
    [{ from: at("11-01"), open: true }, "early 7, early 6, early 8"],
  ])("%j gives %s, on 1 and 3 shards and in the test kit", async (wanted, expected) => {
    const { key = [], ...rest } = wanted;
    const query = new URLSearchParams([...Object.entries(rest), ...key.map((part) => ["key", part ?? "\\N"])]);
    for (const shards of [1, 3]) expect(brief(await (await fed(job, shards)).pages("rows", `${query}`))).toBe(expected);
    const kit = testJob(job);
    kit.push(...EVENTS);
    expect(brief(kit.keptRows(wanted))).toBe(expected);
  });

  test("pages hold each open and closed row once, and an open row has the key that its result will", async () => {
    const many = ["10-01", "11-02"].flatMap((day) =>
      Array.from({ length: 2300 }, (_, n) => used("acme", `m${n}`, n, day)),
    );
    const deployment = await fed(job, 2, many);
    const keysOf = (messages) => messages.map(({ key }) => key).sort();
    const [byKey, byTime] = [
      await deployment.pages("rows", "key=acme&open=true"),
      await deployment.pages("rows", "open=true"),
    ];
    await deployment.flush(at("12-31"));
    const sent = keysOf(deployment.sink.map((body) => JSON.parse(body)));
    expect([sent.length, keysOf(byKey), keysOf(byTime)]).toEqual([4600, sent, sent]);
  });
});

test("a kept row is the sink's message, until its time runs out", async () => {
  const deployment = await fed(KEEP + USAGE + per("MONTH"));
  expect((await deployment.get("/rows?key=acme&key=large")).text).toBe(
    `{"rows":[${deployment.sink.find((body) => body.includes('"total":2'))}],"next":null}`,
  );
  deployment.now += 401 * DAY;
  expect(await deployment.pages("rows")).toEqual([]);
});

test("a withdrawn row is left out", async () => {
  const deployment = await fed(`${KEEP + lateness("90 d") + USAGE + per("MONTH").replace(";", "")} HAVING SUM(n) > 0`);
  await deployment.post(jsonLines([used("acme", "small", -1, "09-06"), used("acme", "small", 10, "10-06")]));
  expect(brief(await deployment.pages("rows", "key=acme&key=small"))).toBe("update 13");
});

test("a window that has closed, but is still in the outbox, is not missed", async () => {
  const deployment = new Deployment(KEEP + USAGE + per("MONTH"));
  const { keptRows } = deployment.service();
  deployment.keptRows = { read: (range) => keptRows.read(range), put: () => Promise.reject(new Error("down")) };
  await expect(deployment.post(jsonLines(EVENTS))).rejects.toThrow("down");
  expect(brief(await deployment.pages("rows", "key=acme&key=large&open=true"))).toBe("final 2, early 6");
});

test("rows with no window, and those of OVER and of a Top-N, are kept too", async () => {
  const totals = await fed(`${KEEP + USAGE} SELECT customer, SUM(n) AS total FROM usage GROUP BY customer`);
  expect(brief(await totals.pages("rows", "key=acme&open=true"))).toBe("update 19");
  const over = await fed(`${KEEP + USAGE} SELECT SUM(n) OVER (PARTITION BY customer ORDER BY ts) AS total FROM usage`);
  expect(brief(await over.pages("rows", `key=acme&from=${at("10-06")}`))).toBe("final 6, final 12, final 19");
  const top = await fed(`${KEEP + USAGE} SELECT * FROM (${per("MONTH", "window_end, SUM(n) AS total").replace(";", "")})
    QUALIFY ROW_NUMBER() OVER (PARTITION BY window_end, customer ORDER BY total DESC) = 1`);
  expect(brief(await top.pages("rows", `key=acme&from=${at("10-01")}&until=${at("10-02")}`))).toBe("final 3");
});

test("keys that are long, or hold what UTF-8 cannot, are found", async () => {
  const keys = ["é".repeat(1500), "\u0000@%", "", "\u{10ffff}"];
  const deployment = await fed(KEEP + USAGE + per("DAY"), 1, [
    ...keys.map((key, n) => used(key, key, n, "10-01")),
    EVENTS.at(-1),
  ]);
  for (const [n, key] of keys.map(encodeURIComponent).entries())
    for (const query of [`key=${key}`, `key=${key}&key=${key}`])
      expect(brief(await deployment.pages("rows", query))).toBe(`final ${n}`);
});

test("without kept results, only open windows can be asked for", async () => {
  const deployment = await fed(USAGE + per("MONTH"));
  expect(brief(await deployment.pages("rows", "key=acme&open=true"))).toBe("early 7, early 6");
  expect(await deployment.get("/rows")).toMatchObject({
    status: 400,
    json: { detail: expect.stringContaining("panewise.keep-results") },
  });
});

test.each([
  ["keys=acme", /no parameter "keys".*key/],
  ["key=a&key=b&key=c", /at most once for each of: customer, model/],
  ["from=soon", /^from: /],
  ["open=yes", /true or false/],
  ["after=nonsense", /`next` of an earlier page/],
])("?%s is refused", async (query, detail) => {
  const { status, json } = await (await fed(KEEP + USAGE + per("MONTH"))).get(`/rows?${query}`);
  expect([status, json.detail]).toEqual([400, expect.stringMatching(detail)]);
});

test("a row too large to keep is a reject, and stops nothing", async () => {
  const deployment = await fed(
    KEEP + USAGE + per("DAY", "REPEAT('é', IF(SUM(n) = 3, 195000, 1)) AS total"),
    1,
    EVENTS.slice(2, 5),
  );
  expect([deployment.rows.length, deployment.rejects.map((body) => JSON.parse(body).reason)]).toEqual([
    0,
    [expect.stringContaining("378 KB")],
  ]);
});

test("a page reads in proportion to its rows", async () => {
  for (const { given, read } of Object.values(await pageCosts(20_000))) {
    expect(given).toBeGreaterThan(30);
    expect(read).toBeLessThanOrEqual(2 * given + 20);
  }
});
