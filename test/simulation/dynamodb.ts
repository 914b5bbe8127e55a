/** One DynamoDB table, keyed by `pk`, with the service's limits and its way of billing. */

import {
  type AttributeValue,
  BatchGetItemCommand,
  type BatchGetItemInput,
  type BatchGetItemOutput,
  BatchWriteItemCommand,
  type BatchWriteItemInput,
  type BatchWriteItemOutput,
  GetItemCommand,
  PutItemCommand,
  type PutItemInput,
  ScanCommand,
  type ScanInput,
  type ScanOutput,
} from "@aws-sdk/client-dynamodb";
import {
  type Command,
  commandName,
  demand,
  InvalidRequest,
  ServiceError,
  type SimulatedService,
  type Whims,
} from "./aws.ts";

export type Attributes = Record<string, AttributeValue>;

interface DynamoUsage {
  readonly calls: Record<string, number>;
  bytesRead: number;
  bytesWritten: number;
  readUnits: number;
  writeUnits: number;
}

const KB = 1024;
const ITEM_BYTES_MAX = 400 * KB;
const KEY_BYTES_MAX = 2048;
const BATCH_BYTES_MAX = 16 * KB * KB;
/** A page of a scan ends here, and a batch of reads may. */
const PAGE_BYTES = KB * KB;
const WRITES_PER_BATCH_MAX = 25;
const READS_PER_BATCH_MAX = 100;
/** How long a write may stay hidden from reads that are not consistent. */
const REPLICA_LAG_MS = 1000;

export function sizeOf(item: Attributes | undefined): number {
  let bytes = 0;
  for (const name in item) {
    const { S, B, N } = item[name];
    demand((S ?? B ?? N) !== undefined, `the attribute ${name} is not a string, a number or binary`);
    bytes += name.length + (B?.length ?? (N === undefined ? Buffer.byteLength(S ?? "") : Math.ceil(N.length / 2) + 1));
  }
  return bytes;
}

function keyOf(item: Attributes | undefined): string {
  const key = item?.pk?.S;
  demand(key && Buffer.byteLength(key) <= KEY_BYTES_MAX, `a partition key has 1 to ${KEY_BYTES_MAX} bytes`);
  return key;
}

function checkBatch(keys: readonly string[], countMax: number): void {
  demand(keys.length > 0 && keys.length <= countMax, `a batch has 1 to ${countMax} entries, not ${keys.length}`);
  demand(new Set(keys).size === keys.length, "a batch has no key twice");
}

function checkItem(item: Attributes | undefined): void {
  demand(sizeOf(item) <= ITEM_BYTES_MAX, `an item has at most 400 KB, not ${sizeOf(item)} bytes`);
}

/** Bytes cross a wire, so neither side may see what the other does to them later. */
function copyOf(item: Attributes): Attributes {
  const copy = { ...item };
  for (const name in item) if (item[name].B) copy[name] = { B: new Uint8Array(item[name].B) };
  return copy;
}

/** The few forms of expression that the adapter uses. */
function holds(expression: string | undefined, values: Attributes = {}, item: Attributes | undefined): boolean {
  if (expression === undefined) return true;
  const [form, name, value] = expression.split(/[(), ]+/);
  if (form === "attribute_not_exists") return item?.[name] === undefined;
  if (form === "begins_with") return item?.[name]?.S?.startsWith(values[value].S as string) ?? false;
  demand(name === "=" && values[value]?.N, `the expression "${expression}" is not simulated`);
  return item?.[form]?.N === values[value].N;
}

export class SimulatedDynamo implements SimulatedService {
  readonly usage: DynamoUsage = { calls: {}, bytesRead: 0, bytesWritten: 0, readUnits: 0, writeUnits: 0 };
  readonly items = new Map<string, Attributes>();
  lostRaces = 0;
  /** What each key held before its last write. */
  readonly #replica = new Map<string, { readonly item: Attributes | undefined; readonly until: number }>();
  readonly #table: string;
  readonly #now: () => number;

  constructor(table: string, now: () => number) {
    this.#table = table;
    this.#now = now;
  }

  handle(command: Command, whims: Whims): unknown {
    const name = commandName(command);
    this.usage.calls[name] = (this.usage.calls[name] ?? 0) + 1;
    if (command instanceof BatchGetItemCommand) return this.#batchGet(command.input, whims);
    if (command instanceof BatchWriteItemCommand) return this.#batchWrite(command.input, whims);
    demand((command.input as ScanInput).TableName === this.#table, "the table does not exist");
    if (command instanceof PutItemCommand) return this.#put(command.input);
    if (command instanceof ScanCommand) return this.#scan(command.input, whims);
    if (command instanceof GetItemCommand)
      return { Item: this.#get(keyOf(command.input.Key), command.input.ConsistentRead, whims) };
    throw new InvalidRequest(`${name} is not simulated`);
  }

  /** Deletes the items whose `ttl` has passed, which DynamoDB does for free and in its own time. */
  expire(): void {
    for (const [key, { ttl }] of this.items) if (ttl && Number(ttl.N) * 1000 < this.#now()) this.items.delete(key);
  }

  #visible(key: string, consistent: boolean | undefined, whims: Whims): Attributes | undefined {
    const old = consistent ? undefined : this.#replica.get(key);
    return old && old.until > this.#now() && whims.readsStale() ? old.item : this.items.get(key);
  }

  #billRead(bytes: number, consistent: boolean | undefined): void {
    this.usage.bytesRead += bytes;
    this.usage.readUnits += Math.max(1, Math.ceil(bytes / (4 * KB))) * (consistent ? 1 : 0.5);
  }

  #billWrite(key: string, item: Attributes | undefined): void {
    this.usage.bytesWritten += sizeOf(item);
    this.usage.writeUnits += Math.ceil(Math.max(1, sizeOf(item), sizeOf(this.items.get(key))) / KB);
  }

  #get(key: string, consistent: boolean | undefined, whims: Whims): Attributes | undefined {
    const item = this.#visible(key, consistent, whims);
    this.#billRead(sizeOf(item), consistent);
    return item && copyOf(item);
  }

  #set(key: string, item: Attributes | undefined): void {
    this.#replica.set(key, { item: this.items.get(key), until: this.#now() + REPLICA_LAG_MS });
    if (item) this.items.set(key, copyOf(item));
    else this.items.delete(key);
  }

  #put({ Item, ConditionExpression, ExpressionAttributeValues }: PutItemInput): object {
    const key = keyOf(Item);
    checkItem(Item);
    this.#billWrite(key, Item);
    if (!holds(ConditionExpression, ExpressionAttributeValues, this.items.get(key))) {
      this.lostRaces++;
      throw new ServiceError("ConditionalCheckFailedException");
    }
    this.#set(key, Item);
    return {};
  }

  #batchGet({ RequestItems }: BatchGetItemInput, whims: Whims): BatchGetItemOutput {
    const { Keys = [], ConsistentRead } = RequestItems?.[this.#table] ?? {};
    checkBatch(Keys.map(keyOf), READS_PER_BATCH_MAX);
    const [found, left]: Attributes[][] = [[], []];
    const bytesMax = this.usage.bytesRead + PAGE_BYTES;
    // Replies come in no particular order.
    for (const key of Keys.toReversed()) {
      if (this.usage.bytesRead >= bytesMax || whims.skipsEntry()) left.push(key);
      else found.push(...[this.#get(keyOf(key), ConsistentRead, whims) ?? []].flat());
    }
    return {
      Responses: { [this.#table]: found },
      UnprocessedKeys: left.length > 0 ? { [this.#table]: { Keys: left, ConsistentRead } } : {},
    };
  }

  #batchWrite({ RequestItems }: BatchWriteItemInput, whims: Whims): BatchWriteItemOutput {
    const requests = RequestItems?.[this.#table] ?? [];
    const keys = requests.map(({ PutRequest, DeleteRequest }) => keyOf(PutRequest?.Item ?? DeleteRequest?.Key));
    const items = requests.map(({ PutRequest }) => PutRequest?.Item);
    checkBatch(keys, WRITES_PER_BATCH_MAX);
    for (const item of items) checkItem(item);
    demand(items.reduce((bytes, item) => bytes + sizeOf(item), 0) <= BATCH_BYTES_MAX, "a batch has at most 16 MB");
    const left = requests.filter((_, n) => {
      if (whims.skipsEntry()) return true;
      this.#billWrite(keys[n], items[n]);
      this.#set(keys[n], items[n]);
      return false;
    });
    return { UnprocessedItems: left.length > 0 ? { [this.#table]: left } : {} };
  }

  /** A page is measured before its filter, so it may be empty and still not the last. */
  #scan(input: ScanInput, whims: Whims): ScanOutput {
    const after = input.ExclusiveStartKey ? keyOf(input.ExclusiveStartKey) : "";
    const names = input.ProjectionExpression?.split(/, */);
    const Items: Attributes[] = [];
    let [bytes, last] = [0, ""];
    for (const key of [...this.items.keys()].filter((other) => other > after).sort()) {
      const item = this.#visible(key, input.ConsistentRead, whims);
      if (item && holds(input.FilterExpression, input.ExpressionAttributeValues, item))
        Items.push(copyOf(names ? Object.fromEntries(names.map((name) => [name, item[name]])) : item));
      bytes += sizeOf(item);
      if (bytes < PAGE_BYTES && !whims.skipsEntry()) continue;
      last = key;
      break;
    }
    this.#billRead(bytes, input.ConsistentRead);
    return { Items, LastEvaluatedKey: last ? { pk: { S: last } } : undefined };
  }
}
