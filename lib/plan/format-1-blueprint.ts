/**
 * Format 1 recorded a job only as facts, which are too little for a blueprint. So its blueprint is made from that of the
 * job which follows it, with what the facts say was different. It could hold only a chain of nodes.
 */

import { parseDuration } from "../time/duration.ts";
import { typeName } from "../values/types.ts";
import { type Blueprint, lineageIn, type NodePart, nodeIn, type SinkPart } from "./blueprint.ts";
import { aggregateFacts, type Facts, inputTexts, shortenedFact } from "./facts.ts";
import type { Plan } from "./plan.ts";

/** What format 1 would have said of a node. */
export interface Format1Node {
  readonly time: string;
  readonly key: string;
  readonly args: readonly string[];
  readonly aggregates: readonly string[];
  /** The argument that each aggregate reads. */
  readonly reads: readonly (number | null)[];
  /** A TypeScript job gives each aggregate an argument of its own. */
  readonly sharesArguments: boolean;
}

/** By id, for the nodes that format 1 could have had. */
export function format1Nodes({ nodes, tables }: Plan): Map<string, Format1Node> {
  const plain = nodes.filter(({ inputs }) => inputs.length === 1 && inputs[0].transforms.length === 0);
  return new Map(
    plain.map((node) => {
      const [time, ...rest] = inputTexts(node.inputs[0]);
      const args = rest.slice(node.key.length);
      const own: Format1Node = {
        time: shortenedFact(node.time === "event" ? time : node.time),
        key: shortenedFact(rest.slice(0, node.key.length).join(", ") || "none"),
        args,
        aggregates: aggregateFacts(node, args),
        reads: "aggregates" in node.operator ? node.operator.aggregates.map(({ argument }) => argument) : [],
        sharesArguments: !tables[0].validate,
      };
      return [node.id, own];
    }),
  );
}

const LATENESS = /, with (\d+ \w+) of allowed lateness/;

/** Cuts a list at the commas that are outside brackets and quotes. */
function itemsIn(list: string): string[] {
  const items = [""];
  let depth = 0;
  for (const [token] of list.matchAll(/"(?:\\.|[^"\\])*"|, |./gs)) {
    depth += Number(/^[([{]$/.test(token)) - Number(/^[)\]}]$/.test(token));
    if (token === ", " && depth === 0) items.push("");
    else items[items.length - 1] += token;
  }
  return list === "none" ? [] : items;
}

function nodeBefore(facts: Facts, node: NodePart, own: Format1Node | undefined, isLast: boolean): NodePart | undefined {
  const fact = (name: string): string | undefined => facts[node.level === 0 ? name : `stage ${node.level + 1} ${name}`];
  const [window = "", listed = ""] = [fact("window"), fact("aggregates")];
  const isAlike =
    own && window.replace(LATENESS, "") === node.does && fact("time") === own.time && fact("key") === own.key;
  if (!isAlike || (fact("columns") !== undefined && fact("columns") !== shortenedFact(own.args.join(", "))))
    return undefined;
  const latenessMs = parseDuration(LATENESS.exec(window)?.[1] ?? "");
  const common: NodePart = {
    ...node,
    id: String(node.level),
    edges: node.edges.map((edge) => (node.level === 0 ? edge : { ...edge, from: String(node.level - 1) })),
    shards: node.isStateless ? node.shards : Number(fact("shards")),
    latenessMs,
    revises: fact("result types") !== undefined,
  };
  if (listed === shortenedFact(own.aggregates.join(", ") || "none")) return common;
  const old = itemsIn(listed);
  const places = old.map((text) => own.aggregates.indexOf(text));
  // Later stages name columns by their places. Names were not recorded, so an edited argument looks like two changes.
  const isReadable =
    !listed.includes("... (") && node.holds.length === 0 && (isLast || places.every((place, n) => place === n));
  if (!isReadable || (places.includes(-1) && own.aggregates.some((text) => !old.includes(text)))) return undefined;
  const operands = old
    .map((text) => itemsIn(text.replace(/^[^(]*\((DISTINCT )?|\)$/g, ""))[0])
    .filter((text) => text !== "*");
  const extras = node.args.filter((_, n) => !own.reads.includes(n));
  const args = (own.sharesArguments ? [...new Set(operands)] : operands).map(
    (text) => node.args[own.args.indexOf(text)] ?? text,
  );
  if (new Set(args).size < args.length || new Set(old).size < old.length) return undefined;
  return {
    ...common,
    args: [...args, ...extras],
    aggregates: old.map((text, n) => node.aggregates[places[n]] ?? text),
    gauges: [],
  };
}

/** Undefined if no query of the new job can have been the released one. */
export function format1Blueprint(
  facts: Facts,
  now: Blueprint,
  released: ReadonlyMap<string, Format1Node>,
): Blueprint | undefined {
  const stages = Object.keys(facts).filter((name) => name.endsWith("window")).length;
  const candidates = now.sinks.flatMap((sink) =>
    sink.queries.flatMap((query): { sink: SinkPart; chain: NodePart[]; nodes: NodePart[] }[] => {
      const chain = lineageIn(now, nodeIn(now, query.node)).toReversed();
      const nodes = chain.flatMap((node, n) => nodeBefore(facts, node, released.get(node.id), n === stages - 1) ?? []);
      if (chain.length !== stages || nodes.length !== stages) return [];
      const isSame = nodes.every((node, n) => node.aggregates === chain[n].aggregates);
      const types = facts[Object.keys(facts).find((name) => name.endsWith("result types")) ?? ""];
      const hasColumns =
        isSame &&
        (types === undefined || types === shortenedFact(sink.columns.map(({ type }) => typeName(type)).join(", ")));
      const outputs = hasColumns ? query.outputs : [];
      return [
        {
          chain,
          nodes,
          sink: {
            ...sink,
            columns: hasColumns ? sink.columns : [],
            queries: [{ ...query, node: String(stages - 1), outputs }],
          },
        },
      ];
    }),
  );
  // Filters were not recorded either, so two queries that differ only in theirs cannot be told apart.
  const exact = candidates.filter(({ sink }) => sink.columns.length > 0);
  const [only, another] = exact.length > 0 ? exact : candidates;
  if (!only || another) return undefined;
  const table = now.tables.find(({ name }) => name === only.nodes[0].edges[0].from) as Blueprint["tables"][number];
  return {
    ...now,
    zone: facts["time zone"],
    shards: only.nodes.every(({ shards }, n) => shards === only.chain[n].shards)
      ? now.shards
      : Math.max(...only.nodes.map(({ shards }) => shards)),
    isSpread: only.nodes[0].isStateless,
    archiveMs: undefined,
    keepsResults: false,
    tables: [{ ...table, eventId: undefined }],
    nodes: only.nodes,
    sinks: [only.sink],
  };
}
