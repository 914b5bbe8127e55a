/** Stops redelivery: a shard remembers the highest sequence number that it has applied. */

import type { Delivery } from "./queue.ts";

export interface Mark {
  /** When the queue was created. A new queue numbers its messages afresh. */
  readonly queue: number;
  readonly sequence: string;
}

/** SQS makes a new queue wait 60 s for its name, so half of that parts the two queues' messages. */
const RECREATION_GAP_MS = 30_000;
const MARKS_MAX = 3;

/** Compares numbers too large for a double. */
export function isAfter(digits: string, other: string): boolean {
  const fitDoubles = digits.length <= 15 && other.length <= 15;
  return fitDoubles ? Number(digits) > Number(other) : BigInt(digits) > BigInt(other);
}

/** A worker that was paused may hold messages from the queue before the one that it now finds. */
function creationTimeOfQueue(marks: readonly Mark[], { sentAt }: Delivery, queueCreatedAt: number): number {
  const known = [queueCreatedAt, ...marks.map(({ queue }) => queue)];
  const older = known.filter((queue) => queue <= sentAt + RECREATION_GAP_MS);
  return older.length > 0 ? Math.max(...older) : 0;
}

export function isApplied(marks: readonly Mark[], delivery: Delivery, queueCreatedAt: number): boolean {
  const queue = creationTimeOfQueue(marks, delivery, queueCreatedAt);
  // Marks are kept for only the last few queues, and this message came from an older one. Only a paused worker can still hold it.
  if (marks.length === MARKS_MAX && marks.every((mark) => mark.queue > queue)) return true;
  return marks.some((mark) => mark.queue === queue && !isAfter(delivery.sequence, mark.sequence));
}

export function withApplied(marks: readonly Mark[], delivery: Delivery, queueCreatedAt: number): Mark[] {
  const queue = creationTimeOfQueue(marks, delivery, queueCreatedAt);
  const own = marks.find((mark) => mark.queue === queue);
  const sequence = own && isAfter(own.sequence, delivery.sequence) ? own.sequence : delivery.sequence;
  return [...marks.filter((mark) => mark !== own), { queue, sequence }].slice(-MARKS_MAX);
}

/** A poll's messages by their sequence numbers, which is how a FIFO queue should have given them. */
export function inSequence(deliveries: readonly Delivery[]): Delivery[] {
  return deliveries.toSorted(
    (a, b) => Number(isAfter(a.sequence, b.sequence)) - Number(isAfter(b.sequence, a.sequence)),
  );
}
