/** Runs once a day, and deletes what crashes left in the table. */

import type { Service } from "../lib/job/service.ts";
import { withStoredManifest } from "../lib/job/versions.ts";
import { deleteOrphans } from "../lib/worker/sweep.ts";
import { type Handler, handler } from "./invocation.ts";

export function sweep(service: Service): Handler<object, void> {
  return handler(service, async (_: object, hasTime) => {
    service.telemetry.metric("SweptBlobs", await deleteOrphans(await withStoredManifest(service), hasTime), "Count");
  });
}
