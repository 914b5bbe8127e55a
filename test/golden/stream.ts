/** The jobs and events behind the golden copies. The copies of every format depend on them, so they must not change. */

import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { Outgoing } from "../../lib/commit/queue.ts";
import { jobName } from "../../lib/load/file-names.ts";
import { Deployment, inBatches } from "../support/memory.ts";

export const SHARDS = 2;
export const RECORDED_AT = Date.UTC(2025, 0, 1);

export const JOBS = readdirSync(join(import.meta.dirname, "jobs")).map((file) => ({
  name: jobName(file),
  file: join(import.meta.dirname, "jobs", file),
}));

/** One a second, over enough keys to fill pages. Every 50th is three minutes late. */
export const EVENTS = Array.from({ length: 600 }, (_, v) => {
  const ms = Date.UTC(2024, 0, 1) + (v % 50 === 49 ? v - 180 : v) * 1000;
  return JSON.stringify({ k: `customer-${((v ** 3 % 1009) * 7919) % 97}`, v, price: ((v * 7919) % 10_000) / 100, ms });
});

export const BATCHES = inBatches(EVENTS, 100).map(
  (events, n) => [events.join("\n"), { "idempotency-key": `batch-${n}` }] as const,
);
/** How many had been accepted when the copies were taken. */
export const BATCHES_RECORDED = 5;

/** A deployment whose queue can go on from another's sequence numbers. */
export class Resumable extends Deployment {
  sequence = 0;

  override service() {
    const service = super.service();
    return { ...service, shardQueue: { ...service.shardQueue, send: (messages) => this.enqueue(messages) } };
  }

  async enqueue(messages: readonly Outgoing[]) {
    for (const { group, body } of messages) {
      const sequence = String(++this.sequence);
      this.queue.push({ id: sequence, sequence, group, body, sentAt: this.now });
    }
  }
}
