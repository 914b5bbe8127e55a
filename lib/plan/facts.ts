/**
 * What a job's stored state depends on, in the words of format 1. Its fingerprints are hashes of this text, and nodes' ids
 * follow from it, so the wording is part of the stored format.
 */

import { exprText } from "../expressions/expr.ts";
import { hashText, taggedJson } from "../values/key.ts";
import { typeName } from "../values/types.ts";
import { isChain, isSpreadChain } from "./graph.ts";
import { operatorText } from "./operator-text.ts";
import {
  type Edge,
  isNode,
  isRowOperator,
  type Node,
  type Plan,
  revises,
  shardsOf,
  type Table,
  type Upstream,
} from "./plan.ts";

export type Facts = Readonly<Record<string, string>>;

type Graph = Pick<Plan, "tables" | "nodes" | "sinks">;

/** A long expression is cut to its start and its hash, so the record stays small. */
const FACT_LENGTH_MAX = 600;

export function stateFacts(plan: Plan, shards: number): Facts {
  const chain = isChain(plan);
  const sinks = plan.sinks.map(({ name, inputs }): [string, string] => [
    `sink ${name}`,
    shortenedFact(
      `from ${inputs
        .map(({ from }) => nameOf(from))
        .sort()
        .join(", ")}`,
    ),
  ]);
  return {
    "time zone": plan.settings.zone,
    ...factsOfEach(plan, (node) => ({
      ...nodeFacts(plan, node),
      // Format 1 did not spread work. The manifest says over how many shards a chain is spread.
      shards: String(isSpreadChain(plan) ? 1 : shardsOf(node, shards)),
    })),
    ...Object.fromEntries(plan.tables.flatMap((table) => idFacts(plan, table)).sort()),
    ...Object.fromEntries(chain ? [] : sinks.sort(([a], [b]) => (a < b ? -1 : 1))),
  };
}

function idFacts({ tables }: Plan, table: Table): [string, string][] {
  const outputs = table.eventId?.parts.map(({ expr }) => expr);
  const texts = outputs && inputTexts({ from: table, transforms: [], calc: { filters: [], outputs } });
  return texts ? [[`${tables.length > 1 ? `${table.name} ` : ""}event id`, shortenedFact(texts.join(", "))]] : [];
}

function factsOfEach(plan: Plan, factsOf: (node: Node) => Facts): Facts {
  const prefixOf = ({ id, level }: Node): string => {
    if (!isChain(plan)) return `${id} `;
    return level === 0 ? "" : `stage ${level + 1} `;
  };
  const nodes = plan.nodes.toSorted((a, b) => a.level - b.level || (a.id < b.id ? -1 : 1));
  return Object.fromEntries(
    nodes.flatMap((node) =>
      Object.entries(factsOf(node)).map(([name, text]) => [prefixOf(node) + name, shortenedFact(text)]),
    ),
  );
}

export function shortenedFact(text: string): string {
  return text.length <= FACT_LENGTH_MAX
    ? text
    : `${text.slice(0, FACT_LENGTH_MAX).toWellFormed()}... (${hashText(text)})`;
}

const nameOf = (from: Upstream): string => (isNode(from) ? from.id : `table ${from.name}`);

interface InputTexts {
  readonly time: string;
  readonly key: readonly string[];
  readonly args: readonly string[];
}

/** One fact, as each of a node's edges has it. */
function inputFacts(graph: Graph, node: Node, fact: (texts: InputTexts) => string): string {
  const each = node.inputs.map((edge) => {
    const [time, ...rest] = inputTexts(edge);
    const text = fact({ time, key: rest.slice(0, node.key.length), args: rest.slice(node.key.length) });
    return isChain(graph) ? text : `${text} from ${nameOf(edge.from)}`;
  });
  return each.sort().join("; ");
}

export function nodeFacts(graph: Graph, node: Node): Facts {
  const { operator } = node;
  const aggregates = ({ args }: InputTexts): string => aggregateFacts(node, args).join(", ") || "none";
  const results = graph.sinks.find(({ inputs }) => inputs.some(({ from }) => from === node))?.columns ?? [];
  return {
    window: operatorText(operator),
    time: inputFacts(graph, node, ({ time }) => (node.time === "event" ? time : node.time)),
    key: inputFacts(graph, node, ({ key }) => key.join(", ") || "none"),
    aggregates: inputFacts(graph, node, aggregates),
    ...(keepsRows(node) && { columns: inputFacts(graph, node, ({ args }) => args.join(", ")) }),
    ...(revises(operator) && { "result types": results.map(({ type }) => typeName(type)).join(", ") }),
  };
}

export function aggregateFacts({ operator }: Node, args: readonly string[]): string[] {
  return ("aggregates" in operator ? operator.aggregates : []).map(({ name, distinct, argument, parameters }) => {
    const operands = [argument === null ? "*" : args[argument], ...parameters.map((value) => taggedJson(value))];
    return `${name}(${distinct ? "DISTINCT " : ""}${operands.join(", ")})`;
  });
}

const keepsRows = ({ operator }: Node): boolean =>
  operator.kind === "over" || operator.kind === "pass" || isRowOperator(operator);

/** Table columns go by name, so that declaring another one changes nothing. */
export function inputTexts({ from, transforms, calc }: Edge): string[] {
  const upstreamName = (at: number): string => {
    if (isNode(from)) return `column ${at + 1}`;
    if (at === (from.validate ? 1 : from.columns.length) && from.eventTime)
      return exprText(from.eventTime.expr, upstreamName);
    return from.validate ? "event" : `${from.columns[at].name} ${typeName(from.columns[at].type)}`;
  };
  const columnName = transforms.reduce((before, transform): ((at: number) => string) => {
    if ("outputs" in transform) {
      const texts = transform.outputs.map((expr) => shortenedFact(exprText(expr, before)));
      return (at) => texts[at];
    }
    const list = shortenedFact(exprText(transform.list, before)) + (transform.keepsEmpty ? ", or NULL" : "");
    return (at) => (at < transform.at ? before(at) : `${at === transform.at ? "UNNEST" : "ORDINALITY"}(${list})`);
  }, upstreamName);
  return calc.outputs.map((expr) => exprText(expr, columnName));
}
