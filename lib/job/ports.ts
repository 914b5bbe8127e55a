/** What the shards need from the world. There are two sets of adapters: DynamoDB with SQS, and SQLite. */

import type { Delivery, Destination, ShardQueue } from "../commit/queue.ts";
import type { Store } from "../commit/store.ts";
import type { LineScanner } from "../formats/line-scanner.ts";
import type { Archive } from "./archive.ts";
import type { RequestBuffer } from "./buffer.ts";
import type { KeptRows } from "./kept-rows.ts";

/** The receiving end of a queue, for a host that has no Lambda to poll for it. */
export interface Inbox {
  /** The next messages, each group in order, waiting a little if there are none. They come again until acknowledged. */
  receive(signal: AbortSignal): Promise<Delivery[]>;
  /** Deletes the `done`, and gives the `failed` back. Their groups are passed over for `restMs`, so that others get a turn. */
  settle(done: readonly Delivery[], failed: readonly Delivery[], restMs?: number): Promise<void>;
}

/** Has `flush` run after a delay, which is sooner than the schedule would. */
export interface AlarmClock {
  wakeIn(delayMs: number): Promise<void>;
}

/** Nothing passed here may hold the content of an event. */
export interface Telemetry {
  error(message: string, error: unknown): void;
  metric(name: string, value: number, unit: "Count" | "Seconds"): void;
  /** Called at the end of each invocation. */
  flush(): void;
}

export interface Ports {
  readonly store: Store;
  readonly shardQueue: ShardQueue;
  /** Takes the results of every sink that has no target of its own. */
  readonly sink: Destination;
  readonly targets?: ReadonlyMap<string, Destination> | undefined;
  readonly rejects: Destination;
  /** Given if the job keeps its results. */
  readonly keptRows?: KeptRows | undefined;
  /** Given if the job has one, to the functions that need it. */
  readonly archive?: Archive | undefined;
  /** Given if requests go by way of a stream. */
  readonly buffer?: RequestBuffer | undefined;
  readonly alarmClock?: AlarmClock | undefined;
  /** For a chain with no state: how many of its shards take events, if not all. The manifest says. */
  readonly spreadOver?: number | undefined;
  /** How many messages wait for each shard, where the queue can tell. SQS cannot. */
  readonly backlog?: (() => Promise<Map<string, number>>) | undefined;
  /** Given where large requests are worth the time that it takes to load. */
  readonly lineScanner?: LineScanner | undefined;
  readonly telemetry: Telemetry;
  /** For tests: fails a commit if a cell was changed without `edit()`. */
  readonly auditsEdits?: boolean | undefined;
  now(): number;
  randomBytes(count: number): Uint8Array;
}

/** Where `serve` keeps one job. */
export interface Backend extends Pick<Ports, "store" | "shardQueue" | "backlog"> {
  readonly description: string;
  readonly inbox: Inbox;
  /** Holds the copies of results and rejects that `serve` pages through. */
  readonly journalStore: Store;
  readonly sink?: Destination;
  readonly rejects?: Destination;
  /** Creates their table if it is missing. */
  openKeptRows(): Promise<KeptRows>;
  close(): void;
}
