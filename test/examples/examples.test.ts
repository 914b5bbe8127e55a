/** Each example gives its expected rows through the command line, and a plain computation gives them too. */

import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import "../../examples/silent-sensor/silent-sensor.test.ts";

const exec = promisify(execFile);
const MINUTE = 60_000;

const parse = (text: string) =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
const stamp = (time: number) => new Date(time).toISOString().slice(0, 19).replace("T", " ");
const unique = <T>(items: T[]) => [...new Set(items)];
const sum = (items) => items.reduce((a, b) => a + b);

function groups(items, keyOf) {
  return unique(items.map(keyOf)).map((key) => items.filter((item) => keyOf(item) === key));
}

/** Every window that holds an event, and those just before and after. */
function windows(events, size: number, slide: number) {
  const times = events.map(({ time }) => time);
  const first = Math.floor(Math.min(...times) / slide) * slide - size;
  return Array.from({ length: (Math.max(...times) - first) / slide + 2 }, (_, n) => {
    const [start, end] = [first + n * slide, first + n * slide + size];
    return { start, end, inside: events.filter(({ time }) => time >= start && time < end) };
  });
}

const MODELS = {
  "moving-average": (events) =>
    windows(events, 5 * MINUTE, 10_000).flatMap(({ start, end, inside }) =>
      groups(inside, ({ service }) => service).map((own) => {
        const mean = sum(own.map(({ latency_ms }) => latency_ms)) / own.length;
        return {
          window_start: stamp(start),
          window_end: stamp(end),
          service: own[0].service,
          requests: own.length,
          // A mean that ends in exactly 5 may round either way in doubles.
          avg_ms: expect.toSatisfy((found: number) => Math.abs(found - mean) < 0.0500001),
        };
      }),
    ),

  "usage-metering"(events) {
    const monthOf = ({ time }) => new Date(time).toLocaleDateString("sv", { timeZone: "America/New_York" }).slice(0, 7);
    return groups(events, (event) => `${monthOf(event)} ${event.customer} ${event.meter}`).map((own) => {
      const cost = sum(own.map(({ quantity, unit_price }) => BigInt(quantity) * BigInt(Math.round(unit_price * 1e8))));
      return {
        billing_month: monthOf(own[0]),
        customer: own[0].customer,
        meter: own[0].meter,
        quantity: sum(own.map(({ quantity }) => quantity)),
        amount_due: Number((cost + 500_000n) / 1_000_000n) / 100,
      };
    });
  },

  funnel(events) {
    const did = (step, { user_id, time }) =>
      events.some(
        (other) =>
          other.user_id === user_id && other.step === step && other.time <= time && other.time >= time - 30 * MINUTE,
      );
    return windows(events, 60 * MINUTE, 60 * MINUTE)
      .filter(({ inside }) => inside.length > 0)
      .map(({ start, inside }) => ({
        window_start: stamp(start),
        viewed: inside.filter(({ step }) => step === "view").length,
        carted: inside.filter((event) => event.step === "cart" && did("view", event)).length,
        bought: inside.filter((event) => event.step === "buy" && did("view", event) && did("cart", event)).length,
      }));
  },

  "top-pages": (events) =>
    windows(events, MINUTE, MINUTE).flatMap(({ start, inside }) =>
      groups(inside, ({ page }) => page)
        .sort((a, b) => b.length - a.length || (a[0].page < b[0].page ? -1 : 1))
        .slice(0, 3)
        .map((own, n) => ({
          window_start: stamp(start),
          place: n + 1,
          page: own[0].page,
          hits: own.length,
          visitors: unique(own.map(({ visitor }) => visitor)).length,
        })),
    ),

  "user-sessions": (events) =>
    groups(events, ({ user }) => user).flatMap((clicks) => {
      const times = clicks.map(({ time }) => time).sort((a, b) => a - b);
      const starts = times.filter((time, n) => n === 0 || time - times[n - 1] > 30 * MINUTE);
      return groups(clicks, ({ time }) => starts.findLast((start) => start <= time)).map((own) => {
        const cents = own.flatMap(({ paid }) => (paid ? [Number(paid.replace(".", ""))] : []));
        return {
          window_start: stamp(Math.min(...own.map(({ time }) => time))),
          window_end: stamp(Math.max(...own.map(({ time }) => time)) + 30 * MINUTE),
          user: own[0].user,
          clicks: own.length,
          pages: unique(own.map(({ page }) => page)).length,
          landing_page: own[0].page,
          spent: cents.length > 0 ? (sum(cents) / 100).toFixed(2) : null,
        };
      });
    }),

  "silent-sensor": (events) =>
    groups(events, ({ sensor }) => sensor).flatMap((own) =>
      windows(own, 5 * MINUTE, MINUTE)
        .filter(({ inside }, n, all) => inside.length === 0 && all[n - 1]?.inside.length > 0)
        .filter(({ end }) => events.some(({ time }) => time >= end))
        .map(({ start, end }) => ({ sensor: own[0].sensor, silent_from: stamp(start), noticed_at: stamp(end) })),
    ),

  "order-batches": (events) =>
    groups(events, ({ warehouse }) => warehouse).flatMap((own) => {
      const batches = [];
      for (const event of own) {
        const open = batches.at(-1);
        if (open?.length < 3 && event.time < open[0].time + 10 * MINUTE) open.push(event);
        else batches.push([event]);
      }
      return batches.map((batch) => ({ warehouse: own[0].warehouse, orders: batch.map(({ order }) => order) }));
    }),
};

describe.each(Object.keys(MODELS))("%s", (name) => {
  const folder = `examples/${name}`;
  const expected = readFileSync(`${folder}/expected.jsonl`, "utf8");

  test("panewise run gives the expected rows, with no event late or rejected", async () => {
    const job = readdirSync(folder).find((file) => /^[^.]+\.(sql|ts)$/.test(file));
    const args = ["dist/cli.js", "run", `${folder}/${job}`, `${folder}/events.jsonl`];
    const { stdout, stderr } = await exec(process.execPath, args);
    expect(stdout.split("\n").sort()).toEqual(expected.split("\n").sort());
    expect(stderr).toContain(" 0 late, 0 rejected");
  });

  test("they are the rows that brute force gives", () => {
    const events = parse(readFileSync(`${folder}/events.jsonl`, "utf8"));
    const computed = MODELS[name](events.map((event) => ({ ...event, time: Date.parse(event.ts) })));
    const label = (row) => JSON.stringify(Object.values(row).slice(0, 3));
    const sorted = (rows) => rows.toSorted((a, b) => label(a).localeCompare(label(b)));
    expect(sorted(parse(expected))).toEqual(sorted(computed));
  });
});

test("npm start serves a job, prints its windows in a screenful, and leaves nothing behind", async () => {
  const { stdout, stderr } = await exec(process.execPath, ["--import", "tsx", "examples/demo.ts"]);
  const expected = parse(readFileSync("examples/moving-average/expected.jsonl", "utf8"));
  expect(stdout).toContain(`${expected.length} windows reached the sink`);
  for (const { service, window_end, requests, avg_ms } of expected.filter((row) => row.window_end.endsWith(":00")))
    expect(stdout).toMatch(
      new RegExp(`${service} .* to ${window_end.slice(11, 16)} +${requests} +${avg_ms.toFixed(1)}`),
    );
  expect(stdout.split("\n").length).toBeLessThan(36);
  expect(() => readdirSync(/\S*panewise-demo-\w+/.exec(stderr)[0])).toThrow(/ENOENT/);
});
