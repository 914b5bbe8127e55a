import { setTimeout as sleep } from "node:timers/promises";
import { EventBridgeClient } from "@aws-sdk/client-eventbridge";
import { TIMEOUTS } from "../../../lib/aws/clients.ts";
import { eventBus } from "../../../lib/aws/event-bus.ts";
import { targetAddress } from "../environment.ts";
import type { Extra, Target } from "../host.ts";

export const extra = ({ sink, place }: Target): Extra => ({
  targets: [[sink, eventBus(new EventBridgeClient({ requestHandler: TIMEOUTS }), targetAddress(place), sink, sleep)]],
});
