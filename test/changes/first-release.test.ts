/**
 * first-release/metering.db.gz is the data file that the first release's `serve --shards 2` left, in format 1, after it was
 * sent metering.jsonl. Users hold state like it, so never record it again.
 */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { jobApi, scratch } from "../serve/api.ts";
import { standingRows } from "../support/memory.ts";
import { startServe } from "../support/serve.ts";

const recorded = (file: string) => readFileSync(join(import.meta.dirname, "first-release", file));

test("a monthly job of the first release gains a meter in mid-month", async () => {
  const folder = scratch();
  writeFileSync(join(folder.path, "metering.db"), gunzipSync(recorded("metering.db.gz")));
  const sql = String(recorded("metering.sql")).replace("SUM(tokens)", "SUM(seconds) AS seconds, SUM(tokens)");
  const serve = await startServe([folder.write("metering.sql", sql), "--data", folder.path, "--shards", "2"]);
  onTestFinished(() => serve.stop().then(folder.remove));
  const api = jobApi(serve.url, "metering");
  const events = [
    ["acme", 16, "10-20"],
    ["acme", 32, "11-03"],
    ["globex", 64, "11-04"],
    ["acme", 128, "11-05"],
  ].map(([customer, tokens, day]) =>
    JSON.stringify({ customer, tokens, seconds: 10 * tokens, ts: `2024-${day} 00:00:00` }),
  );
  await api.post(events.join("\n"));

  expect(
    standingRows(await api.finish())
      .map((row) => JSON.parse(row))
      .sort((a, b) => a.tokens - b.tokens),
  ).toEqual([
    { billing_month: "2024-09", customer: "acme", tokens: 1 },
    { billing_month: "2024-10", customer: "globex", seconds: null, tokens: 4 },
    { billing_month: "2024-10", customer: "acme", seconds: null, tokens: 2 + 8 + 16 },
    { billing_month: "2024-11", customer: "globex", seconds: 640, tokens: 64 },
    { billing_month: "2024-11", customer: "acme", seconds: 320 + 1280, tokens: 32 + 128 },
  ]);
  expect(serve.stderr()).toMatch(/in place: .*SUM\(seconds\) is added/);
});
