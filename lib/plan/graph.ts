/** Questions about the shape of a plan. */

import {
  type Edge,
  givesRowsBehind,
  isNode,
  type Node,
  type Plan,
  type Sink,
  type Table,
  type Upstream,
} from "./plan.ts";
import type { Side } from "./row-operators.ts";

/** All the edges between one pair. Their rows travel together, in the order of the rows that they came from. */
export interface Link<To extends Node | Sink = Node | Sink> {
  readonly from: Upstream;
  readonly to: To;
  readonly edges: readonly Edge[];
}

/** Remembers an answer for as long as the part of a plan that it is about. */
export function memoised<Part extends object, Answer>(answer: (part: Part) => Answer): (part: Part) => Answer {
  const answers = new WeakMap<Part, Answer>();
  return (part) => {
    if (!answers.has(part)) answers.set(part, answer(part));
    return answers.get(part) as Answer;
  };
}

export function upstreamsOf({ inputs }: Node | Sink): Upstream[] {
  return [...new Set(inputs.map(({ from }) => from))];
}

/** Every table and node whose rows can reach it. */
export const ancestorsOf: (part: Node | Sink) => readonly Upstream[] = memoised((part) => [
  ...new Set(upstreamsOf(part).flatMap((from) => (isNode(from) ? [...ancestorsOf(from), from] : [from]))),
]);

export function tablesBehind(part: Node | Sink): Table[] {
  return ancestorsOf(part).filter((from): from is Table => !isNode(from));
}

/** The tables whose watermarks make a node's. */
export const tablesTiming: (node: Node) => readonly Table[] = memoised(({ inputs }) => [
  ...new Set(inputs.flatMap(({ from, isTimeless }) => (isTimeless ? [] : isNode(from) ? tablesTiming(from) : [from]))),
]);

export function isTimeless({ edges }: Link): boolean {
  return edges.every((edge) => edge.isTimeless);
}

/** Whether an edge into a join of rows can bring this side's. The side is the first of a row's arguments. */
export function mayFeed({ calc }: Edge, join: Node, side: Side): boolean {
  const given = calc.outputs[1 + join.key.length];
  return given.kind !== "literal" || given.value === side;
}

export function nodesBehind(part: Node | Sink): Node[] {
  return ancestorsOf(part).filter(isNode);
}

export function sinksAfter({ sinks }: Plan, from: Upstream): Sink[] {
  return sinks.filter((sink) => ancestorsOf(sink).includes(from));
}

const linksOf = memoised(({ nodes, sinks }: Plan): Link[] =>
  [...nodes, ...sinks].flatMap((to) =>
    upstreamsOf(to).map((from) => ({ from, to, edges: to.inputs.filter((edge) => edge.from === from) })),
  ),
);

export function linksFrom(plan: Plan, from: Upstream): Link[] {
  return linksOf(plan).filter((link) => link.from === from);
}

export function linksInto<To extends Node | Sink>(plan: Plan, to: To): Link<To>[] {
  return linksOf(plan).filter((link): link is Link<To> => link.to === to);
}

export function leadsToNode(link: Link): link is Link<Node> {
  return isNode(link.to);
}

/** Tells apart the queries that write to one sink. It is in their results' keys, and no reordering changes it. */
export function queryOf({ from, to }: Link<Sink>): number {
  if (to.layout) return to.layout.queries.get((from as Node).id) as number;
  const ids = upstreamsOf(to).map((each) => (isNode(each) ? each.id : ""));
  return ids.sort().indexOf((from as Node).id);
}

/** What a table is called in messages, and in a job's first layout. A job's only one has no name there. */
export function storedName(all: readonly Table[], part: Table): string {
  return all.length === 1 ? "" : part.name;
}

const meetings = memoised(({ tables, nodes }: Plan): (readonly Table[])[] => {
  let groups = tables.map((table) => [table]);
  for (const behind of nodes.filter(({ time }) => time === "event").map(tablesTiming)) {
    const joined = groups.filter((group) => group.some((table) => behind.includes(table)));
    groups = [...groups.filter((group) => !joined.includes(group)), joined.flat()];
  }
  return groups.map((group) => group.toSorted((a, b) => (a.name < b.name ? -1 : 1)));
});

/** The tables whose watermarks meet this one's in some node, directly or through others. It is among them. */
export function tablesMeeting(plan: Plan, table: Table): readonly Table[] {
  return meetings(plan).find((group) => group.includes(table)) ?? [table];
}

/** Whether a table's event time is a plain TIMESTAMP, which counts on the wall clock of the job's zone. */
export function runsOnWallClock(plan: Plan, table: Table): boolean {
  const isUsed = linksFrom(plan, table).some(({ to }) => isNode(to) && to.time !== "processing");
  return isUsed && table.eventTime?.expr.type.kind === "TIMESTAMP";
}

/** Whether a node gives its rows, and the watermarks between them, in an order that neither batches nor shards change. */
export function keepsOrder(node: Node): boolean {
  if (node.operator.kind === "pass") return upstreamsOf(node).every((from) => !isNode(from) || keepsOrder(from));
  return node.time === "event" && givesRowsBehind(node.operator);
}

/** Whether its watermark comes from a clock, its own or an earlier node's. */
export function followsClock(node: Node): boolean {
  return [...nodesBehind(node), node].some(({ time }) => time === "processing");
}

/** Whether a job is one line from one table to one sink. Format 1 could hold no other, so these keep its names and facts. */
export function isChain({ tables, nodes, sinks }: Pick<Plan, "tables" | "nodes" | "sinks">): boolean {
  const isPlain = ({ inputs }: Node | Sink): boolean => inputs.length === 1 && inputs[0].transforms.length === 0;
  return tables.length === 1 && sinks.length === 1 && [...nodes, ...sinks].every(isPlain);
}

/** A chain with no state but receipts. Format 1 ran it on one shard, so its fingerprint leaves out how many it has. */
export function isSpreadChain(plan: Plan): boolean {
  return isChain(plan) && plan.nodes[0].placement === "spread" && !plan.tables[0].eventId;
}
