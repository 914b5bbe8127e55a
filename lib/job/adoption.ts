/** Loads a shard's head as this version of the job needs it. What that changes is stored by the next commit. */

import { Snapshot } from "../commit/snapshot.ts";
import { missingAfter } from "../operators/gaps.ts";
import { linksFrom, linksInto, tablesBehind } from "../plan/graph.ts";
import { isNode, type Node, storedId } from "../plan/plan.ts";
import { zoneOf } from "../plan/settings.ts";
import { open, type Reading } from "../state/cell.ts";
import { NO_WATERMARK } from "../time/due.ts";
import { type Address, addressText } from "./addresses.ts";
import { type HeadFormat1, headFromFormat1 } from "./format-1.ts";
import { checkHead, type Head, MESSAGE_RECEIPTS, newHead, REPLAYED_RECEIPTS, stateOf } from "./head.ts";
import type { Rebuild } from "./history.ts";
import { type Inputs, isLinkKey, linkKey, tableKey } from "./inputs.ts";
import { nodesAt, type Service } from "./service.ts";
import { type VersionTag, versionThatWrote } from "./versions.ts";

export async function loadHead(service: Service, address: Address): Promise<Snapshot<Head>> {
  const snapshot = await Snapshot.load(service, addressText(address), () => newHead(service));
  const maker = versionThatWrote(service, snapshot.head as VersionTag, `The state of shard ${addressText(address)}`);
  if (snapshot.format === 1)
    snapshot.migrate(
      await snapshot.run(
        headFromFormat1(service, maker ?? service.version, address, snapshot.head as unknown as HeadFormat1),
      ),
    );
  const { head } = snapshot;
  const joinsRebuild = head.rebuiltIn !== service.history.rebuild?.version;
  if (head.version !== service.version.number || joinsRebuild)
    snapshot.migrate(await snapshot.run(adopt(service, address, head, joinsRebuild)));
  checkHead(snapshot.head);
  return snapshot;
}

function* adopt(service: Service, address: Address, head: Head, joinsRebuild: boolean): Reading<Head> {
  const { plan, version, history } = service;
  yield* open(head.inputs);
  const inputs = head.inputs.edit();
  const own = nodesAt(service, address);
  const gone = new Map([...head.nodes].filter(([id]) => !own.some((node) => storedId(node) === id)));
  for (const id of gone.keys()) head.nodes.delete(id);
  const links = own.flatMap((node) => linksInto(plan, node).map((link) => linkKey(plan, link)));
  for (const key of inputs.keys()) if (isLinkKey(key) && !links.includes(key)) inputs.delete(key);
  const withIds = joinsRebuild
    ? []
    : plan.tables.filter(({ eventId }) => eventId).map((table) => tableKey(plan, table));
  for (const key of head.seen.keys())
    if (key !== MESSAGE_RECEIPTS && !withIds.includes(key) && (joinsRebuild || key !== REPLAYED_RECEIPTS))
      head.seen.delete(key);
  if (joinsRebuild) {
    const old = [...(head.rebuild?.old ?? []), { version: head.version, nodes: gone }];
    head.rebuild = { stage: "retired", old, after: null, events: 0 };
    [head.rebuiltIn, head.cursor] = [(history.rebuild as Rebuild).version, null];
  } else for (const node of own) noteGaps(service, head, inputs, node);
  shareCounters(service, head);
  return { ...head, version: version.number, print: version.print };
}

/** A node that has been added lacks the events that this shard has taken, or the rows that the node before it has given. */
function noteGaps({ plan }: Service, head: Head, inputs: Inputs, node: Node): void {
  const isNew = (each: Node): boolean => each.layout?.hasGaps === true && each.layout.bornIn > head.version;
  const tables = node.level === 0 ? tablesBehind(node).flatMap((table) => inputs.get(tableKey(plan, table)) ?? []) : [];
  const latest = Math.max(
    ...tables.map((input) => (node.time === "processing" ? input.lastInput?.at : input.latest) ?? NO_WATERMARK),
  );
  const state = stateOf(head, node);
  if (isNew(node)) {
    if (latest > NO_WATERMARK) head.nodes.set(storedId(node), { ...state, missingUpTo: latest });
    return;
  }
  const readers = linksFrom(plan, node).flatMap(({ to }) => (isNode(to) && isNew(to) ? [storedId(to)] : []));
  if (readers.length === 0) return;
  const givesAtOnce = node.operator.kind === "pass" || node.operator.kind === "numbering";
  const givenUpTo = givesAtOnce
    ? missingAfter(node, zoneOf(plan.settings), Math.max(state.watermark, latest))
    : state.watermark;
  const givenBefore = new Map([...(state.givenBefore ?? []), ...readers.map((id) => [id, givenUpTo] as const)]);
  head.nodes.set(storedId(node), { ...state, givenBefore, announced: [NO_WATERMARK, 0] });
}

/** A job's only table or sink has no counters of its own until there is another. */
function shareCounters({ plan }: Service, { counters, shares }: Head): void {
  const first = plan.tables.find(({ storedAs }) => storedAs === "");
  if (first && plan.tables.length > 1 && shares.tables.size === 0)
    shares.tables.set("", { ...counters, results: 0, rejectedResults: 0 });
  const alone = plan.sinks.find(({ layout }) => layout?.wasAlone)?.layout;
  if (alone && plan.sinks.length > 1 && shares.sinks.size === 0) shares.sinks.set(alone.namespace, counters.results);
}
