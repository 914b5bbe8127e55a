/** A shard's turn: deliver what is owed, apply what is new, commit, and again until the messages or the time run out. */

import { inSequence, isApplied } from "../commit/marks.ts";
import type { Delivery } from "../commit/queue.ts";
import { despiteConflicts } from "../commit/snapshot.ts";
import { checkPrints, loadHead } from "../job/head.ts";
import { decodeMessage } from "../job/message.ts";
import type { Address, Service } from "../job/service.ts";
import { noteStoppage } from "../job/stoppages.ts";
import { clockDueOf, wakeAfterCommit } from "../job/ticks.ts";
import { applyAndCommit, type QueuedMessage } from "./apply.ts";
import { deliver } from "./delivery.ts";

/** Returns the deliveries that are not finished with. They must come again, and all others may be acknowledged. */
export async function work(
  service: Service,
  address: Address,
  deliveries: readonly Delivery[],
  hasTime: () => boolean,
): Promise<readonly Delivery[]> {
  const ordered = inSequence(deliveries);
  let unfinished: readonly Delivery[] = ordered;
  try {
    service.telemetry.metric("OutOfOrder", ordered.filter((each, n) => each !== deliveries[n]).length, "Count");
    let messages = ordered.map(
      (delivery): QueuedMessage => ({ delivery, message: decodeMessage(delivery.body, address) }),
    );
    for (const { message } of messages) if (message) checkPrints(service, message, "A queued message");
    let isFirstLook = true;
    await despiteConflicts(async () => {
      let [snapshot, queue] = await Promise.all([loadHead(service, address), service.shardQueue.createdAt()]);
      const before = { ...snapshot.head.counters };
      const ticked = messages.some(({ message }) => message?.kind === "tick");
      const clockDue = clockDueOf(snapshot.head);
      // Mostly these have come again. But one that the queue gave after a later one looks the same, so they are counted.
      const dropped = isFirstLook
        ? messages.filter(({ delivery }) => isApplied(snapshot.head.marks, delivery, queue)).length
        : 0;
      isFirstLook = false;
      snapshot.head.dropped += dropped;
      service.telemetry.metric("Dropped", dropped, "Count");
      if (dropped === messages.length && dropped > 0 && !snapshot.head.outbox) snapshot = await snapshot.commit();
      for (let isFirst = true; isFirst || hasTime(); isFirst = false) {
        if (snapshot.head.outbox) snapshot = await deliver(service, snapshot, hasTime);
        if (snapshot.head.outbox) break;
        // Input is acknowledged only once all that it caused has been delivered.
        const { marks } = snapshot.head;
        messages = messages.filter(({ delivery }) => !isApplied(marks, delivery, queue));
        unfinished = messages.map(({ delivery }) => delivery);
        if (messages.length === 0) break;
        snapshot = await applyAndCommit(service, address, snapshot, messages, queue);
      }
      for (const name of ["received", "late", "failed", "duplicates", "results", "rejectedResults"] as const) {
        service.telemetry.metric(
          name[0].toUpperCase() + name.slice(1),
          snapshot.head.counters[name] - before[name],
          "Count",
        );
      }
      await wakeAfterCommit(service, address, snapshot, clockDue, ticked);
    });
  } catch (error) {
    service.telemetry.error(`Shard ${deliveries[0].group} stopped, and will try again`, error);
    await noteStoppage(service, address, error, unfinished);
  }
  return unfinished;
}
