/** Time passing without events. Ticks go through the shard queue, so they keep their place among the events. */

import type { Snapshot } from "../commit/snapshot.ts";
import { runsOnWallClock, storedName, tablesTiming } from "../plan/graph.ts";
import { zoneOf } from "../plan/settings.ts";
import { MINUTE, SECOND } from "../time/calendar.ts";
import { NEVER, NO_WATERMARK, reached } from "../time/due.ts";
import { type Address, addressText } from "./addresses.ts";
import type { Head } from "./head.ts";
import { tableKey } from "./inputs.ts";
import { encodeMessage } from "./message.ts";
import { cueRebuild, isRebuilding } from "./rebuild-cues.ts";
import { addressesOf, hasIdShards, randomId, type Service } from "./service.ts";
import { driftOf } from "./table-time.ts";
import { nextDue, type ShardView, viewOf } from "./views.ts";

/** A scheduled flush may come two minutes after the last. Anything due sooner needs the alarm clock. */
const ALARM_RANGE_MS = 2 * MINUTE;
/** Work that a message left unfinished normally goes on when the message comes again. After this long, a tick does it. */
const STALLED_MS = 5 * MINUTE;

/** When a tick would next do something. */
export function nextWake({ plan }: Service, shards: readonly ShardView[]): number {
  const drifting = plan.settings.idleFlushMs === undefined ? [] : plan.tables;
  const drifts = drifting.flatMap((table) => {
    const waiting = plan.nodes.filter((node) => node.time !== "processing" && tablesTiming(node).includes(table));
    const dues = waiting.map((node) => nextDue(shards, [node]));
    return shards.flatMap(({ address, inputs }) => {
      const drift = address.level === 0 ? driftOf(plan, inputs, table) : undefined;
      const { watermark = NO_WATERMARK } = inputs.get(tableKey(plan, table)) ?? {};
      const due = Math.min(...dues.filter((each) => each > watermark));
      return drift ? Math.max(drift.startsAt, due - drift.offset) : NEVER;
    });
  });
  const own = shards.flatMap(({ head, nodes }) =>
    [...nodes.values()].map(({ due, clockDue, watermark, clock }) => {
      const isUnfinished = head.outbox !== null || reached(due, watermark);
      return Math.min(clockDue, isUnfinished && clock > 0 ? clock + STALLED_MS : NEVER);
    }),
  );
  const chores = shards.map(({ head, inputs, nodes }) => {
    const lastAt = Math.max(0, ...[...inputs.values()].map(({ lastInput }) => lastInput?.at ?? 0));
    return Math.min(head.choresDue, head.outbox && nodes.size === 0 ? lastAt + STALLED_MS : NEVER);
  });
  return [...drifts, ...own, ...chores].reduce((a, b) => Math.min(a, b), NEVER);
}

/** `until` is an instant, to which every table's watermark is raised. */
export function sendTicks(service: Service, until: number | null): Promise<void> {
  const { plan } = service;
  const raised = (until === null ? [] : plan.tables).map((table): [string, number] => [
    storedName(plan.tables, table),
    runsOnWallClock(plan, table) ? zoneOf(plan.settings).passedBy(until as number) : (until as number),
  ]);
  // Where events reach the first level by way of the id shards, so must a tick, or it could overtake them.
  const batch = hasIdShards(service) ? randomId(service) : undefined;
  const body = encodeMessage({
    kind: "tick",
    until: new Map(raised),
    batch,
    print: service.version.print,
    stampedAt: service.now(),
  });
  const addresses = addressesOf(service).filter(({ level }) => batch === undefined || level !== 0);
  return service.shardQueue.send(
    addresses.map((address) => ({ group: addressText(address), id: randomId(service), body })),
  );
}

/**
 * Ticks every shard if any has something due, so an idle job writes nothing. Otherwise sets the alarm clock if that is
 * near. A flush that the alarm itself started looks less far ahead, or alarms would multiply.
 */
export async function tickIfDue(service: Service, shards: readonly ShardView[], byAlarm: boolean): Promise<void> {
  if (isRebuilding(service, shards)) return cueRebuild(service, shards, true);
  const waitMs = nextWake(service, shards) - service.now();
  if (waitMs <= 0) await sendTicks(service, null);
  else if (waitMs < (byAlarm ? 2 * SECOND : ALARM_RANGE_MS)) await service.alarmClock?.wakeIn(waitMs);
}

export function clockDueOf({ nodes }: Head): number {
  return Math.min(...[...nodes.values()].map(({ clockDue }) => clockDue));
}

/** Sets the alarm clock when a commit has brought a new moment near. */
export async function wakeAfterCommit(
  service: Service,
  address: Address,
  snapshot: Snapshot<Head>,
  oldClockDue: number,
  ticked: boolean,
): Promise<void> {
  const clockDue = clockDueOf(snapshot.head);
  const isNew = Math.ceil(clockDue / SECOND) !== Math.ceil(oldClockDue / SECOND);
  if (!service.alarmClock || !(isNew || ticked)) return;
  const wake = ticked ? nextWake(service, [await viewOf(service, address, snapshot)]) : clockDue;
  if (wake - service.now() < ALARM_RANGE_MS) await service.alarmClock.wakeIn(Math.max(SECOND, wake - service.now()));
}
