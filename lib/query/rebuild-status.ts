import { timeIn } from "../job/archive.ts";
import { isRebuilding } from "../job/rebuild-cues.ts";
import type { Service } from "../job/service.ts";
import type { ShardView } from "../job/views.ts";
import { NEVER } from "../time/due.ts";
import type { RebuildStatus } from "./status-reply.ts";

export function rebuildStatus(service: Service, shards: readonly ShardView[]): RebuildStatus | undefined {
  const { rebuild } = service.history;
  if (!rebuild || !isRebuilding(service, shards)) return undefined;
  const parts = shards.flatMap(({ head }) => head.rebuild ?? []);
  const replaying = parts.filter(({ stage }) => stage === "replaying");
  const stage = parts.some((part) => part.stage === "retired")
    ? "starting"
    : replaying.length > 0
      ? "replaying"
      : "sending";
  const reached = Math.min(...replaying.map(({ after }) => (after === null ? -NEVER : timeIn(after))));
  const firstEverAt = Math.min(
    ...shards.flatMap(({ inputs }) => [...inputs.values()].map(({ firstAt = NEVER }) => firstAt)),
  );
  const [firstAt, lastAt] = [Math.max(rebuild.start?.firstAt ?? 0, firstEverAt), rebuild.start?.lastAt ?? 0];
  const share = Math.min(0.99, Math.max(0, (reached - firstAt) / Math.max(1, lastAt - firstAt))) || 0;
  return {
    cause: rebuild.cause,
    startedAt: new Date(rebuild.at).toISOString(),
    stage,
    progress: stage === "sending" ? 1 : stage === "starting" ? 0 : Math.floor(100 * share) / 100,
    replayedUpTo: Number.isFinite(reached) ? new Date(reached).toISOString() : null,
    events: parts.reduce((total, { events }) => total + events, 0),
  };
}

export function rebuildingText({ cause, stage, progress }: RebuildStatus): string {
  const doing = {
    starting: "it is putting its old state away",
    replaying: `${Math.round(100 * progress)}% of the archive has been replayed`,
    sending: "the archive has been replayed, and its windows are being sent",
  };
  return `The job is being rebuilt after a ${cause}: ${doing[stage]}. New events are accepted, and wait their turn.`;
}
