import { expect, test } from "vitest";
import { Random } from "../simulation/random.ts";
import { Deployment } from "../support/memory.ts";
import { jsonLines, run } from "../support/run.ts";

const SQL = `CREATE TABLE t (k STRING, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '20' SECOND);
  SELECT window_end, k, COUNT(*) AS n, SUM(v) AS total
  FROM TABLE(HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '10' SECOND, INTERVAL '1' MINUTE)) GROUP BY window_start, window_end, k`;

/** A batch a second, from 200 long keys of which `churn` give way to new ones each time. */
function batchesOf(seconds: number, churn: number) {
  const random = new Random(churn + 1);
  const keys = Array.from({ length: 200 + seconds * churn }, () => random.text(30));
  return Array.from({ length: seconds }, (_, second) =>
    jsonLines(
      Array.from({ length: 150 }, () => ({
        k: keys[second * churn + random.between(0, 199)],
        v: random.between(1, 999),
        ts: new Date(Date.UTC(2024, 0) + 1000 * (second - (random.chance(0.03) ? 15 : 0))).toISOString().slice(0, 19),
      })),
    ),
  );
}

const blobsOf = (job) => [...job.store.items].filter(([key]) => key.startsWith("b/")).map(([, { bytes }]) => bytes);

test.each([0, 1, 40])(
  "with %i new keys a batch, panes give the rows of a run and leave nothing behind",
  async (churn) => {
    const [job, batches] = [new Deployment(SQL), batchesOf(90, churn)];
    for (const batch of batches) await job.post(batch);
    const { k } = JSON.parse(batches.at(-1).split("\n")[0]);
    const open = (await job.get(`/windows?key=${encodeURIComponent(k)}`)).json.windows;
    await job.flush("now");
    expect(job.rows.sort()).toEqual(run(SQL, batches.join("")).rows.sort());
    expect(job.rows).toEqual(expect.arrayContaining(open.map((row) => JSON.stringify(row))));
    expect([open.length >= 6, blobsOf(job)]).toEqual([true, []]);
  },
);

test("keys that recur are not written again with each batch", async () => {
  const [job, batches] = [new Deployment(SQL), batchesOf(23, 0)];
  for (const batch of batches.slice(0, -1)) await job.post(batch);
  const before = blobsOf(job);
  await job.post(batches.at(-1));
  const written = blobsOf(job).filter((blob) => !before.includes(blob));
  // Its hundred keys alone would take over 2,000 bytes.
  expect(Buffer.concat(written).length).toBeLessThan(1200);
});

test("they move to state by key when lateness is turned on", async () => {
  const [job, batches] = [new Deployment(SQL, { resultsPerCommit: 300 }), batchesOf(50, 1)];
  for (const batch of batches.slice(0, 40)) await job.post(batch);
  await job.deploy(
    `SET 'table.exec.emit.late-fire.enabled' = 'true'; SET 'table.exec.emit.allow-lateness' = '1 min'; ${SQL}`,
  );
  for (const batch of batches.slice(40)) await job.post(batch);
  await job.flush("now");
  expect(job.rows.sort()).toEqual(run(SQL, batches.join("")).rows.sort());
});
