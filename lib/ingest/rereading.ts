/** An archived batch, read with today's job. */

import { inLanes } from "../commit/lanes.ts";
import { TooLargeError } from "../errors.ts";
import { type Archive, type ArchivedBatch, decodeBatch } from "../job/archive.ts";
import type { Service } from "../job/service.ts";
import { decodingOf } from "../plan/decoding.ts";
import { storedName } from "../plan/graph.ts";
import type { Table } from "../plan/plan.ts";
import { type Addressed, messagesFor } from "./ingest.ts";
import { batchOf, type ReadRecord, reread, wholeRecord } from "./record-batches.ts";

/** Each may hold 16 MB once it is unzipped. */
export const BATCHES_AT_ONCE = 16;

/** In the order of their names. One that has expired is left out. */
export async function readBatches(
  { archive }: Service,
  names: readonly string[],
): Promise<[name: string, read: () => ArchivedBatch][]> {
  const found = new Map<string, Uint8Array | undefined>();
  await inLanes(names, BATCHES_AT_ONCE, async (name) => void found.set(name, await (archive as Archive).get(name)));
  return names.flatMap((name) => {
    const bytes = found.get(name);
    return bytes ? [[name, () => decodeBatch(name, bytes)]] : [];
  });
}

/** Undefined if the job no longer has it. */
export function tableOf({ plan, history }: Service, { table: name }: ArchivedBatch): Table | undefined {
  return plan.tables.find((table) => (table.storedAs ?? storedName(plan.tables, table)) === history.tables.get(name));
}

/** The messages that ingest would have made of it, had it been today's. */
export function messagesFrom(service: Service, name: string, batch: ArchivedBatch): Addressed[] {
  const table = tableOf(service, batch);
  if (!table) return [];
  const [source, decoding] = [
    { table, name: batch.source, hasSiblings: batch.hasSiblings },
    decodingOf(service.plan, table),
  ];
  const made = (records: readonly ReadRecord[]): Addressed[] =>
    messagesFor(service, ...batchOf(service, source, records, batch.stampedAt), name);
  try {
    return made(batch.records.map((record) => reread(decoding, record)));
  } catch (error) {
    if (!(error instanceof TooLargeError)) throw error;
    return made(
      batch.records.map((record) => ({
        ...record,
        events: undefined,
        unreadable: [wholeRecord({ bytes: Buffer.from(record.bytes) }, error)],
      })),
    );
  }
}
