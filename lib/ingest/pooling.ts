/** Small requests that arrive together can share a message. Making, storing and reading that is most of a request's work. */

import { TooLargeError } from "../errors.ts";
import type { Service } from "../job/service.ts";
import type { SentRecord } from "./archiving.ts";
import { type Batch, enqueue, outgoingFor, type StampedBatch } from "./ingest.ts";
import { batchOf } from "./record-batches.ts";

const REQUEST_BYTES_MAX = 4096;
const POOL_BYTES_ENOUGH = 64 * 1024;

/** A checked request: a batch of one record. */
export interface Checked {
  readonly batch: Batch;
  readonly computed: StampedBatch;
  sent(): SentRecord[];
}

interface Waiting extends Checked {
  settle(sending: Promise<void>): void;
}

/** It keeps requests in the order in which they came. */
export class RequestPool {
  readonly #service: Service;
  readonly #afterArrivals: () => Promise<void>;
  #waiting: Waiting[] = [];
  #bytes = 0;
  readonly #receipts = new Set<string | null>();

  /** `afterArrivals` returns once the requests that are arriving now have been read. */
  constructor(service: Service, afterArrivals: () => Promise<void>) {
    this.#service = service;
    this.#afterArrivals = afterArrivals;
  }

  /** As `enqueue`. */
  send(request: Checked): Promise<void> {
    const { batch } = request;
    const canShare = this.#canShare(request);
    if (!canShare || !this.#fits(batch)) this.#sendWaiting();
    if (!canShare) return this.#sendAlone(request);
    if (this.#waiting.length === 0) void this.#afterArrivals().then(() => this.#sendWaiting());
    this.#bytes += batch.events.spans.bytes.length;
    this.#receipts.add(batch.records[0].receipt);
    return new Promise((settle) => this.#waiting.push({ settle, ...request }));
  }

  #canShare({ batch: { table, events }, computed: { failed, untimed } }: Checked): boolean {
    // An archive keeps each request apart.
    if (this.#service.plan.settings.archiveMs !== undefined) return false;
    // Shared rows are computed a second time. That must not take a row which the reply refused, nor give a TypeScript
    // job's functions an event that they have already changed.
    const isSound = events.problems.length + failed.length + untimed.length === 0;
    return isSound && !table.validate && events.spans.bytes.length <= REQUEST_BYTES_MAX;
  }

  /** A request and its retry must not share a message, since a shard looks for a receipt only in earlier ones. */
  #fits({ table, source, records: [{ receipt }] }: Batch): boolean {
    const first = this.#waiting[0]?.batch;
    const isRepeat = receipt !== null && this.#receipts.has(receipt);
    return first?.table === table && first.source === source && !isRepeat && this.#bytes < POOL_BYTES_ENOUGH;
  }

  #sendWaiting(): void {
    const waiting = this.#waiting;
    [this.#waiting, this.#bytes] = [[], 0];
    this.#receipts.clear();
    const shared = waiting.length > 1 ? this.#sendTogether(waiting) : undefined;
    for (const request of waiting) request.settle(shared ?? this.#sendAlone(request));
  }

  /** Gives undefined, with nothing sent, if they are too large together. */
  #sendTogether(requests: readonly Checked[]): Promise<void> | undefined {
    const { table, source: name, hasSiblings } = requests[0].batch;
    const records = requests.map(({ batch }) => ({ ...batch.records[0], events: batch.events }));
    try {
      const messages = outgoingFor(this.#service, ...batchOf(this.#service, { table, name, hasSiblings }, records));
      return this.#service.shardQueue.send(messages);
    } catch (error) {
      return error instanceof TooLargeError ? undefined : Promise.reject(error);
    }
  }

  #sendAlone({ batch, computed, sent }: Checked): Promise<void> {
    return enqueue(this.#service, batch, computed, sent);
  }
}
