/** Finds the repeats in a message of events: whole records that have come before, and events whose ids have. */

import { isAfter } from "../commit/marks.ts";
import { FATE, findRepeats } from "../engine/event-ids.ts";
import type { Reject } from "../engine/rejects.ts";
import type { EventsMessage } from "../job/message.ts";
import type { SourceState } from "../job/sources.ts";
import type { Table } from "../plan/plan.ts";
import type { Reading } from "../state/cell.ts";
import type { CommitContext } from "./admission.ts";

/**
 * - `fresh`: it is taken and counted.
 * - `quiet`: a replay takes it again, and it was counted the first time.
 * - `repeat`: it is counted as a duplicate.
 * - `replayed`: a replay has taken and counted it, and this is no news.
 */
type Verdict = "fresh" | "quiet" | "repeat" | "replayed";

export interface Screened {
  /** For each event that has rows in the message. Absent if all are fresh. */
  readonly verdicts: readonly Verdict[] | undefined;
  /** Of the fresh events, those that will reach no node. */
  readonly filtered: number;
  readonly failed: readonly Reject[];
  readonly duplicates: number;
  /** For each record, whether this shard had counted it before. */
  readonly wasCounted: readonly boolean[];
  /** Records what was new, so that it is a repeat from now on. */
  remember(): void;
}

export const isTaken = (verdict: Verdict): boolean => verdict === "fresh" || verdict === "quiet";

export function* screen(
  { seen, head }: CommitContext,
  table: Table,
  source: SourceState | undefined,
  { records, replay }: EventsMessage,
): Reading<Screened> {
  const known = yield* seen.withReceipts(records);
  const replayed =
    head.rebuiltIn === undefined
      ? undefined
      : yield* seen.replayed.among(records.flatMap(({ receipt }) => receipt ?? []));
  const wasCounted = records.map(
    (record) => known.has(record) || (record.position !== null && !isAfter(record.position, source?.position ?? "-1")),
  );
  const ofRecords = records.map(({ receipt }, n): Verdict => {
    if (receipt !== null && replayed?.has(receipt)) return "replayed";
    // An id shard has judged the records that a part is made of.
    if (replay && receipt !== null) return wasCounted[n] || replay === "quiet" ? "quiet" : "fresh";
    return wasCounted[n] ? "repeat" : "fresh";
  });
  const taken = records.filter((_, n) => isTaken(ofRecords[n]));
  const ids = taken.flatMap((record) => record.ids ?? []);
  const knownIds = ids.length > 0 ? yield* seen.idsOf(table).among(ids) : new Set();
  const byId = findRepeats(
    ids,
    taken.flatMap(({ fates }) => fates ?? []),
    (id) => knownIds.has(id),
  );

  const verdicts: Verdict[] = [];
  const failed: Reject[] = [];
  let [filtered, duplicates, next] = [0, 0, 0];
  for (const [n, record] of records.entries()) {
    const own = ofRecords[n];
    if (!record.fates || !isTaken(own)) {
      for (let event = 0; event < record.events; event++) verdicts.push(own);
      for (const reject of own === "fresh" ? record.failed : []) failed.push(reject);
      filtered += own === "fresh" ? record.filtered : 0;
      duplicates += own === "repeat" ? record.counted + record.filtered + record.failed.length : 0;
      continue;
    }
    // The rejects of rows that could not be read come first, and then those of the events that failed.
    let reject = record.failed.length - record.fates.filter((fate) => fate & FATE.failed).length;
    for (const unreadable of own === "fresh" ? record.failed.slice(0, reject) : []) failed.push(unreadable);
    for (const fate of record.fates) {
      const verdict = !byId.isRepeat[next++] ? own : own === "fresh" ? "repeat" : "replayed";
      if (fate & FATE.taken) verdicts.push(verdict);
      if (fate & FATE.failed && verdict === "fresh") failed.push(record.failed[reject]);
      if (fate & FATE.failed) reject++;
      filtered += Number(verdict === "fresh" && fate === 0);
      duplicates += Number(verdict === "repeat");
    }
  }
  return {
    verdicts: duplicates === 0 && ofRecords.every((own) => own === "fresh") ? undefined : verdicts,
    filtered,
    failed,
    duplicates,
    wasCounted: wasCounted.map(
      (was, n) => was || ofRecords[n] === "quiet" || (replay !== undefined && ofRecords[n] === "replayed"),
    ),
    remember() {
      for (const [n, record] of records.entries()) {
        const { receipt, position } = record;
        if (replay && receipt !== null && isTaken(ofRecords[n])) seen.replayed.add(receipt);
        if (wasCounted[n] || (replay && ofRecords[n] !== "fresh")) continue;
        // After a rebuild a stream's records may come by two ways, and so out of order.
        if (position === null || (receipt !== null && replayed)) seen.addReceipt(record);
        else if (source) source.position = position;
      }
      // Events that were turned away for their source may be sent again.
      for (const id of source ? byId.added : []) seen.idsOf(table).add(id);
    },
  };
}
