import type { Destination, Outgoing } from "../commit/queue.ts";
import type { Snapshot } from "../commit/snapshot.ts";
import type { Head } from "../job/head.ts";
import { noteDelivered } from "../job/head.ts";
import { type KeptRow, keptRowOf } from "../job/kept-rows.ts";
import { type Outbox, type Parcel, parcelsOf, sliceFrom } from "../job/outbox.ts";
import type { Service } from "../job/service.ts";
import { type Cell, open } from "../state/cell.ts";
import { splitUnchanged } from "./mending.ts";

/** Sends the outbox and commits that it did. Short of time, or if a send fails, it commits how far it got. */
export async function deliver(
  service: Service,
  snapshot: Snapshot<Head>,
  hasTime: () => boolean,
): Promise<Snapshot<Head>> {
  const { head } = snapshot;
  const outbox = await snapshot.run(open(head.outbox as Cell<Outbox>));
  const parcels = parcelsOf(outbox);
  const deliveredBefore = head.delivered;
  do {
    const slice = sliceFrom(parcels, head.delivered);
    try {
      const { news, unchanged } = await splitUnchanged(service, outbox, slice);
      // A consumer that gets a result may then look it up.
      await keep(service, outbox, news, unchanged);
      await send(service, news);
    } catch (error) {
      if (head.delivered > deliveredBefore) await snapshot.commit();
      throw error;
    }
    head.delivered += slice.length;
  } while (head.delivered < parcels.length && hasTime());
  if (head.delivered === parcels.length) [head.outbox, head.delivered] = [null, 0];
  noteDelivered(head);
  return snapshot.commit();
}

async function keep(
  { plan, keptRows }: Service,
  { at }: Outbox,
  parcels: readonly Parcel[],
  unchanged: readonly KeptRow[],
): Promise<void> {
  const { keepResultsMs } = plan.settings;
  if (!keptRows || keepResultsMs === undefined) return;
  const latest = new Map(unchanged.map((row) => [row.key, row]));
  // What format 1 had left to send says nothing of its keys and windows.
  for (const parcel of parcels)
    if (parcel.to === "sink" && parcel.result.sink !== null)
      latest.set(parcel.result.key, keptRowOf(parcel.result, at + keepResultsMs));
  await keptRows.put([...latest.values()]);
}

async function send(service: Service, parcels: readonly Parcel[]): Promise<void> {
  const batches = new Map<Destination, Outgoing[]>();
  for (const parcel of parcels) {
    const to =
      (parcel.to === "sink" && service.targets?.get(parcel.result.sink ?? service.plan.sinks[0].name)) ||
      service[parcel.to];
    if (!batches.get(to)?.push(parcel.message)) batches.set(to, [parcel.message]);
  }
  // No send may still be running when the invocation ends, so a failure is thrown only once all have ended.
  const outcomes = await Promise.allSettled([...batches].map(([to, messages]) => to.send(messages)));
  const failure = outcomes.find((outcome) => outcome.status === "rejected");
  if (failure) throw failure.reason;
}
