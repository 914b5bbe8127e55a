import { PublishBatchCommand, type SNSClient } from "@aws-sdk/client-sns";
import type { Destination } from "../commit/queue.ts";
import { sendInOrder } from "./batches.ts";
import type { Sleep } from "./retry.ts";
import { isThrottling } from "./throttle.ts";

/** For a call, whether it holds one message or ten. */
const BYTES_MAX = 256 * 1024;

export function snsTopic(client: Pick<SNSClient, "send">, arn: string, sleep: Sleep): Destination {
  const isFifo = arn.endsWith(".fifo");
  return {
    bytesMax: BYTES_MAX,
    send: (messages) =>
      sendInOrder(messages, { name: "PublishBatch", bytesMax: BYTES_MAX, sleep }, async (batch) => {
        const entries = batch.map(({ group, id, body }, n) => ({
          Id: String(n),
          Message: body,
          ...(isFifo && { MessageGroupId: group, MessageDeduplicationId: id }),
        }));
        const { Failed = [] } = await client.send(
          new PublishBatchCommand({ TopicArn: arn, PublishBatchRequestEntries: entries }),
        );
        const refused = Failed.find(({ SenderFault, Code }) => SenderFault && !isThrottling(Code));
        if (refused) throw new Error(`SNS refused a message for ${arn}: ${refused.Code}.`);
        return Failed.map(({ Id }) => batch[Number(Id)]);
      }),
  };
}
