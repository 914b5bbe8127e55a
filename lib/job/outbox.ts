/** What a commit has to send. It is stored with the commit, so every delivery of a message has the same content. */

import type { Outgoing } from "../commit/queue.ts";
import type { Reject } from "../engine/rejects.ts";
import { SEND_BYTES_MAX } from "../limits.ts";
import type { Change } from "../operators/results.ts";
import { instantsOf } from "../operators/results.ts";
import { type Zone, zoneNamed } from "../time/zone.ts";
import { hashText } from "../values/key.ts";
import { quote, rowSerializer } from "../values/text.ts";
import type { Value } from "../values/types.ts";
import { type KeptRow, startIn } from "./kept-rows.ts";
import { digestOf, type Query, type Result, resultJson, resultKey } from "./result.ts";
import { partitionKey } from "./routing.ts";

export interface OutboxResults {
  /** Its place among the outbox's queries. */
  readonly query: number;
  readonly columns: Value[][];
  readonly keys: readonly string[];
  readonly changes: readonly Change[];
}

/** It holds all that its messages are made of, since the job may be deployed anew before they are delivered. */
export interface Outbox {
  /** Random, and the start of each id, so that none is used again even if the table is restored. */
  readonly epoch: string;
  /** That of the head, if format 1 made it. Rows that it sent have it in their keys. */
  readonly releasedEpoch?: string | undefined;
  readonly at: number;
  readonly job: string;
  readonly zone: string;
  readonly queries: Query[];
  readonly firstResult: number;
  readonly results: OutboxResults[];
  readonly firstReject: number;
  readonly rejects: (Reject & { readonly source?: string })[];
  readonly handovers: Outgoing[];
  /** Given during a rebuild: a row is not sent if one from below this revision is kept, and says the same. */
  readonly comparesBelow?: number | undefined;
  /** Kept rows that the rebuild did not give again. */
  withdrawals?: readonly KeptRow[];
}

export type Parcel =
  | { readonly to: "rejects" | "shardQueue"; readonly message: Outgoing }
  | { readonly to: "sink"; readonly message: Outgoing; readonly result: Result | KeptRow };

/** Leaves room for the fields around a row. */
export const RESULT_BYTES_MAX = SEND_BYTES_MAX - 2048;
/** Even with every character escaped, this fits a message. */
const CUT_TEXT_LENGTH = 150_000;
const SLICE_PARCELS_MAX = 2000;
const SLICE_DEPTH_MAX = 250;

export function isEmpty({ results, rejects, handovers, withdrawals = [] }: Outbox): boolean {
  return results.length + rejects.length + handovers.length + withdrawals.length === 0;
}

export function* resultsIn(outbox: Omit<Outbox, "at" | "firstReject" | "rejects" | "handovers">): Iterable<Result> {
  const { epoch, releasedEpoch, job } = outbox;
  const zone = zoneNamed(outbox.zone) as Zone;
  let number = outbox.firstResult;
  for (const { query: place, columns, keys, changes } of outbox.results) {
    const query = outbox.queries[place];
    const serialize = rowSerializer(query.columns);
    const keyOf = (change: Change, group: string): string => {
      if (change.released !== undefined) return `${releasedEpoch}-${digestOf(`${change.released} ${group}`)}`;
      if (change.place !== null) return resultKey(query, change, group);
      // The seals of numbered rows follow those rows, in the same order.
      return `${epoch}-${change.kind === "sealed" ? number - keys.length : number}`;
    };
    for (const [row, change] of changes.entries()) {
      const { kind, revision } = change;
      const [{ sink }, group] = [query, keys[row]];
      const key = keyOf(change, group);
      const id = `${sink === null ? key : `${epoch}-${number}`}-${revision}`;
      const { start, end } = instantsOf(change, zone);
      yield { id, key, job, sink, kind, revision, row: serialize(columns, row), query, group, start, end };
      number++;
    }
  }
}

/** The messages, in the order in which they must be sent. */
export function parcelsOf(outbox: Outbox): Parcel[] {
  const { epoch } = outbox;
  const parcels = outbox.handovers.map((message): Parcel => ({ to: "shardQueue", message }));
  const zone = zoneNamed(outbox.zone) as Zone;
  const groupings = new Map(outbox.queries.map((query) => [query, partitionKey(query)]));
  for (const result of resultsIn(outbox)) {
    const { id, query, group: key, start } = result;
    const group = hashText(groupings.get(query)?.(key) as string).toString(36);
    parcels.push({
      to: "sink",
      message: { group, id, body: resultJson(result), day: zone.toLocal(start ?? outbox.at) },
      result,
    });
  }
  for (const result of outbox.withdrawals ?? []) {
    const day = zone.toLocal(startIn(result) ?? outbox.at);
    parcels.push({ to: "sink", message: { group: result.key, id: result.id, body: resultJson(result), day }, result });
  }
  for (const [n, reject] of outbox.rejects.entries()) {
    const id = `${epoch}-r${outbox.firstReject + n}`;
    // Rejects need no order, and a group each lets them be sent ten at a time.
    parcels.push({ to: "rejects", message: { group: id, id, body: rejectJson(reject, id, outbox.job) } });
  }
  return parcels;
}

/** As many parcels as can be sent in a few seconds. Those of one group go one call at a time. */
export function sliceFrom(parcels: readonly Parcel[], from: number): Parcel[] {
  const depths = new Map<string, number>();
  const slice = parcels.slice(from, from + SLICE_PARCELS_MAX);
  const tooDeep = slice.findIndex(({ message: { group } }) => {
    depths.set(group, (depths.get(group) ?? 0) + 1);
    return (depths.get(group) as number) > SLICE_DEPTH_MAX;
  });
  return tooDeep < 0 ? slice : slice.slice(0, tooDeep);
}

export function rejectJson(reject: Outbox["rejects"][number], id: string, job: string): string {
  const spelled = (cutAt: number): string => {
    const fields = Object.entries({ id, job, ...reject }).flatMap(([name, value]) => {
      if (value === undefined) return [];
      if (typeof value === "number" || (name === "result" && value.length <= cutAt)) return [`"${name}":${value}`];
      return [`"${name}":${quote(value.slice(0, name === "reason" ? 2000 : cutAt).toWellFormed())}`];
    });
    return `{${fields.join(",")}}`;
  };
  const whole = spelled(Number.POSITIVE_INFINITY);
  return Buffer.byteLength(whole) <= RESULT_BYTES_MAX
    ? whole
    : `${spelled(CUT_TEXT_LENGTH).slice(0, -1)},"truncated":true}`;
}
