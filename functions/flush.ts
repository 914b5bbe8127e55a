/** Moves time on: each minute, when the alarm clock rings, and on POST /jobs/{job}/flush. It takes recomputes too. */

import { bufferFlush } from "../lib/ingest/buffering.ts";
import type { Service } from "../lib/job/service.ts";
import { sendTicks, tickIfDue } from "../lib/job/ticks.ts";
import { withStoredManifest } from "../lib/job/versions.ts";
import { readShards, type ShardView } from "../lib/job/views.ts";
import { standingOf } from "../lib/query/standing.ts";
import { actionOf, HttpError, problems, type Reply, type Request, reply } from "./http.ts";
import { type Handler, handler } from "./invocation.ts";
import { instantIn, textIn } from "./parameters.ts";
import { recompute } from "./recompute.ts";

/** A request, the alarm clock's queue, or the schedule. */
export type FlushEvent = Request | { readonly Records: readonly unknown[] } | { readonly source: "aws.events" };

export const SCHEDULED: FlushEvent = { source: "aws.events" };

export function flush(given: Service): Handler<FlushEvent, Reply | undefined> {
  const { telemetry } = given;
  return handler(given, async (event: FlushEvent): Promise<Reply | undefined> => {
    if ("requestContext" in event) {
      if (actionOf(event, given, "POST", ["flush", "recompute"]) === "recompute") return recompute(given, event);
      const until = untilOf(event, given);
      if (until === undefined) await tickNow(given, true);
      else await (given.buffer ? bufferFlush(given, given.buffer, until) : sendTicks(given, until));
      return reply(202, "{}");
    }
    const [service, shards] = await tickNow(given, "Records" in event);
    const standings = service.plan.sinks.map((sink) => standingOf(service, shards, [sink]));
    const overdueMs = Math.max(...standings.map((standing) => standing.overdueMs));
    const silentMs = Math.min(...standings.map((standing) => standing.silentMs ?? 0));
    telemetry.metric("WindowOverdue", overdueMs / 1000, "Seconds");
    telemetry.metric("InputSilence", silentMs / 1000, "Seconds");
    return undefined;
  }).use(problems(given));
}

async function tickNow(given: Service, byAlarm: boolean): Promise<[Service, ShardView[]]> {
  const service = await withStoredManifest(given);
  const shards = await readShards(service);
  await tickIfDue(service, shards, byAlarm);
  return [service, shards];
}

const USAGE = 'Send no body, {"until": "now"} or {"until": "2024-01-01T00:10:00Z"}.';

/** The instant to which a request asks for the watermarks to be raised. */
function untilOf(request: Request, service: Service): number | undefined {
  const { now } = service;
  const until = textIn(request, "until", USAGE);
  if (until === undefined) return undefined;
  const instant = until === "now" ? now() : instantIn(service, "until", until);
  if (instant > now())
    throw new HttpError(400, `${until} is in the future, and would make the events before it late. Use "now".`);
  return instant;
}
