/**
 * Where a version of a job keeps its state. A part takes over the names and slots of the one that it was matched with, so
 * no state has to move. A job's first version needs no layout: its own names and order serve.
 */

import { type Blueprint, type NodePart, nodeIn } from "./blueprint.ts";
import { type Matching, same } from "./matching.ts";
import { packPlan, unpackPlan } from "./packed.ts";
import type { Node, NodeLayout, Plan, SinkLayout, Wanted } from "./plan.ts";

/** By the names and ids of its own version. */
export interface Layout {
  readonly tables: ReadonlyMap<string, string>;
  readonly nodes: ReadonlyMap<string, NodeLayout>;
  readonly sinks: ReadonlyMap<string, SinkLayout>;
}

function newNode({ aggregates, latenessMs }: NodePart, storedAs: string, bornIn: number, hasGaps: boolean): NodeLayout {
  const width = aggregates.length;
  return {
    storedAs,
    bornIn,
    hasGaps,
    width,
    slots: aggregates.map((_, n) => n),
    firstLate: hasGaps ? 0 : width,
    firstLatenessMs: latenessMs ?? 0,
    byKey: false,
    revises: false,
  };
}

export function firstLayout({ tables, nodes, sinks }: Blueprint): Layout {
  return {
    tables: new Map(tables.map(({ name }) => [name, tables.length === 1 ? "" : name])),
    nodes: new Map(nodes.map((node) => [node.id, newNode(node, node.id, 0, false)])),
    sinks: new Map(
      sinks.map(({ name, queries }) => [
        name,
        {
          wasAlone: sinks.length === 1,
          namespace: name,
          columnsSince: 0,
          queries: new Map(queries.map(({ node }, n) => [node, n])),
          queriesUsed: queries.length,
        },
      ]),
    ),
  };
}

/** `version` is the new one's number. In a rebuild, every node with state starts afresh. */
export function nextLayout(
  [old, layout]: readonly [Blueprint, Layout],
  now: Blueprint,
  matching: Matching,
  version: number,
  isRebuilt: boolean,
): Layout {
  const unused = (name: string, taken: readonly string[]): string =>
    taken.includes(name) ? `${name}~${version}` : name;
  const nodes = now.nodes.map((node): [string, NodeLayout] => {
    const before = matching.nodes.get(node);
    if (!before || (isRebuilt && !node.isStateless))
      return [node.id, newNode(node, `${node.id}~${version}`, version, !isRebuilt)];
    const own = layout.nodes.get(before.id) as NodeLayout;
    let { width } = own;
    const slots = node.aggregates.map((text) => own.slots[before.aggregates.indexOf(text)] ?? width++);
    const revises = own.revises || before.revises;
    return [node.id, { ...own, slots, width, revises, byKey: own.byKey || revises || before.gauges.length > 0 }];
  });
  const sinks = now.sinks.map((sink): [string, SinkLayout] => {
    const before = matching.sinks.get(sink);
    const own = layout.sinks.get(before?.name as string);
    if (!before || !own) {
      const fresh = firstLayout({ ...now, sinks: [sink] }).sinks.get(sink.name) as SinkLayout;
      return [
        sink.name,
        {
          ...fresh,
          wasAlone: false,
          columnsSince: version,
          namespace: unused(
            sink.name,
            [...layout.sinks.values()].map(({ namespace }) => namespace),
          ),
        },
      ];
    }
    const numbers = sink.queries.map(({ node }) =>
      own.queries.get(matching.nodes.get(nodeIn(now, node))?.id as string),
    );
    // A changed query takes the number of the one in its place, so that the rows which it gives again keep their keys.
    const freed = [...own.queries.values()].filter((number) => !numbers.includes(number));
    let { queriesUsed } = own;
    const queries = new Map(sink.queries.map(({ node }, n) => [node, numbers[n] ?? freed.shift() ?? queriesUsed++]));
    const columnsSince = same(before.columns, sink.columns) ? own.columnsSince : version;
    return [sink.name, { ...own, queries, queriesUsed, columnsSince }];
  });
  const tables = now.tables.map((table): [string, string] => [
    table.name,
    layout.tables.get(matching.tables.get(table)?.name as string) ??
      unused(
        table.name,
        old.tables.map(({ name }) => layout.tables.get(name) as string),
      ),
  ]);
  return { tables: new Map(tables), nodes: new Map(nodes), sinks: new Map(sinks) };
}

/** A copy of the plan whose parts know their layout. `wanted` is by the namespace of each sink. */
export function withLayout(plan: Plan, layout: Layout, wanted: ReadonlyMap<string, Wanted> | undefined): Plan {
  const packed = packPlan(plan);
  return unpackPlan({
    ...packed,
    tables: packed.tables.map((table) => ({ ...table, storedAs: layout.tables.get(table.name) as string })),
    nodes: packed.nodes.map((node) => {
      const own = layout.nodes.get(node.id) as NodeLayout;
      return { ...node, layout: own, operator: own.revises ? revising(node.operator) : node.operator };
    }),
    sinks: packed.sinks.map((sink) => {
      const own = layout.sinks.get(sink.name) as SinkLayout;
      return { ...sink, layout: own, wanted: wanted?.get(own.namespace) };
    }),
  });
}

/** After a rollback has taken a window's lateness away, the rows that it has sent must still be sealed. */
function revising(operator: Node["operator"]): Node["operator"] {
  return operator.kind === "window" ? { ...operator, emit: { latenessMs: 0, ...operator.emit } } : operator;
}
