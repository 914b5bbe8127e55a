/** A function knows its own plan. The manifest says which version of the job that is, and where its state lies. */

import type { BlobCache } from "../commit/blob-cache.ts";
import { StateError } from "../errors.ts";
import { withLayout } from "../plan/layout.ts";
import { currentOf, type History, type Version } from "./history.ts";
import { readManifest } from "./manifest.ts";
import type { Service } from "./service.ts";

/** Which version of a job made a head or a message. */
export interface VersionTag {
  /** Format 1 had only this. */
  readonly fingerprint?: string;
  readonly print?: string;
  /** Its number, which only a function that reads the manifest knows. */
  readonly version?: number;
}

export class OtherVersion extends StateError {
  constructor({ plan }: Service, what: string) {
    super(
      `${what} belongs to another version of the job ${plan.name}, or another shard count. Nothing was changed. ` +
        "If a deploy is under way, this passes. If not, deploy the job again.",
    );
  }
}

/** A container's functions share a cache, and so what they last read of the manifest. */
const remembered = new WeakMap<BlobCache, Pick<Service, "plan" | "version" | "history">>();

export function withHistory(service: Service, history: History): Service {
  const version = history.versions.findLast(({ print }) => print === service.version.print);
  // A version from before the last rebuild has no state left.
  if (!version || version.number < (history.rebuild?.version ?? 0)) throw new OtherVersion(service, "The table");
  const plan =
    version.number === 0 ? service.plan : withLayout(service.plan, version.layout, history.rebuild?.start?.wanted);
  remembered.set(service.cache, { plan, version, history });
  return { ...service, plan, version, history };
}

/** The service as the manifest has it now. */
export async function withStoredManifest(service: Service): Promise<Service> {
  const { manifest } = await readManifest(service.store);
  return withHistory(service, manifest?.history ?? service.history);
}

/** A warm worker reads the manifest again only when it meets a head or a message of a version that it does not know. */
export async function inOwnVersion<T>(service: Service, work: (service: Service) => Promise<T>): Promise<T> {
  const known = remembered.get(service.cache);
  try {
    if (known) return await work({ ...service, ...known });
  } catch (error) {
    if (!(error instanceof OtherVersion)) throw error;
  }
  return work(await withStoredManifest(service));
}

export function versionTagOf({ version }: Service): VersionTag {
  return { print: version.print, version: version.number };
}

/** The version that made something. Undefined if it is so old that it has been forgotten, and throws if it is a later one. */
export function versionThatWrote(
  service: Service,
  { fingerprint, print, version: number }: VersionTag,
  what: string,
): Version | undefined {
  const { versions } = service.history;
  const maker =
    print === undefined
      ? versions.find((version) => version.fingerprint === fingerprint)
      : versions.findLast((version) => version.print === print && version.number === (number ?? version.number));
  const isForgotten =
    number !== undefined &&
    number < currentOf(service.history).number &&
    !versions.some((version) => version.number === number);
  if (maker ? maker.number > service.version.number : !isForgotten) throw new OtherVersion(service, what);
  return maker;
}
