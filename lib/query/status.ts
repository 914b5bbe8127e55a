/** A job's state for people: the counters, and why the next window has not closed. */

import { addCounters, type Counters, noCounters } from "../engine/counters.ts";
import { addressText } from "../job/addresses.ts";
import type { Head } from "../job/head.ts";
import { everyAddress, isInUse, type Service } from "../job/service.ts";
import { isIdle, slowest } from "../job/sources.ts";
import { readStoppages, type Stoppage } from "../job/stoppages.ts";
import { nextWake } from "../job/ticks.ts";
import { readShards, type ShardView, statesOf } from "../job/views.ts";
import { followsClock, nodesBehind, tablesTiming, upstreamsOf } from "../plan/graph.ts";
import { operatorText } from "../plan/operator-text.ts";
import { isNode, type Node, namespaceOf, type Plan, type Sink, type Table } from "../plan/plan.ts";
import { nextCloseOf } from "./next-close.ts";
import { rebuildingText, rebuildStatus } from "./rebuild-status.ts";
import { instantOf, standingOf, type TableStanding, tableStanding } from "./standing.ts";
import type {
  FedBy,
  NodeStatus,
  ShardStatus,
  SinkStatus,
  SourceStatus,
  Status,
  TableStatus,
  Waiting,
} from "./status-reply.ts";
import { summarise } from "./summary.ts";

const iso = (instant: number | undefined): string | null =>
  Number.isFinite(instant) ? new Date(instant as number).toISOString() : null;
const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0);
const total = (each: readonly Partial<Counters>[]): Counters => each.reduce<Counters>(addCounters, noCounters());

export async function readStatus(service: Service): Promise<Status> {
  const { plan } = service;
  const [shards, stoppages, backlog] = await Promise.all([
    readShards(service),
    readStoppages(service, everyAddress(service)),
    service.backlog?.(),
  ]);
  const counters = total(shards.map(({ head }) => head.counters));
  const shardStatuses = shards.map((shard) => shardStatus(shard, stoppages, backlog));
  const { watermark, nextClose, summary, heldBy } = waitingOf(service, shards, plan.sinks, shardStatuses);
  const rebuilding = rebuildStatus(service, shards);
  const tables = plan.tables.map((table) => tableStatus(service, shards, table));
  const [lastEventAt = null] = tables
    .flatMap((table) => table.lastEventAt ?? [])
    .sort()
    .reverse();
  return {
    job: plan.name,
    watermark,
    heldBy: heldBy?.source ?? null,
    counters,
    summary: rebuilding && !shardStatuses.some(({ stopped }) => stopped) ? rebuildingText(rebuilding) : summary,
    nextClose,
    lastEventAt,
    sources: (tables.find(({ name }) => name === heldBy?.table) ?? tables[0]).sources,
    stages: plan.nodes.map(({ operator }) => operatorText(operator)),
    tables,
    nodes: plan.nodes.map((node) => nodeStatus(plan, shards, node)),
    sinks: plan.sinks.map(
      (sink): SinkStatus => ({
        name: sink.name,
        fedBy: fedBy(sink),
        counters: {
          results: sum(shards.map(({ head }) => resultsOf(plan, head, sink))),
        },
        ...waitingOf(service, shards, [sink], shardStatuses),
      }),
    ),
    shards: shardStatuses.filter((status, n) => status.stopped || isInUse(service, shards[n].address)),
    ...(rebuilding && { rebuilding }),
  };
}

/** A job that has only ever had one table, or one sink, keeps no counters apart for it. */
function countersOf({ tables }: Plan, { counters, shares }: Head, table: Table): Partial<Counters> {
  return tables.length === 1 && shares.tables.size === 0
    ? counters
    : (shares.tables.get(table.storedAs ?? table.name) ?? {});
}

function resultsOf({ sinks }: Plan, { counters, shares }: Head, sink: Sink): number {
  return sinks.length === 1 && shares.sinks.size === 0 ? counters.results : (shares.sinks.get(namespaceOf(sink)) ?? 0);
}

function waitingOf(
  service: Service,
  shards: readonly ShardView[],
  sinks: readonly Sink[],
  statuses: readonly ShardStatus[],
): Waiting {
  const { plan, now } = service;
  const standing = standingOf(service, shards, sinks);
  const { table } = standing.slowest;
  const eventTime = (time: number): string | null =>
    iso(standing.time === "processing" ? time : instantOf(plan, table, time));
  const nodes = sinks.flatMap(nodesBehind);
  const stopped = statuses.filter((status, n) => status.stopped && nodes.some((node) => shards[n].nodes.has(node)));
  return {
    watermark: eventTime(standing.watermark),
    nextClose: eventTime(standing.due),
    heldBy: standing.time === "event" ? { table: table.name, source: standing.holder?.name ?? null } : null,
    summary:
      stopped.length > 0
        ? stoppedText(stopped)
        : summarise(plan, standing, nextWake(service, shards) - now(), eventTime),
  };
}

function stoppedText([{ shard, backlog, lastError }, ...others]: readonly ShardStatus[]): string {
  const more = others.length > 0 ? ` So ${others.length === 1 ? "has 1 more" : `have ${others.length} more`}.` : "";
  return `Shard ${shard} has stopped, with ${backlog} ${backlog === 1 ? "message" : "messages"} waiting, and will try again.${more} Its error: ${lastError?.message}`;
}

function tableStatus(service: Service, shards: readonly ShardView[], table: Table): TableStatus {
  const { plan } = service;
  const standing = tableStanding(plan, shards, table);
  const {
    results: _,
    rejectedResults: __,
    ...counters
  } = total(shards.map(({ head }) => countersOf(plan, head, table)));
  return {
    name: table.name,
    watermark: iso(instantOf(plan, table, standing.watermark)),
    heldBy: table.eventTime ? (slowest(standing.holding)?.name ?? null) : null,
    idle: standing.isIdle,
    lastEventAt: iso(standing.lastInput?.at),
    counters,
    sources: sourceStatuses(service, standing),
  };
}

function sourceStatuses({ plan, now }: Service, { table, sources }: TableStanding): SourceStatus[] {
  return sources.map((source) => ({
    name: source.name,
    watermark: iso(instantOf(plan, table, source.watermark)),
    idle: isIdle(source, now(), plan.settings),
  }));
}

function fedBy(part: Node | Sink): FedBy[] {
  return upstreamsOf(part).map((from) => (isNode(from) ? { node: from.id } : { table: from.name }));
}

function nodeStatus(plan: Plan, shards: readonly ShardView[], node: Node): NodeStatus {
  const states = statesOf(shards, node);
  const watermark = Math.min(...states.map((state) => state.watermark));
  const instant = (time: number): string | null =>
    node.time === "none" ? null : iso(followsClock(node) ? time : instantOf(plan, tablesTiming(node)[0], time));
  return {
    id: node.id,
    does: operatorText(node.operator),
    fedBy: fedBy(node),
    watermark: instant(watermark),
    nextClose: instant(nextCloseOf(plan, shards, node)),
    rows: sum(states.map(({ firstArrival }) => firstArrival)),
    late: sum(states.map(({ late }) => late)),
    shards: shards.filter(({ nodes }) => nodes.has(node)).map(({ address }) => addressText(address)),
  };
}

function shardStatus(
  { address, version, head }: ShardView,
  stoppages: ReadonlyMap<string, Stoppage>,
  backlog: ReadonlyMap<string, number> | undefined,
): ShardStatus {
  const shard = addressText(address);
  const stoppage = stoppages.get(shard);
  const queued = backlog && (backlog.get(shard) ?? 0);
  const stopped = stoppage !== undefined && stoppage.version >= version && queued !== 0;
  return {
    shard,
    stopped,
    backlog: queued ?? (stopped ? stoppage.waiting : null),
    dropped: head.dropped,
    lastError: stoppage ? { message: stoppage.error, at: iso(stoppage.at) as string } : null,
  };
}
