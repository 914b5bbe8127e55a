/** A job's table and queues at an AWS endpoint such as LocalStack's, for `serve --endpoint`. What is missing is created. */

import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import {
  CreateTableCommand,
  type CreateTableInput,
  DescribeTableCommand,
  type DynamoDBClient,
  UpdateTimeToLiveCommand,
} from "@aws-sdk/client-dynamodb";
import { CreateQueueCommand, GetQueueUrlCommand, type SQSClient } from "@aws-sdk/client-sqs";
import type { Destination } from "../commit/queue.ts";
import type { Backend } from "../job/ports.ts";
import { QUEUE_RETENTION_MS, SEND_BYTES_MAX } from "../limits.ts";
import { dynamoClient, sqsClient } from "./clients.ts";
import { DynamoRows } from "./dynamo-rows.ts";
import { DynamoStore } from "./dynamo-store.ts";
import { hasErrorName } from "./retry.ts";
import { ROW_KEYS } from "./rows-table.ts";
import { SqsInbox } from "./sqs-inbox.ts";
import { SqsQueue } from "./sqs-queue.ts";

/** Messages that a killed `serve` held come back after this. Safety does not depend on it. */
const VISIBILITY_SECONDS = 3;
const TABLE_WAIT_MS = 100;
const TABLE_WAITS_MAX = 1200;

/** The table's name, which its queues' names start with. */
export function resourceName(job: string): string {
  const plain = job.replace(/[^\w-]/g, "_").slice(0, 48);
  return `panewise-${plain === job ? job : `${plain}-${createHash("sha256").update(job).digest("hex").slice(0, 8)}`}`;
}

export async function endpointBackend(job: string, endpoint: string): Promise<Backend> {
  const { AWS_REGION, AWS_DEFAULT_REGION, AWS_ACCESS_KEY_ID, AWS_PROFILE } = process.env;
  // An emulator takes any credentials, and looking for real ones would end at the instance metadata service.
  const credentials = AWS_ACCESS_KEY_ID || AWS_PROFILE ? undefined : { accessKeyId: "test", secretAccessKey: "test" };
  const options = { endpoint, region: AWS_REGION ?? AWS_DEFAULT_REGION ?? "us-east-1", credentials };
  const [dynamo, sqs, name] = [dynamoClient(options), sqsClient(options), resourceName(job)];
  const [shardUrl, sinkUrl, rejectsUrl] = await Promise.all([
    ensureQueue(sqs, `${name}-shards.fifo`, { VisibilityTimeout: String(VISIBILITY_SECONDS) }),
    ensureQueue(sqs, `${name}-sink.fifo`),
    ensureQueue(sqs, `${name}-rejects.fifo`),
    ensureTable(dynamo, name),
    ensureTable(dynamo, `${name}.journal`),
  ]);
  return {
    description: `table ${name}, sink ${sinkUrl}`,
    store: new DynamoStore(dynamo, name, sleep),
    journalStore: new DynamoStore(dynamo, `${name}.journal`, sleep),
    shardQueue: new SqsQueue(sqs, shardUrl, sleep),
    inbox: new SqsInbox(sqs, shardUrl),
    sink: withoutAstral(new SqsQueue(sqs, sinkUrl, sleep)),
    rejects: withoutAstral(new SqsQueue(sqs, rejectsUrl, sleep)),
    async openKeptRows() {
      await ensureTable(dynamo, `${name}.results`, rowsTableKeys());
      return new DynamoRows(dynamo, `${name}.results`);
    },
    close() {
      dynamo.destroy();
      sqs.destroy();
    },
  };
}

/** Some emulators refuse characters above U+FFFF, which SQS takes. As JSON escapes they mean the same. */
function withoutAstral(queue: Destination): Destination {
  const escaped = (body: string): string => {
    const text = body.replace(/[\ud800-\udfff]/g, (half) => `\\u${half.charCodeAt(0).toString(16)}`);
    return Buffer.byteLength(text) <= SEND_BYTES_MAX ? text : body;
  };
  return { send: (messages) => queue.send(messages.map((message) => ({ ...message, body: escaped(message.body) }))) };
}

async function ensureQueue(
  sqs: SQSClient,
  QueueName: string,
  attributes: Record<string, string> = {},
): Promise<string> {
  try {
    return (await sqs.send(new GetQueueUrlCommand({ QueueName }))).QueueUrl as string;
  } catch (error) {
    if (!hasErrorName(error, "QueueDoesNotExist", "AWS.SimpleQueueService.NonExistentQueue")) throw error;
  }
  const Attributes = {
    FifoQueue: "true",
    DeduplicationScope: "messageGroup",
    FifoThroughputLimit: "perMessageGroupId",
    MessageRetentionPeriod: String(QUEUE_RETENTION_MS / 1000),
    ...attributes,
  };
  return (await sqs.send(new CreateQueueCommand({ QueueName, Attributes }))).QueueUrl as string;
}

type TableKeys = Pick<CreateTableInput, "KeySchema" | "AttributeDefinitions" | "GlobalSecondaryIndexes">;

function keysOf(...names: string[]): TableKeys {
  return {
    KeySchema: names.map((AttributeName, n) => ({ AttributeName, KeyType: n === 0 ? "HASH" : "RANGE" })),
    AttributeDefinitions: names.map((AttributeName) => ({ AttributeName, AttributeType: "S" })),
  };
}

function rowsTableKeys(): TableKeys {
  const [table, index] = Object.values(ROW_KEYS).map(({ partitionKey, sortKey }) => keysOf(partitionKey, sortKey));
  return {
    KeySchema: table.KeySchema,
    AttributeDefinitions: [table, index].flatMap((keys) => keys.AttributeDefinitions ?? []),
    GlobalSecondaryIndexes: [
      { IndexName: ROW_KEYS.byTime.index, KeySchema: index.KeySchema, Projection: { ProjectionType: "ALL" } },
    ],
  };
}

async function ensureTable(dynamo: DynamoDBClient, TableName: string, keys: TableKeys = keysOf("pk")): Promise<void> {
  const create = new CreateTableCommand({ TableName, BillingMode: "PAY_PER_REQUEST", ...keys });
  const isNew = await dynamo.send(create).then(
    () => true,
    (error: unknown) => (hasErrorName(error, "ResourceInUseException") ? false : Promise.reject(error)),
  );
  for (
    let waits = 0;
    (await dynamo.send(new DescribeTableCommand({ TableName }))).Table?.TableStatus !== "ACTIVE";
    waits++
  ) {
    if (waits === TABLE_WAITS_MAX) throw new Error(`The table ${TableName} did not become active.`);
    await sleep(TABLE_WAIT_MS);
  }
  if (!isNew) return;
  // Some emulators lack this call. Without it, old receipts only take up room.
  await dynamo
    .send(new UpdateTimeToLiveCommand({ TableName, TimeToLiveSpecification: { AttributeName: "ttl", Enabled: true } }))
    .catch(() => {});
}
