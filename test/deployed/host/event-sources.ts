/** Lambda's event source mappings. Each function here polls once. */

import { setTimeout as sleep } from "node:timers/promises";

const IDLE_MS = 300;

export interface Mapping {
  properties: Record<string, never>;
  invoke(event): Promise<{ batchItemFailures?: { itemIdentifier: string }[] } | null>;
  /** How many of the next polls succeed without Lambda hearing of it, so that their records come again. */
  answersToLose: number;
}

export async function pollQueue(mapping: Mapping, sqs, QueueUrl: string) {
  const { BatchSize, EventSourceArn, FunctionResponseTypes = [] } = mapping.properties;
  const { Messages = [] } = await sqs("ReceiveMessage", {
    QueueUrl,
    MaxNumberOfMessages: Math.min(10, BatchSize),
    WaitTimeSeconds: 20,
    MessageSystemAttributeNames: ["All"],
    MessageAttributeNames: ["All"],
  });
  if (Messages.length === 0) return;
  const Records = Messages.map(({ MessageId, Body, Attributes, MessageAttributes = {} }) => ({
    messageId: MessageId,
    body: Body,
    attributes: Attributes,
    messageAttributes: Object.fromEntries(
      Object.entries(MessageAttributes).map(([name, { StringValue }]) => [name, { stringValue: StringValue }]),
    ),
    eventSource: "aws:sqs",
    eventSourceARN: EventSourceArn,
  }));
  const isLost = mapping.answersToLose-- > 0;
  const answer = await mapping.invoke({ Records });
  // Unless the mapping asks for the report, Lambda ignores it and deletes everything.
  const failures = FunctionResponseTypes.includes("ReportBatchItemFailures") ? (answer?.batchItemFailures ?? []) : [];
  for (const { MessageId, ReceiptHandle } of Messages) {
    const isFailed = failures.some(({ itemIdentifier }) => itemIdentifier === MessageId);
    // A message that failed shows again soon, rather than after the queue's minute.
    if (isLost || isFailed)
      await sqs("ChangeMessageVisibility", { QueueUrl, ReceiptHandle, VisibilityTimeout: isFailed ? 1 : 0 });
    else await sqs("DeleteMessage", { QueueUrl, ReceiptHandle });
  }
}

/** A batch is from one shard, and a shard's children wait until it has been read to its end. */
export async function pollStream(mapping: Mapping, kinesis, checkpoints: Map<string, string>) {
  const { BatchSize: Limit, EventSourceArn: StreamARN } = mapping.properties;
  // Parents are listed before their children.
  for (const { ShardId } of (await kinesis("ListShards", { StreamARN })).Shards) {
    const StartingSequenceNumber = checkpoints.get(ShardId);
    const ShardIteratorType = StartingSequenceNumber ? "AFTER_SEQUENCE_NUMBER" : "TRIM_HORIZON";
    const { ShardIterator } = await kinesis("GetShardIterator", {
      StreamARN,
      ShardId,
      ShardIteratorType,
      StartingSequenceNumber,
    });
    const { Records: found } = await kinesis("GetRecords", { ShardIterator, Limit });
    if (found.length === 0) continue;
    const Records = found.map(({ Data, PartitionKey, SequenceNumber, ApproximateArrivalTimestamp }) => ({
      kinesis: {
        data: Data,
        partitionKey: PartitionKey,
        sequenceNumber: SequenceNumber,
        approximateArrivalTimestamp: ApproximateArrivalTimestamp,
      },
      eventID: `${ShardId}:${SequenceNumber}`,
      eventSource: "aws:kinesis",
      eventSourceARN: StreamARN,
    }));
    const isLost = mapping.answersToLose-- > 0;
    await mapping.invoke({ Records });
    if (!isLost) checkpoints.set(ShardId, found.at(-1).SequenceNumber);
    return;
  }
  await sleep(IDLE_MS);
}
