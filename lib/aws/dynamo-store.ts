import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  ScanCommand,
  type WriteRequest,
} from "@aws-sdk/client-dynamodb";
import { inLanes } from "../commit/lanes.ts";
import type { Item, Store, Versioned } from "../commit/store.ts";
import { chunks, hasErrorName, type Sleep, untilDone } from "./retry.ts";

type Attributes = Record<string, AttributeValue>;

const KEYS_PER_READ = 100;
const ITEMS_PER_WRITE = 25;
const CALLS_AT_ONCE = 16;

const keyOf = (key: string): Attributes => ({ pk: { S: key } });

/** A table whose only key is `pk`, with `ttl` as its time to live. Each item has its own partition key, so none gets hot. */
export class DynamoStore implements Store {
  readonly #client: Pick<DynamoDBClient, "send">;
  readonly #table: string;
  readonly #sleep: Sleep;

  constructor(client: Pick<DynamoDBClient, "send">, table: string, sleep: Sleep) {
    this.#client = client;
    this.#table = table;
    this.#sleep = sleep;
  }

  async readHead(key: string): Promise<Versioned | undefined> {
    const { Item: item } = await this.#client.send(
      new GetItemCommand({ TableName: this.#table, Key: keyOf(key), ConsistentRead: true }),
    );
    return item && { version: Number(item.v.N), bytes: item.b.B as Uint8Array };
  }

  async writeHead(key: string, { version, bytes }: Versioned): Promise<boolean> {
    const condition =
      version === 1
        ? { ConditionExpression: "attribute_not_exists(pk)" }
        : { ConditionExpression: "v = :v", ExpressionAttributeValues: { ":v": { N: String(version - 1) } } };
    const item = { ...keyOf(key), v: { N: String(version) }, b: { B: bytes } };
    try {
      await this.#client.send(new PutItemCommand({ TableName: this.#table, Item: item, ...condition }));
      return true;
    } catch (error) {
      if (hasErrorName(error, "ConditionalCheckFailedException")) return false;
      throw error;
    }
  }

  async read(keys: readonly string[]): Promise<Map<string, Uint8Array>> {
    const found = new Map<string, Uint8Array>();
    await inLanes(chunks([...new Set(keys)].map(keyOf), KEYS_PER_READ), CALLS_AT_ONCE, (batch) =>
      untilDone("BatchGetItem", batch, this.#sleep, async (rest) => {
        const request = { RequestItems: { [this.#table]: { Keys: [...rest], ConsistentRead: true } } };
        const { Responses, UnprocessedKeys } = await this.#client.send(new BatchGetItemCommand(request));
        for (const { pk, b } of Responses?.[this.#table] ?? []) found.set(pk.S as string, b.B as Uint8Array);
        // An unprocessed key is not a missing one.
        return UnprocessedKeys?.[this.#table]?.Keys ?? [];
      }),
    );
    return found;
  }

  write(items: readonly Item[]): Promise<void> {
    return this.#change(
      items.map(({ key, bytes, expiresAt }) => ({
        PutRequest: {
          Item: {
            ...keyOf(key),
            b: { B: bytes },
            ...(expiresAt !== undefined && { ttl: { N: String(Math.ceil(expiresAt / 1000)) } }),
          },
        },
      })),
    );
  }

  delete(keys: readonly string[]): Promise<void> {
    return this.#change([...new Set(keys)].map((key) => ({ DeleteRequest: { Key: keyOf(key) } })));
  }

  #change(requests: readonly WriteRequest[]): Promise<void> {
    return inLanes(chunks(requests, ITEMS_PER_WRITE), CALLS_AT_ONCE, (batch) =>
      untilDone("BatchWriteItem", batch, this.#sleep, async (rest) => {
        const { UnprocessedItems } = await this.#client.send(
          new BatchWriteItemCommand({ RequestItems: { [this.#table]: [...rest] } }),
        );
        return UnprocessedItems?.[this.#table] ?? [];
      }),
    );
  }

  async *list(prefix: string, after?: string): AsyncIterable<string[]> {
    const filter = prefix !== "" && {
      FilterExpression: "begins_with(pk, :prefix)",
      ExpressionAttributeValues: { ":prefix": { S: prefix } },
    };
    let start = after === undefined ? undefined : keyOf(after);
    do {
      const scan = new ScanCommand({
        TableName: this.#table,
        ProjectionExpression: "pk",
        ExclusiveStartKey: start,
        ...filter,
      });
      const { Items = [], LastEvaluatedKey } = await this.#client.send(scan);
      yield Items.map(({ pk }) => pk.S as string);
      start = LastEvaluatedKey;
    } while (start);
  }
}
