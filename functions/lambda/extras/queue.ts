import { setTimeout as sleep } from "node:timers/promises";
import { sqsClient } from "../../../lib/aws/clients.ts";
import { SqsQueue } from "../../../lib/aws/sqs-queue.ts";
import { targetAddress } from "../environment.ts";
import type { Extra, Target } from "../host.ts";

export const extra = ({ sink, place }: Target): Extra => ({
  targets: [[sink, new SqsQueue(sqsClient(), targetAddress(place), sleep)]],
});
