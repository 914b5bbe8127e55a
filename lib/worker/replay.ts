/** Each shard that takes events reads the whole archive, and keeps its own share. So a replay needs no queue. */

import type { Snapshot } from "../commit/snapshot.ts";
import { BATCHES_AT_ONCE, messagesFrom, readBatches } from "../ingest/rereading.ts";
import { type Address, addressText } from "../job/addresses.ts";
import { type Archive, type ArchivedBatch, nameAt } from "../job/archive.ts";
import type { Head, Rebuilding } from "../job/head.ts";
import type { RebuildStart } from "../job/history.ts";
import type { Service } from "../job/service.ts";
import { QUEUE_RETENTION_MS } from "../limits.ts";
import { applyAndCommit, type PendingMessage } from "./apply.ts";
import { withTableReceipts } from "./seen.ts";

/** What one commit is given, about. More would save little, and all of it is in memory. */
const EVENTS_PER_COMMIT = 50_000;
const BATCHES_PER_COMMIT = 400;
/** An id shard sends every event on through its outbox. */
const ID_EVENTS_PER_COMMIT = 10_000;

/** It lasts for one turn of a shard, and keeps what it has read but not yet applied. */
export class Replay {
  readonly #service: Service;
  readonly #address: Address;
  #names: string[] = [];
  #fetched: Awaited<ReturnType<typeof readBatches>> = [];
  #pending: (PendingMessage & { readonly events: number })[] = [];
  #listedUpTo: string | undefined;

  constructor(service: Service, address: Address) {
    this.#service = service;
    this.#address = address;
  }

  async goOn(snapshot: Snapshot<Head>): Promise<Snapshot<Head>> {
    const { head } = snapshot;
    const rebuilding = head.rebuild as Rebuilding;
    if (this.#listedUpTo === undefined) {
      // A batch that is partly applied comes first, even if one with an earlier name has been written since.
      this.#names = head.cursor ? [head.cursor.sequence] : [];
      this.#listedUpTo = head.cursor?.sequence ?? rebuilding.after ?? nameAt(this.#start.firstAt);
    }
    this.#pending = this.#pending.filter(({ sequence }) => sequence > (rebuilding.after ?? ""));
    await this.#readMore();
    if (this.#pending.length > 0) return applyAndCommit(this.#service, this.#address, snapshot, this.#pending);
    [rebuilding.stage, head.cursor] = ["holding", null];
    return snapshot.commit();
  }

  get #start(): RebuildStart {
    return this.#service.history.rebuild?.start as RebuildStart;
  }

  async #readMore(): Promise<void> {
    const eventsMax = this.#address.level === 0 ? EVENTS_PER_COMMIT : ID_EVENTS_PER_COMMIT;
    let events = this.#pending.reduce((total, each) => total + each.events, 0);
    while (events < eventsMax && this.#pending.length < BATCHES_PER_COMMIT) {
      const next = this.#fetched.shift();
      if (next) events += this.#pending[this.#pending.push(this.#pendingOf(...next)) - 1].events;
      else if (this.#names.length > 0)
        this.#fetched = await readBatches(this.#service, this.#names.splice(0, BATCHES_AT_ONCE));
      else {
        this.#names = await (this.#service.archive as Archive).list(this.#listedUpTo as string);
        if (this.#names.length === 0) return;
        this.#listedUpTo = this.#names.at(-1);
      }
    }
  }

  #pendingOf(name: string, read: () => ArchivedBatch): PendingMessage & { readonly events: number } {
    const batch = read();
    const { rerouted } = this.#start;
    // Otherwise this shard's own receipts tell what has been counted.
    const isQuiet =
      (rerouted && name <= rerouted.lastBatch) || batch.stampedAt < this.#service.now() - QUEUE_RETENTION_MS;
    const steps = messagesFrom(this.#service, name, batch)
      .filter(({ address }) => addressText(address) === addressText(this.#address))
      .map(({ message }) => ({
        ...withTableReceipts(this.#service.plan, message()),
        replay: isQuiet ? ("quiet" as const) : ("unknown" as const),
      }));
    const events = steps
      .flatMap(({ records }) => records)
      .reduce((total, { counted, filtered }) => total + counted + filtered, 0);
    return {
      sequence: name,
      steps,
      events,
      done({ rebuild }) {
        Object.assign(rebuild as Rebuilding, { after: name, events: (rebuild?.events ?? 0) + events });
      },
    };
  }
}
