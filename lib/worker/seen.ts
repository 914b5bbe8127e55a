/**
 * What a shard remembers having taken: each table's event ids, and the receipts of batches and records.
 *
 * A request has one receipt, which is cheapest as an item of its own. A poll of a queue has one for each message, so those
 * are kept in runs, under the time at which the message was sent. A look-up then reads only the runs of that time.
 */

import type { Item } from "../commit/store.ts";
import { receiptOf } from "../ingest/receipts.ts";
import { type Address, addressText } from "../job/addresses.ts";
import type { Head } from "../job/head.ts";
import { MESSAGE_RECEIPTS, REPLAYED_RECEIPTS } from "../job/head.ts";
import { tableKey } from "../job/inputs.ts";
import type { EventsMessage, RecordPart } from "../job/message.ts";
import type { Service } from "../job/service.ts";
import { RECEIPT_LIFE_MS } from "../limits.ts";
import { storedName } from "../plan/graph.ts";
import type { Plan, Table } from "../plan/plan.ts";
import { Cell, type Reading } from "../state/cell.ts";
import { IdSet } from "../state/id-set.ts";
import { SECOND } from "../time/calendar.ts";
import { sortableInteger } from "../values/compare.ts";

const RECEIPT = new Uint8Array(1);
/** 72 bits, to tell apart the messages of one second. */
const TIMED_RECEIPT_LENGTH = 12;

const itemKey = (address: Address, receipt: string): string => `r/${addressText(address)}/${receipt}`;

/**
 * One batch sent to two tables is no repeat. The receipts are told apart by the name under which the table's state is kept,
 * which ingest does not know. Unlike the table's own name, that stays the same while other tables come and go.
 */
export function withTableReceipts<Events extends EventsMessage>({ tables }: Plan, message: Events): Events {
  const storedAs = tables.find((table) => storedName(tables, table) === message.table)?.storedAs ?? message.table;
  if (storedAs === "") return message;
  const records = message.records.map((record) => ({
    ...record,
    receipt: record.receipt && receiptOf(storedAs, record.receipt),
  }));
  return { ...message, records };
}

function timedKey({ receipt, sentAt }: RecordPart): string | undefined {
  if (receipt === null || sentAt === undefined) return undefined;
  return sortableInteger(Math.floor(sentAt / SECOND)) + receipt.slice(0, TIMED_RECEIPT_LENGTH);
}

/** Those of these records' receipts that are items. Read it after the head: one that is not in that was written before it. */
export async function readReceiptItems(
  { store, now }: Service,
  address: Address,
  head: Head,
  records: readonly RecordPart[],
): Promise<string[]> {
  const mayBeItem = ({ sentAt }: RecordPart): boolean => sentAt === undefined || now() <= (head.allItemsUntil ?? 0);
  const receipts = [...new Set(records.filter(mayBeItem).flatMap(({ receipt }) => receipt ?? []))];
  const stored = await store.read(receipts.map((receipt) => itemKey(address, receipt)));
  return receipts.filter((receipt) => stored.has(itemKey(address, receipt)));
}

export function receiptItems({ now }: Service, address: Address, receipts: readonly string[]): Item[] {
  return receipts.map((receipt) => ({
    key: itemKey(address, receipt),
    bytes: RECEIPT,
    expiresAt: now() + RECEIPT_LIFE_MS,
  }));
}

export class Seen {
  readonly #plan: Plan;
  readonly #head: Head;
  readonly #sets: ReadonlyMap<string, IdSet>;
  readonly #items: Set<string>;
  readonly #newItems: string[] = [];

  /** `items` are the receipts known to be items, or about to be. */
  constructor(plan: Plan, head: Head, items: readonly string[]) {
    const lives = plan.tables.flatMap((table) =>
      table.eventId ? [[tableKey(plan, table), table.eventId.keepMs] as const] : [],
    );
    this.#plan = plan;
    this.#head = head;
    this.#sets = new Map(
      [...[MESSAGE_RECEIPTS, REPLAYED_RECEIPTS].map((key) => [key, RECEIPT_LIFE_MS] as const), ...lives].map(
        ([key, keepMs]) => [key, new IdSet(head.seen.get(key), keepMs)],
      ),
    );
    this.#items = new Set(items);
  }

  get #messages(): IdSet {
    return this.#sets.get(MESSAGE_RECEIPTS) as IdSet;
  }

  /** The receipts of the records that the last rebuild took from the archive. */
  get replayed(): IdSet {
    return this.#sets.get(REPLAYED_RECEIPTS) as IdSet;
  }

  idsOf(table: Table): IdSet {
    return this.#sets.get(tableKey(this.#plan, table)) as IdSet;
  }

  setTime(now: number): void {
    for (const set of this.#sets.values()) set.setTime(now);
  }

  /** Those of these records whose receipts it has. */
  *withReceipts(records: readonly RecordPart[]): Reading<Set<RecordPart>> {
    const known = yield* this.#messages.among(records.flatMap((record) => timedKey(record) ?? []));
    return new Set(
      records.filter((record) => known.has(timedKey(record) ?? "") || this.#items.has(record.receipt ?? "")),
    );
  }

  addReceipt(record: RecordPart): void {
    const key = timedKey(record);
    if (key !== undefined) this.#messages.add(key);
    else if (record.receipt !== null) {
      this.#items.add(record.receipt);
      this.#newItems.push(record.receipt);
    }
  }

  /** Returns when there will next be something to forget. */
  *save(): Reading<number> {
    this.#head.receipts = new Cell(this.#newItems);
    for (const [key, set] of this.#sets) {
      const saved = yield* set.save();
      if (saved) this.#head.seen.set(key, saved);
      else this.#head.seen.delete(key);
    }
    return Math.min(...[...this.#sets.values()].map(({ due }) => due));
  }
}
