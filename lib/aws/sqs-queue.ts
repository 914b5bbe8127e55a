import {
  GetQueueAttributesCommand,
  SendMessageBatchCommand,
  SendMessageCommand,
  type SQSClient,
} from "@aws-sdk/client-sqs";
import type { Outgoing, ShardQueue } from "../commit/queue.ts";
import type { AlarmClock } from "../job/ports.ts";
import { SEND_BYTES_MAX } from "../limits.ts";
import { sendInOrder } from "./batches.ts";
import type { Sleep } from "./retry.ts";
import { isThrottling } from "./throttle.ts";

type Client = Pick<SQSClient, "send">;

export class SqsQueue implements ShardQueue {
  readonly #client: Client;
  readonly #url: string;
  readonly #sleep: Sleep;

  constructor(client: Client, url: string, sleep: Sleep) {
    this.#client = client;
    this.#url = url;
    this.#sleep = sleep;
  }

  send(messages: readonly Outgoing[]): Promise<void> {
    const batches = { name: "SendMessageBatch", bytesMax: SEND_BYTES_MAX, sleep: this.#sleep };
    return sendInOrder(messages, batches, (batch) => this.#sendBatch(batch));
  }

  /** Returns the entries that failed. */
  async #sendBatch(messages: readonly Outgoing[]): Promise<Outgoing[]> {
    const Entries = messages.map(({ group, id, body }, n) => ({
      Id: String(n),
      MessageBody: body,
      MessageGroupId: group,
      MessageDeduplicationId: id,
    }));
    const { Failed = [] } = await this.#client.send(new SendMessageBatchCommand({ QueueUrl: this.#url, Entries }));
    const refused = Failed.find(({ SenderFault, Code }) => SenderFault && !isThrottling(Code));
    if (refused) throw new Error(`SQS refused a message for ${this.#url}: ${refused.Code}.`);
    return Failed.map(({ Id }) => messages[Number(Id)]);
  }

  async createdAt(): Promise<number> {
    const { Attributes } = await this.#client.send(
      new GetQueueAttributesCommand({ QueueUrl: this.#url, AttributeNames: ["CreatedTimestamp"] }),
    );
    if (!Attributes?.CreatedTimestamp) throw new Error(`SQS did not say when ${this.#url} was created.`);
    return Number(Attributes.CreatedTimestamp) * 1000;
  }
}

/** A FIFO queue cannot delay one message, so wake-ups go through a standard queue. */
export function sqsAlarmClock(client: Client, url: string): AlarmClock {
  return {
    async wakeIn(delayMs) {
      await client.send(
        new SendMessageCommand({ QueueUrl: url, MessageBody: "wake", DelaySeconds: Math.ceil(delayMs / 1000) }),
      );
    },
  };
}
