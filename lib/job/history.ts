/** The versions of a job that its table has been given, and the rebuild that the state last came from. */

import type { Blueprint } from "../plan/blueprint.ts";
import type { Layout } from "../plan/layout.ts";
import type { Wanted } from "../plan/plan.ts";
import { NEVER } from "../time/due.ts";
import type { Inputs } from "./inputs.ts";

export interface Version {
  /** It rises with each deploy that changes anything, and with each recompute or restore. */
  readonly number: number;
  readonly at: number;
  /** A hash of the blueprint, by which messages name their version. Those of format 1 have only the fingerprint. */
  readonly print: string;
  readonly fingerprint: string;
  readonly blueprint: Blueprint;
  readonly layout: Layout;
}

/** What is settled once every shard has stopped working on the old state. */
export interface RebuildStart {
  /** By the namespace of each sink. */
  readonly wanted: ReadonlyMap<string, Wanted>;
  /** The instants of arrival that the replay starts from, and that the old state had reached. */
  readonly firstAt: number;
  readonly lastAt: number;
  /** Given if events go to other shards than before: the last batch that was counted, and what was known of each table. */
  readonly rerouted: { readonly lastBatch: string; readonly inputs: Inputs } | undefined;
}

export interface Rebuild {
  readonly cause: "change" | "recompute" | "restore";
  /** The version that began it, and when. */
  readonly version: number;
  readonly at: number;
  /** Windows that start from this instant are sent, whether or not they could still change. */
  readonly from: number;
  /** How rows that were sent before are put right: by comparing with the kept ones, by withdrawing all that could change, or only by sending again. */
  readonly mends: "compare" | "withdraw" | "resend";
  /** The version whose state it replaces, and the rebuild that that came from. */
  readonly basis: number;
  readonly before: Pick<Rebuild, "version" | "start"> | undefined;
  readonly start: RebuildStart | undefined;
}

export interface History {
  /** Oldest first. One is forgotten when no message of its own can still be queued. */
  readonly versions: readonly Version[];
  readonly rebuild: Rebuild | undefined;
  /** What revisions count from: 0, and then the clock's microseconds at each rebuild or restore. */
  readonly base: number;
  /** By level, the most shards that there have been. Those no longer used keep their counters, and may still get messages. */
  readonly widths: ReadonlyMap<number, number>;
  /** Each name that a table has had, and where its state is kept. Archived batches outlive their versions. */
  readonly tables: ReadonlyMap<string, string>;
  /** Batches that came before this instant may have expired from the archive. */
  readonly archiveLostUpTo: number;
  /** Whether every version has kept its results. */
  readonly keptAll: boolean;
  /** The name of the table that holds this. One with another name has been restored from a backup. */
  readonly home: string | undefined;
}

export function firstHistory(version: Version, home?: string): History {
  const { layout, blueprint } = version;
  return {
    versions: [version],
    rebuild: undefined,
    base: 0,
    widths: new Map(),
    tables: layout.tables,
    archiveLostUpTo: -NEVER,
    keptAll: blueprint.keepsResults,
    home,
  };
}

export const currentOf = ({ versions }: History): Version => versions[versions.length - 1];

/** The latest one up to this number. */
export function versionAt({ versions }: History, number: number): Version {
  return versions.findLast((version) => version.number <= number) ?? versions[0];
}
