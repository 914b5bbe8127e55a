/** The real handlers, cold on every invocation, with AWS's size limits, its billing units and a deadline. */

import assert from "node:assert/strict";
import type { Outgoing } from "../../lib/commit/queue.ts";
import type { Store } from "../../lib/commit/store.ts";
import { Deployment } from "../support/memory.ts";

const DYNAMODB_ITEM_BYTES = 400 * 1024;
const SQS_MESSAGE_BYTES = 1024 * 1024;
/** Attribute names, a version and a time to live. */
const ITEM_OVERHEAD = 24;

/** What calls are taken to cost, in place of a network. */
const STORE_CALL_MS = 10;
const SEND_CALL_MS = 20;
const ITEMS_AT_ONCE = 400;
const MESSAGES_AT_ONCE = 500;

export interface RigOptions {
  store: Store;
  timeoutMs: number;
  /** Whether the process's CPU time counts against the deadline too. Without it, a run is deterministic. */
  countsCpu: boolean;
  resultsPerCommit?: number;
}

const cpuMs = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;
const sizeOf = (key: string, bytes?: Uint8Array) => key.length + (bytes?.length ?? 0) + ITEM_OVERHEAD;

export class Rig extends Deployment {
  readonly meter = {
    readUnits: 0,
    writeUnits: 0,
    commits: 0,
    largestItem: 0,
    largestMessage: 0,
    /** Invocations that stopped short of their deadline and left work for the next. */
    pauses: 0,
    longestInvocationMs: 0,
  };
  onResult = (body: string): void => assert.fail(`an unexpected result: ${body}`);
  onReject = (body: string): void => assert.fail(`an unexpected reject: ${body.slice(0, 300)}`);
  readonly #options: RigOptions;
  #waitedMs = 0;

  constructor(sql: string, options: RigOptions) {
    super(sql, { resultsPerCommit: options.resultsPerCommit });
    this.#options = options;
    this.store = this.#metered(options.store);
  }

  override service() {
    const service = super.service();
    const limited = (deliver) => ({
      send: async (messages: readonly Outgoing[]) => {
        this.#chargeSend(messages);
        await deliver(messages);
      },
    });
    return {
      ...service,
      // The audit is for tests, and its time would count against the deadline.
      auditsEdits: !this.#options.countsCpu,
      shardQueue: { ...service.shardQueue, ...limited(service.shardQueue.send) },
      sink: limited((messages) => messages.forEach(({ body }) => void this.onResult(body))),
      rejects: limited((messages) => messages.forEach(({ body }) => void this.onReject(body))),
    };
  }

  override async poll() {
    const { timeoutMs, countsCpu } = this.#options;
    const clock = () => this.#waitedMs + (countsCpu ? cpuMs() : 0);
    const [start, first] = [clock(), this.queue[9] ?? this.queue.at(-1)];
    this.timeLeftMs = () => timeoutMs - (clock() - start);
    await super.poll();
    this.meter.longestInvocationMs = Math.max(this.meter.longestInvocationMs, Math.round(clock() - start));
    assert(this.timeLeftMs() > 0, "an invocation ran past its deadline");
    if (this.queue.includes(first)) this.meter.pauses++;
    this.timeLeftMs = () => timeoutMs;
  }

  /** One group's messages go a call at a time. */
  #chargeSend(messages: readonly Outgoing[]) {
    const depths = new Map<string, number>();
    for (const { group, body } of messages) {
      depths.set(group, (depths.get(group) ?? 0) + 1);
      this.meter.largestMessage = Math.max(this.meter.largestMessage, Buffer.byteLength(body));
    }
    assert(this.meter.largestMessage <= SQS_MESSAGE_BYTES, "a message is over SQS's limit");
    this.#waitedMs += SEND_CALL_MS * Math.max(...depths.values(), Math.ceil(messages.length / MESSAGES_AT_ONCE));
  }

  /** DynamoDB bills a consistent read by 4 KB and a write by 1 KB. A delete costs what writing the item did. */
  #metered(store: Store): Store {
    const { meter } = this;
    const charge = (kind: "readUnits" | "writeUnits", sizes: number[]) => {
      this.#waitedMs += STORE_CALL_MS * Math.ceil(sizes.length / ITEMS_AT_ONCE);
      for (const size of sizes) {
        assert(size <= DYNAMODB_ITEM_BYTES, `an item of ${size} bytes is over DynamoDB's limit`);
        meter.largestItem = Math.max(meter.largestItem, size);
        meter[kind] += Math.ceil(size / (kind === "readUnits" ? 4096 : 1024));
      }
    };
    const storedSizes = (keys: readonly string[], found) => keys.map((key) => sizeOf(key, found.get(key)));
    return {
      async readHead(key) {
        const head = await store.readHead(key);
        charge("readUnits", [sizeOf(key, head?.bytes)]);
        return head;
      },
      writeHead(key, head) {
        meter.commits++;
        charge("writeUnits", [sizeOf(key, head.bytes)]);
        return store.writeHead(key, head);
      },
      async read(keys) {
        const found = await store.read(keys);
        charge("readUnits", storedSizes(keys, found));
        return found;
      },
      write(items) {
        const sizes = items.map(({ key, bytes }) => sizeOf(key, bytes));
        charge("writeUnits", sizes);
        return store.write(items);
      },
      async delete(keys) {
        charge("writeUnits", storedSizes(keys, await store.read(keys)));
        return store.delete(keys);
      },
      list: (prefix, after) => store.list(prefix, after),
    };
  }

  /** Posts CSV lines in batches, and has each `together` of them applied by a new worker. Returns the number of lines. */
  async load(lines: Iterable<string>, batchSize: number, together = 1): Promise<number> {
    let [batch, count] = [[] as string[], 0];
    const post = async () => {
      const headers = { "content-type": "text/csv", "idempotency-key": `${this.meter.commits} ${count}` };
      const { status, json } = await this.accept(`k,v,ms\n${batch.join("\n")}\n`, headers);
      assert.deepEqual([status, json], [202, { accepted: batch.length, rejected: [] }]);
      [batch, count] = [[], count + batch.length];
      if (this.queue.length >= together) await this.drain();
    };
    for (const line of lines) if (batch.push(line) === batchSize) await post();
    if (batch.length > 0) await post();
    await this.drain();
    return count;
  }
}
