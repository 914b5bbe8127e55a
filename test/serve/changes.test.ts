import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Sqlite } from "../../lib/local/sqlite.ts";
import { standingRows } from "../support/memory.ts";
import { startServe } from "../support/serve.ts";
import { jobApi, scratch } from "./api.ts";

const bill = (aggregates: string, where = "TRUE", delay = 1) => `
  CREATE TABLE t (k STRING, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '${delay}' SECOND);
  SELECT k, ${aggregates} FROM t WHERE ${where} GROUP BY k, TUMBLE(ts, INTERVAL '1' MINUTE);`;
const use = (v: number) => JSON.stringify({ k: "a", v, ts: "2024-01-01 00:00:10" });

const folder = scratch();
afterAll(folder.remove);
const serve = (name: string, sql: string, ...args: string[]) =>
  startServe([folder.write(`${name}.sql`, sql), "--data", folder.path, ...args]);

function contentOf(name: string) {
  const sqlite = new Sqlite(join(folder.path, `${name}.db`));
  const content = ["SELECT key, version, hex(bytes) FROM items", "SELECT * FROM messages"].map((sql) =>
    sqlite.all(sql),
  );
  sqlite.close();
  return content;
}

test("serve refuses a change that its state cannot follow, and takes one that it can", async () => {
  const first = await serve("bill", bill("SUM(v) AS total"));
  await jobApi(first.url, "bill").post(use(1));
  await first.stop();
  const before = contentOf("bill");

  const refusal = await serve("bill", bill("MAX(v) AS total"), "--shards", "2").catch((error) => error);
  expect(refusal.status).toBe(2);
  expect(refusal.stderr).toContain("aggregates: was SUM(v), now MAX(v)");
  expect(refusal.stderr).toContain("shards: was 1, now 2");
  expect(refusal.stderr).toMatch(/Undo the change, or start afresh.*Changing a job/);
  expect(contentOf("bill")).toEqual(before);

  const second = await serve("bill", bill("SUM(v) AS amount", "v < 100", 30));
  const api = jobApi(second.url, "bill");
  await api.post(`${use(2)}\n${use(400)}`);
  const results = await api.finish().finally(second.stop);
  expect(standingRows(results)).toEqual(['{"k":"a","amount":3}']);
});

test("serve refuses a data file of a newer format, and leaves it as it is", async () => {
  const file = join(folder.path, "newer.db");
  const sqlite = new Sqlite(file);
  sqlite.run("PRAGMA user_version = 99");
  sqlite.all("PRAGMA wal_checkpoint(TRUNCATE)");
  sqlite.close();
  const before = readFileSync(file);
  await expect(serve("newer", bill("SUM(v)"))).rejects.toThrow(/status 2:.*in format 99.*Upgrade Panewise/s);
  expect(readFileSync(file).equals(before)).toBe(true);
});
