/** The reply to GET /jobs/{job}. It stands apart so that the client and the page need no other type of the shards. */

import type { Counters } from "../engine/counters.ts";

export interface SourceStatus {
  readonly name: string;
  readonly watermark: string | null;
  readonly idle: boolean;
}

export interface TableStatus {
  readonly name: string;
  readonly watermark: string | null;
  /** The source that its watermark waits for. */
  readonly heldBy: string | null;
  /** It has been silent while the tables that it meets were not, so its watermark follows theirs. */
  readonly idle: boolean;
  readonly lastEventAt: string | null;
  readonly counters: Omit<Counters, "results" | "rejectedResults">;
  readonly sources: readonly SourceStatus[];
}

export type FedBy = { readonly table: string } | { readonly node: string };

export interface NodeStatus {
  readonly id: string;
  /** Its window, in words. */
  readonly does: string;
  readonly fedBy: readonly FedBy[];
  readonly watermark: string | null;
  /** The watermark that closes its next window. */
  readonly nextClose: string | null;
  /** The rows that it has been given, and those of them that were late. */
  readonly rows: number;
  readonly late: number;
  readonly shards: readonly string[];
}

export interface Waiting {
  readonly watermark: string | null;
  readonly nextClose: string | null;
  /** Null if no window waits for a watermark. The source is null before the table's first event. */
  readonly heldBy: { readonly table: string; readonly source: string | null } | null;
  readonly summary: string;
}

export interface SinkStatus extends Waiting {
  readonly name: string;
  readonly fedBy: readonly FedBy[];
  readonly counters: Pick<Counters, "results">;
}

export interface ShardStatus {
  readonly shard: string;
  /** It has failed, and has committed nothing since. */
  readonly stopped: boolean;
  /** Messages that wait for it. SQS does not tell, so there it is null, or those that a stopped shard had in hand. */
  readonly backlog: number | null;
  /** Messages that it passed over because they came again, or out of order. */
  readonly dropped: number;
  readonly lastError: { readonly message: string; readonly at: string } | null;
}

export interface RebuildStatus {
  readonly cause: "change" | "recompute" | "restore";
  readonly startedAt: string;
  /** It withdraws what the old state sent, replays the archive, and sends the windows that that gives. */
  readonly stage: "starting" | "replaying" | "sending";
  /** From 0 to 1, by the time of arrival that the slowest shard has replayed. */
  readonly progress: number;
  readonly replayedUpTo: string | null;
  readonly events: number;
}

/** Times are ISO 8601 instants. */
export interface Status {
  readonly job: string;
  readonly watermark: string | null;
  /** The source that the watermark waits for. */
  readonly heldBy: string | null;
  readonly counters: Counters;
  /** What holds the watermark, and when the next window closes, in words. */
  readonly summary: string;
  /** The watermark that closes the next window: the outer one, in a cascade. */
  readonly nextClose: string | null;
  readonly lastEventAt: string | null;
  /** Those of the table that the watermark waits for. */
  readonly sources: readonly SourceStatus[];
  /** Each node's window, in words. */
  readonly stages: readonly string[];
  readonly tables: readonly TableStatus[];
  readonly nodes: readonly NodeStatus[];
  readonly sinks: readonly SinkStatus[];
  readonly shards: readonly ShardStatus[];
  /** Only while a rebuild or a recompute lasts. */
  readonly rebuilding?: RebuildStatus;
}
