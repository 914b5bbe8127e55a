/** What AWS does around the handlers: it keeps containers, polls the shard queue, and runs the schedule. */

import { createHash } from "node:crypto";
import { inspect } from "node:util";
import { BatchWriteItemCommand } from "@aws-sdk/client-dynamodb";
import type { Context } from "aws-lambda";
import { aggregate } from "../../functions/aggregate.ts";
import { consumeBuffer } from "../../functions/consume-buffer.ts";
import { type FlushEvent, flush, SCHEDULED } from "../../functions/flush.ts";
import type { Reply, Request } from "../../functions/http.ts";
import { ingest } from "../../functions/ingest.ts";
import { query } from "../../functions/query.ts";
import { sweep } from "../../functions/sweep.ts";
import { OtherVersion } from "../../lib/job/versions.ts";
import { pollOf } from "../../lib/serve/job-host.ts";
import { MINUTE, SECOND } from "../../lib/time/calendar.ts";
import type { Command } from "./aws.ts";
import { checkExpected, checkRead } from "./checks.ts";
import { Clock } from "./clock.ts";
import { type Code, Container, CRASHED, LATENCY_MS_MAX, REJECTS, SHARDS, SINK, TABLE } from "./container.ts";
import { SimulatedDynamo } from "./dynamodb.ts";
import { Faults } from "./faults.ts";
import { SimulatedKinesis } from "./kinesis.ts";
import type { Random } from "./random.ts";
import { SimulatedRowsTable } from "./rows-table.ts";
import { SimulatedS3 } from "./s3.ts";
import { type Scenario, START } from "./scenario.ts";
import { DEDUP_WINDOW_MS, RECREATION_WAIT_MS, SimulatedSqs } from "./sqs.ts";

export type Trace = (line: string) => void;

const NEVER = Number.POSITIVE_INFINITY;
const HANDLERS = { events: ingest, flush, recompute: flush, windows: query, rows: query, "": query };

export class Cloud {
  readonly clock = new Clock(START);
  readonly dynamo = new SimulatedDynamo(TABLE, () => this.clock.now);
  readonly rowsTable = new SimulatedRowsTable();
  readonly sqs = new SimulatedSqs(() => this.clock.now);
  readonly kinesis = new SimulatedKinesis();
  readonly s3 = new SimulatedS3();
  /** By function, what a new container gets. Those of a version that has been replaced linger for a while. */
  readonly code = new Map<string, readonly Code[]>();
  readonly scenario: Scenario;
  readonly random: Random;
  readonly faults: Faults;
  readonly #trace: Trace | undefined;
  readonly #history: string[] = [];
  readonly #warm = new Map<string, Container[]>();
  readonly #downUntil = new Map<string, number>();
  #limit = { until: 0, everyMs: 0, nextAt: 0 };
  #containers = 0;
  #running = 0;
  #nextPollAt = NEVER;
  #noPollUntil = 0;
  #failedPolls = 0;
  #hasAlarm = false;
  #isRecreating = false;

  constructor(scenario: Scenario, random: Random, trace?: Trace) {
    this.scenario = scenario;
    this.random = random;
    this.#trace = trace;
    this.faults = new Faults(random, (fault) => this.note(`FAULT ${fault}`));
    for (const url of [SHARDS, SINK, REJECTS]) this.sqs.createQueue(url, scenario.visibilityMs);
  }

  note(what: string, detail: unknown = ""): void {
    const line = `${this.clock.now - START} ms ${what}`;
    this.#history.push(line);
    this.#trace?.(
      `${line} ${inspect(detail, { depth: 6, breakLength: NEVER, compact: true, maxArrayLength: 10, maxStringLength: 200 })}`,
    );
  }

  /** Of every call and fault so far, with its time, and of all that was sent. */
  get digest(): string {
    const sent = [SHARDS, SINK, REJECTS].flatMap((url) => this.sqs.sent(url).map(({ body }) => body));
    return createHash("sha256")
      .update([...this.#history, ...sent].join("\n"))
      .digest("hex")
      .slice(0, 16);
  }

  /** Runs a function in a warm container or a new one. Undefined if it crashed or threw. */
  async invoke<T>(
    name: string,
    run: (container: Container, context: Context) => Promise<T>,
    isSheltered = false,
  ): Promise<T | undefined> {
    const warm = this.#warm.get(name) ?? [];
    this.#warm.set(name, warm);
    const codes = this.code.get(name) ?? [this.scenario];
    const reused = this.random.chance(0.85) ? warm.splice(this.random.between(0, warm.length - 1), 1)[0] : undefined;
    const container =
      reused?.isAlive && codes.some(({ plan }) => plan === reused.service.plan)
        ? reused
        : this.#newContainer(name, codes);
    this.#running++;
    const result = await container
      .invoke((context) => run(container, context), isSheltered)
      .catch((error: unknown) => void this.checkExpected(error));
    this.#running--;
    if (result === CRASHED) return undefined;
    warm.push(container);
    return result;
  }

  /** Those that are at work finish first. */
  endContainers(): void {
    this.#warm.clear();
  }

  #newContainer(name: string, codes: readonly Code[]): Container {
    return new Container(this, `${name}#${++this.#containers}`, codes.length > 1 ? this.random.pick(codes) : codes[0]);
  }

  /** While a job is deployed, its functions meet the work of other versions. */
  checkExpected(error: unknown): void {
    if (!(error instanceof OtherVersion && this.code.size > 0)) checkExpected(this.clock, error);
  }

  request(
    action: keyof typeof HANDLERS,
    { body = "", headers = {}, rawQueryString = "" }: Partial<Request> = {},
    isSheltered = false,
  ): Promise<Reply | undefined> {
    const handler = HANDLERS[action];
    const request: Request = {
      rawPath: `/jobs/${this.scenario.plan.name}/${action}`,
      rawQueryString,
      headers,
      body,
      isBase64Encoded: false,
      requestContext: { http: { method: handler === query ? "GET" : "POST" } },
    };
    return this.invoke(handler.name, ({ service }, context) => handler(service)(request, context), isSheltered);
  }

  async flush(event: FlushEvent): Promise<void> {
    await this.invoke("flush", ({ service }, context) => flush(service)(event, context));
  }

  /** Runs the schedule for as long as `goesOn` says. */
  async schedule(goesOn: () => boolean): Promise<void> {
    for (; goesOn(); await this.clock.sleep(this.random.between(MINUTE, 2 * MINUTE)))
      this.clock.spawn(this.flush(SCHEDULED));
  }

  /** One alarm at a time keeps runs short. The schedule covers for the rest. */
  setAlarm(delayMs: number): void {
    if (this.#hasAlarm) return;
    this.#hasAlarm = true;
    this.clock.after(delayMs, () => {
      this.#hasAlarm = false;
      this.clock.spawn(this.flush({ Records: [] }));
    });
  }

  isDown({ input }: Command): boolean {
    return this.clock.now < (this.#downUntil.get((input as { QueueUrl?: string }).QueueUrl ?? "") ?? 0);
  }

  /** For a few minutes the sink takes one call every so often, and throttles the rest. */
  limitSink(): void {
    this.#limit = { until: this.clock.now + 5 * MINUTE, everyMs: this.random.pick([20, 300]), nextAt: 0 };
  }

  isThrottled({ input }: Command): boolean {
    const { now } = this.clock;
    if ((input as { QueueUrl?: string }).QueueUrl !== SINK || now >= this.#limit.until) return false;
    if (now < this.#limit.nextAt) return true;
    this.#limit.nextAt = now + this.#limit.everyMs;
    return false;
  }

  takeSinkDown(): void {
    const outageMs = this.random.pick([SECOND, MINUTE, DEDUP_WINDOW_MS + MINUTE]);
    this.#downUntil.set(this.random.pick([SINK, SINK, REJECTS]), this.clock.now + outageMs);
  }

  /** Deleting a queue deletes its messages, so this waits until it has none. Workers may still hold copies. */
  async recreateQueue(): Promise<void> {
    if (this.#isRecreating) return;
    this.#isRecreating = true;
    await this.#until(() => this.sqs.readyAt(SHARDS) === NEVER);
    this.sqs.deleteQueue(SHARDS);
    await this.clock.sleep(RECREATION_WAIT_MS);
    this.sqs.createQueue(SHARDS, this.scenario.visibilityMs, 2n ** BigInt(this.random.between(60, 100)));
    this.#isRecreating = false;
  }

  /** Waits until the shard queue is empty and nothing is running. */
  atRest(): Promise<void> {
    return this.#until(
      () => this.#running === 0 && !this.#isRecreating && this.kinesis.isRead && this.sqs.readyAt(SHARDS) === NEVER,
    );
  }

  async #until(holds: () => boolean): Promise<void> {
    for (let waitMs = 50; !holds(); waitMs = Math.min(waitMs * 1.5, 20 * SECOND))
      await this.clock.sleep(Math.round(waitMs));
  }

  afterCall(command: Command): void {
    // Blobs have just been written or deleted, so the head is about to move or just has.
    if (command instanceof BatchWriteItemCommand && this.faults.strikes("racing sweep"))
      this.clock.spawn(this.invoke("sweep", ({ service }, context) => sweep(service)({}, context)));
    if (this.faults.strikes("racing reader")) this.clock.spawn(this.#read());
    this.#pollWhenReady();
    for (const shard of this.kinesis.shards)
      if (!shard.isPolled && shard.checkpoint < shard.records.length) this.clock.spawn(this.#pollBuffer(shard));
  }

  /** A poll that comes again has other bounds. */
  async #pollBuffer(shard: SimulatedKinesis["shards"][number]): Promise<void> {
    shard.isPolled = true;
    for (let failures = 0; shard.checkpoint < shard.records.length; ) {
      await this.clock.sleep(Math.min(MINUTE, 2 ** failures * this.random.pick([10, SECOND])));
      const Records = shard.records.slice(shard.checkpoint, shard.checkpoint + this.random.between(1, 5));
      const isDone = await this.invoke("consume-buffer", ({ service }, context) =>
        consumeBuffer(service)({ Records }, context).then(() => true),
      );
      failures = isDone ? 0 : failures + 1;
      if (isDone && !this.faults.strikes("lost acknowledgement")) shard.checkpoint += Records.length;
    }
    shard.isPolled = false;
  }

  async #read(): Promise<void> {
    const { job, keys, plan } = this.scenario;
    const [action, open] = this.random.pick([
      ["windows", ""],
      ["rows", "&open=true"],
    ] as const);
    const rawQueryString = `sink=${plan.sinks[0].name}&key=${encodeURIComponent(this.random.pick(keys).toWellFormed())}${open}`;
    const reply = await (job.key === "k" && !job.isUnordered && this.random.chance(0.7)
      ? this.request(action, { rawQueryString })
      : this.request(""));
    if (reply) checkRead(reply);
  }

  #pollWhenReady(): void {
    const { clock } = this;
    const at = Math.max(this.sqs.readyAt(SHARDS), this.#noPollUntil, clock.now);
    if (at >= this.#nextPollAt) return;
    this.#nextPollAt = at;
    clock.after(at - clock.now, () => {
      if (this.#nextPollAt !== at) return;
      this.#nextPollAt = NEVER;
      if (Math.max(this.sqs.readyAt(SHARDS), this.#noPollUntil) <= clock.now) {
        this.#noPollUntil = clock.now + LATENCY_MS_MAX + this.random.between(1, 60);
        clock.spawn(this.invoke("aggregate", (container, context) => this.#poll(container, context)));
      }
      this.#pollWhenReady();
    });
  }

  async #poll({ service, inbox }: Container, context: Context): Promise<void> {
    const deliveries = await inbox.receive(new AbortController().signal);
    if (deliveries.length === 0) return;
    const { batchItemFailures } = await aggregate(service)(pollOf(deliveries), context);
    const failed = deliveries.filter(({ id }) => batchItemFailures.some(({ itemIdentifier }) => itemIdentifier === id));
    const done = deliveries.filter((delivery) => !failed.includes(delivery));
    const isLost = this.faults.strikes("lost acknowledgement");
    this.#failedPolls = failed.length > 0 ? this.#failedPolls + 1 : 0;
    if (isLost || failed.length > 0) this.#backOff();
    // `serve` gives failed messages back at once. Lambda lets their visibility run out.
    if (!isLost) await inbox.settle(done, this.scenario.givesBack ? failed : []);
  }

  #backOff(): void {
    const isLong = this.faults.strikes("redelivery after the dedup window");
    const waitMs = isLong ? DEDUP_WINDOW_MS + SECOND : Math.min(5 ** this.#failedPolls, 2 * MINUTE);
    this.#noPollUntil = Math.max(this.#noPollUntil, this.clock.now + waitMs);
  }
}
