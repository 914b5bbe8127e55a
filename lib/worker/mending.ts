/** With kept results, a rebuild sends only the rows that differ, and then withdraws those that it did not give again. */

import { inLanes } from "../commit/lanes.ts";
import type { Snapshot } from "../commit/snapshot.ts";
import type { Address } from "../job/addresses.ts";
import type { Head, Rebuilding } from "../job/head.ts";
import type { Rebuild } from "../job/history.ts";
import { versionAt } from "../job/history.ts";
import {
  AFTER_ALL_TIMES,
  type KeptRow,
  type KeptRows,
  keptRowOf,
  NO_WINDOW_POSITION,
  startIn,
  TIME_PARTITIONS,
  timePartitionOf,
  timeText,
} from "../job/kept-rows.ts";
import type { Outbox, Parcel } from "../job/outbox.ts";
import type { Service } from "../job/service.ts";
import { isWanted } from "../operators/gaps.ts";
import { namespaceOf, type Wanted } from "../plan/plan.ts";
import { oldestStart } from "../plan/spans.ts";
import { NEVER } from "../time/due.ts";
import { OutboxWriter } from "./outbox-writer.ts";

const READS_AT_ONCE = 50;
const ROWS_PER_STEP = 1000;

/** What stands in each of these rows' places, by its key. */
async function lookUp(keptRows: KeptRows, rows: readonly KeptRow[]): Promise<Map<string, KeptRow>> {
  const found = new Map<string, KeptRow>();
  await inLanes(
    [...new Map(rows.map((row) => [row.key, row.byKey])).values()],
    READS_AT_ONCE,
    async ({ partition, position }) => {
      for (const row of (await keptRows.read({ order: "byKey", partition, first: position, last: position, limit: 1 }))
        .rows)
        found.set(row.key, row);
    },
  );
  return found;
}

/** A row that is numbered has no identity to be compared by. */
const hasIdentity = ({ key }: KeptRow): boolean => !key.includes("-");

/** How settled a row is. One that is early may be withdrawn as gone at any moment, so it is always sent. */
const RANKS = { delete: 0, early: 0, final: 1, update: 1, sealed: 2 } as const;

export async function splitUnchanged(
  { keptRows }: Service,
  { comparesBelow: base }: Outbox,
  parcels: readonly Parcel[],
): Promise<{ news: readonly Parcel[]; unchanged: KeptRow[] }> {
  if (!keptRows || base === undefined) return { news: parcels, unchanged: [] };
  const results = parcels.flatMap((parcel) => (parcel.to === "sink" ? [keptRowOf(parcel.result, NEVER)] : []));
  const standing = await lookUp(keptRows, results.filter(hasIdentity));
  const unchanged: KeptRow[] = [];
  const news = parcels.filter((parcel) => {
    if (parcel.to !== "sink") return true;
    const { key, kind, row } = parcel.result;
    const kept = standing.get(key);
    const isSame =
      kept !== undefined &&
      kept.revision < base &&
      kept.row === row &&
      RANKS[kind] > 0 &&
      RANKS[kept.kind] >= RANKS[kind];
    if (isSame) unchanged.push({ ...kept, checked: base });
    else standing.delete(key);
    return !isSame;
  });
  return { news, unchanged };
}

/** Looks through some of the kept rows that the rebuild could have given, and commits the withdrawal of those it did not. */
export async function mendSome(service: Service, address: Address, snapshot: Snapshot<Head>): Promise<Snapshot<Head>> {
  const { plan, keptRows, history, version } = service;
  const { head } = snapshot;
  const [rebuilding, rebuild] = [head.rebuild as Rebuilding, history.rebuild as Rebuild];
  const lanes = (rebuild.mends === "compare" && keptRows ? plan.sinks : [])
    .flatMap((sink) =>
      Array.from({ length: sink.wanted ? TIME_PARTITIONS : 0 }, (_, lane) => ({
        sink,
        partition: timePartitionOf(namespaceOf(sink), lane),
      })),
    )
    .sort((a, b) => (a.partition < b.partition ? -1 : 1));
  const [at, position] = JSON.parse(rebuilding.after ?? '["",""]') as [string, string];
  const lane = lanes.find(({ partition }) => partition >= at);
  if (!lane || !keptRows) {
    [head.rebuild, head.finishedIn] = [undefined, rebuild.version];
    return snapshot.commit();
  }
  const { sink, partition } = lane;
  const { settled, from } = sink.wanted as Wanted;
  const versions = [versionAt(history, rebuild.basis), version];
  const oldest = Math.min(
    from,
    ...versions.flatMap(({ blueprint }) =>
      blueprint.nodes.map((node) => (node.kind === "group" ? -NEVER : oldestStart(blueprint, node, settled))),
    ),
  );
  const first =
    partition === at
      ? position
      : oldest === NEVER
        ? AFTER_ALL_TIMES
        : Number.isFinite(oldest)
          ? timeText(oldest)
          : NO_WINDOW_POSITION;
  const { rows, hasMore } = await keptRows.read({
    order: "byTime",
    partition,
    first,
    last: AFTER_ALL_TIMES,
    limit: ROWS_PER_STEP,
  });
  const isGone = (row: KeptRow): boolean =>
    row.kind !== "delete" &&
    row.revision < history.base &&
    row.checked !== history.base &&
    hasIdentity(row) &&
    isWanted({ after: settled, from }, { start: startIn(row), end: row.end });
  // The order by time may lag behind.
  const gone = [...(await lookUp(keptRows, rows.filter(isGone))).values()].filter(isGone);
  const writer = new OutboxWriter(service, address, head);
  writer.withdrawKept(sink, gone);
  writer.store();
  // A space sorts before any other character, so it leads to just after what it is added to.
  rebuilding.after = JSON.stringify(
    hasMore ? [partition, `${rows.at(-1)?.byTime.position ?? first} `] : [`${partition} `, ""],
  );
  return snapshot.commit();
}
