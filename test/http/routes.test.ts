import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { scratch } from "../serve/api.ts";
import { jsonLines } from "../support/run.ts";
import { type Serve, startServe } from "../support/serve.ts";
import { at, CLICKS, click, TABLE } from "./clicks.ts";
import { call, components, expectToFit, paths, seen } from "./contract.ts";
import { serve } from "./served.ts";

const NAMES = ["formats", "rows", "keys", "ranges", "until", "pages", "refusals", "a b"];
const operations = Object.entries(paths).flatMap(([path, item]) =>
  ["get", "post"].flatMap((method) => (item[method] ? [{ method, path, responses: item[method].responses }] : [])),
);
let server: Awaited<ReturnType<typeof serve>>;
beforeAll(async () => {
  const totals = `${TABLE} SELECT name, SUM(n) AS total FROM clicks GROUP BY name`;
  server = await serve({ ...Object.fromEntries(NAMES.map((name) => [name, CLICKS])), totals }, { shards: 2 });
});
afterAll(() => server.stop());

const get = (path, headers = {}) => call(server.url, "GET", `/jobs${path}`, undefined, headers);
const post = (job, body, headers = {}) =>
  call(server.url, "POST", `/jobs/${job}/events`, Array.isArray(body) ? jsonLines(body) : body, headers);
const flush = (job, body = undefined) => call(server.url, "POST", `/jobs/${job}/flush`, body);
const totalOf = async (job, key) =>
  (await get(`/${job}/windows?key=${encodeURIComponent(key)}`)).json.windows[0]?.total;
const counters = async (job) => (await get(`/${job}`)).json.counters;

describe("POST events", () => {
  const two = (name) => [click(name, 1, 2), click(name, 2, 3)];
  const csv = (name, d = ",") => `ts${d}name${d}n\r\n${at(1)}${d}${name}${d}2\r\n${at(2)}${d}${name}${d}3`;
  test.each([
    ["lines", jsonLines(two("lines")), { "content-type": "application/x-ndjson" }],
    ["array", JSON.stringify(two("array"), null, 2), { "content-type": "application/json; charset=utf-8" }],
    ["object", JSON.stringify(click("object", 1, 5)), { "content-type": "application/json" }],
    ["csv", csv("csv"), { "content-type": "text/csv" }],
    ["tsv", csv("tsv", "\t"), { "content-type": "text/tab-separated-values" }],
    ["curl", csv("curl"), { "content-type": "application/x-www-form-urlencoded" }],
    ["gzip", gzipSync(jsonLines(two("gzip"))), { "content-type": "application/gzip" }],
    ["encoded", gzipSync(csv("encoded")), { "content-type": "text/csv", "content-encoding": "gzip" }],
    ["{x", gzipSync(`{x,5,${at(1)}`), { "content-type": "application/gzip; format=csv" }],
  ])("takes %s", async (name, body, headers) => {
    expect(await post("formats", body, headers)).toMatchObject({ status: 202, json: { rejected: [] } });
    expect(await totalOf("formats", name)).toBe(5);
  });

  test("describes the table when asked, and takes nothing", async () => {
    expect(await post("formats", two("asked"), { "panewise-ask": "shape" })).toMatchObject({
      status: 200,
      json: { columns: ["name", "n", "ts"], time: "ts", options: {} },
    });
    expect(await totalOf("formats", "asked")).toBeUndefined();
  });

  test("takes the good rows, names the others, and accounts for each", async () => {
    const future = { name: "ann", n: 1, ts: "2999-01-01T00:00:00Z" };
    const body = `${jsonLines([click("ann", 1), click("ann", 2, "x")])}{oops\n${jsonLines([{ name: "ann" }, future, click("ann", 70), click("ann", 3)])}`;
    expect((await post("rows", body, { "panewise-source": "eu" })).json).toEqual({
      accepted: 3,
      rejected: [
        { line: 2, column: "n", reason: expect.stringContaining("BIGINT") },
        { line: 3, column: null, reason: expect.stringContaining("invalid JSON") },
        { line: 4, column: "ts", reason: expect.stringContaining("time is missing") },
        { line: 5, column: "ts", reason: expect.stringContaining("ahead of the clock") },
      ],
    });
    const status = (await get("/rows")).json;
    expect(status).toMatchObject({ job: "rows", watermark: at(65), heldBy: "eu" });
    expect(status.counters).toMatchObject({ received: 4, aggregated: 2, late: 1, failed: 1, results: 1 });
    const { rejects } = (await get("/rows/rejects")).json;
    expect(rejects.toSorted((a, b) => a.line - b.line)).toMatchObject([
      { kind: "failed", line: 5, source: "eu" },
      { kind: "late", line: 7, source: "eu", event: JSON.stringify(click("ann", 3)) },
    ]);
  });

  test("warns of a column that no row has", async () => {
    const { json } = await post("formats", [{ nmae: "x", n: 1, ts: at(1) }]);
    expect(json.warnings).toEqual([expect.stringContaining("Did you mean `nmae`?")]);
  });

  test("counts a body once under one key, zipped or not, and again under another or none", async () => {
    const body = jsonLines([click("ann", 1), click("bob", 1)]);
    for (const sent of [body, body, gzipSync(body)])
      expect((await post("keys", sent, { "idempotency-key": "one" })).json.accepted).toBe(2);
    expect(await counters("keys")).toMatchObject({ received: 2, duplicates: 4 });
    await post("keys", body, { "idempotency-key": "two" });
    await post("keys", body);
    await post("keys", [click("ann", 2)], { "idempotency-key": "one" });
    expect(await totalOf("keys", "ann")).toBe(4);
  });

  test("takes only the rows on Panewise-Lines", async () => {
    const body = `name,n,ts\nann,1,${at(500)}\nann,x,${at(1)}\nann,10,${at(1)}\nann,y,${at(1)}\nann,100,${at(1)}\n`;
    const ranged = (lines) => post("ranges", body, { "panewise-lines": lines, "idempotency-key": "k" });
    expect((await ranged("4-5")).json).toMatchObject({ accepted: 1, rejected: [{ line: 5 }] });
    expect((await ranged("6-6")).json).toEqual({ accepted: 1, rejected: [] });
    expect(await totalOf("ranges", "ann")).toBe(110);
  });

  const good = jsonLines([click("ann", 1)]);
  const noise = () =>
    Array.from({ length: 20 }, () => click("ann", 1)).map((row) => ({
      ...row,
      x: randomBytes(40_000).toString("base64"),
    }));
  test.each([
    ["an empty body", 400, /no events/, () => "", {}],
    ["no usable row", 400, /No row is usable. Line 1/, () => '{"n":"x"}', {}],
    ["too many bad rows", 400, /Over 5000 rows are bad/, () => good + '{"n":"x"}\n'.repeat(5001), {}],
    ["cut gzip", 400, /damaged or cut short/, () => gzipSync(good).subarray(0, 20), {}],
    ["an open array", 400, /no closing/, () => `[${good}`, {}],
    ["a long source", 400, /Panewise-Source/, () => good, { "panewise-source": "s".repeat(129) }],
    ["a bad range", 400, /Panewise-Lines/, () => good, { "panewise-lines": "9-2" }],
    ["a large body", 413, /over 6 MB/, () => Buffer.alloc(6 * 2 ** 20 + 1, " "), {}],
    ["a body that inflates", 413, /once unzipped/, () => gzipSync(Buffer.alloc(17 * 2 ** 20, " ")), {}],
    ["a batch too large to queue", 413, /once compressed/, noise, {}],
    ["XML", 415, /application\/xml/, () => good, { "content-type": "application/xml" }],
    ["Brotli", 415, /Use gzip/, () => good, { "content-encoding": "br" }],
  ])("refuses %s with %i, and takes nothing", async (_, status, detail, body, headers) => {
    expect((await post("refusals", body(), headers)).json).toMatchObject({
      status,
      detail: expect.stringMatching(detail),
    });
    expect((await counters("refusals")).received).toBe(0);
  });
});

describe("POST flush", () => {
  test("closes nothing by itself, and with `until` closes what ends by then", async () => {
    await post("until", [click("ann", 1), click("ann", 61)]);
    const ends = async () => (await get("/until/results")).json.results.map(({ row }) => row.window_end);
    expect((await flush("until")).status).toBe(202);
    expect(await ends()).toEqual([]);
    await flush("until", JSON.stringify({ until: at(60) }));
    expect(await ends()).toEqual(["2024-03-01 09:01:00"]);
    await flush("until", JSON.stringify({ until: at(0) }));
    expect((await get("/until")).json.watermark).toBe(at(60));
    await flush("until", '{"until":"now"}');
    expect(await ends()).toEqual(["2024-03-01 09:01:00", "2024-03-01 09:02:00"]);
  });

  test.each(['{"until":"2999-01-01T00:00:00Z"}', '{"until":"soon"}', '{"until":5}', '{"untl":"now"}', "now", "[]"])(
    "refuses %s",
    async (body) => {
      expect((await flush("refusals", body)).status).toBe(400);
      expect((await get("/refusals")).json.watermark).toBeNull();
    },
  );
});

describe("GET results", () => {
  test("pages through every message once, and removes none", async () => {
    const names = Array.from({ length: 1500 }, (_, n) => String(n).padEnd(600, "-"));
    for (let from = 0; from < names.length; from += 500)
      await post("pages", [
        ...names.slice(from, from + 500).map((name) => click(name, from)),
        click("tick", from + 200),
      ]);
    await flush("pages", '{"until":"now"}');
    await expect.poll(async () => (await counters("pages")).results, { timeout: 30_000 }).toBe(1503);
    const pages = [(await get("/pages/results")).json];
    while (pages.at(-1).results.length > 0) pages.push((await get(`/pages/results?after=${pages.at(-1).next}`)).json);
    const messages = pages.flatMap(({ results }) => results);
    expect(pages.length).toBeGreaterThan(2);
    expect(messages.map(({ row }) => row.name).sort()).toEqual([...names, "tick", "tick", "tick"].sort());
    expect(new Set(messages.map(({ id }) => id)).size).toBe(1503);
    expect(pages.at(-1).next).toBe(pages.at(-2).next);
    expect((await get("/pages/results")).json).toEqual(pages[0]);
    expect((await get("/pages/results?after=recent")).json.results).not.toEqual([]);
  });

  test("gives an updating row one key and rising revisions, with every digit", async () => {
    await post("totals", `name,n,ts\nann,9007199254740993,${at(1)}`);
    await get("/totals");
    await post("totals", [click("ann", 2, 2)]);
    const { json, text } = await get("/totals/results");
    expect(json.results.map(({ key, revision }) => [key, revision])).toEqual(
      [0, 1].map((n) => [json.results[0].key, n]),
    );
    expect(text).toContain('"total":9007199254740995');
  });

  test.each(["results?after=x", "rejects?after=-1", "windows", "windows?key=a&key=b"])("refuses %s", async (path) => {
    expect((await get(`/refusals/${path}`)).status).toBe(400);
  });
});

describe("kept results and the archive", () => {
  const folder = scratch();
  let kept: Serve;
  const ask = (method, path, body = undefined) => call(kept.url, method, `/jobs/kept${path}`, body);
  const sent = [click("ann", 1, 2), click("ann", 70, 3), click("ann", 2, 5)];
  beforeAll(async () => {
    const settings =
      "SET 'panewise.keep-results' = '9 d'; SET 'panewise.seal' = 'true'; SET 'panewise.archive' = '9 d';";
    kept = await startServe([folder.write("kept.sql", settings + CLICKS), "--data", folder.path]);
    await ask("POST", "/events", jsonLines(sent));
  });
  afterAll(async () => {
    await kept?.stop();
    folder.remove();
  });
  const standing = async () =>
    (await ask("GET", "/rows?key=ann&open=true")).json.rows?.map(({ kind, revision, row }) => [
      kind,
      revision,
      row.total,
    ]);

  test("GET events gives what was sent, a late event too", async () => {
    await expect.poll(async () => (await ask("GET", "/events")).json).toEqual({ events: sent, next: null });
    expect((await ask("GET", `/events?from=${at(60)}`)).json.events).toEqual([sent[1]]);
  });

  test("GET rows gives sealed and open rows, and a recompute seals one again with its late event", async () => {
    const open = ["early", -1, 3];
    await expect.poll(standing).toEqual([["sealed", 1, 2], open]);
    expect((await ask("POST", "/recompute", JSON.stringify({ from: at(0) }))).status).toBe(202);
    await expect.poll(standing, { timeout: 30_000 }).toEqual([["sealed", expect.any(Number), 7], open]);
  });

  test("a job with neither is told what to set", async () => {
    const recompute = (body) => call(server.url, "POST", "/jobs/refusals/recompute", JSON.stringify(body));
    const naming = (setting) => ({ detail: expect.stringContaining(setting) });
    expect((await get("/refusals/rows")).json).toMatchObject({ status: 400, ...naming("panewise.keep-results") });
    expect((await get("/refusals/events")).json).toMatchObject({ status: 400, ...naming("panewise.archive") });
    expect((await recompute({ from: at(0) })).json).toMatchObject({
      status: 409,
      earliest: null,
      ...naming("archive"),
    });
    expect((await recompute({})).status).toBe(400);
  });
});

describe("every route", () => {
  const routes = operations.map(({ method, path }) => [method.toUpperCase(), path]);

  test.each(routes)("%s %s refuses other jobs, methods, origins and hosts", async (method, route) => {
    const path = route.replace("{job}", "refusals");
    if (path !== route) expect((await call(server.url, method, route.replace("{job}", "nobody"))).status).toBe(404);
    const allowed = routes.filter(([, other]) => other === route).map(([known]) => known);
    for (const other of ["GET", "POST", "PUT", "DELETE", "OPTIONS"].filter((known) => !allowed.includes(known))) {
      const { status, headers } = await call(server.url, other, path);
      expect(status).toBe(405);
      expect(allowed).toEqual(expect.arrayContaining(headers.allow.split(", ")));
    }
    const strangers = [
      { origin: "https://example.com" },
      { origin: "null" },
      { origin: "http://127.0.0.1:1" },
      { host: "example.com" },
      { host: "localhost.example.com" },
    ];
    for (const headers of strangers) {
      const reply = await call(server.url, method, path, undefined, headers);
      expect([reply.status, reply.headers["access-control-allow-origin"]]).toEqual([403, undefined]);
    }
  });

  test("answers its own origin, by either name", async () => {
    const host = `localhost:${new URL(server.url).port}`;
    for (const headers of [{ origin: server.url }, { host, origin: `http://${host}` }])
      expect((await get("/a%20b", headers)).json.job).toBe("a b");
  });

  test.each(["/nothing", "/jobs/%zz", "/jobs/rows/events/more", "/jobs/x/jobs/rows", "/page.js.map"])(
    "has nothing at %s",
    async (path) => {
      expect((await call(server.url, "GET", path)).status).toBe(404);
    },
  );

  test("says to try again in an outage, without its details", async () => {
    server.outage.on = true;
    const replies = await Promise.all([
      post("refusals", [click("ann", 1)]),
      flush("refusals"),
      get("/refusals"),
      get("/refusals/windows?key=ann"),
      get("/refusals/rows?open=true"),
      get("/refusals/events"),
      call(server.url, "POST", "/jobs/refusals/recompute", JSON.stringify({ from: at(0) })),
    ]).finally(() => {
      server.outage.on = false;
    });
    for (const reply of replies) {
      expect(reply).toMatchObject({ status: 503, headers: { "retry-after": "1" } });
      expect(reply.text).not.toContain("secret");
    }
  });

  test("GET /jobs outlines each job", async () => {
    expect((await get("")).json.jobs[0]).toMatchObject({
      name: "formats",
      key: ["name"],
      eventTime: { column: "ts", delayMs: 5000 },
      grid: { kind: "hop", size: { count: 60_000 } },
    });
  });
});

describe("the documents", () => {
  const manual = readFileSync(new URL("../../docs/http.md", import.meta.url), "utf8");

  test("list every action that the server has", async () => {
    const actions = /It has: (.*)\./.exec((await get("/rows/nothing")).json.detail)[1].split(", ");
    const routes = ["/jobs", "/jobs/{job}", ...actions.map((action) => `/jobs/{job}/${action}`)];
    expect(Object.keys(paths).sort()).toEqual(routes.sort());
    for (const route of routes) expect(manual).toMatch(new RegExp(`(GET|POST) ${route.replace(/[{}]/g, "\\$&")}[\`?]`));
  });

  test("show messages that fit their schemas", () => {
    const [reply, result, reject] = [...manual.matchAll(/```json\n(.*?)```/gs)].map(([, json]) => JSON.parse(json));
    expectToFit(paths["/jobs/{job}/events"].post.responses[202].content["application/json"].schema, reply);
    expectToFit(components.schemas.ResultMessage, result);
    expectToFit(components.schemas.RejectMessage, reject);
  });

  // Last, since it looks back on the tests above.
  test("list no reply that the server does not give", () => {
    const listed = operations.flatMap(({ method, path, responses }) =>
      Object.keys(responses)
        .filter((status) => status !== "default")
        .map((status) => `${method} ${path} ${status}`),
    );
    expect([...seen].sort()).toEqual(listed.sort());
  });
});
