import { DescribeEventBusCommand, type EventBridgeClient, PutEventsCommand } from "@aws-sdk/client-eventbridge";
import type { Destination } from "../commit/queue.ts";
import { sendInOrder } from "./batches.ts";
import type { Sleep } from "./retry.ts";

/** A call takes under 1 MB, which its entries' other fields count toward. */
const BYTES_MAX = 990_000;
const DETAIL_TYPE_LENGTH_MAX = 128;

/** Each result is the `detail` of an event from the source `panewise`, whose type is the sink's name. */
export function eventBus(
  client: Pick<EventBridgeClient, "send">,
  arn: string,
  sink: string,
  sleep: Sleep,
): Destination {
  const common = { EventBusName: arn, Source: "panewise", DetailType: sink.slice(0, DETAIL_TYPE_LENGTH_MAX) };
  return {
    bytesMax: BYTES_MAX,
    async send(messages) {
      // EventBridge answers 200 for a bus that does not exist, and drops the events.
      await client.send(new DescribeEventBusCommand({ Name: arn }));
      // A bus keeps no order, so there is none to wait for.
      const unordered = messages.map((message) => ({ ...message, group: message.id }));
      await sendInOrder(unordered, { name: "PutEvents", bytesMax: BYTES_MAX, sleep }, async (batch) => {
        const request = new PutEventsCommand({ Entries: batch.map(({ body }) => ({ ...common, Detail: body })) });
        const { Entries = [] } = await client.send(request);
        return batch.filter((_, n) => Entries[n]?.EventId === undefined);
      });
    },
  };
}
