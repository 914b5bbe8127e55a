import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire, isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test, vi } from "vitest";
import { VARIABLES } from "../../functions/lambda/environment.ts";
import { bundleHandler, checkJob } from "../../infra/bundle.ts";
import { HANDLERS } from "../../infra/handlers.ts";
import { planSql } from "../../lib/sql/script.ts";
import { decode, encode } from "../../lib/state/codec.ts";
import { CASES } from "../conformance/cases.ts";
import { httpEvent } from "../support/memory.ts";

const folder = mkdtempSync(join(tmpdir(), "panewise-bundle-"));
afterAll(() => rmSync(folder, { recursive: true }));

const FOREIGN =
  /^(lib\/(sql|cli|serve|local|load)|infra|node_modules\/(@?chevrotain|esbuild|aws-cdk-lib|constructs|libsql))\//;

/** The source files that a built file holds, with its chunks. esbuild names each in a comment. */
function sourcesOf(file: string): string[] {
  const text = readFileSync(file, "utf8");
  const chunks = [...text.matchAll(/(?:from|import) "(\.[^"]+\.js)"/g)].map(([, path]) => join(file, "..", path));
  return [...[...text.matchAll(/^\/\/ (\S+\.[jt]s)$/gm)].map(([, path]) => path), ...chunks.flatMap(sourcesOf)];
}

const CLIENTS = {
  ingest: ["sqs"],
  consume: ["sqs"],
  "consume-stream": ["kinesis", "sqs"],
  "consume-logs": ["sqs"],
  "consume-bucket": ["s3", "sqs"],
  "consume-buffer": ["dynamodb", "sqs"],
  aggregate: ["dynamodb", "sqs"],
  flush: ["dynamodb", "sqs"],
  sweep: ["dynamodb"],
  query: ["dynamodb"],
  guard: ["dynamodb"],
};

test.each(HANDLERS)("%s holds no parser, CLI or CDK code, and only the AWS clients that it calls", (name) => {
  const sources = sourcesOf(`dist/lambda/${name}.js`);
  expect(sources).toContain(`functions/lambda/${name}.ts`);
  expect(sources.filter((path) => FOREIGN.test(path))).toEqual([]);
  const clients = new Set(sources.flatMap((path) => /@aws-sdk\/client-(\w+)/.exec(path)?.[1] ?? []));
  expect([...clients].sort()).toEqual(CLIENTS[name]);
});

test("nor does the builder, which a TypeScript job brings along", () => {
  const sources = sourcesOf("dist/index.js");
  expect(sources).toContain("lib/builder/stream.ts");
  expect(sources.filter((path) => FOREIGN.test(path))).toEqual([]);
});

test.each(["clicks.sql", "prompt.ts"])(
  "the bundle of %s needs only Node.js, and names no folder of this machine",
  (job) => {
    const source = bundleHandler("aggregate", checkJob(`test/deployed/jobs/${job}`));
    // One of the SDK's error messages has a `[require(...)]` in it.
    const required = [...source.replaceAll("\\\n", "").matchAll(/(?<!\[)\b(?:require|import)\("([^"]+)"\)/g)];
    expect(required.map(([, name]) => name).filter((name) => !isBuiltin(name))).toEqual([]);
    expect(source).not.toMatch(/chevrotain|aws-cdk|Usage: panewise/);
    expect(source).not.toContain(process.cwd());
  },
);

test("a bundle has regular expressions and the optional functions only if its job calls one", () => {
  const bundleOf = (condition) => {
    const job = join(folder, "filter.sql");
    writeFileSync(job, `CREATE TABLE t (s STRING); SELECT COUNT(*) AS n FROM t WHERE ${condition};`);
    return bundleHandler("ingest", checkJob(job)).replaceAll("\\\n", "");
  };
  expect(bundleOf("s LIKE 'a_%'")).not.toMatch(/RE2JS|Backtracker|PRINTF/);
  expect(bundleOf("JSON_EXISTS(s, '$.a')")).toMatch(/JSON path/);
  expect(bundleOf("JSON_EXISTS(s, '$.a')")).not.toMatch(/RE2JS/);
  expect(bundleOf("REGEXP(s, 'a+')")).toMatch(/RE2JS/);
  expect(sourcesOf("dist/cli.js").filter((path) => /re2js|\/regex\//.test(path))).toEqual([]);
});

test("a bundle calls its optional functions, and their faults fail one row", async () => {
  const [job, bundle] = [join(folder, "checked.sql"), join(folder, "checked.cjs")];
  writeFileSync(
    job,
    "CREATE TABLE t (s STRING); SELECT JSON_VALUE(s, REGEXP_SUBSTR(s, '\\$\\.\\w') ERROR ON ERROR) AS v FROM t;",
  );
  writeFileSync(bundle, bundleHandler("ingest", checkJob(job)));
  for (const variable of Object.values(VARIABLES)) vi.stubEnv(variable, "1");
  const calls = [];
  const queue = createServer(({ headers }, reply) => {
    calls.push(headers["x-amz-target"]);
    reply.writeHead(400, { connection: "close" }).end("{}");
  });
  await once(queue.listen(0, "127.0.0.1"), "listening");
  vi.stubEnv("AWS_ENDPOINT_URL", `http://127.0.0.1:${queue.address().port}`);
  const { handler } = createRequire(import.meta.url)(bundle);
  const request = { ...httpEvent("POST", "/jobs/checked/events"), body: '{"s":"$.a"}', isBase64Encoded: false };
  await handler(request, { getRemainingTimeInMillis: () => 1000 });
  queue.close();
  // Any fault but a row's would have ended the request before this.
  expect(calls[0]).toMatch(/SendMessage/);
});

test("every conformance job's plan survives being shipped as data", () => {
  for (const { name, sql } of CASES) {
    const plan = planSql(sql, name);
    expect(decode(encode(plan).bytes), name).toEqual(plan);
  }
});

test.each([
  ["sql", readFileSync("test/deployed/jobs/clicks.sql", "utf8")],
  [
    "ts",
    `import { events } from "panewise";
     const schema = { "~standard": { version: 1, vendor: import.meta.url, validate: (value) => ({ value }) } };
     export default events(schema).tumble("1 s").aggregate((a) => ({ n: a.count() }));`,
  ],
])("a .%s job's folder stays text", async (extension, text) => {
  const name = "a\"; throw 1; '` $& é";
  mkdirSync(join(folder, name), { recursive: true });
  const [job, bundle] = [join(folder, name, `clicks.${extension}`), join(folder, `${extension}.cjs`)];
  writeFileSync(job, text);
  writeFileSync(bundle, bundleHandler("query", checkJob(job)));
  for (const variable of Object.values(VARIABLES)) vi.stubEnv(variable, "1");
  const { handler } = createRequire(import.meta.url)(bundle);
  const { body } = await handler(httpEvent("GET", "/"), { getRemainingTimeInMillis: () => 1000 });
  expect(JSON.parse(body).detail).toContain("GET /jobs/clicks,");
});
