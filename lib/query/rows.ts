/**
 * GET /rows. Open windows and outboxes are read first and the kept rows after, so a window that is just closing is in
 * one or the other. Within a page the highest revision of a row wins.
 */

import { despiteConflicts } from "../commit/snapshot.ts";
import { InputError } from "../errors.ts";
import { loadHead } from "../job/adoption.ts";
import { checkWhole } from "../job/head.ts";
import { type KeptRow, keptRowOf } from "../job/kept-rows.ts";
import { parcelsOf } from "../job/outbox.ts";
import { router } from "../job/routing.ts";
import type { Service } from "../job/service.ts";
import { allRows } from "../operators/calc.ts";
import { type Link, linksInto } from "../plan/graph.ts";
import { isAttached, isRowOperator, type Node, type Sink, shardsOf } from "../plan/plan.ts";
import { open } from "../state/cell.ts";
import { NEVER } from "../time/due.ts";
import { openRunner } from "../worker/apply.ts";
import { readCursor, writeCursor } from "./cursors.ts";
import { keptPage } from "./kept-pages.ts";
import { fillOpenPage, type KeyRange, type OpenCursor, OpenPage, rangesAsked } from "./open-rows.ts";
import { filterFor, passes, type RowFilter, type RowsWanted, standingAmong } from "./row-filter.ts";

interface RowsPage {
  readonly rows: readonly KeptRow[];
  readonly next: string | null;
}

/** One of a sink's queries on one shard, and the keys to look for there. */
interface Stop {
  readonly link: Link<Sink>;
  readonly shard: number;
  readonly range: KeyRange;
}

/** At a stop among the open windows, or past them all, at a position among the kept rows. */
type Cursor = readonly [stop: number, open: OpenCursor | null, kept: string | null];

const isOpenCursor = (open: unknown): boolean =>
  Array.isArray(open) && typeof open[0] === "string" && Number.isInteger(open[1]);
const isCursor = ([stop, open, kept]: readonly unknown[]): boolean =>
  Number.isInteger(stop) &&
  Number(stop) >= 0 &&
  (open === null || isOpenCursor(open)) &&
  (kept === null || typeof kept === "string");

export const NOT_KEPT =
  "This job keeps no results. Add SET 'panewise.keep-results' = '400 d' to it, or ask for its open windows with open=true, or --open.";

export async function readRows(
  service: Service,
  wanted: RowsWanted,
  withOpen: boolean,
  after: string | null,
): Promise<RowsPage> {
  const { plan, keptRows } = service;
  if (!keptRows && !withOpen) throw new InputError(NOT_KEPT);
  const filter = filterFor(plan, wanted);
  const stops = withOpen ? stopsFor(service, wanted) : [];
  let [stop, open, kept] = after === null ? [0, null, null] : readCursor<Cursor>(after, isCursor);
  const page = new OpenPage();
  for (; stop < stops.length; stop++) {
    open = await visit(service, stops[stop], filter, page, open);
    if (open) return { rows: standingAmong(page.rows, filter, service.now()), next: writeCursor([stop, open, null]) };
  }
  const { rows = [], next = null } = keptRows ? await keptPage(keptRows, filter, kept) : {};
  // The open windows have been given as they are now.
  const current = withOpen ? rows.filter(({ kind }) => kind !== "early") : rows;
  return {
    rows: standingAmong([...page.rows, ...current], filter, service.now()),
    next: next === null ? null : writeCursor([stop, null, next]),
  };
}

function stopsFor({ plan, shards }: Service, { sink, key }: RowsWanted): Stop[] {
  return linksInto(plan, sink).flatMap((link) => {
    const node = link.from as Node;
    // Such a node holds rows only while their window closes, but its outbox must be looked at all the same.
    const ranges = isAttached(node.operator) ? [{ text: "", isWhole: false }] : rangesAsked(plan, node, key);
    return ranges.flatMap((range) => {
      const among = range.isWhole ? [router(node, shards)(range.text)] : allRows(shardsOf(node, shards));
      return among.map((shard) => ({ link, shard, range }));
    });
  });
}

async function visit(
  service: Service,
  { link, shard, range }: Stop,
  filter: RowFilter,
  page: OpenPage,
  cursor: OpenCursor | null,
): Promise<OpenCursor | null> {
  const { plan, keptRows } = service;
  const node = link.from as Node;
  const address = { level: node.level, shard };
  return despiteConflicts(async () => {
    const snapshot = await loadHead(service, address);
    const { head } = snapshot;
    checkWhole(head);
    const owed = keptRows && head.outbox && !cursor ? parcelsOf(await snapshot.run(open(head.outbox))) : [];
    for (const parcel of owed.slice(head.delivered)) {
      if (parcel.to !== "sink" || parcel.result.sink !== link.to.name || parcel.result.kind === "early") continue;
      const row = keptRowOf(parcel.result, NEVER);
      if (passes(filter, row) && !page.isFull) page.add(row);
    }
    // A row with no window is kept as it stands.
    if (isAttached(node.operator) || isRowOperator(node.operator) || (keptRows && node.operator.kind === "group"))
      return null;
    const runner = await snapshot.run(openRunner(service, address, head, node));
    return snapshot.run(fillOpenPage(page, { plan, runner, link, range, filter }, cursor));
  });
}
