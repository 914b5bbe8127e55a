import { exprText } from "../expressions/expr.ts";
import { hashText } from "../values/key.ts";
import { expressionsOn } from "./edges.ts";
import { nodeFacts } from "./facts.ts";
import { ancestorsOf, isChain } from "./graph.ts";
import { type Node, type Plan, revises } from "./plan.ts";

const byText = (a: string, b: string): number => Number(a > b) - Number(a < b);

/**
 * Names each node. In a chain the id is its place. Otherwise it is the first sink that the node feeds, as in `hourly`,
 * then `hourly/2` a level on, with `#1` and `#2` where that is not enough.
 */
export function assignIds(graph: Pick<Plan, "tables" | "nodes" | "sinks">): void {
  const rename = (node: Node, id: string): void => void Object.assign(node, { id });
  const { nodes, sinks } = graph;
  if (isChain(graph)) {
    for (const node of nodes) rename(node, String(node.level));
    return;
  }
  const stemOf = (node: Node): string => {
    const [first] = sinks.flatMap((sink) => (ancestorsOf(sink).includes(node) ? [sink.name] : [])).sort(byText);
    return (
      first.replace(/[%/#~]/g, encodeURIComponent).replaceAll("~", "%7E") +
      (node.level === 0 ? "" : `/${node.level + 1}`)
    );
  };
  const stems = new Map(nodes.toSorted((a, b) => a.level - b.level).map((node) => [node, stemOf(node)]));
  for (const stem of new Set(stems.values())) {
    const siblings = nodes
      .filter((node) => stems.get(node) === stem)
      .map((node) => ({ node, facts: JSON.stringify(nodeFacts(graph, node)), work: workText(graph, node) }))
      .sort((a, b) => byText(a.facts, b.facts) || byText(a.work, b.work));
    for (const [n, { node, facts, work }] of siblings.entries()) {
      // Twins differ only in what may otherwise be edited freely. An edit must not be able to swap their state.
      const hasTwin = siblings.some((other) => other.node !== node && other.facts === facts);
      rename(
        node,
        stem + (siblings.length > 1 ? `#${n + 1}` : "") + (hasTwin ? `~${hashText(work).toString(36)}` : ""),
      );
    }
  }
}

/** Its filters, and for a node that remembers the rows that it gave, how they are computed. */
function workText({ sinks }: Pick<Plan, "sinks">, node: Node): string {
  const outputs = revises(node.operator)
    ? sinks.flatMap(({ inputs }) => inputs.filter(({ from }) => from === node))
    : [];
  return JSON.stringify(
    [...node.inputs, ...outputs].map((edge) => expressionsOn(edge).map((expr) => exprText(expr))).sort(),
  );
}
