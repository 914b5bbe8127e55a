/** A version of a job as plain data: all that is needed to compare it with another once its code has gone. */

import { AGGREGATE_FUNCTIONS, isGauge } from "../aggregates/library.ts";
import { durationText } from "../time/duration.ts";
import { hashText, taggedJson } from "../values/key.ts";
import { type Column, typeName } from "../values/types.ts";
import type { GridWindow, SessionWindow } from "../windows/shape.ts";
import { WINDOW_COLUMNS } from "../windows/shape.ts";
import {
  followsClock,
  isSpreadChain,
  leadsToNode,
  linksFrom,
  runsOnWallClock,
  tablesBehind,
  upstreamsOf,
} from "./graph.ts";
import { operatorText } from "./operator-text.ts";
import {
  aggregatesChanges,
  type Edge,
  isAttached,
  isNode,
  isRowJoin,
  isRowOperator,
  isWindowJoin,
  type KeyColumn,
  type Node,
  type OperatorSpec,
  type Plan,
  revises,
  type Sink,
  shardsOf,
  type Table,
  updates,
} from "./plan.ts";
import { FIRST_PAIR_ARGUMENT, reachMsOf } from "./row-operators.ts";
import { settingTexts } from "./settings.ts";
import { columnsOfTable, shortened, type Worded, type WordedEdge, word, wordEdge, worded } from "./wording.ts";

export interface Blueprint {
  readonly zone: string;
  readonly shards: number;
  /** It has no state but receipts, and its events may be spread over fewer shards than it has. */
  readonly isSpread: boolean;
  readonly maxFutureMs: number;
  readonly archiveMs: number | undefined;
  readonly keepsResults: boolean;
  readonly settings: Readonly<Record<string, string>>;
  readonly tables: readonly TablePart[];
  readonly nodes: readonly NodePart[];
  readonly sinks: readonly SinkPart[];
}

export interface TablePart {
  readonly name: string;
  readonly columns: Readonly<Record<string, string>>;
  readonly watermark: string;
  readonly eventId: string | undefined;
  readonly keepIdsMs: number;
  readonly onWallClock: boolean;
}

interface EdgePart {
  /** A table's name, or on a later level, a node's id. */
  readonly from: string;
  readonly time: string;
  readonly key: readonly string[];
  readonly filters: readonly string[];
}

export interface NodePart extends Pick<Node, "id" | "level" | "time" | "zoned"> {
  readonly kind: OperatorSpec["kind"];
  /** Its window in words, without its lateness. */
  readonly does: string;
  /** Its own, not one that its rows already have. */
  readonly window: GridWindow | SessionWindow | undefined;
  readonly isAttached: boolean;
  readonly latenessMs: number | undefined;
  /** How far back the rows that make a result reach, for OVER with a RANGE and for an interval join. */
  readonly frameMs: number | undefined;
  readonly revises: boolean;
  /** It has no state, and feeds only sinks. */
  readonly isStateless: boolean;
  readonly onWallClock: boolean;
  readonly shards: number;
  readonly keyColumns: readonly KeyColumn[];
  readonly edges: readonly EdgePart[];
  readonly args: readonly string[];
  readonly aggregates: readonly string[];
  readonly gauges: readonly string[];
  /** What it holds is only right for the rows that it has had, all of them and computed just so. Any edit needs a rebuild. */
  readonly isRigid: boolean;
  readonly updates: boolean;
  /** The columns of the whole rows that its state holds. */
  readonly holds: readonly string[];
}

interface QueryPart {
  readonly node: string;
  readonly filters: readonly string[];
  readonly outputs: readonly Worded[];
}

export interface SinkPart {
  readonly name: string;
  readonly columns: readonly Column[];
  readonly queries: readonly QueryPart[];
}

export function blueprintOf(plan: Plan, shards: number): Blueprint {
  const { settings } = plan;
  const given = new Map<Node | Table, readonly Worded[]>();
  const nodes = plan.nodes.map((node) => {
    const { part, columns } = nodePart(plan, node, shards, given);
    given.set(node, columns);
    return part;
  });
  const byName = <Part extends { readonly name: string }>(parts: Part[]): Part[] =>
    parts.sort((a, b) => (a.name < b.name ? -1 : 1));
  return {
    zone: settings.zone,
    shards,
    isSpread: isSpreadChain(plan),
    maxFutureMs: settings.maxFutureMs,
    archiveMs: settings.archiveMs,
    keepsResults: settings.keepResultsMs !== undefined,
    settings: settingTexts(settings),
    tables: byName(plan.tables.map((table) => tablePart(plan, table))),
    nodes: nodes.sort((a, b) => a.level - b.level || (a.id < b.id ? -1 : 1)),
    sinks: byName(plan.sinks.map((sink) => sinkPart(sink, given))),
  };
}

function tablePart(plan: Plan, table: Table): TablePart {
  const { name, columns, eventTime, eventId } = table;
  const own = columnsOfTable(table);
  return {
    name,
    columns: Object.fromEntries(columns.map((column) => [column.name, shortened(typeName(column.type))])),
    watermark: eventTime?.watermark
      ? word(eventTime.watermark, own).text
      : eventTime
        ? `${durationText(eventTime.delayMs)} behind`
        : "none",
    eventId: eventId?.parts.map(({ expr }) => word(expr, own).text).join(", "),
    keepIdsMs: eventId?.keepMs ?? 0,
    onWallClock: runsOnWallClock(plan, table),
  };
}

type Given = ReadonlyMap<Node | Table, readonly Worded[]>;

function sinkPart({ name, columns, inputs }: Sink, given: Given): SinkPart {
  const queries = upstreamsOf({ name, columns, inputs }).map((from): QueryPart => {
    const edges = inputs.filter((edge) => edge.from === from).map((edge) => wordEdge(edge, given.get(from)));
    return {
      node: (from as Node).id,
      filters: edges.flatMap(({ filters }) => filters),
      outputs: columns.map((_, n) => either(edges.map(({ outputs }) => outputs[n]))),
    };
  });
  return { name, columns, queries: queries.sort((a, b) => (a.node < b.node ? -1 : 1)) };
}

/** A column that comes by several edges. */
function either(each: readonly Worded[]): Worded {
  if (each.every(({ text }) => text === each[0].text)) return each[0];
  return {
    text: shortened(each.map(({ text }) => text).join(" or ")),
    reads: [...new Set(each.flatMap(({ reads }) => reads))],
  };
}

/** Users' functions may be worded alike. They are then told apart by these names. */
function distinguished(texts: readonly string[], names: readonly (string | undefined)[]): string[] {
  return texts.map((text, n) =>
    texts.indexOf(text) === texts.lastIndexOf(text) ? text : `${text} for ${names[n] ?? n}`,
  );
}

function nodePart(plan: Plan, node: Node, shards: number, given: Given): { part: NodePart; columns: Worded[] } {
  const { id, level, time, zoned, operator, key } = node;
  const edges = node.inputs
    .map((edge) => ({
      edge,
      from: isNode(edge.from) ? edge.from.id : edge.from.name,
      ...wordEdge(edge, given.get(edge.from)),
    }))
    .map((each) => ({ ...each, order: taggedJson([each.from, each.outputs.slice(0, 1 + key.length), each.filters]) }))
    .sort((a, b) => Number(a.order > b.order) - Number(a.order < b.order));
  const [, ...inputs] = edges[0].outputs.map((_, n) => either(edges.map(({ outputs }) => outputs[n])));
  const args = inputs.slice(key.length);
  const isRigid =
    isRowOperator(operator) ||
    aggregatesChanges(operator) ||
    (updates(operator) && linksFrom(plan, node).some(leadsToNode));
  const calls = "aggregates" in operator ? operator.aggregates : [];
  const names = node.columns.slice(node.columns.length - calls.length).map(({ name }) => name);
  const aggregates = distinguished(
    calls.map(({ name, distinct, argument, parameters }) => {
      const operand = argument === null ? "*" : args[argument].text;
      const operands = [
        isWrapped(name) ? operand.replace(/^(ROW|ARRAY)\((.*)\)$/s, "$2") : operand,
        ...parameters.map((value) => taggedJson(value)),
      ];
      return shortened(`${name}(${distinct ? "DISTINCT " : ""}${operands.join(", ")})`);
    }),
    names,
  );
  const results = aggregates.map(
    (text, n): Worded => ({ text, reads: [text, ...(args[calls[n].argument ?? -1]?.reads ?? [])] }),
  );
  const holdsRows = operator.kind === "window" && (operator.ranked || isWindowJoin(operator));
  const held = holdsRows ? fieldsHeld(edges, key.length) : [];
  const bounds =
    "window" in operator && operator.window
      ? node.columns.slice(key.length, key.length + WINDOW_COLUMNS).map(({ name }) => worded(name))
      : [];
  const carries = ["over", "numbering", "pass", "top", "copies"].includes(operator.kind);
  const carried = isRowJoin(operator)
    ? pairColumns(edges, key.length)
    : carries
      ? args.slice(0, isRowOperator(operator) ? -1 : undefined)
      : [];
  const known = [...inputs.slice(0, key.length), ...bounds, ...carried, ...(holdsRows ? held : results)];
  const emit = operator.kind === "window" ? operator.emit : {};
  const { latenessMs, correctionMs: _, ...lasting } = emit;
  const part: NodePart = {
    ...{ id, level, time, zoned, kind: operator.kind, latenessMs, keyColumns: key },
    does: operatorText(operator.kind === "window" ? { ...operator, emit: lasting } : operator),
    window: "window" in operator && !isAttached(operator) ? operator.window : undefined,
    isAttached: isAttached(operator),
    frameMs:
      operator.kind === "over" && operator.unit === "range"
        ? (operator.preceding ?? undefined)
        : operator.kind === "interval join"
          ? 2 * reachMsOf(operator)
          : undefined,
    revises: revises(operator),
    isStateless: operator.kind === "pass" && level === 0 && linksFrom(plan, node).every(({ to }) => !isNode(to)),
    onWallClock: !followsClock(node) && tablesBehind(node).some((table) => runsOnWallClock(plan, table)),
    shards: shardsOf(node, shards),
    edges: edges.map(({ from, filters, outputs }) => ({
      from,
      filters,
      time: time === "event" ? outputs[0].text : time,
      key: outputs.slice(1, 1 + key.length).map(({ text }) => text),
    })),
    args: distinguished(
      args.map(({ text }) => text),
      args.map((_, n) => names[calls.findIndex(({ argument }) => argument === n)]),
    ),
    aggregates,
    gauges: aggregates.filter((_, n) => isGauge(calls[n])),
    isRigid,
    updates: updates(operator),
    holds: isRigid
      ? [
          ...args.map(({ text }) => text),
          ...edges.flatMap(({ filters }) => filters),
          ...aggregates,
          ...(isRowOperator(operator) ? [`its own conditions and order (${hashText(taggedJson(operator))})`] : []),
        ]
      : holdsRows
        ? [
            ...held.map(({ text }) => text),
            ...(isWindowJoin(operator) ? [] : [`its order and limit (${hashText(taggedJson(calls[0].parameters))})`]),
          ]
        : operator.kind === "over"
          ? args.map(({ text }) => text)
          : [],
  };
  return { part, columns: [...node.columns.map(({ name }, n) => known[n] ?? worded(name)), worded("weight")] };
}

/** Each edge of a join fills in its own side of the pair. */
function pairColumns(edges: readonly WordedEdge[], keyWidth: number): Worded[] {
  const pairs = edges.map(({ outputs }) => outputs.slice(1 + keyWidth + FIRST_PAIR_ARGUMENT));
  return pairs[0].map((none, n) => {
    const filled = pairs.map((pair) => pair[n]).filter(({ text }) => text !== "NULL");
    return filled.length > 0 ? either(filled) : none;
  });
}

/** The fields of the rows that a Top-N or a join collects. Each edge of a join fills in one side. */
function fieldsHeld(edges: readonly (WordedEdge & { readonly edge: Edge })[], keyWidth: number): Worded[] {
  return edges[0].edge.calc.outputs.slice(1 + keyWidth).flatMap((_, side) => {
    const rows = edges.flatMap(({ edge, columns }) => {
      const row = edge.calc.outputs[1 + keyWidth + side];
      return row.kind === "call" ? [row.args.map((field) => word(field, columns))] : [];
    });
    return (rows[0] ?? []).map((_, n) => either(rows.map((fields) => fields[n])));
  });
}

const isWrapped = (name: string): boolean => AGGREGATE_FUNCTIONS.get(name)?.operands !== undefined;

/** How many shards each level has, from the first. */
export function widthsOf({ nodes }: Blueprint): number[] {
  const widths: number[] = [];
  for (const { level, shards } of nodes) widths[level] = Math.max(widths[level] ?? 0, shards);
  return widths;
}

export const nodeIn = ({ nodes }: Blueprint, id: string): NodePart => nodes.find((node) => node.id === id) as NodePart;

export function upstreamsIn(blueprint: Blueprint, { level, edges }: NodePart): NodePart[] {
  return level === 0 ? [] : [...new Set(edges.map(({ from }) => nodeIn(blueprint, from)))];
}

/** The node and all those whose rows reach it. */
export function lineageIn(blueprint: Blueprint, node: NodePart): NodePart[] {
  const lineage = new Set([node]);
  for (const each of lineage) for (const upstream of upstreamsIn(blueprint, each)) lineage.add(upstream);
  return [...lineage];
}
