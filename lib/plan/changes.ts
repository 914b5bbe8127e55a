/** What differs between two versions of a job, and what a deploy does about it. `diff`, `serve` and the guard all ask here. */

import { durationText } from "../time/duration.ts";
import { typeName } from "../values/types.ts";
import { type Blueprint, lineageIn, type NodePart, nodeIn, type SinkPart, upstreamsIn, widthsOf } from "./blueprint.ts";
import { filtersOf, type Matching, match, same } from "./matching.ts";
import { spoken, spokenWithTypes } from "./wording.ts";

/**
 * - `free`: the state holds as it is.
 * - `gap`: it can go on in place, but open windows lack something that the archive could give them.
 * - `rebuild`: only the archive can make the new state.
 */
type Need = "free" | "gap" | "rebuild";

export interface Difference {
  readonly what: string;
  readonly need: Need;
  /** What it means if it is made in place. */
  readonly inPlace?: string;
}

const MIXED = "Open windows will mix the two.";
/** These are told of where they take effect. */
const SETTINGS_TOLD_APART = /^table\.(local-time-zone|exec\.emit\.(allow-lateness|(early|late)-fire\.enabled))$/;

function wasNow(what: string, before: readonly string[], after: readonly string[], joiner = ", "): string {
  const say = same(before.map(spoken), after.map(spoken)) ? spokenWithTypes : spoken;
  const [was, now] = [before, after].map((texts) => texts.map(say).join(joiner) || "none");
  return `${what}: was ${was}, now ${now}`;
}

function changed(need: Need, what: string, before: unknown, after: unknown, inPlace?: string): Difference[] {
  const [was, now] = [before, after].map((value) => [value ?? []].flat().map(String));
  return same(was, now) ? [] : [{ need, what: wasNow(what, was, now), ...(inPlace && { inPlace }) }];
}

export function differences(old: Blueprint, now: Blueprint, matching: Matching = match(old, now)): Difference[] {
  const names = [...new Set([...Object.keys(old.settings), ...Object.keys(now.settings)])];
  const found = [
    ...changed("rebuild", "time zone", old.zone, now.zone),
    ...shardDifferences(old, now),
    ...names.flatMap((name) =>
      SETTINGS_TOLD_APART.test(name) ? [] : changed("free", `'${name}'`, old.settings[name], now.settings[name]),
    ),
    ...tableDifferences(old, now, matching),
    ...now.sinks.flatMap((sink) => sinkDifferences(old, now, matching, sink)),
    ...old.sinks
      .filter((sink) => ![...matching.sinks.values()].includes(sink))
      .map(
        ({ name }): Difference => ({
          need: "free",
          what: `sink ${name} is removed`,
          inPlace: "Its open windows are dropped.",
        }),
      ),
  ];
  return [...new Map(found.map((each) => [each.what, each])).values()];
}

/** Receipts and event ids are kept by the shard that takes each event, so that must stay the same. */
function shardDifferences(old: Blueprint, now: Blueprint): Difference[] {
  const [[before], [after]] = [widthsOf(old), widthsOf(now)];
  if (old.isSpread && now.isSpread && after >= before)
    return changed("free", "shards", before, after, "A job with no state goes on using the shards that it began with.");
  if (old.shards !== now.shards)
    return changed(same(widthsOf(old), widthsOf(now)) ? "free" : "rebuild", "shards", old.shards, now.shards);
  return changed("rebuild", "shards that take events, which is one unless a query has a key", before, after);
}

function tableDifferences(old: Blueprint, now: Blueprint, { tables }: Matching): Difference[] {
  const kept = now.tables.flatMap((table): Difference[] => {
    const { name, columns } = table;
    const before = tables.get(table);
    if (!before) return [{ need: "free", what: `table ${name} is added` }];
    const names = [...new Set([...Object.keys(before.columns), ...Object.keys(columns)])];
    const typeIn = (all: typeof columns, column: string): string | undefined =>
      Object.hasOwn(all, column) ? all[column] : undefined;
    return [
      ...changed("free", "the table's name", before.name, name),
      ...names.flatMap((column) =>
        changed("free", `column ${name}.${column}`, typeIn(before.columns, column), typeIn(columns, column)),
      ),
      ...changed("free", `watermark of ${name}`, before.watermark, table.watermark),
      ...changed("rebuild", `event id of ${name}`, before.eventId, table.eventId),
      ...(before.eventId && table.eventId
        ? changed("free", `ids of ${name} are kept for`, durationText(before.keepIdsMs), durationText(table.keepIdsMs))
        : []),
    ];
  });
  const gone = old.tables.filter((table) => ![...tables.values()].includes(table));
  return [...kept, ...gone.map(({ name }): Difference => ({ need: "free", what: `table ${name} is removed` }))];
}

function sinkDifferences(old: Blueprint, now: Blueprint, matching: Matching, sink: SinkPart): Difference[] {
  const before = matching.sinks.get(sink);
  const own = sink.queries.map(({ node }) => nodeIn(now, node));
  if (!before) return [addition(now, matching, own, `sink ${sink.name} is added`)];
  const others = before.queries.map(({ node }) => nodeIn(old, node));
  const gained = own.filter((node) => !others.includes(matching.nodes.get(node) as NodePart));
  const lost = others.filter((node) => !own.some((other) => matching.nodes.get(other) === node));
  const columnsOf = ({ columns }: SinkPart): string[] =>
    columns.map(({ name, type }) => `${name}\u0001${typeName(type)}\u0002`);
  const found = [
    ...changed("free", "the sink's name", before.name, sink.name),
    ...changed("free", "result columns", columnsOf(before), columnsOf(sink)),
    ...own.filter((node) => !gained.includes(node)).flatMap((node) => keptQuery(now, matching, [before, sink], node)),
    ...gained.flatMap((node, n) =>
      lost[n]
        ? changedQuery([old, now], lost[n], node)
        : [addition(now, matching, [node], `a query is added: ${summaryOf(node)}`)],
    ),
    ...lost.slice(gained.length).map(
      (node): Difference => ({
        need: "free",
        what: `a query is removed: ${summaryOf(node)}`,
        inPlace: "Its open windows are dropped.",
      }),
    ),
  ];
  return now.sinks.length === 1 ? found : found.map((each) => ({ ...each, what: `${sink.name}: ${each.what}` }));
}

function summaryOf(node: NodePart): string {
  const filters = filtersOf(node);
  return spoken(
    `${node.aggregates.join(", ") || "rows"} over ${node.does}${filters.length > 0 ? ` where ${filters.join(" AND ")}` : ""}`,
  );
}

function addition(now: Blueprint, { nodes, tables }: Matching, ends: readonly NodePart[], what: string): Difference {
  const lineage = ends.flatMap((node) => lineageIn(now, node));
  const readsOldTable = lineage.some(
    ({ level, edges }) => level === 0 && edges.some(({ from }) => [...tables.keys()].some(({ name }) => name === from)),
  );
  const isNew = (node: NodePart): boolean =>
    node.aggregates.some((text) => !nodes.get(node)?.aggregates.includes(text));
  const fresh = readsOldTable ? lineage.filter((node) => (!nodes.has(node) && !node.isStateless) || isNew(node)) : [];
  if (fresh.length === 0) return { need: "free", what };
  if (fresh.some(({ gauges }) => gauges.length > 0))
    return { need: "rebuild", what: `${what}, with a gauge, which needs each key's earlier level` };
  if (lineage.some(({ isRigid }) => isRigid))
    return { need: "rebuild", what: `${what}, with a join, a pattern or changing rows, which need the events before` };
  const hasWindow = lineage.some(({ window, frameMs }) => window || frameMs);
  return {
    need: "gap",
    what,
    inPlace: hasWindow ? "It sends no window that began before it." : "It has no window, so it counts from now on.",
  };
}

function keptQuery(
  now: Blueprint,
  { nodes }: Matching,
  sinks: readonly [SinkPart, SinkPart],
  end: NodePart,
): Difference[] {
  const [before, after] = [nodes.get(end) as NodePart, end].map(
    ({ id }, n) => sinks[n].queries.find(({ node }) => node === id) as SinkPart["queries"][number],
  );
  const lineage = lineageIn(now, end).map((node) => [nodes.get(node) as NodePart, node] as const);
  const added = lineage.flatMap(([old, node]) => node.aggregates.filter((text) => !old.aggregates.includes(text)));
  const columns = sinks[1].columns.flatMap(({ name }, n) => {
    // A column with no name of its own is known only by its place.
    const place = /^(EXPR\$\d+)?$/.test(name) ? -1 : sinks[0].columns.findIndex((column) => column.name === name);
    return place < 0 ? [] : [{ name, was: before.outputs[place], is: after.outputs[n] }];
  });
  const replaced = columns.filter(({ is }) => is.reads.some((text) => added.includes(text)));
  const isTold = (text: string): boolean =>
    replaced.some(({ was, is }) => was.reads.includes(text) || is.reads.includes(text));
  return [
    ...columns.flatMap((each) =>
      changed(replaced.includes(each) ? "rebuild" : "free", each.name, each.was.text, each.is.text),
    ),
    ...changed("free", "filter on the results", before.filters, after.filters),
    ...lineage.flatMap(([old, node]) => keptNode(old, node, isTold)),
  ];
}

function keptNode(old: NodePart, node: NodePart, isTold: (aggregate: string) => boolean): Difference[] {
  const only = (a: NodePart, b: NodePart): string[] =>
    a.aggregates.filter((text) => !b.aggregates.includes(text) && !isTold(text));
  const [was, is] = [old, node].map(({ latenessMs }) =>
    latenessMs === undefined ? undefined : durationText(latenessMs),
  );
  // Rows on their way through it could not be given the new type.
  const retyped =
    node.aggregates.length > 0
      ? []
      : old.args.filter(
          (text) => !node.args.includes(text) && node.args.some((other) => spoken(other) === spoken(text)),
        );
  return [
    ...only(node, old).map(
      (text): Difference =>
        node.gauges.includes(text)
          ? { need: "rebuild", what: `${spoken(text)} is added, which needs each key's earlier level` }
          : {
              need: "gap",
              what: `${spoken(text)} is added`,
              inPlace: "It is NULL in every window that holds an earlier event.",
            },
    ),
    ...only(old, node).map((text): Difference => ({ need: "free", what: `${spoken(text)} is removed` })),
    ...(same(filtersOf(old), filtersOf(node))
      ? []
      : [
          {
            need: node.isStateless ? "free" : "gap",
            what: wasNow("filter", filtersOf(old), filtersOf(node), " AND "),
            ...(!node.isStateless && { inPlace: MIXED }),
          } as const,
        ]),
    ...changed(
      (node.latenessMs ?? 0) > (old.latenessMs ?? 0) ? "free" : "rebuild",
      "allowed lateness",
      was,
      is,
      "A window that has expired stays so.",
    ),
    ...retyped.flatMap((text) =>
      changed(
        "rebuild",
        "a column that passes through",
        text,
        node.args.find((other) => spoken(other) === spoken(text)),
      ),
    ),
  ];
}

/** Why a query cannot go on from the state of the one in its place. */
function changedQuery([old, now]: readonly [Blueprint, Blueprint], before: NodePart, node: NodePart): Difference[] {
  const factsOf = (
    blueprint: Blueprint,
    { does, edges, holds, aggregates, level, isRigid }: NodePart,
  ): Record<string, unknown> => ({
    window: does,
    time: [...new Set(edges.map(({ time }) => time))],
    key: [...new Set(edges.flatMap(({ key }) => key))],
    "rows held": isRigid ? [] : holds,
    aggregates: holds.length > 0 ? [] : aggregates.toSorted(),
    filter: edges.flatMap(({ filters }) => filters),
    input:
      level > 0
        ? `${edges.length} of the steps before`
        : edges.map(({ from }) => (blueprint.tables.length > 1 ? from : "the table")),
  });
  const explain = (a: NodePart, b: NodePart): Difference[] => {
    const [was, is] = [factsOf(old, a), factsOf(now, b)];
    const [earlier, later] = [upstreamsIn(old, a), upstreamsIn(now, b)];
    const inner = earlier.length === later.length ? earlier.flatMap((each, n) => explain(each, later[n])) : [];
    const own = Object.keys(is).flatMap((name) => changed("rebuild", name, was[name], is[name]));
    // What a rigid node holds is in the planner's terms, which would tell a user nothing.
    if (own.length === 0 && (a.isRigid || b.isRigid) && !same(a.holds, b.holds))
      own.push({ need: "rebuild", what: `the columns, aggregates or conditions of "${b.does}" are changed` });
    return [...inner, ...own];
  };
  const found = explain(before, node);
  if (found.length > 0 || old.shards !== now.shards) return found;
  return [{ need: "rebuild", what: `the state of ${summaryOf(node)} is shared or placed differently` }];
}
