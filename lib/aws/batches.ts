/** SQS, SNS and EventBridge each take ten messages a call, and fail them one by one. */

import { inLanes } from "../commit/lanes.ts";
import type { Outgoing } from "../commit/queue.ts";
import { type Sleep, untilDone } from "./retry.ts";
import { Throttle } from "./throttle.ts";

const MESSAGES_PER_CALL = 10;
const CALLS_AT_ONCE = 50;

interface Batches {
  /** Of the call, for errors. */
  readonly name: string;
  readonly bytesMax: number;
  readonly sleep: Sleep;
}

/**
 * `send` makes one call, and returns the messages that failed. Those may not hold back the later ones in their call, so
 * a call never has two of one group.
 */
export async function sendInOrder(
  messages: readonly Outgoing[],
  { name, bytesMax, sleep }: Batches,
  send: (batch: readonly Outgoing[]) => Promise<readonly Outgoing[]>,
): Promise<void> {
  const waves: Outgoing[][] = [];
  const depths = new Map<string, number>();
  for (const message of messages) {
    const depth = depths.get(message.group) ?? 0;
    depths.set(message.group, depth + 1);
    waves[depth] ??= [];
    waves[depth].push(message);
  }
  const throttle = new Throttle(sleep);
  for (const wave of waves)
    await inLanes(callsFor(wave, bytesMax), CALLS_AT_ONCE, (call) =>
      untilDone(name, call, sleep, (rest) => throttle.call(() => send(rest))),
    );
}

function callsFor(messages: readonly Outgoing[], bytesMax: number): Outgoing[][] {
  const calls: Outgoing[][] = [];
  let bytes = Number.POSITIVE_INFINITY;
  for (const message of messages) {
    const size = Buffer.byteLength(message.body);
    if (bytes + size > bytesMax || calls[calls.length - 1].length === MESSAGES_PER_CALL) {
      calls.push([]);
      bytes = 0;
    }
    calls[calls.length - 1].push(message);
    bytes += size;
  }
  return calls;
}
