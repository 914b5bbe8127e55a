/** POST /jobs/{job}/recompute */

import { FIRST_SHARD } from "../lib/job/addresses.ts";
import { claimRecompute } from "../lib/job/claims.ts";
import { sendCues } from "../lib/job/rebuild-cues.ts";
import type { Service } from "../lib/job/service.ts";
import { withHistory } from "../lib/job/versions.ts";
import { HttpError, type Reply, type Request, reply } from "./http.ts";
import { instantIn, textIn } from "./parameters.ts";

const USAGE = 'Send {"from": "2024-10-01T00:00:00Z"}: every window that starts then or later is worked out again.';
const NOT_KEPT = "The job keeps no results, so every row is sent again, and one that is gone is not withdrawn.";

export async function recompute(service: Service, request: Request): Promise<Reply> {
  const text = textIn(request, "from", USAGE);
  if (text === undefined) throw new HttpError(400, USAGE);
  const outcome = await claimRecompute(
    service.store,
    service.version.print,
    instantIn(service, "from", text),
    service.now(),
  );
  if ("reason" in outcome)
    throw new HttpError(409, outcome.reason, {
      earliest: outcome.earliest === undefined ? null : new Date(outcome.earliest).toISOString(),
    });
  // If this is lost, the schedule starts it.
  await sendCues(withHistory(service, outcome), [FIRST_SHARD]);
  return reply(202, JSON.stringify(service.plan.settings.keepResultsMs === undefined ? { warnings: [NOT_KEPT] } : {}));
}
