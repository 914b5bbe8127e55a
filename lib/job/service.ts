import { BlobCache } from "../commit/blob-cache.ts";
import { JobError } from "../errors.ts";
import { SHARDS_MAX } from "../limits.ts";
import { blueprintOf } from "../plan/blueprint.ts";
import { stateFacts } from "../plan/facts.ts";
import { type Node, type Plan, shardsOf } from "../plan/plan.ts";
import { type Address, addressesIn, ID_LEVEL, levelsEver, levelsOf } from "./addresses.ts";
import { firstHistory, type History, type Version } from "./history.ts";
import { firstVersion } from "./manifest.ts";
import type { Ports } from "./ports.ts";

/** One job, running somewhere. Every handler is a function of this. */
export interface Service extends Ports {
  readonly plan: Plan;
  readonly shards: number;
  /** Until the manifest has been read, it takes itself for the job's first and only version. */
  readonly version: Version;
  readonly history: History;
  readonly cache: BlobCache;
  /** About how many results one commit may give. A bigger firing takes several. */
  readonly resultsPerCommit: number;
}

/** Some 0.5 s of sending, and a few MB of memory. */
const RESULTS_PER_COMMIT = 5000;

export function checkShards(shards: number): number {
  if (Number.isInteger(shards) && shards >= 1 && shards <= SHARDS_MAX) return shards;
  throw new JobError(`The number of shards must be from 1 to ${SHARDS_MAX}, not ${shards}.`);
}

export function createService(
  plan: Plan,
  shards: number,
  ports: Ports,
  resultsPerCommit = RESULTS_PER_COMMIT,
): Service {
  const version = firstVersion(blueprintOf(plan, checkShards(shards)), stateFacts(plan, shards), 0);
  return { ...ports, plan, shards, version, history: firstHistory(version), cache: new BlobCache(), resultsPerCommit };
}

export function hasIdShards({ version }: Service): boolean {
  return levelsOf(version.blueprint).has(ID_LEVEL);
}

/** The nodes whose state is under this address's head. */
export function nodesAt({ plan, shards }: Service, { level, shard }: Address): Node[] {
  return plan.nodes.filter((node) => node.level === level && shard < shardsOf(node, shards));
}

export function addressesOf({ version }: Service, only?: number): Address[] {
  return addressesIn(levelsOf(version.blueprint)).filter(({ level }) => only === undefined || level === only);
}

export function everyAddress({ history, version }: Service): Address[] {
  return addressesIn(levelsEver(history, version.blueprint));
}

/** How many shards a level has. */
export function widthOf({ version }: Service, level: number): number {
  return levelsOf(version.blueprint).get(level) ?? 0;
}

export function isInUse(service: Service, { level, shard }: Address): boolean {
  return shard < widthOf(service, level);
}

export function randomId(ports: Ports, bytes = 12): string {
  return Buffer.from(ports.randomBytes(bytes)).toString("hex");
}
