/** Shards as a reader sees them: each one's head and inputs. */

import { despiteConflicts, type Snapshot } from "../commit/snapshot.ts";
import type { Node } from "../plan/plan.ts";
import { open } from "../state/cell.ts";
import type { Address } from "./addresses.ts";
import { loadHead } from "./adoption.ts";
import { type Head, type NodeState, stateOf } from "./head.ts";
import type { Inputs } from "./inputs.ts";
import { everyAddress, nodesAt, type Service } from "./service.ts";

export interface ShardView {
  readonly address: Address;
  readonly version: number;
  readonly head: Head;
  readonly inputs: Inputs;
  readonly nodes: ReadonlyMap<Node, NodeState>;
}

export async function viewOf(service: Service, address: Address, snapshot: Snapshot<Head>): Promise<ShardView> {
  const { head, version } = snapshot;
  const nodes = new Map(nodesAt(service, address).map((node) => [node, stateOf(head, node)]));
  return { address, version, head, nodes, inputs: new Map(await snapshot.run(open(head.inputs))) };
}

export function readShards(service: Service): Promise<ShardView[]> {
  return Promise.all(
    everyAddress(service).map((address) =>
      despiteConflicts(async () => viewOf(service, address, await loadHead(service, address))),
    ),
  );
}

/** A node's state on each of its shards. */
export function statesOf(shards: readonly ShardView[], node: Node): NodeState[] {
  return shards.flatMap(({ nodes }) => nodes.get(node) ?? []);
}

/** The least watermark at which one of these nodes has a window to close. */
export function nextDue(shards: readonly ShardView[], nodes: readonly Node[]): number {
  const dues = nodes.flatMap((node) => statesOf(shards, node).map(({ due }) => due));
  return Math.min(...dues.filter(Number.isFinite));
}
