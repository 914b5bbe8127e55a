/** How far a rebuild has got. It stands above the graph for as long as the rebuild lasts. */

import type { RebuildStatus } from "../../query/status-reply.ts";
import { byId, show } from "./dom.ts";
import { type Job, localText } from "./job.ts";

const TITLES: Readonly<Record<RebuildStatus["cause"], string>> = {
  change: "Rebuilding after a change",
  recompute: "Recomputing",
  restore: "Catching up after a restore",
};

export function drawRebuild(job: Job, rebuilding: RebuildStatus | undefined): void {
  byId("rebuild").hidden = !rebuilding;
  if (!rebuilding) return;
  byId<HTMLProgressElement>("rebuild-progress").value = rebuilding.progress;
  show("rebuild-title", TITLES[rebuilding.cause]);
  show("rebuild-stage", stageText(job, rebuilding));
}

function stageText(job: Job, { stage, progress, replayedUpTo }: RebuildStatus): string {
  if (stage === "starting") return "Putting the old state away.";
  if (stage === "sending") return "The archive has been replayed. Sending its windows.";
  const reached = replayedUpTo === null ? "" : `, up to the batches that came at ${localText(job, replayedUpTo)}`;
  return `${Math.round(100 * progress)}% of the archive has been replayed${reached}.`;
}
