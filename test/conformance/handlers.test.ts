import { expect, test } from "vitest";
import { deleteOrphans } from "../../lib/worker/sweep.ts";
import { Deployment, inBatches } from "../support/memory.ts";
import { expectSameRows } from "../support/rows.ts";
import { CASES } from "./cases.ts";

test.each(CASES)(
  "$name gives Flink's rows on 1 and 4 shards, in small batches and in one",
  async ({ name, sql, events, expected, types }) => {
    for (const shards of [1, 4]) {
      // An event at a time is most of the work, so outside the cases about order it waits for EVERY_BATCH_SIZE=1.
      const skipsOne = !/^(late|session|over|cascade|hop)-/.test(name) && !process.env.EVERY_BATCH_SIZE;
      for (const size of skipsOne ? [7, events.length] : [1, 7, events.length]) {
        // Batches of 7 also get tiny commits, so that firings and messages are cut short and resumed.
        const job = new Deployment(sql, { shards, resultsPerCommit: size === 7 ? 3 : undefined });
        for (const [n, batch] of inBatches(events, size).entries()) {
          expect((await job.accept(batch.join("\n"), { "idempotency-key": `batch-${n}` })).json.rejected).toEqual([]);
          if (n % 3 === 0) await job.drain();
        }
        await job.flush("now");
        expectSameRows(job.rows, expected, types);
        expect((await job.get()).json.counters).toMatchObject({ received: events.length, failed: 0, duplicates: 0 });
        expect(await deleteOrphans(job.service())).toBe(0);
      }
    }
  },
);
