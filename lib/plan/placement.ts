import { contains, type Expr } from "../expressions/expr.ts";
import { CLOCKS } from "../expressions/times.ts";
import { routingExpressions } from "./edges.ts";
import { givesRowsBehind, isAttached, isNode, isWindowJoin, type Node, type OperatorSpec } from "./plan.ts";

export type Mutable<T> = { -readonly [Name in keyof T]: T[Name] };

export const readsClock = (expr: Expr): boolean =>
  contains(expr, (part) => part.kind === "call" && Object.hasOwn(CLOCKS, part.name));

function readersOf(nodes: readonly Node[], node: Node): Node[] {
  return nodes.filter(({ inputs }) => inputs.some(({ from }) => from === node));
}

export function place(nodes: readonly Mutable<Node>[]): void {
  for (const node of nodes) {
    const readers = readersOf(nodes, node).map(({ operator }) => operator);
    const isOrdered = node.inputs.some(({ from }) => !isNode(from) && from.isChangelog);
    const { operator, level, time, key } = node;
    if (operator.kind === "pass") node.operator = { ...operator, skipsClosed: readers.some(isAttached) };
    // Whether such a row is late for the next node depends on every key's rows before it.
    const givesLateRows = readers.length > 0 && time !== "processing" && givesRowsBehind(operator);
    if (level === 0 && routesByClock(node)) node.placement = "gathered";
    else if (operator.kind === "pass")
      node.placement =
        level === 0 && !operator.stamps && !isOrdered && readers.every(ignoresOrder) ? "spread" : "gathered";
    else if (givesLateRows || key.length === 0 || "constants" in operator) node.placement = "gathered";
  }
}

function ignoresOrder(operator: OperatorSpec): boolean {
  return isWindowJoin(operator) || operator.kind === "interval join" || operator.kind === "regular join";
}

/** A retry would send such a row to another shard, where it would not be seen to be a duplicate. */
function routesByClock(node: Node): boolean {
  return routingExpressions(node).some(readsClock);
}
