/** What goes in the archive for a batch. */

import { type ArchivedBatch, type ArchivedRecord, nameAt } from "../job/archive.ts";
import { randomId, type Service } from "../job/service.ts";
import type { Batch } from "./ingest.ts";
import { receiptOf } from "./receipts.ts";

export type SentRecord = Pick<ArchivedRecord, "bytes" | "request" | "unreadable">;

/** Batches that one process takes in one millisecond keep their order. */
const lastNamed = new WeakMap<Service, { readonly at: number; readonly count: number }>();

export function newName(service: Service, at: number): string {
  const last = lastNamed.get(service);
  const count = last?.at === at ? last.count + 1 : 0;
  lastNamed.set(service, { at, count });
  return `${nameAt(at)}-${count.toString(36).padStart(3, "0")}${randomId(service, 6)}`;
}

/** A record may come both from the archive and from the queue, so each needs a receipt. A stream's position will not do: the two ways are not in one order. */
export function withReceipts(batch: Batch, name: string): Batch {
  const records = batch.records.map((record) => {
    if (record.receipt !== null) return record;
    const { position, arrivedAt: sentAt } = record;
    return position === null
      ? { ...record, receipt: receiptOf("batch", name) }
      : { ...record, receipt: receiptOf("position", batch.source, position), sentAt };
  });
  return { ...batch, records };
}

export function archived(
  { table, source, hasSiblings, arrivedAt, records }: Batch,
  stampedAt: number,
  sent: readonly SentRecord[],
): ArchivedBatch {
  return {
    ...{ table: table.name, source, hasSiblings, arrivedAt, stampedAt },
    records: records.map(({ receipt, position, sentAt, arrivedAt: own }, n) => ({
      receipt: receipt as string,
      position,
      sentAt,
      arrivedAt: own,
      ...sent[n],
    })),
  };
}
