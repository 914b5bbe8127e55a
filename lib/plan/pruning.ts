/** A node that holds whole rows is given NULL for the columns that nothing reads, so they are neither decoded nor stored. */

import { literal } from "../expressions/expr.ts";
import { columnsIn, columnsNeeded } from "./edges.ts";
import { isRowJoin, isRowOperator, type Node, type Sink } from "./plan.ts";
import { FIRST_PAIR_ARGUMENT } from "./row-operators.ts";

/** The arguments that a node needs if it is to give these of its columns after the key. Undefined stands for all. */
function argumentsNeeded(
  { operator, argumentTypes }: Node,
  given: readonly number[],
  readers: readonly (Node | Sink)[],
): number[] | undefined {
  if (isRowJoin(operator)) {
    const pair = [...given, ...columnsIn(operator.join.conditions).map(({ index }) => index)];
    return [0, 1, ...pair.map((index) => FIRST_PAIR_ARGUMENT + index)];
  }
  if (operator.kind === "top") return [...given, ...operator.order.map(({ index }) => index), argumentTypes.length - 1];
  const isRelay = operator.kind === "pass" && !operator.window && !operator.stamps;
  return isRelay && readers.every((reader) => "operator" in reader && isRowOperator(reader.operator))
    ? [...given]
    : undefined;
}

/** Each node must come after those that feed it. */
export function prune(nodes: readonly Node[], sinks: readonly Sink[]): void {
  for (const node of nodes.toReversed()) {
    const readers = [...nodes, ...sinks].filter(({ inputs }) => inputs.some(({ from }) => from === node));
    const read = readers.flatMap(({ inputs }) =>
      inputs.flatMap((edge) => (edge.from === node ? [...columnsNeeded(edge)] : [])),
    );
    const given = read.map((index) => index - node.key.length).filter((index) => index >= 0);
    const needed = argumentsNeeded(node, given, readers);
    if (!needed) continue;
    const isKept = (output: number): boolean =>
      output <= node.key.length || needed.includes(output - 1 - node.key.length);
    const inputs = node.inputs.map((edge) => ({
      ...edge,
      calc: {
        ...edge.calc,
        outputs: edge.calc.outputs.map((expr, n) => (isKept(n) ? expr : literal(null, expr.type))),
      },
    }));
    Object.assign(node, { inputs });
  }
}
