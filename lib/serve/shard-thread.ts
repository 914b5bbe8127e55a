/** Runs a job's shards on a second thread, while the first takes requests. The first alone touches the stores. */

import { Worker } from "node:worker_threads";
import type { SQSBatchResponse } from "aws-lambda";
import type { Poll } from "../../functions/aggregate.ts";
import type { ShardQueue } from "../commit/queue.ts";
import type { Store } from "../commit/store.ts";
import type { Archive } from "../job/archive.ts";
import type { KeptRows } from "../job/kept-rows.ts";
import type { Service } from "../job/service.ts";
import { packageFile } from "../load/package-file.ts";
import { type PackedPlan, packPlan } from "../plan/packed.ts";
import { connect } from "./calls.ts";

/** A poll's rows and results then die young, which makes collecting them cheap. */
const WORKER_LIMITS = { maxYoungGenerationSizeMb: 96 };

export interface ThreadSetup extends Pick<Service, "shards" | "spreadOver"> {
  readonly plan: PackedPlan;
  readonly keepsRows: boolean;
  readonly hasArchive: boolean;
  /** Its one number is 1 once the job is stopping. It can be read in the middle of work, where no message is. */
  readonly stopping: Int32Array;
}

/** What the thread may ask of the first. */
export type HostCalls = Omit<Store, "list"> & {
  send: ShardQueue["send"];
  putRows: KeptRows["put"];
  readRows: KeptRows["read"];
  getBatch: Archive["get"];
  listBatches: Archive["list"];
  logError(message: string, cause: string): Promise<void>;
};

export type ThreadCalls = { aggregate(poll: Poll): Promise<SQSBatchResponse> };

export interface ShardThread extends ThreadCalls {
  /** Call once no poll is being worked on. */
  close(): Promise<void>;
}

/** For a job on the embedded store, whose plan holds no function. */
export function startShardThread(service: Service, signal: AbortSignal): ShardThread {
  const { plan, shards, spreadOver, store, shardQueue, keptRows, archive, telemetry } = service;
  const stopping = new Int32Array(new SharedArrayBuffer(4));
  signal.addEventListener("abort", () => Atomics.store(stopping, 0, 1));
  const setup: ThreadSetup = {
    ...{ plan: packPlan(plan), shards, spreadOver, stopping },
    keepsRows: keptRows !== undefined,
    hasArchive: archive !== undefined,
  };
  // Nothing listens for its errors, so that one which ends it ends the process, as it would on one thread.
  const worker = new Worker(packageFile("dist/shard-worker.js"), { workerData: setup, resourceLimits: WORKER_LIMITS });
  const call = connect<ThreadCalls>(worker, {
    readHead: (key) => store.readHead(key),
    writeHead: (key, head) => store.writeHead(key, head),
    read: (keys) => store.read(keys),
    write: (items) => store.write(items),
    delete: (keys) => store.delete(keys),
    send: (messages) => shardQueue.send(messages),
    putRows: (rows) => (keptRows as KeptRows).put(rows),
    readRows: (range) => (keptRows as KeptRows).read(range),
    getBatch: (name) => (archive as Archive).get(name),
    listBatches: (after) => (archive as Archive).list(after),
    logError: async (message, cause) => telemetry.error(message, cause),
  } satisfies HostCalls);
  return { aggregate: (poll) => call("aggregate", poll), close: async () => void (await worker.terminate()) };
}
