/** The real handlers over a stand-in for SQS that counts what it would bill, and can make each call take time. */

import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { SendMessageBatchCommand, type SQSClient } from "@aws-sdk/client-sqs";
import type { KinesisStreamRecord, SQSRecord } from "aws-lambda";
import { aggregate } from "../functions/aggregate.ts";
import { consume } from "../functions/consume.ts";
import { consumeBuffer } from "../functions/consume-buffer.ts";
import { flush, SCHEDULED } from "../functions/flush.ts";
import type { Request } from "../functions/http.ts";
import { ingest } from "../functions/ingest.ts";
import { SqsQueue } from "../lib/aws/sqs-queue.ts";
import { BlobCache } from "../lib/commit/blob-cache.ts";
import type { Delivery } from "../lib/commit/queue.ts";
import type { Store } from "../lib/commit/store.ts";
import type { Archive } from "../lib/job/archive.ts";
import type { RequestBuffer } from "../lib/job/buffer.ts";
import { claimOf, claimStore } from "../lib/job/claims.ts";
import { createService, type Service } from "../lib/job/service.ts";
import { Sqlite } from "../lib/local/sqlite.ts";
import { SqliteStore } from "../lib/local/sqlite-store.ts";
import { contextFor, pollOf } from "../lib/serve/job-host.ts";
import { planSql } from "../lib/sql/script.ts";
import { Digest } from "./digest.ts";
import { jobSql, type Workload } from "./workloads.ts";

const BILLED_BYTES = 64 * 1024;
const TIMEOUT_MS = 60_000;
/** A message that is handed back comes again this long after it was received. */
const HIDDEN_MS = 65_000;
const CONTEXT = contextFor(() => TIMEOUT_MS);

export interface Usage {
  sqsRequests: number;
  ingestCalls: number;
  ingestMs: number;
  aggregateCalls: number;
  aggregateMs: number;
}

const noUsage = (): Usage => ({ sqsRequests: 0, ingestCalls: 0, ingestMs: 0, aggregateCalls: 0, aggregateMs: 0 });

export function storeInMemory(callMs: number): Store {
  return slowed(new SqliteStore(new Sqlite(":memory:"), Date.now), callMs);
}

/** DynamoStore sends a batch's calls side by side, so one operation takes one call's time. */
function slowed(store: Store, callMs: number): Store {
  const slowly = async <T>(result: Promise<T>, entries = 1): Promise<T> =>
    callMs > 0 && entries > 0 ? sleep(callMs, await result) : result;
  return {
    readHead: (key) => slowly(store.readHead(key)),
    writeHead: (key, head) => slowly(store.writeHead(key, head)),
    read: (keys) => slowly(store.read(keys), keys.length),
    write: (items) => slowly(store.write(items), items.length),
    delete: (keys) => slowly(store.delete(keys), keys.length),
    list: (prefix, after) => store.list(prefix, after),
  };
}

export class Cloud {
  usage: Usage = noUsage();
  /** The time that each shard's poller has been busy. */
  readonly busyMs = new Map<string, number>();
  longestInvocationMs = 0;
  readonly #sink: string[] = [];
  readonly #rows = new Digest();
  readonly #groups = new Map<string, Delivery[]>();
  #service: Service;
  #callMs: number;
  #sent = 0;
  #polled = 0;
  #requests = 0;
  #passedMs = 0;

  constructor(job: Workload | string, shards: number, store: Store, callMs: number, archive?: Archive) {
    const client = { send: (command: object) => this.#answer(command) } as Pick<SQSClient, "send">;
    const [shardQueue, sink, rejects] = ["shards", "sink", "rejects"].map((url) => new SqsQueue(client, url, sleep));
    const fail = (_: string, error: unknown): never => {
      throw error;
    };
    const telemetry = { error: fail, metric() {}, flush() {} };
    this.#callMs = callMs;
    this.#service = createService(planSql(typeof job === "string" ? job : jobSql(job), "job"), shards, {
      store,
      archive,
      shardQueue,
      sink,
      rejects,
      telemetry,
      now: () => Date.now() + this.#passedMs,
      randomBytes,
    });
  }

  async #answer(command: object): Promise<object> {
    if (this.#callMs > 0) await sleep(this.#callMs);
    const { QueueUrl, Entries = [] } = command instanceof SendMessageBatchCommand ? command.input : { QueueUrl: "" };
    this.#bill(Entries.map(({ MessageBody = "" }) => MessageBody));
    for (const { MessageBody: body = "", MessageGroupId: group = "" } of Entries) {
      const sequence = String(++this.#sent);
      if (QueueUrl === "rejects") throw new Error(`An event was rejected: ${body}`);
      if (QueueUrl === "sink") this.#sink.push(body);
      else {
        if (!this.#groups.has(group)) this.#groups.set(group, []);
        this.#groups.get(group)?.push({ id: sequence, sequence, group, body, sentAt: Date.now() });
      }
    }
    return { Attributes: { CreatedTimestamp: "1" } };
  }

  #bill(bodies: readonly string[]): void {
    this.usage.sqsRequests += Math.max(
      1,
      Math.ceil(bodies.reduce((bytes, body) => bytes + body.length, 0) / BILLED_BYTES),
    );
  }

  /** Moves its clock on, so that what is kept for a time expires. */
  pass(ms: number): void {
    this.#passedMs += ms;
  }

  /** Puts a version through the deploy's guard, and in place of the old one. From then on each call takes `callMs` more. */
  async deploy(workload: Workload, shards: number, callMs: number): Promise<void> {
    const [plan, { store, now }] = [planSql(jobSql(workload), "job"), this.#service];
    await claimStore(store, claimOf(plan, shards), "start afresh", { now: now() });
    this.#callMs += callMs;
    this.#service = createService(plan, shards, { ...this.#service, store: slowed(store, callMs) });
  }

  /** The next invocation has no blob in its cache. */
  goCold(): void {
    this.#service = { ...this.#service, cache: new BlobCache() };
  }

  /** A poll of an SQS input, with a message for each line. */
  async poll(batch: string): Promise<void> {
    const bodies = batch.trimEnd().split("\n");
    const attributes = { SentTimestamp: String(this.#service.now()) };
    const Records = bodies.map((body) => ({ messageId: `message ${this.#polled++}`, body, attributes }) as SQSRecord);
    await consume(this.#service)({ Records }, CONTEXT);
    this.usage.ingestCalls++;
  }

  /** Sends requests to this in place of the shard queue. */
  useBuffer(buffer: RequestBuffer | undefined): void {
    this.#service = { ...this.#service, buffer };
  }

  /** A poll of one shard of the buffer. */
  async readBuffer(shard: number, records: readonly Uint8Array[]): Promise<void> {
    const Records = records.map(
      (bytes, n) =>
        ({ eventID: `${shard}:${n}`, kinesis: { data: Buffer.from(bytes).toString("base64") } }) as KinesisStreamRecord,
    );
    await consumeBuffer(this.#service)({ Records }, CONTEXT);
  }

  resetUsage(): void {
    this.usage = noUsage();
    this.busyMs.clear();
    this.longestInvocationMs = 0;
  }

  async post(batch: string, table?: string, isKeyed = true): Promise<void> {
    const started = performance.now();
    const request = { ...this.#request("events", batch, isKeyed), rawQueryString: table ? `table=${table}` : "" };
    const { statusCode, body } = await ingest(this.#service)(request, CONTEXT);
    if (statusCode !== 202) throw new Error(body);
    this.usage.ingestCalls++;
    this.usage.ingestMs += performance.now() - started;
  }

  /** What the schedule does each minute. */
  async tick(): Promise<void> {
    await flush(this.#service)(SCHEDULED, CONTEXT);
    await this.drain();
  }

  /** Shards take turns, so that each has the CPU to itself, as it would in its own Lambda. */
  async drain(): Promise<void> {
    while ([...this.#groups.values()].some((waiting) => waiting.length > 0))
      for (const [group, waiting] of this.#groups) while (waiting.length > 0) await this.#invoke(group, waiting);
  }

  async #invoke(group: string, waiting: Delivery[]): Promise<void> {
    const poll = waiting.splice(0, 10);
    const started = performance.now();
    const context = contextFor(() => started + TIMEOUT_MS - performance.now());
    const { batchItemFailures } = await aggregate(this.#service)(pollOf(poll), context);
    const ms = performance.now() - started;
    const handedBack = poll.filter(({ id }) => batchItemFailures.some(({ itemIdentifier }) => itemIdentifier === id));
    waiting.unshift(...handedBack);
    this.usage.aggregateCalls++;
    this.usage.aggregateMs += ms;
    this.longestInvocationMs = Math.max(this.longestInvocationMs, ms);
    // The poller's receive, and its delete.
    this.#bill(poll.map(({ body }) => body));
    this.#bill([]);
    const takenMs = handedBack.length > 0 ? Math.max(ms, HIDDEN_MS) : ms;
    this.busyMs.set(group, (this.busyMs.get(group) ?? 0) + takenMs + 2 * this.#callMs);
  }

  /** The rows that have reached the sink since the last call. */
  takeRows(): object[] {
    const rows = this.#sink.splice(0).map((body) => (JSON.parse(body) as { row: object }).row);
    for (const row of rows) this.#rows.add(row);
    return rows;
  }

  /** Closes every window, and gives all the rows that there have been. */
  async finish(): Promise<Digest> {
    await flush(this.#service)(this.#request("flush", '{"until": "now"}'), CONTEXT);
    await this.drain();
    this.takeRows();
    return this.#rows;
  }

  #request(action: string, body: string, isKeyed = true): Request {
    const headers = isKeyed ? { "idempotency-key": String(this.#requests++) } : {};
    return {
      rawPath: `/jobs/job/${action}`,
      rawQueryString: "",
      headers,
      body,
      isBase64Encoded: false,
      requestContext: { http: { method: "POST" } },
    };
  }
}
