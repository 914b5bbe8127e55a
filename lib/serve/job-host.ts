/** Does for one job what Lambda, its event source mapping and its schedule do on AWS. */

import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { Context } from "aws-lambda";
import { aggregate, type Poll } from "../../functions/aggregate.ts";
import { flush, SCHEDULED } from "../../functions/flush.ts";
import type { Reply, Request } from "../../functions/http.ts";
import { ingest } from "../../functions/ingest.ts";
import { query } from "../../functions/query.ts";
import { sweep } from "../../functions/sweep.ts";
import type { Delivery, Outgoing } from "../commit/queue.ts";
import type { Store } from "../commit/store.ts";
import { RequestPool } from "../ingest/pooling.ts";
import type { Inbox } from "../job/ports.ts";
import type { Service } from "../job/service.ts";
import { DAY, MINUTE, SECOND } from "../time/calendar.ts";
import type { ShardThread, startShardThread } from "./shard-thread.ts";

/** Reading the heads costs nothing here, so the schedule runs often enough to need no alarm clock. */
const FLUSH_EVERY_MS = SECOND / 2;
/** A stopped shard stays due, and its ticks would pile up. */
const FLUSH_WHILE_STOPPED_MS = 5 * SECOND;
const RETRY_AFTER_MS = SECOND;
/** How long a read waits for the events accepted before it, so that it shows what the caller just sent. */
const CATCH_UP_MS = SECOND;

export function contextFor(timeLeftMs: () => number): Context {
  return { getRemainingTimeInMillis: timeLeftMs } as Context;
}

/** With all the time that Lambda ever gives, until it is to stop. */
export const contextUntil = (isStopping: () => boolean): Context => contextFor(() => (isStopping() ? 0 : 15 * MINUTE));

export function pollOf(deliveries: readonly Delivery[]): Poll {
  return {
    Records: deliveries.map(({ id, body, group, sequence, sentAt }) => ({
      messageId: id,
      body,
      attributes: { MessageGroupId: group, SequenceNumber: sequence, SentTimestamp: String(sentAt) },
    })),
  };
}

export class JobHost {
  readonly service: Service;
  readonly #inbox: Inbox;
  readonly #stopping = new AbortController();
  readonly #context = contextUntil(() => this.#stopping.signal.aborted);
  readonly #thread: ShardThread | undefined;
  readonly #handlers;
  readonly #loops: Promise<void>[];
  /** By shard, the messages that this process has queued, less those that it has finished. */
  readonly #backlog = new Map<string, number>();
  /** The shards whose last turn failed. Nothing waits for them. */
  readonly #stopped = new Set<string>();
  #lastFlushAt = 0;

  constructor(service: Service, inbox: Inbox, startThread?: typeof startShardThread) {
    const send = async (messages: readonly Outgoing[]): Promise<void> => {
      for (const { group } of messages) this.#count(group, 1);
      await service.shardQueue.send(messages);
    };
    this.service = {
      ...service,
      store: yielding(service.store),
      shardQueue: { send, createdAt: () => service.shardQueue.createdAt(), isUnbilled: service.shardQueue.isUnbilled },
    };
    this.#inbox = inbox;
    this.#thread = startThread?.(this.service, this.#stopping.signal);
    // If some id shards got a shared message and others did not, no one request's retry could complete it.
    const pool = service.shardQueue.sendsAllOrNone ? new RequestPool(this.service, nextTurn) : undefined;
    this.#handlers = {
      ingest: ingest(this.service, pool),
      aggregate: aggregate(this.service),
      flush: flush(this.service),
      query: query(this.service),
      sweep: sweep(this.service),
    };
    this.#loops = [() => this.#poll(), () => this.#flush(), () => this.#sweep()].map((step) => this.#repeat(step));
  }

  async request(action: string, request: Request): Promise<Reply> {
    if (action === "events" && request.requestContext.http.method !== "GET")
      return this.#handlers.ingest(request, this.#context);
    if (action === "recompute") await this.caughtUp();
    if (action === "flush" || action === "recompute")
      return (await this.#handlers.flush(request, this.#context)) as Reply;
    await this.caughtUp();
    return this.#handlers.query(request, this.#context);
  }

  async caughtUp(): Promise<void> {
    for (const end = Date.now() + CATCH_UP_MS; this.#isBehind && Date.now() < end; ) await sleep(2);
  }

  get #isBehind(): boolean {
    return [...this.#backlog].some(([shard, count]) => count > 0 && !this.#stopped.has(shard));
  }

  #count(shard: string, change: number): void {
    this.#backlog.set(shard, Math.max(0, (this.#backlog.get(shard) ?? 0) + change));
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all(this.#loops);
    await this.#thread?.close();
  }

  /** `step` returns how long to wait before the next. */
  async #repeat(step: () => Promise<number>): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      const waitMs = await step().catch((error: unknown) => {
        if (!signal.aborted) this.service.telemetry.error("A background task failed, and will try again", error);
        return RETRY_AFTER_MS;
      });
      await (waitMs === 0 ? nextTurn() : sleep(waitMs, undefined, { signal }).catch(() => {}));
    }
  }

  async #flush(): Promise<number> {
    const isTooSoon = this.#stopped.size > 0 && Date.now() < this.#lastFlushAt + FLUSH_WHILE_STOPPED_MS;
    if (this.#isBehind || isTooSoon) return FLUSH_EVERY_MS;
    this.#lastFlushAt = Date.now();
    await this.#handlers.flush(SCHEDULED, this.#context);
    return FLUSH_EVERY_MS;
  }

  async #sweep(): Promise<number> {
    await this.#handlers.sweep({}, this.#context);
    return DAY;
  }

  async #poll(): Promise<number> {
    const before = [...this.#backlog];
    const deliveries = await this.#inbox.receive(this.#stopping.signal);
    if (deliveries.length === 0) {
      // A send that failed was counted too.
      for (const [shard, count] of before) this.#count(shard, -count);
      return 0;
    }
    const poll = pollOf(deliveries);
    const { batchItemFailures } = await (this.#thread?.aggregate(poll) ??
      this.#handlers.aggregate(poll, this.#context));
    const failedIds = new Set(batchItemFailures.map(({ itemIdentifier }) => itemIdentifier));
    const failed = deliveries.filter(({ id }) => failedIds.has(id));
    const done = deliveries.filter(({ id }) => !failedIds.has(id));
    await this.#inbox.settle(done, failed, RETRY_AFTER_MS);
    for (const { group } of done) {
      this.#count(group, -1);
      this.#stopped.delete(group);
    }
    for (const { group } of failed) this.#stopped.add(group);
    return 0;
  }
}

/** SQLite answers without a turn of the event loop, so a long firing would keep requests and Ctrl-C waiting. */
function yielding(store: Store): Store {
  return {
    readHead: (key) => store.readHead(key),
    read: (keys) => store.read(keys),
    write: (items) => store.write(items),
    writeHead: (key, head) => store.writeHead(key, head),
    delete: (keys) => store.delete(keys).then(() => nextTurn()),
    list: (prefix, after) => store.list(prefix, after),
  };
}
