import { randomBytes } from "node:crypto";
import { aggregate } from "../../functions/aggregate.ts";
import { flush, SCHEDULED } from "../../functions/flush.ts";
import { ingest } from "../../functions/ingest.ts";
import { query } from "../../functions/query.ts";
import { sweep } from "../../functions/sweep.ts";
import type { Delivery, Destination, Outgoing } from "../../lib/commit/queue.ts";
import type { Store } from "../../lib/commit/store.ts";
import type { Archive } from "../../lib/job/archive.ts";
import { claimOf, claimStore } from "../../lib/job/claims.ts";
import type { KeptRows } from "../../lib/job/kept-rows.ts";
import { createService } from "../../lib/job/service.ts";
import { Sqlite } from "../../lib/local/sqlite.ts";
import { SqliteRows } from "../../lib/local/sqlite-rows.ts";
import { contextFor, pollOf } from "../../lib/serve/job-host.ts";
import { planSql } from "../../lib/sql/script.ts";

export class MemoryStore implements Store {
  items = new Map<string, { version?: number; bytes: Uint8Array }>();

  async readHead(key) {
    const item = this.items.get(key);
    return item && { version: item.version, bytes: item.bytes };
  }
  async writeHead(key, { version, bytes }) {
    if ((this.items.get(key)?.version ?? 0) !== version - 1) return false;
    this.items.set(key, { version, bytes: new Uint8Array(bytes) });
    return true;
  }
  async read(keys) {
    return new Map<string, Uint8Array>(
      keys.filter((key) => this.items.has(key)).map((key) => [key, this.items.get(key).bytes]),
    );
  }
  async write(items) {
    for (const { key, bytes } of items) this.items.set(key, { bytes: new Uint8Array(bytes) });
  }
  async delete(keys) {
    for (const key of keys) this.items.delete(key);
  }
  async *list(prefix, after = "") {
    const keys = [...this.items.keys()].filter((key) => key.startsWith(prefix) && key > after);
    yield* inBatches(keys.sort(), 100);
  }
}

class MemoryArchive implements Archive {
  objects = new Map<string, Uint8Array>();

  async put(name, bytes) {
    this.objects.set(name, new Uint8Array(bytes));
  }
  async get(name) {
    return this.objects.get(name);
  }
  async list(after) {
    return [...this.objects.keys()]
      .filter((name) => name > after)
      .sort()
      .slice(0, 1000);
  }
}

export function httpEvent(method, path, body: string | Buffer = "", headers = {}) {
  const [rawPath, rawQueryString = ""] = path.split("?");
  return {
    rawPath,
    rawQueryString,
    headers,
    body: Buffer.from(body).toString("base64"),
    isBase64Encoded: true,
    requestContext: { http: { method } },
  };
}

/** The rows that stand in a list of sink messages, spelled as they were sent. */
export function standingRows(bodies: string[]): string[] {
  const latest = new Map();
  for (const body of bodies) {
    const { key, kind, revision } = JSON.parse(body);
    if (!(latest.get(key)?.revision >= revision))
      latest.set(key, { kind, revision, row: body.slice(body.indexOf(',"row":') + 7, -1) });
  }
  return [...latest.values()].filter(({ kind }) => kind !== "delete").map(({ row }) => row);
}

/** The real handlers over a store and queues in memory, on a clock that the test sets. Every invocation starts cold. */
export class Deployment {
  plan;
  shards: number;
  resultsPerCommit?: number;
  spreadOver?: number;
  store: Store;
  now: number;
  queue: Delivery[] = [];
  /** Message bodies, in the order sent. */
  sink: string[] = [];
  rejects: string[] = [];
  errors: unknown[] = [];
  timeLeftMs = () => 60_000;
  keptRows?: KeptRows;
  targets?: Map<string, Destination>;
  archive = new MemoryArchive();
  #sequence = 0;

  constructor(
    job,
    { shards = 1, resultsPerCommit = undefined, store = new MemoryStore() as Store, now = Date.UTC(2200, 0) } = {},
  ) {
    this.plan = typeof job === "string" ? planSql(job, "job") : job;
    this.shards = shards;
    this.resultsPerCommit = resultsPerCommit;
    this.store = store;
    this.now = now;
  }

  service() {
    const into = (list) => ({
      send: async (messages: Outgoing[]) => messages.forEach(({ body }) => void list.push(body)),
    });
    const send = async (messages: readonly Outgoing[]) => {
      for (const { group, body } of messages) {
        const sequence = String(++this.#sequence);
        this.queue.push({ id: sequence, sequence, group, body, sentAt: this.now });
      }
    };
    if (this.plan.settings.keepResultsMs) this.keptRows ??= new SqliteRows(new Sqlite(":memory:"), () => this.now);
    const ports = {
      keptRows: this.plan.settings.keepResultsMs && this.keptRows,
      targets: this.targets,
      archive: this.plan.settings.archiveMs && this.archive,
      store: this.store,
      shardQueue: { send, createdAt: async () => 0 },
      sink: into(this.sink),
      rejects: into(this.rejects),
      telemetry: { error: (_, error) => this.errors.push(error), metric() {}, flush() {} },
      now: () => this.now,
      randomBytes,
      auditsEdits: true,
      spreadOver: this.spreadOver,
    };
    return createService(this.plan, this.shards, ports, this.resultsPerCommit);
  }

  /** Puts a new version through the guard, and then in place of the old one. Returns the changes. */
  async deploy(job, { shards = this.shards, isRestored = false } = {}) {
    const plan = typeof job === "string" ? planSql(job, "job") : job;
    const claim = (...version) =>
      claimStore(this.store, claimOf(...version), "start afresh", { now: ++this.now, isRestored });
    if (!(await this.store.readHead("job"))) await claim(this.plan, this.shards);
    const { changes, spreadOver } = await claim(plan, shards);
    Object.assign(this, { plan, shards, spreadOver });
    return changes;
  }

  async recompute(from: string) {
    if (!(await this.store.readHead("job"))) await this.deploy(this.plan);
    const reply = await this.#call(
      flush,
      httpEvent("POST", `/jobs/${this.plan.name}/recompute`, JSON.stringify({ from })),
    );
    await this.drain();
    return reply;
  }

  async #call(handler, event) {
    const result = await handler(this.service())(event, contextFor(this.timeLeftMs));
    return result?.statusCode
      ? { status: result.statusCode, headers: result.headers, text: result.body, json: JSON.parse(result.body) }
      : result;
  }

  /** Posts a batch, and leaves it on the queue. */
  accept(body, headers = {}, table?: string) {
    // The archive is in order of arrival.
    if (this.plan.settings.archiveMs) this.now++;
    const query = table === undefined ? "" : `?table=${encodeURIComponent(table)}`;
    return this.#call(ingest, httpEvent("POST", `/jobs/${this.plan.name}/events${query}`, body, headers));
  }

  async post(body, headers = {}, table?: string) {
    const reply = await this.accept(body, headers, table);
    await this.drain();
    return reply;
  }

  /** Runs the schedule once, or posts a flush with `until`. */
  async flush(until?: string) {
    const reply = await this.#call(
      flush,
      until ? httpEvent("POST", `/jobs/${this.plan.name}/flush`, JSON.stringify({ until })) : SCHEDULED,
    );
    await this.drain();
    return reply;
  }

  sweep() {
    return this.#call(sweep, {});
  }

  get(path = "") {
    return this.#call(query, httpEvent("GET", `/jobs/${this.plan.name}${path}`));
  }

  /** What is on every page of `/rows` or `/events`. */
  async pages(list: "rows" | "events", query = "") {
    const all = [];
    for (let after = ""; after !== null; ) {
      const { status, json } = await this.get(`/${list}?${query}${after && `&after=${after}`}`);
      if (status !== 200) throw new Error(json.detail);
      all.push(...json[list]);
      after = json.next;
    }
    return all;
  }

  /** One invocation of aggregate. */
  async poll(size = 10) {
    const deliveries = this.queue.splice(0, size);
    const { batchItemFailures } = await this.#call(aggregate, pollOf(deliveries));
    this.queue.unshift(
      ...deliveries.filter(({ id }) => batchItemFailures.some(({ itemIdentifier }) => itemIdentifier === id)),
    );
  }

  /** Throws what stopped a shard. */
  async drain() {
    while (this.queue.length > 0) {
      await this.poll();
      if (this.errors.length > 0) throw this.errors.splice(0)[0];
    }
  }

  get rows() {
    return standingRows(this.sink);
  }

  rowsOf(sink: string) {
    return standingRows(this.sink.filter((body) => JSON.parse(body).sink === sink));
  }
}

export function inBatches<T>(items: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));
}
