/**
 * A rebuild starts only once no shard can take another event into the old state. Whichever shard comes first retires
 * them all, by a commit to each head, and then records in the manifest where the old state stood.
 */

import { despiteConflicts } from "../commit/snapshot.ts";
import { loadHead } from "../job/adoption.ts";
import { currentOf } from "../job/history.ts";
import { readManifest, writeManifest } from "../job/manifest.ts";
import { rebuildStartOf } from "../job/reach.ts";
import { sendCues } from "../job/rebuild-cues.ts";
import { everyAddress, type Service } from "../job/service.ts";
import { OtherVersion, withHistory } from "../job/versions.ts";
import { deliver } from "./delivery.ts";

/** Returns the service with its rebuild started, or undefined if time ran out first. */
export async function startRebuild(given: Service, hasTime: () => boolean): Promise<Service | undefined> {
  const { store, now } = given;
  if (!given.history.rebuild || given.history.rebuild.start) return given;
  const { revision, manifest } = await readManifest(store);
  const service = withHistory(given, manifest?.history ?? given.history);
  const { history } = service;
  if (!manifest || !history.rebuild || history.rebuild.start) return service;
  if (service.version !== currentOf(history)) throw new OtherVersion(service, "The table");
  for (const address of everyAddress(service)) {
    const isRetired = await despiteConflicts(async () => {
      const snapshot = await loadHead(service, address);
      if (!snapshot.isMigrated && !snapshot.head.outbox) return true;
      // What the old state owed must not land after what the new one says.
      return !(await (snapshot.head.outbox ? deliver(service, snapshot, hasTime) : snapshot.commit())).head.outbox;
    });
    if (!isRetired) return undefined;
  }
  const begun = { ...history, rebuild: { ...history.rebuild, start: await rebuildStartOf(store, history, now()) } };
  if (!(await writeManifest(store, revision, { ...manifest, history: begun }))) return startRebuild(service, hasTime);
  const ready = withHistory(service, begun);
  await sendCues(ready, everyAddress(ready));
  return ready;
}
