/** A shard's turn: deliver what is owed, apply what is new, commit, and again until the messages or the time run out. */

import { inSequence, isApplied, withApplied } from "../commit/marks.ts";
import type { Delivery } from "../commit/queue.ts";
import { despiteConflicts, type Snapshot } from "../commit/snapshot.ts";
import type { Address } from "../job/addresses.ts";
import { loadHead } from "../job/adoption.ts";
import type { Head } from "../job/head.ts";
import { decodeMessage, type Message } from "../job/message.ts";
import { cueRebuild } from "../job/rebuild-cues.ts";
import type { Service } from "../job/service.ts";
import { noteStoppage } from "../job/stoppages.ts";
import { clockDueOf, wakeAfterCommit } from "../job/ticks.ts";
import { inOwnVersion, versionThatWrote } from "../job/versions.ts";
import { readShards } from "../job/views.ts";
import { applyAndCommit, type PendingMessage } from "./apply.ts";
import { startRebuild } from "./barrier.ts";
import { deliver } from "./delivery.ts";
import { mendSome } from "./mending.ts";
import { Replay } from "./replay.ts";
import { stepsFor } from "./steps.ts";
import { withdrawSome } from "./withdrawal.ts";

export const NOT_OURS =
  "this message on the shard queue was not written by Panewise. Post events to the ingest API instead.";

const METRICS = ["received", "late", "failed", "duplicates", "results", "rejectedResults"] as const;

interface Queued {
  readonly delivery: Delivery;
  /** Undefined if its body is not one of ours. */
  readonly message: Message | undefined;
}

/** Returns the deliveries that are not finished with. They must come again, and all others may be acknowledged. */
export async function work(
  given: Service,
  address: Address,
  deliveries: readonly Delivery[],
  hasTime: () => boolean,
): Promise<readonly Delivery[]> {
  const ordered = inSequence(deliveries);
  const turn = new Turn(address, hasTime, ordered);
  try {
    given.telemetry.metric("OutOfOrder", ordered.filter((each, n) => each !== deliveries[n]).length, "Count");
    const queued = ordered.map((delivery): Queued => ({ delivery, message: decodeMessage(delivery.body, address) }));
    await inOwnVersion(given, async (own) => {
      for (const { message } of queued) if (message) versionThatWrote(own, message, "A queued message");
      const service = await startRebuild(own, hasTime);
      if (service) await despiteConflicts(() => turn.take(service, queued));
    });
  } catch (error) {
    given.telemetry.error(`Shard ${deliveries[0].group} stopped, and will try again`, error);
    await noteStoppage(given, address, error, turn.unfinished);
  }
  return turn.unfinished;
}

class Turn {
  unfinished: readonly Delivery[];
  readonly #address: Address;
  readonly #hasTime: () => boolean;
  #isFirstLook = true;

  constructor(address: Address, hasTime: () => boolean, deliveries: readonly Delivery[]) {
    this.#address = address;
    this.#hasTime = hasTime;
    this.unfinished = deliveries;
  }

  /** After a Conflict it is taken again, from what the head then says. */
  async take(service: Service, queued: readonly Queued[]): Promise<void> {
    const [address, hasTime] = [this.#address, this.#hasTime];
    let [snapshot, queue] = await Promise.all([loadHead(service, address), service.shardQueue.createdAt()]);
    const [before, stage] = [{ ...snapshot.head.counters }, snapshot.head.rebuild?.stage];
    const clockDue = clockDueOf(snapshot.head);
    const left = (): Queued[] => queued.filter(({ delivery }) => !isApplied(snapshot.head.marks, delivery, queue));
    // Mostly these have come again. But one that the queue gave after a later one looks the same, so they are counted.
    const dropped = this.#isFirstLook ? queued.length - left().length : 0;
    this.#isFirstLook = false;
    snapshot.head.dropped += dropped;
    service.telemetry.metric("Dropped", dropped, "Count");
    if (dropped === queued.length && dropped > 0 && !snapshot.head.outbox) snapshot = await snapshot.commit();

    const replay = new Replay(service, address);
    const prepared = new Map<Queued, PendingMessage>();
    for (let isFirst = true; isFirst || hasTime(); isFirst = false) {
      if (snapshot.head.outbox) snapshot = await deliver(service, snapshot, hasTime);
      if (snapshot.head.outbox) break;
      const rebuilt = rebuildStep(service, address, snapshot, replay);
      if (rebuilt) {
        snapshot = await rebuilt;
        continue;
      }
      // Input is acknowledged only once all that it caused has been delivered.
      const waiting = left();
      this.unfinished = waiting.map(({ delivery }) => delivery);
      if (waiting.length === 0) break;
      for (const each of waiting)
        prepared.set(each, prepared.get(each) ?? (await pendingOf(service, address, each, queue)));
      snapshot = await applyAndCommit(
        service,
        address,
        snapshot,
        waiting.map((each) => prepared.get(each) as PendingMessage),
      );
    }

    const { counters, rebuild } = snapshot.head;
    for (const name of METRICS)
      service.telemetry.metric(name[0].toUpperCase() + name.slice(1), counters[name] - before[name], "Count");
    if (rebuild?.stage !== stage) await cueRebuild(service, await readShards(service), false);
    await wakeAfterCommit(
      service,
      address,
      snapshot,
      clockDue,
      queued.some(({ message }) => message?.kind === "tick"),
    );
  }
}

/** The shard's own work in a rebuild, if it has some left. Queued messages wait for that. */
function rebuildStep(
  service: Service,
  address: Address,
  snapshot: Snapshot<Head>,
  replay: Replay,
): Promise<Snapshot<Head>> | undefined {
  switch (snapshot.head.rebuild?.stage) {
    case "retired":
      return withdrawSome(service, address, snapshot);
    case "replaying":
      return replay.goOn(snapshot);
    case "mending":
      return mendSome(service, address, snapshot);
    default:
      return undefined;
  }
}

async function pendingOf(
  service: Service,
  address: Address,
  { delivery, message }: Queued,
  queue: number,
): Promise<PendingMessage> {
  return {
    sequence: delivery.sequence,
    steps: message ? await stepsFor(service, address, message) : [],
    done(head, writer) {
      if (!message) writer.reject({ kind: "failed", reason: NOT_OURS, event: delivery.body });
      head.marks = withApplied(head.marks, delivery, queue);
    },
  };
}
