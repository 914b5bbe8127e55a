/** The billing example as a team would run it, with resends, late events and a kill. DuckDB says what is owed. */

import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { DuckDBInstance } from "@duckdb/node-api";
import { App, Stack } from "aws-cdk-lib";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { WindowAggregator } from "../../infra/index.ts";
import { DeployedJob } from "../deployed/deployed-job.ts";
import { Host } from "../deployed/host/host.ts";
import { Template } from "../deployed/host/template.ts";
import { eventually, jobApi, scratch } from "../serve/api.ts";
import { inBatches } from "../support/memory.ts";
import { run } from "../support/run.ts";
import { startServe } from "../support/serve.ts";

const [JOB, EVENTS] = ["billing.sql", "events.jsonl"].map((file) => `examples/billing/${file}`);
const LINES = readFileSync(EVENTS, "utf8").trimEnd().split("\n");
/** Each batch comes with the end of the one before, as from a producer that resends. */
const BATCHES = inBatches(LINES, 9).map((batch, n) =>
  [...LINES.slice(Math.max(0, 9 * n - 4), 9 * n), ...batch].join("\n"),
);
/** December has closed, and is not sealed. */
const UNTIL = "2025-01-02T00:00:00Z";

const INVOICES = `
  CREATE VIEW usage AS SELECT DISTINCT source, id, type, subject, time::TIMESTAMP AS ts, data FROM read_json('${EVENTS}');
  WITH calls AS (SELECT strftime(ts, '%Y-%m') AS month, * FROM usage WHERE type = 'completion'),
  levels AS (SELECT subject, data.gb::DECIMAL(12, 3) AS gb, ts, lead(ts, 1, TIMESTAMP '2030-01-01') OVER (PARTITION BY subject ORDER BY ts) AS until FROM usage WHERE type = 'storage'),
  months AS (SELECT range AS first, range + INTERVAL 1 MONTH AS last FROM range(TIMESTAMP '2024-09-01', TIMESTAMP '2024-12-01', INTERVAL 1 MONTH)),
  lines AS (
    SELECT month, subject, 'tokens of ' || data.model AS item, round(sum(data.tokens) * 0.0003) AS cents FROM calls GROUP BY ALL
    UNION ALL SELECT month, subject, 'users', count(DISTINCT data.user_id) * 500 FROM calls GROUP BY ALL
    UNION ALL SELECT strftime(first, '%Y-%m'), subject, 'storage', round(sum(gb * date_diff('hour', greatest(ts, first), least(until, last))) * 0.004)
      FROM levels JOIN months ON ts < last AND until > first AND gb > 0 GROUP BY ALL)
  SELECT concat_ws(' ', month, subject, item, cents::BIGINT) FROM lines WHERE month < '2024-12' ORDER BY 1`;

const folder = scratch();
let owed: string[];
beforeAll(async () => {
  owed = (await (await (await DuckDBInstance.create()).connect()).runAndReadAll(INVOICES)).getRows().flat();
});
afterAll(() => folder.remove());

async function script(name: string, args: string[], input = "") {
  const running = promisify(execFile)(process.execPath, ["--import", "tsx", `examples/billing/${name}`, ...args]);
  running.child.stdin.end(input);
  return (await running).stdout;
}

/** The script gets every message twice. */
async function invoiced(ledger: string, messages: string[]) {
  const file = `${folder.path}/${ledger}`;
  await script("invoice.ts", [file], [...messages, ...messages].join("\n"));
  const lines = readFileSync(file, "utf8")
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  return lines.map(({ month, customer, item, cents }) => `${month} ${customer} ${item} ${cents}`).sort();
}

test("`run` gives the expected rows", () => {
  const expected = readFileSync("examples/billing/expected.jsonl", "utf8").trimEnd().split("\n");
  const { rowsOf, counters } = run(readFileSync(JOB, "utf8"), LINES.join("\n"));
  const rows = ["tokens", "users", "storage", "alerts"].flatMap((sink) =>
    rowsOf(sink).map((row) => `{"sink":"${sink}","row":${row}}`),
  );
  expect([rows.sort(), counters.late]).toEqual([expected.sort(), 0]);
});

test("through `serve`, with an adjustment after a recompute", async () => {
  const start = (job = JOB) => startServe([job, "--data", folder.path, "--shards", "2"]);
  let serve = await start();
  onTestFinished(() => serve.kill());
  for (const [n, batch] of BATCHES.entries()) {
    await jobApi(serve.url, "billing").post(batch);
    if (n !== 4) continue;
    await serve.kill();
    serve = await start();
  }
  const api = jobApi(serve.url, "billing");
  await eventually(api.status, ({ counters }) => counters.received === 76);
  const december = LINES.filter((line, n) => LINES.indexOf(line) === n && /"acme","time":"2024-12/.test(line));
  const tokens = december.reduce((sum, line) => sum + JSON.parse(line).data.tokens, 0);
  expect(await script("quota.ts", [serve.url, "acme", "2024-12", "9000000"])).toContain(`acme has used ${tokens} of`);
  await api.flush(UNTIL);
  const messages = await eventually(
    api.results,
    (all) => all.filter((body) => /"sealed".*"billing_month/.test(body)).length >= owed.length,
  );
  expect(await invoiced("served", messages)).toEqual(owed);
  const args = [
    "dist/cli.js",
    "rows",
    "billing",
    "--url",
    serve.url,
    "--sink",
    "storage",
    "--key",
    "acme",
    "--from",
    "2024-10-01",
    "--until",
    "2024-12-01",
    "--format",
    "csv",
  ];
  expect((await promisify(execFile)(process.execPath, args)).stdout).toBe(
    "billing_month,customer,gb_hours\n2024-10,acme,74400.000\n2024-11,acme,108000.000\n",
  );

  // One user should never have been billed for.
  await serve.stop();
  const mended = readFileSync(JOB, "utf8").replace(/DISTINCT data.user_id\)\n.*/, "$& AND data.user_id <> 'u3'");
  serve = await start(folder.write("billing.sql", mended));
  const after = jobApi(serve.url, "billing");
  const body = JSON.stringify({ from: "2024-11-01T00:00:00Z" });
  expect((await after.call("/recompute", { method: "POST", body })).status).toBe(202);
  await eventually(after.status, ({ rebuilding }) => !rebuilding);
  const customers = LINES.map((line) => JSON.parse(line))
    .filter(({ time, data }) => time.startsWith("2024-11") && data.user_id === "u3")
    .map(({ subject }) => subject);
  const adjustments = [...new Set(customers)].map((customer) => `2024-11 ${customer} users -500`);
  expect(adjustments).not.toEqual([]);
  expect(await invoiced("served", await after.results())).toEqual([...owed, ...adjustments].sort());
});

test("through the synthesized stack", async () => {
  const app = new App({
    outdir: `${folder.path}/out`,
    analyticsReporting: false,
    context: { "aws:cdk:enable-path-metadata": true },
  });
  new WindowAggregator(new Stack(app, "Stack"), "Billing", { job: JOB, shards: 2, dashboard: false });
  app.synth();
  const host = new Host(new Template(`${folder.path}/out`, "Stack"));
  onTestFinished(() => host.stop());
  await host.deploy();
  const job = new DeployedJob({ endpoint: host.endpoint, outputs: host.template.outputs, host }, "Billing", "billing");
  for (const [n, batch] of BATCHES.entries()) {
    if (n === 4) host.killMidway("Billing/Aggregate");
    await job.post(batch);
  }
  await job.flush(UNTIL);
  const messages = [];
  while (messages.filter((body) => /"sealed".*"billing_month/.test(body)).length < owed.length)
    messages.push(...(await job.take("Sink", 1)));
  expect([await invoiced("deployed", messages), host.kills]).toEqual([owed, 1]);
  const { rows } = await job.get("/rows?sink=storage&from=2024-10-01T00:00:00Z&until=2024-11-01T00:00:00Z");
  expect(rows.map(({ kind, row }) => [kind, row.gb_hours])).toEqual([
    ["sealed", 74_400],
    ["sealed", 6225],
  ]);
});
