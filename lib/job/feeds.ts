/** A batch's rows as they travel: a feed for each node, over one list of events. */

import type { NodeRows } from "../engine/intake.ts";
import { NO_ROWS } from "../engine/runner.ts";
import { joinSpans } from "../formats/spans.ts";
import { allRows } from "../operators/calc.ts";
import type { Rows } from "../operators/operator.ts";
import type { EventsMessage, NodeFeed } from "./message.ts";

export interface Feeds {
  /** The events that have rows here, in rising order. Their text travels once, however many nodes take them. */
  readonly taken: readonly number[];
  /** Those of them that are counted here. */
  readonly counted: readonly number[];
  readonly feeds: NodeFeed[];
}

export function feedsOf(parts: readonly NodeRows[], events: number): Feeds {
  const [only] = parts;
  if (parts.length === 1 && !only.counts)
    return { taken: only.eventOf, counted: only.eventOf, feeds: [{ node: only.node.id, rows: only.rows }] };
  const [TAKEN, COUNTED] = [1, 2];
  const marks = new Uint8Array(events);
  for (const { eventOf, counts } of parts)
    for (let row = 0; row < eventOf.length; row++) marks[eventOf[row]] |= (counts?.[row] ?? true) ? COUNTED : TAKEN;
  const [taken, counted, placeOf]: [number[], number[], Int32Array] = [[], [], new Int32Array(events)];
  for (let event = 0; event < events; event++) {
    if (marks[event] > 0) placeOf[event] = taken.push(event) - 1;
    if (marks[event] >= COUNTED) counted.push(event);
  }
  const feeds = parts.map(({ node, rows, eventOf, counts }): NodeFeed => {
    const isOneEach = eventOf.length === taken.length && eventOf.every((event, row) => event === taken[row]);
    return { node: node.id, rows, eventOf: isOneEach ? undefined : eventOf.map((event) => placeOf[event]), counts };
  });
  return { taken, counted, feeds };
}

/** One message from the parts of a batch that came by different id shards, with its events in their first order. */
export function mergedParts<Part extends EventsMessage>(parts: readonly Part[]): Part {
  const order = parts.flatMap((part) => part.order ?? []);
  const sorted = allRows(order.length).toSorted((a, b) => order[a] - order[b]);
  const placeOf = new Int32Array(order.length);
  for (const [place, event] of sorted.entries()) placeOf[event] = place;
  const firstEvents = parts.map((_, n) => parts.slice(0, n).reduce((events, { lines }) => events + lines.length, 0));

  // Parts that were made by different versions of the job may feed different nodes.
  const firsts = new Map(parts.flatMap((part) => part.feeds.map((feed) => [feed.node, feed] as const)));
  const feeds = [...firsts].map(([node, first]): NodeFeed => {
    const none: NodeFeed = { node, rows: { ...NO_ROWS, args: first.rows.args.map(() => []) } };
    const own = parts.map((part) => part.feeds.find((feed) => feed.node === node) ?? none);
    const all = <T>(list: (feed: NodeFeed, part: number) => readonly T[]): T[] => ([] as T[]).concat(...own.map(list));
    const places = all(({ rows, eventOf = allRows(rows.keys.length) }, part) =>
      eventOf.map((event) => placeOf[firstEvents[part] + event]),
    );
    const rowOrder = allRows(places.length).toSorted((a, b) => places[a] - places[b]);
    const inOrder = <T>(list: readonly T[]): T[] => rowOrder.map((row) => list[row]);
    const rows: Rows = {
      times: inOrder(all((feed) => feed.rows.times)),
      keys: inOrder(all((feed) => feed.rows.keys)),
      args: own[0].rows.args.map((_, argument) => inOrder(all((feed) => feed.rows.args[argument]))),
      watermarks: inOrder(all((feed) => feed.rows.watermarks)),
    };
    const counts = own.some((feed) => feed.counts)
      ? inOrder(all((feed) => feed.counts ?? feed.rows.keys.map(() => true)))
      : undefined;
    return { node, rows, eventOf: inOrder(places), counts };
  });
  const [{ bytes, starts, ends }, lines] = [
    joinSpans(parts.map(({ spans }) => spans)),
    parts.flatMap((part) => part.lines),
  ];
  return {
    ...parts[parts.length - 1],
    records: parts.flatMap(({ records }) => records),
    feeds,
    lines: sorted.map((event) => lines[event]),
    spans: { bytes, starts: sorted.map((event) => starts[event]), ends: sorted.map((event) => ends[event]) },
    lacking: parts.flatMap(({ lacking }) => lacking ?? []),
    replay: parts.every(({ replay }) => replay) ? "quiet" : undefined,
    order: undefined,
  };
}
