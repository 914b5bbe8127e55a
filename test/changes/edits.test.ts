/** Generated jobs, edited at random in mid-stream while messages of the old version are still queued. */

import { expect, test } from "vitest";
import { StateError } from "../../lib/errors.ts";
import { Random } from "../simulation/random.ts";
import { Deployment, inBatches } from "../support/memory.ts";
import { BY_REBUILD, editsFor, eventsOf, faultIn, firstSpec, sqlOf } from "./versions.ts";

const SEEDS = Number(process.env.EDIT_SEEDS ?? 12);

test.each([true, false])(
  "random edits are right or refused (with an archive: %s)",
  { timeout: 120_000 + 2000 * SEEDS },
  async (hasArchive) => {
    for (let seed = 1; seed <= SEEDS; seed++) {
      const random = new Random(seed);
      let spec = firstSpec(random, hasArchive);
      const events = eventsOf(random, spec, Date.UTC(2024, 0), 60);
      const job = new Deployment(sqlOf(spec), { shards: spec.shards, resultsPerCommit: random.pick([3, 5000]) });
      const versions = [{ spec, isRebuilt: false, claimedAt: -Infinity, settledAt: -Infinity }];
      await job.deploy(sqlOf(spec));
      let latest = -Infinity;
      for (const batch of inBatches(events, 7)) {
        await job.accept(batch.map(({ text }) => text).join("\n"));
        latest = Math.max(latest, ...batch.map(({ time }) => time));
        for (let polls = random.between(0, 8); polls > 0 && job.queue.length > 0; polls--)
          await job.poll(random.between(1, 4));
        if (!hasArchive && random.chance(0.2)) {
          const refused = { ...spec, ...random.pick(Object.values(BY_REBUILD))(spec, random) };
          const before = new Map(job.store.items);
          await expect(job.deploy(sqlOf(refused), refused), `seed ${seed}`).rejects.toThrow(StateError);
          expect(job.store.items).toEqual(before);
        }
        if (!random.chance(0.35)) continue;
        spec = { ...spec, ...random.pick(editsFor(spec))(spec, random) };
        const changes = await job.deploy(sqlOf(spec), spec);
        versions.push({
          spec,
          isRebuilt: changes.some(({ how }) => how === "rebuilt"),
          claimedAt: latest,
          settledAt: latest,
        });
      }
      await job.drain();
      await job.flush("now");
      const isRecomputed = hasArchive && random.chance(0.3);
      if (isRecomputed) expect((await job.recompute("2020-01-01T00:00:00Z")).status).toBe(202);
      const messages = job.sink.map((body) => JSON.parse(body));
      expect(
        faultIn(versions, events, messages, isRecomputed),
        `seed ${seed}: ${JSON.stringify(versions)}`,
      ).toBeUndefined();
      const { rebuilding, counters } = (await job.get()).json;
      expect([rebuilding, job.rejects], `seed ${seed}`).toEqual([undefined, []]);
      if (!hasArchive) expect(counters.received + counters.duplicates, `seed ${seed}`).toBe(events.length);
    }
  },
);
