/** Holds each folder in cases/ to README.md. The commands run in this process, against one server. */

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { command as init } from "../../lib/cli/init.ts";
import { command as run } from "../../lib/cli/run.ts";
import { command as send } from "../../lib/cli/send.ts";
import { InputError, JobError } from "../../lib/errors.ts";
import { planSql } from "../../lib/sql/script.ts";
import { jsonText, parseJson } from "../../lib/values/json.ts";
import { eventually, jobApi, scratch } from "../serve/api.ts";
import { standingRows } from "../support/memory.ts";
import { expectSameRows } from "../support/rows.ts";
import { type Serve, startServe } from "../support/serve.ts";
import { CHECKS } from "./checks.ts";

const [ROOT, DOCS] = ["cases", "../../docs"].map((path) => join(import.meta.dirname, path));
const NOT_INPUT = /^(job\.sql|expected\.\w+|about\.txt|columns\.json|differences\.json)$/;
const DOUBT = /date in digits|pattern/;

const linesOf = (text) => text?.split("\n").filter(Boolean);

const CASES = readdirSync(ROOT).map((name) => {
  const path = (file) => join(ROOT, name, file);
  const read = (file) => (existsSync(path(file)) ? readFileSync(path(file), "utf8") : undefined);
  return {
    name,
    job: path("job.sql"),
    sql: read("job.sql"),
    input: path(readdirSync(path(".")).find((file) => !NOT_INPUT.test(file))),
    expected: linesOf(read("expected.jsonl")),
    types: JSON.parse(read("columns.json") ?? "{}"),
    differences: JSON.parse(read("differences.json") ?? "{}"),
    hasCheck: existsSync(path("expected.txt")),
    mayRefuse: /^(slip|digits)-/.test(name),
  };
});

async function call(command, ...args) {
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"])
    vi.spyOn(process[stream], "write").mockImplementation((text, written) => {
      output[stream] += Buffer.from(text).toString();
      written?.();
      return true;
    });
  const status = await command
    .run(args)
    .catch((error) => {
      if (!(error instanceof JobError || error instanceof InputError)) throw error;
      output.stderr += error.message;
      return 2;
    })
    .finally(() => vi.restoreAllMocks());
  return { status, stderr: output.stderr, rows: linesOf(output.stdout) };
}

function expectRows(rows, { expected, types, differences }) {
  const compared = (row) =>
    jsonText(new Map([...(parseJson(row) as Map<string, never>)].filter(([name]) => !(name in differences))));
  expectSameRows(rows.map(compared), expected.map(compared), types);
}

function isRefused({ mayRefuse }, { status, stderr }, rows) {
  return mayRefuse && status !== 0 && rows.length === 0 && DOUBT.test(stderr);
}

const folder = scratch();
afterAll(() => folder.remove());

test.each(CASES)("run $name", async (each) => {
  const { name, job, input, expected, differences, hasCheck } = each;
  const outcome = await call(run, job, input, "--format", "jsonl");
  expect(hasCheck || expected !== undefined).toBe(true);
  if (expected && !isRefused(each, outcome, outcome.rows)) {
    expect(outcome.status, outcome.stderr).toBeLessThan(2);
    expectRows(outcome.rows, each);
  }
  const manual = () => readdirSync(DOCS).map((page) => page.endsWith(".md") && readFileSync(join(DOCS, page), "utf8"));
  for (const words of Object.values(differences)) expect(manual().join()).toContain(words);
  if (!hasCheck) return;
  await CHECKS[name](outcome, async () => {
    const out = join(folder.path, `${name}.init.sql`);
    const { status, stderr } = await call(init, input, "--out", out);
    expect(status, stderr).toBe(0);
    return { sql: readFileSync(out, "utf8"), ...(await call(run, out, input, "--format", "jsonl")) };
  });
});

function isServable({ sql, name, mayRefuse }) {
  try {
    return Boolean(planSql(sql, name));
  } catch {
    return !mayRefuse;
  }
}

describe("send", () => {
  const SENT = CASES.filter((each) => each.expected && isServable(each));
  let server: Serve;
  beforeAll(async () => {
    server = await startServe([
      ...SENT.map(({ name, sql }) => folder.write(`${name}.sql`, sql)),
      "--data",
      folder.path,
    ]);
  });
  afterAll(() => server?.stop());

  test.each(SENT)("$name", async (each) => {
    const outcome = await call(send, each.name, each.input, "--url", server.url);
    const accepted = Number(/(\d+) accepted/.exec(outcome.stderr)?.[1] ?? 0);
    if (accepted === 0 && isRefused(each, outcome, [])) return;
    expect(outcome.status, outcome.stderr).toBeLessThan(2);
    const api = jobApi(server.url, each.name);
    await eventually(api.status, ({ counters }) => counters.received >= accepted);
    const bodies = /WATERMARK FOR/i.test(each.sql)
      ? await api.finish()
      : await eventually(api.results, (results) => results.length >= each.expected.length);
    // A live job rejects an event from the future, so the windows that only such events are in never close.
    const isPast = (row) => !(Date.parse(JSON.parse(row).window_end) > Date.now());
    expectRows(standingRows(bodies), { ...each, expected: each.expected.filter(isPast) });
  });
});
