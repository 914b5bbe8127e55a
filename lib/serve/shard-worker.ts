/** The other end of `shard-thread.ts`. */

import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { aggregate } from "../../functions/aggregate.ts";
import type { Store } from "../commit/store.ts";
import { invariant, messageOf } from "../errors.ts";
import { createService } from "../job/service.ts";
import { unpackPlan } from "../plan/packed.ts";
import { connect } from "./calls.ts";
import { contextUntil } from "./job-host.ts";
import { Journal } from "./journal.ts";
import { randomBytes } from "./random-bytes.ts";
import type { HostCalls, ThreadCalls, ThreadSetup } from "./shard-thread.ts";

const { plan, shards, spreadOver, keepsRows, hasArchive, stopping } = workerData as ThreadSetup;
const context = contextUntil(() => Atomics.load(stopping, 0) === 1);
const call = connect<HostCalls>(parentPort as MessagePort, {
  aggregate: (poll) => handle(poll, context),
} satisfies ThreadCalls);

const neverAsked = (): never => invariant(false, "a shard lists no items, and archives nothing") as never;
const store: Store = {
  readHead: (key) => call("readHead", key),
  writeHead: (key, head) => call("writeHead", key, head),
  read: async (keys) => (keys.length === 0 ? new Map() : call("read", keys)),
  write: async (items) => (items.length === 0 ? undefined : call("write", items)),
  delete: async (keys) => (keys.length === 0 ? undefined : call("delete", keys)),
  list: neverAsked,
};

const handle = aggregate(
  createService(unpackPlan(plan), shards, {
    store,
    shardQueue: { send: (messages) => call("send", messages), createdAt: async () => 0, isUnbilled: true },
    spreadOver,
    sink: new Journal(store, "results"),
    rejects: new Journal(store, "rejects"),
    keptRows: keepsRows
      ? { put: (rows) => call("putRows", rows), read: (range) => call("readRows", range) }
      : undefined,
    archive: hasArchive
      ? { put: neverAsked, get: (name) => call("getBatch", name), list: (after) => call("listBatches", after) }
      : undefined,
    telemetry: { error: (message, error) => void call("logError", message, messageOf(error)), metric() {}, flush() {} },
    now: Date.now,
    randomBytes,
  }),
);
