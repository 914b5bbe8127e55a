import type { Destination } from "../commit/queue.ts";
import { messageOf } from "../errors.ts";
import type { LineScanner } from "../formats/line-scanner.ts";
import type { Archive } from "../job/archive.ts";
import { claimOf, claimStore } from "../job/claims.ts";
import type { Backend, Telemetry } from "../job/ports.ts";
import { createService } from "../job/service.ts";
import type { Plan } from "../plan/plan.ts";
import { changeText } from "../plan/verdicts.ts";
import { JobHost } from "./job-host.ts";
import { Journal } from "./journal.ts";
import { randomBytes } from "./random-bytes.ts";
import { startShardThread } from "./shard-thread.ts";

/** A job that `serve` runs, with the copies of its output that it shows. */
export interface ServedJob {
  readonly plan: Plan;
  readonly host: JobHost;
  readonly results: Journal;
  readonly rejects: Journal;
  stop(): Promise<void>;
}

export interface StartOptions {
  readonly archive?: (Archive & { close(): void }) | undefined;
  /** The state has been put back from a backup. */
  readonly isRestored?: boolean;
  /** Its shards run on a thread of their own. That needs the embedded store, and a job in SQL. */
  readonly hasThread?: boolean;
  readonly lineScanner?: LineScanner | undefined;
}

/** Throws a StateError if the backend holds the state of a job that differs. */
export async function startJob(
  plan: Plan,
  shards: number,
  backend: Backend,
  log: (line: string) => void,
  { archive, isRestored, hasThread, lineScanner }: StartOptions = {},
): Promise<ServedJob> {
  const remedy = `start afresh: rename the job, use another --data or --endpoint, or delete its state (${backend.description})`;
  const { spreadOver, changes } = await claimStore(backend.store, claimOf(plan, shards), remedy, {
    now: Date.now(),
    isRestored,
  });
  for (const change of changes) log(`${plan.name}: ${changeText(change)}`);
  const [results, rejects] = ["results", "rejects"].map((name) => new Journal(backend.journalStore, name));
  const service = createService(plan, shards, {
    store: backend.store,
    shardQueue: backend.shardQueue,
    spreadOver,
    archive,
    lineScanner,
    backlog: backend.backlog,
    sink: copiedTo(results, backend.sink),
    rejects: copiedTo(rejects, backend.rejects),
    keptRows: plan.settings.keepResultsMs === undefined ? undefined : await backend.openKeptRows(),
    telemetry: loggingErrors(plan.name, log),
    now: Date.now,
    randomBytes,
  });
  const host = new JobHost(service, backend.inbox, hasThread ? startShardThread : undefined);
  return {
    plan,
    host,
    results,
    rejects,
    stop: () => host.stop().finally(() => [backend, archive].map((each) => each?.close())),
  };
}

function copiedTo(journal: Journal, queue: Destination | undefined): Destination {
  return {
    async send(messages) {
      await queue?.send(messages);
      await journal.send(messages);
    },
  };
}

/** An outage fails every retry alike, so a line is not repeated. */
function loggingErrors(job: string, log: (line: string) => void): Telemetry {
  const recent = new Map<string, string>();
  return {
    error(message, error) {
      if (recent.get(message) !== messageOf(error)) log(`${job}: ${message}: ${messageOf(error)}`);
      recent.set(message, messageOf(error));
    },
    metric() {},
    flush() {},
  };
}
