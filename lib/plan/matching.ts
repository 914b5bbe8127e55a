/** Which parts of a job's new version are which of the old. A node is matched only if it can go on from the other's state. */

import { type Blueprint, lineageIn, type NodePart, nodeIn, type SinkPart, type TablePart } from "./blueprint.ts";

/** From the new version's parts to the old's. */
export interface Matching {
  readonly tables: ReadonlyMap<TablePart, TablePart>;
  readonly nodes: ReadonlyMap<NodePart, NodePart>;
  readonly sinks: ReadonlyMap<SinkPart, SinkPart>;
}

export const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);
export const filtersOf = ({ edges }: NodePart): string[] => edges.flatMap(({ filters }) => filters);

/** A job's only table or sink may be renamed. */
function byName<Part extends { readonly name: string }>(old: readonly Part[], now: readonly Part[]): Map<Part, Part> {
  if (old.length === 1 && now.length === 1) return new Map([[now[0], old[0]]]);
  return new Map(
    now.flatMap((part) => old.filter(({ name }) => name === part.name).map((other) => [part, other] as const)),
  );
}

const nodesOf = (blueprint: Blueprint, { queries }: SinkPart): NodePart[] => [
  ...new Set(queries.flatMap(({ node }) => lineageIn(blueprint, nodeIn(blueprint, node)))),
];

export function match(old: Blueprint, now: Blueprint): Matching {
  const [tables, sinks] = [byName(old.tables, now.tables), byName(old.sinks, now.sinks)];
  const nodes = new Map<NodePart, NodePart>();
  const frameOf = (
    { level, does, isStateless, shards, holds, edges }: NodePart,
    from: (name: string) => unknown,
  ): string =>
    JSON.stringify([
      level,
      does,
      isStateless || shards,
      holds,
      edges.map((edge) => JSON.stringify([from(edge.from), edge.time, edge.key])).sort(),
    ]);
  const oldFrame = (node: NodePart): string => frameOf(node, (name) => name);
  const newFrame = (node: NodePart): string =>
    frameOf(node, (name) =>
      node.level === 0
        ? tables.get(now.tables.find((table) => table.name === name) as TablePart)?.name
        : nodes.get(nodeIn(now, name))?.id,
    );
  const behind = [...sinks].map(([sink, before]) => [nodesOf(now, sink), nodesOf(old, before)] as const);

  /** Zero if the one must not take the other's state. */
  function likeness(node: NodePart, before: NodePart): number {
    const shared = node.aggregates.filter((text) => before.aggregates.includes(text)).length;
    const isSameWork = same(filtersOf(node), filtersOf(before));
    const isWhole = shared === node.aggregates.length && shared === before.aggregates.length;
    const inOneSink = behind.filter(([own, others]) => own.includes(node) && others.includes(before));
    // Another filter may be an edit, or another query altogether. It is an edit only where nothing else could be meant.
    const isAlone = (list: readonly NodePart[], self: NodePart, frame: typeof oldFrame): boolean =>
      !list.some(
        (other) =>
          other !== self && frame(other) === frame(self) && (!isWhole || same(other.aggregates, self.aggregates)),
      );
    const isPlain = inOneSink.some(
      ([own, others]) => isAlone(own, node, newFrame) && isAlone(others, before, oldFrame),
    );
    if (!isPlain && !(isSameWork && (shared > 0 || isWhole))) return 0;
    return 1 + shared + 1000 * (Number(isWhole) + 2 * Number(isSameWork) + 4 * Math.min(1, inOneSink.length));
  }

  for (const level of new Set(now.nodes.map((node) => node.level))) {
    const pairs = now.nodes
      .filter((node) => node.level === level)
      .flatMap((node) =>
        old.nodes
          .filter((before) => oldFrame(before) === newFrame(node))
          .map((before) => ({ node, before, score: likeness(node, before) })),
      );
    for (const { node, before, score } of pairs.sort((a, b) => b.score - a.score))
      if (score > 0 && !nodes.has(node) && ![...nodes.values()].includes(before)) nodes.set(node, before);
  }
  // One of several sinks has been renamed if it has all the queries of one that has gone.
  for (const sink of now.sinks.filter((each) => !sinks.has(each))) {
    const own = sink.queries.map(({ node }) => nodes.get(nodeIn(now, node))?.id).sort();
    const before = old.sinks.find(
      (other) => ![...sinks.values()].includes(other) && same(other.queries.map(({ node }) => node).sort(), own),
    );
    if (before) sinks.set(sink, before);
  }
  return { tables, nodes, sinks };
}
