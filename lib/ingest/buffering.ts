/** Both ends of the buffer: a checked request or a flush goes in, and a poll of them comes out as batches. */

import { TooLargeError } from "../errors.ts";
import {
  type BufferedFlush,
  type BufferedRequest,
  decodeBuffered,
  encodeBuffered,
  FLUSH_PREFIX,
  type RequestBuffer,
} from "../job/buffer.ts";
import { randomId, type Service } from "../job/service.ts";
import { sendTicks } from "../job/ticks.ts";
import { BUFFERED_BYTES_MAX, RECEIPT_LIFE_MS } from "../limits.ts";
import type { Table } from "../plan/plan.ts";
import { receiptOf } from "./receipts.ts";
import type { RecordSource } from "./record-batches.ts";
import { ingestRecords, type StreamRecord } from "./records.ts";

export async function bufferRequest(
  service: Service,
  buffer: RequestBuffer,
  {
    table,
    source,
    receipt,
    arrivedAt,
  }: {
    readonly table: Table;
    readonly source: string | null;
    readonly receipt: string | null;
    readonly arrivedAt: number;
  },
  sent: Pick<BufferedRequest, "bytes" | "request">,
): Promise<void> {
  // A put that timed out is made again, so even a request with no key needs a receipt.
  const identity =
    receipt === null ? { receipt: receiptOf("buffered", randomId(service)), sentAt: arrivedAt } : { receipt };
  const isOnlyTable = service.plan.tables.length === 1;
  const bytes = encodeBuffered({
    kind: "request",
    table: table.name,
    isOnlyTable,
    source,
    arrivedAt,
    ...identity,
    ...sent,
  });
  if (bytes.length > BUFFERED_BYTES_MAX)
    throw new TooLargeError("A request to a job with a buffer may have 1 MiB at most. Send it in smaller parts.");
  await buffer.put(source ?? identity.receipt, bytes);
}

export function bufferFlush(service: Service, buffer: RequestBuffer, until: number): Promise<void> {
  return buffer.putInEveryShard((parts) => {
    const id = randomId(service);
    return Array.from({ length: parts }, (_, part) => encodeBuffered({ kind: "flush", id, part, parts, until }));
  });
}

/** Whoever reads the last part sees the others' items, and all that came before the flush is then on the shard queue. */
async function passFlush(service: Service, { id, part, parts, until }: BufferedFlush): Promise<void> {
  const { store, now } = service;
  const keys = Array.from({ length: parts }, (_, n) => `${FLUSH_PREFIX}${id}/${n}`);
  await store.write([{ key: keys[part], bytes: new Uint8Array(1), expiresAt: now() + RECEIPT_LIFE_MS }]);
  if ((await store.read(keys)).size === parts) await sendTicks(service, until);
}

/** One stream shard's records, in order. `shard` is the source of the requests that named none. */
export async function readBuffered(
  service: Service,
  shard: string,
  records: readonly { readonly id: string; readonly bytes: Buffer }[],
): Promise<void> {
  const { tables } = service.plan;
  const batches = new Map<string, readonly [RecordSource, StreamRecord[]]>();
  function add(table: Table, named: string | null, record: StreamRecord): void {
    const key = JSON.stringify([table.name, named]);
    if (!batches.has(key)) batches.set(key, [{ table, name: named ?? shard, hasSiblings: named === null }, []]);
    batches.get(key)?.[1].push(record);
  }
  async function send(): Promise<void> {
    for (const [source, own] of batches.values()) await ingestRecords(service, source, own);
    batches.clear();
  }
  for (const { id, bytes } of records) {
    const record = decodeBuffered(bytes);
    if (record?.kind === "flush") {
      await send();
      await passFlush(service, record);
      continue;
    }
    const table =
      record &&
      (tables.find(({ name }) => name === record.table) ??
        (record.isOnlyTable && tables.length === 1 ? tables[0] : undefined));
    if (table)
      add(table, record.source, {
        id: record.receipt,
        bytes: Buffer.from(record.bytes),
        arrivedAt: record.arrivedAt,
        buffered: record,
      });
    else {
      const fault = record
        ? `it was sent to the table ${record.table}, which the job no longer has.`
        : "this record in the buffer was not written by Panewise. Post events to the ingest API instead.";
      add(tables[0], null, { id, bytes: record ? Buffer.from(record.bytes) : bytes, fault });
    }
  }
  await send();
}
