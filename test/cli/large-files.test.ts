/** A large file is decoded on a second thread. Standard input never is, so the two must agree. */

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { Arena } from "../../lib/formats/arena.ts";
import { Decoder } from "../../lib/formats/decoder.ts";
import { Packer, Unpacker } from "../../lib/formats/packed-events.ts";
import { textOf } from "../../lib/formats/spans.ts";
import { loadLineScanner } from "../../lib/load/line-scanner.ts";
import { decodingOf } from "../../lib/plan/decoding.ts";
import { planSql } from "../../lib/sql/script.ts";
import { folderWith } from "./process.ts";

const JOB = `CREATE TABLE t (k STRING, n BIGINT, x DOUBLE, absent INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
  SELECT k, SUM(n) AS n, MIN(x) AS x FROM t GROUP BY k, TUMBLE(ts, INTERVAL '1' MINUTE)`;

function line(n) {
  if (n % 20_000 === 7) return "{broken";
  const key = n % 11 === 0 ? null : `ké${n % 5}`;
  const count = n % 30_000 === 0 ? "9007199254740993" : n;
  const ts = new Date(n % 25_000 === 24_999 ? 0 : n * 10).toISOString();
  return `{"k":${JSON.stringify(key)},"n":${count},"x":${n % 9000 === 0 ? "-0.0" : n % 7},"ts":"${ts}","pad":"${"x".repeat(60)}"}`;
}

const EVENTS = Array.from({ length: 75_000 }, (_, n) => line(n)).join("\n");

test("a large file gives the rows, rejects and warnings that standard input gives", () => {
  const { panewise } = folderWith({ "job.sql": JOB, "big.jsonl": EVENTS });
  const [piped, threaded] = [panewise("run job.sql -", EVENTS), panewise("run job.sql big.jsonl")];
  const lines = (text) => text.replaceAll("standard input", "big.jsonl").split("\n").sort();
  expect(EVENTS.length).toBeGreaterThan(8 * 2 ** 20);
  expect(threaded).toMatchObject({ status: 1, stdout: piped.stdout });
  expect(lines(threaded.stderr)).toEqual(lines(piped.stderr));
  expect(threaded.stderr).toMatch(
    /No row has the column `absent`[\s\S]*3 late, 4 rejected|3 late, 4 rejected[\s\S]*`absent`/,
  );
});

test("one thread decodes several large files, and a filter keeps each row with its key", () => {
  const job = JOB.replace("FROM t", "FROM t WHERE x <> 3");
  const { panewise } = folderWith({ "job.sql": job, "a.jsonl": EVENTS, "b.jsonl": EVENTS });
  const piped = panewise("run job.sql - --batch", `${EVENTS}\n${EVENTS}`);
  expect(piped.stdout).toContain("ké4");
  expect(panewise("run job.sql a.jsonl b.jsonl --batch").stdout).toBe(piped.stdout);
});

test("a large file that is cut short says so", () => {
  const { panewise } = folderWith({ "job.sql": JOB, "big.gz": gzipSync(EVENTS, { level: 0 }).subarray(0, -1000) });
  expect(panewise("run job.sql big.gz")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("big.gz: Its gzip data is damaged"),
  });
});

test("packed events come back whole, also when the texts are numbered afresh", () => {
  const plan = planSql(JOB, "job");
  const [packer, unpacker, arena] = [new Packer(plan.tables[0].columns, loadLineScanner), new Unpacker(), new Arena()];
  const [plain, numbering] = [new Decoder(decodingOf(plan)), new Decoder(decodingOf(plan), packer.decoderOptions)];
  const firstIds = Array.from({ length: 8 }, (_, batch) => {
    const fresh = Array.from({ length: 20_000 }, (_, n) => `{"k":"${`${batch}-${n}`.padEnd(40, "y")}"}`);
    const rows = [line(batch), line(0), line(7), line(1).replace("ké1", "y".repeat(150_000)), ...fresh];
    const [events, numbered] = [plain, numbering].map((decoder) => decoder.push(Buffer.from(`${rows.join("\n")}\n`)));
    arena.clear();
    const packed = packer.pack(numbered, arena);
    const { columns, lines, problems, spans } = unpacker.unpack(structuredClone(packed));
    expect([columns, [...lines], problems, textOf(spans, 1)]).toEqual([
      events.columns,
      events.lines,
      events.problems,
      textOf(events.spans, 1),
    ]);
    return packed.firstId;
  });
  expect(firstIds.lastIndexOf(0)).toBeGreaterThan(0);
});

test("a long output, which a thread finishes, has every row in order", () => {
  const job = `CREATE TABLE t (n INT, k STRING, big BIGINT, x DOUBLE, ok BOOLEAN);
    SELECT n, k, big, x, ok, CAST(n AS DECIMAL(12, 2)) AS due, REPEAT(CAST(MOD(n, 10) AS STRING), 1000) AS pad FROM t`;
  const fieldsOf = (n) =>
    `"n":${n},"k":${n % 5000 === 0 ? null : `"ké😀\\"${n}"`},"big":${n % 7000 ? n : "9007199254740993"},"x":${n}.5,"ok":${n % 2 === 0}`;
  const numbers = Array.from({ length: 45_000 }, (_, n) => n);
  const { panewise, path } = folderWith({
    "job.sql": job,
    "t.jsonl": numbers.map((n) => `{${fieldsOf(n)}}`).join("\n"),
  });
  expect(panewise("run job.sql t.jsonl --out out").status).toBe(0);
  const lines = readFileSync(path("out/job.jsonl"), "utf8").trimEnd().split("\n");
  expect(lines).toHaveLength(numbers.length);
  const wanted = (n) => `{${fieldsOf(n)},"due":${n}.00,"pad":"${String(n % 10).repeat(1000)}"}`;
  expect(lines.find((line, n) => line !== wanted(n))).toBeUndefined();
});
