/** Puts a plan together from its steps. SQL and the TypeScript builder both end here. */

import { excerpt, JobError } from "../errors.ts";
import { call, column, contains, type Expr, exprText, literal } from "../expressions/expr.ts";
import { CLOCKS } from "../expressions/times.ts";
import { NAME_LENGTH_MAX, NODES_MAX } from "../limits.ts";
import { taggedJson } from "../values/key.ts";
import { BOOLEAN, type Column, STRING, TIMESTAMP } from "../values/types.ts";
import { expressionsOn, routingExpressions } from "./edges.ts";
import { withIds } from "./node-ids.ts";
import {
  type Edge,
  givesRowsBehind,
  isAttached,
  isNode,
  isWindowJoin,
  type Node,
  type OperatorSpec,
  type Plan,
  revises,
  type Sink,
  type Table,
} from "./plan.ts";
import { prune } from "./pruning.ts";
import { type Settings, zoneOf } from "./settings.ts";
import { flowFrom, type Inlet, inletsOf, isStep, type Step, stepOver } from "./steps.ts";

export interface SinkParts {
  readonly name: string;
  readonly columns: readonly Column[];
  readonly inputs: readonly Inlet[];
}

export interface PlanParts {
  readonly name: string;
  readonly sinks: readonly SinkParts[];
  readonly settings: Settings;
  readonly notices: readonly string[];
}

const JOB_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_ .()+-]{0,99}$/u;

export function assemble({ name, sinks: parts, settings, notices }: PlanParts): Plan {
  if (!JOB_NAME.test(name))
    throw new JobError(`A job's name is its file's. Rename "${name}" to up to 100 letters, digits, "-", "_" and ".".`);
  const graph = new GraphBuilder();
  const sinks = parts.map(
    (sink): Sink => ({
      ...sink,
      inputs: sink.inputs.map((inlet) => graph.edge(afterTable(withIdentity(inlet), "none"))),
    }),
  );
  const { tables, nodes } = graph;
  const repeated = tables.find((table, n) => tables.findIndex((other) => other.name === table.name) < n);
  if (repeated) throw new JobError(`Two tables are named "${repeated.name}". Give each its own \`name\`.`);
  const misnamed = [...tables, ...sinks].find((part) => part.name === "" || part.name.length > NAME_LENGTH_MAX);
  if (misnamed)
    throw new JobError(
      `A table's or a sink's name has 1 to ${NAME_LENGTH_MAX} characters, unlike ${excerpt(misnamed.name)}.`,
    );
  prune(nodes, sinks);
  place(nodes);
  cutOver(nodes, sinks, settings);
  withIds({ tables, nodes, sinks });
  return { name, tables, nodes, sinks, settings, notices };
}

type Mutable<T> = { -readonly [Name in keyof T]: T[Name] };

/** Makes one node of steps that do the same work, so that a view is computed once however often it is read. */
class GraphBuilder {
  readonly tables: Table[] = [];
  readonly nodes: Mutable<Node>[] = [];
  readonly #byStep = new Map<Step, Node>();
  readonly #byText = new Map<string, Node>();

  edge({ from, transforms, calc, isTimeless }: Inlet): Edge {
    if (!isStep(from) && !this.tables.includes(from)) this.tables.push(from);
    return { from: isStep(from) ? this.#node(from) : from, transforms, calc, ...(isTimeless && { isTimeless }) };
  }

  #node(step: Step): Node {
    // A node that revises its rows remembers what its one reader was told, so it is not shared.
    const isShared = !revises(step.operator);
    const known = isShared ? this.#byStep.get(step) : undefined;
    if (known) return known;
    const { depth: _, at: __, inputs: inlets, ...shape } = step;
    for (const inlet of inlets) checkRepeatable(inlet);
    const isMixed = inlets.some(({ from }) => isStep(from));
    const inputs = inlets.map((inlet) => this.edge(isMixed ? afterTable(inlet, step.time) : inlet));
    const level = Math.max(...inputs.map(({ from }) => (isNode(from) ? from.level + 1 : 0)));
    const text = isShared ? this.#textOf(step, inputs) : undefined;
    let node = text === undefined ? undefined : this.#byText.get(text);
    if (!node) {
      node = { ...shape, id: "", level, inputs, placement: "by key" };
      if (this.nodes.push(node) > NODES_MAX)
        throw new JobError(`A job may have ${NODES_MAX} windows, joins and other steps at most. Split it in two.`);
    }
    if (text !== undefined) this.#byText.set(text, node);
    this.#byStep.set(step, node);
    return node;
  }

  /** Undefined if it runs users' functions, which cannot be compared. */
  #textOf({ operator, time, key }: Step, inputs: readonly Edge[]): string | undefined {
    if (inputs.flatMap(expressionsOn).some((expr) => contains(expr, ({ kind }) => kind === "script"))) return undefined;
    const edges = inputs.map((edge) => [
      isNode(edge.from) ? this.nodes.indexOf(edge.from) : edge.from.name,
      edge.transforms.map((transform) => ("list" in transform ? [transform.at, transform.keepsEmpty] : null)),
      [...edge.transforms, edge.calc].map(({ filters }) => filters.length),
      expressionsOn(edge).map((expr) => exprText(expr)),
      edge.isTimeless,
    ]);
    return taggedJson([operator, time, key, edges]);
  }
}

/** Events must be admitted by a node of the first level before they can reach a sink, or meet another node's results. */
function afterTable(inlet: Inlet, time: Step["time"]): Inlet {
  if (isStep(inlet.from)) return inlet;
  const { filters, outputs } = inlet.calc;
  const columns = outputs.map(({ type }, n) => ({ name: `value_${n + 1}`, type }));
  const input = {
    paths: [{ ...inlet, weight: undefined }],
    filters,
    time: time === "event" && !inlet.isTimeless ? outputs[0] : "none",
    key: [],
    args: outputs,
  } as const;
  const relay = stepOver([input], { kind: "pass" }, columns);
  return {
    ...inletsOf(
      flowFrom(relay),
      columns.map(({ type }, n) => column(n, type)),
    )[0],
    isTimeless: inlet.isTimeless,
  };
}

/** A table's changes have no identity, nor have the several rows that one revised row may give. They get one from their content. */
function withIdentity(inlet: Inlet): Inlet {
  const { from, transforms, weight, calc } = inlet;
  if (!weight || (isStep(from) && !(revises(from.operator) && transforms.some((each) => "list" in each)))) return inlet;
  const columns = calc.outputs.map(({ type }, n) => ({ name: `value_${n + 1}`, type }));
  const key = [{ name: "digest", expr: call("DIGEST OF", calc.outputs, STRING) }];
  const step = stepOver(
    [{ paths: [inlet], filters: calc.filters, time: "none", key, args: [...calc.outputs, weight] }],
    { kind: "copies" },
    columns,
  );
  return inletsOf(
    flowFrom(step),
    columns.map(({ type }, n) => column(1 + n, type)),
  )[0];
}

const readsClock = (expr: Expr): boolean =>
  contains(expr, (part) => part.kind === "call" && Object.hasOwn(CLOCKS, part.name));

/** A row that goes must be computed just as it was when it came. */
function checkRepeatable(inlet: Inlet): void {
  if (inlet.weight && expressionsOn(inlet).some(readsClock))
    throw new JobError(
      "Reading the clock, as NOW() does, on rows that keep changing is not supported. Use a time from the row.",
    );
}

function readersOf(nodes: readonly Node[], node: Node): Node[] {
  return nodes.filter(({ inputs }) => inputs.some(({ from }) => from === node));
}

function place(nodes: readonly Mutable<Node>[]): void {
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

/** Filters the results of each sink's last windows by their start. */
function cutOver(nodes: readonly Mutable<Node>[], sinks: readonly Mutable<Sink>[], settings: Settings): void {
  const limits = (
    [
      [">=", settings.windowsFrom],
      ["<", settings.windowsUntil],
    ] as const
  ).flatMap(([comparison, instant]) => (instant === undefined ? [] : [[comparison, instant] as const]));
  if (limits.length === 0) return;
  const visit = (reader: Mutable<Node> | Mutable<Sink>): void => {
    if (!unvisited.delete(reader)) return;
    reader.inputs = reader.inputs.map((edge) => {
      const { from, transforms, calc } = edge;
      if (!isNode(from))
        throw new JobError("'panewise.windows-from' and 'panewise.windows-until' need a time window in every query.");
      if (!("window" in from.operator) || isAttached(from.operator)) {
        visit(from);
        return edge;
      }
      const start = column(from.key.length, TIMESTAMP);
      const cuts = limits.map(([comparison, instant]) =>
        call(comparison, [start, literal(zoneOf(settings).toLocal(instant), TIMESTAMP)], BOOLEAN),
      );
      const [first, ...rest] = transforms;
      return first
        ? { ...edge, transforms: [{ ...first, filters: [...cuts, ...first.filters] }, ...rest] }
        : { ...edge, calc: { ...calc, filters: [...cuts, ...calc.filters] } };
    });
  };
  const unvisited = new Set<Node | Sink>([...nodes, ...sinks]);
  for (const sink of sinks) visit(sink);
}
