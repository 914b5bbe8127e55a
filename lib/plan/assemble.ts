/** Puts a plan together from its steps. SQL and the TypeScript builder both end here. */

import { excerpt, JobError } from "../errors.ts";
import { call, column, contains, exprText } from "../expressions/expr.ts";
import { NAME_LENGTH_MAX, NODES_MAX } from "../limits.ts";
import { taggedJson } from "../values/key.ts";
import { type Column, STRING } from "../values/types.ts";
import { cutOver } from "./cut-over.ts";
import { expressionsOn } from "./edges.ts";
import { assignIds } from "./node-ids.ts";
import { type Mutable, place, readsClock } from "./placement.ts";
import { type Edge, isNode, type Node, type Plan, revises, type Sink, type Table } from "./plan.ts";
import { prune } from "./pruning.ts";
import type { Settings } from "./settings.ts";
import { flowFrom, type Inlet, inletsOf, isStep, type Step, stepOver } from "./steps.ts";

export interface SinkParts {
  readonly name: string;
  readonly columns: readonly Column[];
  readonly inputs: readonly Inlet[];
}

interface PlanParts {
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
  assignIds({ tables, nodes, sinks });
  return { name, tables, nodes, sinks, settings, notices };
}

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

/** A row that goes must be computed just as it was when it came. */
function checkRepeatable(inlet: Inlet): void {
  if (inlet.weight && expressionsOn(inlet).some(readsClock))
    throw new JobError(
      "Reading the clock, as NOW() does, on rows that keep changing is not supported. Use a time from the row.",
    );
}
