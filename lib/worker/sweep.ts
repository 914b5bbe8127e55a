import { BLOB_PREFIX, parseBlobKey } from "../commit/cell-tree.ts";
import { despiteConflicts } from "../commit/snapshot.ts";
import { addressText } from "../job/addresses.ts";
import { loadHead } from "../job/adoption.ts";
import { everyAddress, type Service } from "../job/service.ts";

/** Holds the last key that a sweep which ran out of time had reached. The next goes on from there. */
const CURSOR_KEY = "sweep";

/**
 * Deletes the blobs that crashes and lost races left behind, and returns how many. It trusts no clock.
 *
 * A blob is an orphan if one snapshot of the head does not refer to it, and its version is not above that head's:
 * 1. Only the commit of the blob's own version can first refer to it, and that version is taken.
 * 2. Later commits keep only what the head before them refers to.
 * A stalled writer's blobs have a version above the head's for as long as its commit could still succeed.
 */
export async function deleteOrphans(service: Service, hasTime: () => boolean = () => true): Promise<number> {
  const snapshots = new Map<string, { version: number; referenced: Set<string> }>();
  for (const address of everyAddress(service)) {
    await despiteConflicts(async () => {
      const snapshot = await loadHead(service, address);
      snapshots.set(addressText(address), { version: snapshot.version, referenced: await snapshot.referencedKeys() });
    });
  }
  const isOrphan = (key: string): boolean => {
    const { shard, version } = parseBlobKey(key);
    const snapshot = snapshots.get(shard);
    return snapshot !== undefined && version <= snapshot.version && !snapshot.referenced.has(key);
  };

  const { store } = service;
  const cursor = (await store.read([CURSOR_KEY])).get(CURSOR_KEY);
  let after = cursor && Buffer.from(cursor).toString();
  let [deleted, hasEnded] = [0, false];
  try {
    // Every key is listed, so that a long stretch without a blob moves the cursor too. DynamoDB bills both ways alike.
    for await (const keys of store.list("", after)) {
      const orphans = keys.filter((key) => key.startsWith(BLOB_PREFIX) && isOrphan(key));
      await store.delete(orphans);
      deleted += orphans.length;
      after = keys.at(-1) ?? after;
      if (!hasTime()) return deleted;
    }
    hasEnded = true;
    return deleted;
  } finally {
    if (!hasEnded && after !== undefined) await store.write([{ key: CURSOR_KEY, bytes: Buffer.from(after) }]);
    else if (cursor) await store.delete([CURSOR_KEY]);
  }
}
