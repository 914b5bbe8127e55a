/** A message of an earlier version of the job, in the names and the order of this one. */

import { UNKNOWN } from "../aggregates/slots.ts";
import type { Rows } from "../operators/operator.ts";
import { type NodePart, nodeIn } from "../plan/blueprint.ts";
import type { Version } from "./history.ts";
import type { EventsMessage, HandoverMessage, NodeFeed, TickMessage } from "./message.ts";

/** No node has such an id. */
const REMOVED = "~";

function nodeAfter(from: Version, to: Version, id: string): NodePart | undefined {
  const storedAs = from.layout.nodes.get(id)?.storedAs;
  return to.blueprint.nodes.find((node) => to.layout.nodes.get(node.id)?.storedAs === storedAs);
}

/** Tables go by their names in messages, but for a job's only one. */
function tableAfter(from: Version, to: Version, stored: string): { name: string; stored: string } | undefined {
  const storedAs = from.layout.tables.get(from.blueprint.tables.length === 1 ? from.blueprint.tables[0].name : stored);
  const [name] = [...to.layout.tables].find(([, own]) => own === storedAs) ?? [];
  return name === undefined ? undefined : { name, stored: to.layout.tables.size === 1 ? "" : name };
}

function rowsAfter(rows: Rows, before: NodePart, node: NodePart): Rows {
  return {
    ...rows,
    args: node.args.map((text) => rows.args[before.args.indexOf(text)] ?? rows.keys.map(() => UNKNOWN)),
  };
}

/** Undefined if its table has been removed. */
export function eventsAfter<Events extends EventsMessage>(
  from: Version,
  to: Version,
  message: Events,
): Events | undefined {
  if (from.number === to.number) return message;
  const table = tableAfter(from, to, message.table);
  if (!table) return undefined;
  const feeds = message.feeds.map((feed): NodeFeed => {
    const node = nodeAfter(from, to, feed.node);
    if (!node) return { ...feed, node: REMOVED + feed.node, rows: { ...feed.rows, args: [] } };
    return { ...feed, node: node.id, rows: rowsAfter(feed.rows, nodeIn(from.blueprint, feed.node), node) };
  });
  const lacked = message.lacking?.map((id) => nodeAfter(from, to, id)) ?? [];
  const lacking = to.blueprint.nodes
    .filter(
      (node) =>
        node.level === 0 &&
        node.edges.some((edge) => edge.from === table.name) &&
        to.layout.nodes.get(node.id)?.hasGaps,
    )
    .filter((node) => lacked.includes(node) || !feeds.some((feed) => feed.node === node.id));
  return { ...message, table: table.stored, feeds, lacking: lacking.map(({ id }) => id) };
}

/** Undefined if either of its nodes has been removed or rebuilt. */
export function handoverAfter<Handover extends HandoverMessage>(
  from: Version,
  to: Version,
  message: Handover,
): Handover | undefined {
  if (from.number === to.number) return message;
  const [sender, node] = message.link.map((id) => nodeAfter(from, to, id));
  if (!sender || !node) return undefined;
  return {
    ...message,
    link: [sender.id, node.id],
    rows: rowsAfter(message.rows, nodeIn(from.blueprint, message.link[1]), node),
  };
}

export function tickAfter<Tick extends TickMessage>(from: Version, to: Version, message: Tick): Tick {
  const until = [...message.until].flatMap(([stored, time]): [string, number][] => {
    const table = tableAfter(from, to, stored);
    return table ? [[table.stored, time]] : [];
  });
  return { ...message, until: new Map(until) };
}
