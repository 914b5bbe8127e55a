/** Once nothing is open, a job must cost no more to keep than it did before its first event. */

import { inspect, isDeepStrictEqual } from "node:util";
import { NEW_RUNNER, NodeRunner } from "../../lib/engine/runner.ts";
import { addressText } from "../../lib/job/addresses.ts";
import { loadHead } from "../../lib/job/adoption.ts";
import { addressesOf, nodesAt, type Service } from "../../lib/job/service.ts";
import { isChain } from "../../lib/plan/graph.ts";
import { Cell, inMemory, open, type Reading } from "../../lib/state/cell.ts";
import { check } from "./checks.ts";
import { type SimulatedDynamo, sizeOf } from "./dynamodb.ts";

/** A write unit. */
const HEAD_BYTES_MAX = 1024;

/** State as plain data, with each cell's content in its place. Numbers take the same room whatever they are. */
function* unfolded(data: unknown): Reading<unknown> {
  if (data instanceof Cell) return yield* unfolded(yield* open(data));
  if (typeof data === "number") return 0;
  if (typeof data !== "object" || data === null) return data;
  const entries: [string, unknown][] = [];
  for (const [name, value] of Object.entries(data)) entries.push([name, yield* unfolded(value)]);
  return Object.fromEntries(entries);
}

export async function checkFloor(service: Service, { items }: SimulatedDynamo): Promise<void> {
  const { plan } = service;
  // What a head knows of each of many nodes and links may not fit beside it.
  const isSmall = isChain(plan);
  for (const [key, item] of items) {
    check(key.startsWith("h/") || (!isSmall && key.startsWith("b/")), `floor: ${key} is still in the table`);
    check(sizeOf(item) <= HEAD_BYTES_MAX * (isSmall ? 1 : 2), `floor: ${key} has ${sizeOf(item)} bytes`);
  }
  for (const address of addressesOf(service)) {
    const snapshot = await loadHead(service, address);
    const { outbox, cursor } = snapshot.head;
    for (const node of nodesAt(service, address)) {
      const options = { resultsMax: 1, everyUpdate: false, labels: false };
      const unused = inMemory(NodeRunner.open(plan, node, NEW_RUNNER, options).save());
      const { operator = new Cell({ saved: unused.operator }) } = snapshot.head.nodes.get(node.id) ?? {};
      const left = await snapshot.run(unfolded({ operator, outbox, cursor }));
      const floor = inMemory(unfolded({ operator: { saved: unused.operator }, outbox: null, cursor: null }));
      if (!isDeepStrictEqual(left, floor))
        check(false, `floor: shard ${addressText(address)} still holds ${inspect(left, { depth: 6 })}`);
    }
  }
}
