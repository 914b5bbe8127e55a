import { setTimeout as sleep } from "node:timers/promises";
import { SNSClient } from "@aws-sdk/client-sns";
import { TIMEOUTS } from "../../../lib/aws/clients.ts";
import { snsTopic } from "../../../lib/aws/sns-topic.ts";
import { targetAddress } from "../environment.ts";
import type { Extra, Target } from "../host.ts";

export const extra = ({ sink, place }: Target): Extra => ({
  targets: [[sink, snsTopic(new SNSClient({ requestHandler: TIMEOUTS }), targetAddress(place), sleep)]],
});
