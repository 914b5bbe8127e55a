/** What GET /jobs says of a job: enough for the page to draw it. */

import { nodesBehind, sinksAfter, tablesTiming } from "../plan/graph.ts";
import { operatorText } from "../plan/operator-text.ts";
import { isNode, type Node, type Plan, type Sink, type Table } from "../plan/plan.ts";
import { namedKey } from "../query/asked-keys.ts";
import { nodesShown } from "../query/open-windows.ts";
import { WHOLE_ROW } from "../values/text.ts";
import { type Column, typeName } from "../values/types.ts";
import type { GridWindow } from "../windows/shape.ts";

interface ColumnOutline {
  readonly name: string;
  readonly type: string;
}

export interface TableOutline {
  readonly name: string;
  readonly eventTime: { readonly column: string; readonly delayMs: number } | null;
  /** `optional` is what a TypeScript job's schema says. */
  readonly input: readonly (ColumnOutline & { readonly optional: boolean })[];
}

export interface SinkOutline {
  readonly name: string;
  /** Empty if a TypeScript job's `map` decides them. */
  readonly columns: readonly ColumnOutline[];
  /** The result columns that hold the key of the node that feeds it. */
  readonly key: readonly string[];
  /** The `key`s that GET /windows takes, each under the name that the results give it. */
  readonly windowKey: readonly string[];
  /** Those of the first node on the way to it. The grid is its windows, if they are a TUMBLE, HOP or CUMULATE. */
  readonly time: Node["time"];
  readonly grid: GridWindow | null;
}

export interface NodeOutline {
  readonly id: string;
  /** Whether tables feed it, and not other nodes. */
  readonly takesEvents: boolean;
  readonly time: Node["time"];
  /** Its own windows, if they are a TUMBLE, HOP or CUMULATE. */
  readonly grid: GridWindow | null;
  readonly hasSessions: boolean;
  /** For how long its windows take rows after they close. */
  readonly latenessMs: number;
  /** The tables whose events reach it, and the sinks that its rows reach. */
  readonly tables: readonly string[];
  readonly sinks: readonly string[];
}

/** What it has of a table and a sink is the first's. */
export interface JobOutline extends TableOutline, SinkOutline {
  /** Each node's window, in words. */
  readonly stages: readonly string[];
  readonly zone: string;
  readonly tables: readonly TableOutline[];
  readonly nodes: readonly NodeOutline[];
  readonly sinks: readonly SinkOutline[];
}

const outlined = ({ name, type }: Column): ColumnOutline => ({ name, type: typeName(type) });

function tableOutline({ name, columns, eventTime, validate }: Table): TableOutline {
  return {
    name,
    eventTime: eventTime ? { column: eventTime.column, delayMs: eventTime.delayMs } : null,
    input: columns.map((column) => ({ ...outlined(column), optional: !!validate && !column.required })),
  };
}

function nodeOutline(plan: Plan, node: Node): NodeOutline {
  const { id, level, time, operator } = node;
  const hasOwn = operator.kind === "window" ? !operator.attached : operator.kind === "pass" && operator.skipsClosed;
  const window = hasOwn && "window" in operator ? operator.window : undefined;
  return {
    id,
    takesEvents: level === 0,
    time,
    grid: window && window.kind !== "session" ? window : null,
    hasSessions: window?.kind === "session",
    latenessMs: operator.kind === "window" ? (operator.emit.latenessMs ?? 0) : 0,
    tables: tablesTiming(node).map(({ name }) => name),
    sinks: sinksAfter(plan, node).map(({ name }) => name),
  };
}

function sinkOutline(sink: Sink): SinkOutline {
  const { name, columns, inputs } = sink;
  const [{ operator, time }] = nodesBehind(sink);
  const isKey = (_: Column, n: number): boolean =>
    inputs.some(({ from, transforms, calc: { outputs } }) => {
      const output = outputs[n];
      return isNode(from) && transforms.length === 0 && output.kind === "column" && output.index < from.key.length;
    });
  const [shown] = nodesShown(sink);
  const outputs = inputs.find(({ from, transforms }) => from === shown && transforms.length === 0)?.calc.outputs ?? [];
  const resultNameOf = (key: Column, index: number): string =>
    columns[outputs.findIndex((output) => output.kind === "column" && output.index === index)]?.name ?? key.name;
  return {
    name,
    windowKey: namedKey(shown).map(resultNameOf),
    columns: columns.filter((column) => column.name !== WHOLE_ROW).map(outlined),
    key: columns.filter(isKey).map((column) => column.name),
    time,
    grid: operator.kind === "window" && operator.window.kind !== "session" ? operator.window : null,
  };
}

export function outlineOf(plan: Plan): JobOutline {
  const [tables, sinks] = [plan.tables.map(tableOutline), plan.sinks.map(sinkOutline)];
  const stages = plan.nodes.map(({ operator }) => operatorText(operator));
  const nodes = plan.nodes.map((node) => nodeOutline(plan, node));
  return { ...tables[0], ...sinks[0], name: plan.name, stages, zone: plan.settings.zone, tables, nodes, sinks };
}
