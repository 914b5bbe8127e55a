/** Takes a poll from the shard queue. */

import type { SQSBatchResponse, SQSRecord } from "aws-lambda";
import type { Delivery } from "../lib/commit/queue.ts";
import { addressText, parseAddress } from "../lib/job/addresses.ts";
import { MESSAGE_PREFIX } from "../lib/job/message.ts";
import { rejectJson } from "../lib/job/outbox.ts";
import { addressesOf, type Service } from "../lib/job/service.ts";
import { NOT_OURS, work } from "../lib/worker/worker.ts";
import { type Handler, handler } from "./invocation.ts";

export interface Poll {
  readonly Records: readonly (Pick<SQSRecord, "messageId" | "body"> & {
    readonly attributes: Pick<SQSRecord["attributes"], "MessageGroupId" | "SequenceNumber" | "SentTimestamp">;
  })[];
}

export function aggregate(service: Service): Handler<Poll, SQSBatchResponse> {
  const own = new Set(addressesOf(service).map(addressText));
  return handler(service, async ({ Records }: Poll, hasTime) => {
    // A poll may mix shards. Each is in order, and one that fails holds back only its own later messages.
    const groups = new Map<string, Delivery[]>();
    for (const { messageId: id, body, attributes } of Records) {
      const { MessageGroupId: group = "", SequenceNumber: sequence = "0", SentTimestamp } = attributes;
      const delivery = { id, group, sequence, sentAt: Number(SentTimestamp), body };
      if (!groups.get(group)?.push(delivery)) groups.set(group, [delivery]);
    }
    const unfinished = await Promise.all(
      [...groups].map(([group, deliveries]) => {
        const address = parseAddress(group);
        // An earlier version may have had more shards, and only Panewise's own messages can be for those.
        const isKnown = address && (own.has(group) || deliveries.some(({ body }) => body.startsWith(MESSAGE_PREFIX)));
        return isKnown ? work(service, address, deliveries, hasTime) : rejectStrays(service, deliveries);
      }),
    );
    return { batchItemFailures: unfinished.flat().map(({ id }) => ({ itemIdentifier: id })) };
  });
}

/** Messages for a shard that this job does not have. They are a stranger's. */
async function rejectStrays(service: Service, deliveries: readonly Delivery[]): Promise<readonly Delivery[]> {
  try {
    const rejects = deliveries.map(({ id, body }) => ({
      group: id,
      id,
      body: rejectJson({ kind: "failed", reason: NOT_OURS, event: body }, id, service.plan.name),
    }));
    await service.rejects.send(rejects);
    return [];
  } catch (error) {
    service.telemetry.error("A message for an unknown shard is waiting", error);
    return deliveries;
  }
}
