import { type AttributeValue, type DynamoDBClient, PutItemCommand, QueryCommand } from "@aws-sdk/client-dynamodb";
import { inLanes } from "../commit/lanes.ts";
import type { KeptRange, KeptRow, KeptRows } from "../job/kept-rows.ts";
import { hasErrorName } from "./retry.ts";
import { ROW_KEYS } from "./rows-table.ts";

type Attributes = Record<string, AttributeValue>;

/** A conditional write cannot go in a batch. */
const WRITES_AT_ONCE = 50;

export class DynamoRows implements KeptRows {
  readonly #client: Pick<DynamoDBClient, "send">;
  readonly #table: string;

  constructor(client: Pick<DynamoDBClient, "send">, table: string) {
    this.#client = client;
    this.#table = table;
  }

  put(rows: readonly KeptRow[]): Promise<void> {
    return inLanes(rows, WRITES_AT_ONCE, async (row) => {
      const request = new PutItemCommand({
        TableName: this.#table,
        Item: itemOf(row),
        ConditionExpression: `attribute_not_exists(revision) OR revision ${row.checked ? "<=" : "<"} :revision`,
        ExpressionAttributeValues: { ":revision": { N: String(row.revision) } },
      });
      await this.#client.send(request).catch((error: unknown) => {
        if (!hasErrorName(error, "ConditionalCheckFailedException")) throw error;
      });
    });
  }

  async read({ order, partition, first, last, limit }: KeptRange): Promise<{ rows: KeptRow[]; hasMore: boolean }> {
    const { partitionKey, sortKey, index } = ROW_KEYS[order];
    const { Items = [], LastEvaluatedKey } = await this.#client.send(
      new QueryCommand({
        TableName: this.#table,
        IndexName: index,
        ConsistentRead: index === undefined,
        KeyConditionExpression: `${partitionKey} = :partition AND ${sortKey} BETWEEN :first AND :last`,
        ExpressionAttributeValues: { ":partition": { S: partition }, ":first": { S: first }, ":last": { S: last } },
        Limit: limit,
      }),
    );
    return { rows: Items.map(rowOf), hasMore: LastEvaluatedKey !== undefined };
  }
}

function itemOf({ byKey, byTime, expiresAt, revision, end, checked, ...texts }: KeptRow): Attributes {
  const all = {
    ...texts,
    pk: byKey.partition,
    sk: byKey.position,
    time_pk: byTime.partition,
    time_sk: byTime.position,
  };
  return {
    ...Object.fromEntries(Object.entries(all).map(([name, S]) => [name, { S }])),
    revision: { N: String(revision) },
    ...(end !== null && { window_end: { S: new Date(end).toISOString() } }),
    ...(checked && { checked: { N: String(checked) } }),
    ...(Number.isFinite(expiresAt) && { ttl: { N: String(Math.ceil(expiresAt / 1000)) } }),
  };
}

function rowOf(item: Attributes): KeptRow {
  const text = (name: string): string => item[name].S as string;
  return {
    ...{ id: text("id"), key: text("key"), job: text("job"), sink: text("sink"), row: text("row") },
    kind: text("kind") as KeptRow["kind"],
    revision: Number(item.revision.N),
    end: item.window_end ? Date.parse(text("window_end")) : null,
    checked: item.checked && Number(item.checked.N),
    byKey: { partition: text("pk"), position: text("sk") },
    byTime: { partition: text("time_pk"), position: text("time_sk") },
    expiresAt: Number(item.ttl?.N ?? Number.POSITIVE_INFINITY) * 1000,
  };
}
