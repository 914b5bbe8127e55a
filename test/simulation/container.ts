/** One Lambda container: the real adapters and a warm cache, behind a network that fails. */

import { PutItemCommand } from "@aws-sdk/client-dynamodb";
import type { Context } from "aws-lambda";
import { DynamoRows } from "../../lib/aws/dynamo-rows.ts";
import { DynamoStore } from "../../lib/aws/dynamo-store.ts";
import { kinesisBuffer } from "../../lib/aws/kinesis-buffer.ts";
import { s3Archive } from "../../lib/aws/s3-archive.ts";
import { SqsInbox } from "../../lib/aws/sqs-inbox.ts";
import { SqsQueue } from "../../lib/aws/sqs-queue.ts";
import { createService, type Service } from "../../lib/job/service.ts";
import { MINUTE, SECOND } from "../../lib/time/calendar.ts";
import { type Client, type Command, commandName, ServiceError, type SimulatedService, type Whims } from "./aws.ts";
import type { Cloud } from "./cloud.ts";
import type { Fault } from "./faults.ts";
import { DEDUP_WINDOW_MS } from "./sqs.ts";

export const [TABLE, SHARDS, SINK, REJECTS] = ["state", "shards.fifo", "sink.fifo", "rejects.fifo"];
export const LATENCY_MS_MAX = 12;
const REQUEST_TIMEOUT_MS = 5 * SECOND;
const FUNCTION_TIMEOUT_MS = MINUTE;
/** The SDK tries a call this often, for DynamoDB and for SQS. */
const ATTEMPTS = { dynamo: 4, kinesis: 3, rowsTable: 4, s3: 3, sqs: 3 };
/** A sheltered invocation meets only these, and fewer of them than the SDK's retries can hide. */
const MILD_FAULTS: readonly Fault[] = ["lost reply", "throttling", "partly failed batch"];

export const CRASHED: unique symbol = Symbol("crashed");
const forever = (): Promise<never> => new Promise(() => {});

type Outcome = { readonly reply: unknown } | { readonly error: unknown; readonly isTransient: boolean };
const transient = (name: string): Outcome => ({ error: new ServiceError(name), isTransient: true });

/** What a function has been deployed with. */
export type Code = Pick<Service, "plan" | "shards">;

export class Container {
  readonly service: Service;
  readonly inbox: SqsInbox;
  readonly #cloud: Cloud;
  readonly #name: string;
  readonly #whims: Whims;
  #isDead = false;
  #onDeath = (): void => {};
  #pausedUntil = 0;
  #deadline = 0;
  #mildFaultsLeft: number | undefined;

  constructor(cloud: Cloud, name: string, { plan, shards }: Code) {
    const { clock, random, faults, scenario } = cloud;
    this.#cloud = cloud;
    this.#name = name;
    this.#whims = {
      skipsEntry: () => this.#strikes("partly failed batch"),
      readsStale: () => this.#strikes("stale read"),
      choose: (count) => (random.chance(0.5) ? 0 : random.between(0, count - 1)),
    };
    const skewMs = faults.strikes("skewed clock") ? random.between(-90, 90) * random.pick([SECOND, MINUTE]) : 0;
    const [dynamo, sqs] = [this.#clientOf("dynamo"), this.#clientOf("sqs")];
    const sleep = (ms: number): Promise<void> => this.#sleep(ms);
    const ports = {
      store: new DynamoStore(dynamo, TABLE, sleep),
      shardQueue: new SqsQueue(sqs, SHARDS, sleep),
      sink: new SqsQueue(sqs, SINK, sleep),
      rejects: new SqsQueue(sqs, REJECTS, sleep),
      keptRows: plan.settings.keepResultsMs && new DynamoRows(this.#clientOf("rowsTable"), "results"),
      archive: plan.settings.archiveMs && s3Archive(this.#clientOf("s3"), "bucket", "batches/"),
      buffer: scenario.input === "buffered requests" ? kinesisBuffer(this.#clientOf("kinesis"), "buffer") : undefined,
      alarmClock: { wakeIn: async (delayMs: number) => cloud.setAlarm(delayMs) },
      telemetry: { error: (_: string, error: unknown) => cloud.checkExpected(error), metric() {}, flush() {} },
      now: () => clock.now + skewMs,
      auditsEdits: true,
      randomBytes: (count: number) => random.bytes(count),
    };
    this.service = createService(plan, shards, ports, scenario.resultsPerCommit);
    this.inbox = new SqsInbox(sqs, SHARDS);
  }

  /** It can die between invocations too, of a read that the last one left running. */
  get isAlive(): boolean {
    return !this.#isDead;
  }

  /** A crash runs no `catch` or `finally`: the code just never hears from the world again. */
  invoke<T>(run: (context: Context) => Promise<T>, isSheltered: boolean): Promise<T | typeof CRASHED> {
    const { clock, random } = this.#cloud;
    this.#mildFaultsLeft = isSheltered ? ATTEMPTS.sqs - 1 : undefined;
    this.#deadline = clock.now + (this.#strikes("short deadline") ? random.between(0, 150) : FUNCTION_TIMEOUT_MS);
    return new Promise((resolve, reject) => {
      this.#onDeath = () => resolve(CRASHED);
      run({ getRemainingTimeInMillis: () => this.#deadline - clock.now } as Context).then(resolve, reject);
    });
  }

  #strikes(fault: Fault): boolean {
    if (this.#mildFaultsLeft === undefined) return this.#cloud.faults.strikes(fault);
    if (this.#mildFaultsLeft === 0 || !MILD_FAULTS.includes(fault) || !this.#cloud.faults.strikes(fault)) return false;
    this.#mildFaultsLeft--;
    return true;
  }

  async #sleep(ms: number): Promise<void> {
    await this.#cloud.clock.sleep(ms);
    await this.#awake();
  }

  async #awake(): Promise<void> {
    const { clock } = this.#cloud;
    while (this.#pausedUntil > clock.now) await clock.sleep(this.#pausedUntil - clock.now);
    if (this.#isDead) await forever();
  }

  #crash(): Promise<never> {
    this.#isDead = true;
    this.#onDeath();
    return forever();
  }

  #pause(): Promise<void> {
    const { clock, random, scenario } = this.#cloud;
    const besideSuccessor = scenario.visibilityMs + random.between(-50, 150);
    const pauseMs = random.chance(0.6) ? besideSuccessor : random.between(1, 2 * DEDUP_WINDOW_MS);
    this.#pausedUntil = clock.now + pauseMs;
    // `serve` has no deadline to notice.
    if (random.chance(0.7)) this.#deadline += pauseMs;
    return this.#sleep(pauseMs);
  }

  #clientOf(service: keyof typeof ATTEMPTS): Client {
    return {
      send: async (command) => {
        for (let attempt = 1; ; attempt++) {
          const outcome = await this.#attempt(this.#cloud[service], command, attempt > 1);
          if ("reply" in outcome) return outcome.reply as never;
          if (!outcome.isTransient || attempt === ATTEMPTS[service]) throw outcome.error;
        }
      },
    };
  }

  async #attempt(service: SimulatedService, command: Command, isRetry: boolean): Promise<Outcome> {
    const { clock, random } = this.#cloud;
    // The head's write is the moment that the protocol turns on, so it gets more than its share.
    const strikes = (fault: Fault): boolean =>
      this.#strikes(fault) || (command instanceof PutItemCommand && this.#strikes(fault));
    if (strikes("pause")) await this.#pause();
    if (strikes("crash before a call")) await this.#crash();
    let outcome: Outcome;
    if (isRetry && this.#mildFaultsLeft === undefined && random.chance(0.4)) outcome = transient("ServiceUnavailable");
    else if (this.#cloud.isDown(command)) outcome = transient("ServiceUnavailable");
    else if (this.#cloud.isThrottled(command) || this.#strikes("throttling"))
      outcome = transient("ThrottlingException");
    else if (strikes("late request")) {
      clock.after(random.pick([REQUEST_TIMEOUT_MS + 10, MINUTE, DEDUP_WINDOW_MS + MINUTE]), () =>
        this.#land(service, command),
      );
      await this.#sleep(REQUEST_TIMEOUT_MS);
      return transient("TimeoutError");
    } else {
      // A request that has left lands even if its sender dies meanwhile.
      await clock.sleep(random.between(1, LATENCY_MS_MAX));
      outcome = this.#land(service, command);
      if (strikes("crash after a call")) await this.#crash();
      if (!strikes("lost reply")) return this.#awake().then(() => outcome);
      outcome = transient("ECONNRESET");
    }
    await this.#sleep(random.between(1, 100));
    return outcome;
  }

  #land(service: SimulatedService, command: Command): Outcome {
    const cloud = this.#cloud;
    cloud.note(`${this.#name} ${commandName(command)}`, command.input);
    try {
      return { reply: service.handle(command, this.#whims) };
    } catch (error) {
      cloud.checkExpected(error);
      return { error, isTransient: false };
    } finally {
      cloud.afterCall(command);
    }
  }
}
