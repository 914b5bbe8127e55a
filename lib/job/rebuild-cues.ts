/**
 * Moves a rebuild on from stage to stage. It only reads the heads and sends ticks, so anyone may do it at any time: a
 * shard when it finishes a stage, and the schedule in case that shard crashed.
 */

import { type Address, addressText, FIRST_SHARD } from "./addresses.ts";
import { encodeMessage, type TickMessage } from "./message.ts";
import { randomId, type Service } from "./service.ts";
import { versionTagOf } from "./versions.ts";
import type { ShardView } from "./views.ts";

export function isRebuilding({ history: { rebuild } }: Service, shards: readonly ShardView[]): boolean {
  const first = shards.find(({ address }) => addressText(address) === addressText(FIRST_SHARD));
  return rebuild !== undefined && first?.head.finishedIn !== rebuild.version;
}

export function sendCues(service: Service, addresses: readonly Address[], cue?: TickMessage["cue"]): Promise<void> {
  const body = encodeMessage({
    kind: "tick",
    until: new Map(),
    cue,
    ...versionTagOf(service),
    stampedAt: service.now(),
  });
  return service.shardQueue.send(
    addresses.map((address) => ({ group: addressText(address), id: randomId(service), body })),
  );
}

/** If it `wakes`, shards that have work of their own left get a tick too, in case they have no message to come back to. */
export async function cueRebuild(service: Service, shards: readonly ShardView[], wakes: boolean): Promise<void> {
  const { rebuild } = service.history;
  if (!rebuild || !isRebuilding(service, shards)) return;
  const addressesOf = (some: readonly ShardView[]): Address[] => some.map(({ address }) => address);
  const unfinished = shards.filter(({ head }) => head.rebuild);
  const working = unfinished.filter(({ head }) => head.rebuild?.stage !== "holding");
  if (working.length > 0) return wakes ? sendCues(service, addressesOf(working)) : undefined;
  if (unfinished.length === 0) return sendCues(service, [FIRST_SHARD], ["finish", rebuild.version]);
  // A level is released behind all that the levels before it have sent.
  const level = Math.min(...unfinished.map(({ address }) => address.level));
  return sendCues(service, addressesOf(unfinished.filter(({ address }) => address.level === level)), [
    "release",
    rebuild.version,
  ]);
}
