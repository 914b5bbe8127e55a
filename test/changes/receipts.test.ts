import { expect, test } from "vitest";
import { Deployment } from "../support/memory.ts";

const counting = (name) => `
  CREATE TABLE ${name} (ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' HOUR);
  CREATE TABLE ${name}_counts (n BIGINT);
  INSERT INTO ${name}_counts SELECT COUNT(*) FROM TABLE(TUMBLE(TABLE ${name}, DESCRIPTOR(ts), INTERVAL '1' MINUTE)) GROUP BY window_start, window_end;`;
const [ONE, TWO] = [counting("a"), counting("a") + counting("b")];
const post = (job, table) => job.post('{"ts":"2024-01-01 00:00:10"}', { "idempotency-key": "same" }, table);

test.each([
  ["a second table comes", ONE, TWO],
  ["the second table goes", TWO, ONE],
])("a retry counts once though %s before it", async (_, before, after) => {
  const job = new Deployment(before);
  await post(job, "a");
  await job.deploy(after);
  await post(job, "a");
  await job.flush("now");
  expect(job.rowsOf("a_counts")).toEqual(['{"n":1}']);
});

test.each([TWO, ONE])("the same batch under the same key counts in each table", async (first) => {
  const job = new Deployment(first);
  await job.deploy(TWO);
  for (const table of ["a", "b", "a", "b"]) await post(job, table);
  await job.flush("now");
  expect([job.rowsOf("a_counts"), job.rowsOf("b_counts")]).toEqual([['{"n":1}'], ['{"n":1}']]);
});
