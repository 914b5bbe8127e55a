/** What some sinks are waiting for. */

import { type Input, tableKey } from "../job/inputs.ts";
import type { Service } from "../job/service.ts";
import { arrivalOf, isIdle, type SourceState, slowest } from "../job/sources.ts";
import { driftOf, isTableIdle } from "../job/table-time.ts";
import { nextDue, type ShardView, statesOf } from "../job/views.ts";
import { followsClock, nodesBehind, runsOnWallClock, tablesTiming, upstreamsOf } from "../plan/graph.ts";
import { isNode, type Node, type Plan, type Sink, type Table } from "../plan/plan.ts";
import { zoneOf } from "../plan/settings.ts";
import { NO_WATERMARK } from "../time/due.ts";
import { nextCloseOf } from "./next-close.ts";

/** A table on the shard where it is furthest behind. */
export interface TableStanding extends Input {
  readonly table: Table;
  readonly isIdle: boolean;
  /** Its sources that were not idle at its last input. */
  readonly holding: readonly SourceState[];
}

export interface Standing {
  /** The table that is waited for, or else the first. */
  readonly slowest: TableStanding;
  /** Whether any window of these sinks waits for a watermark, or only the clock moves them. */
  readonly time: Node["time"];
  readonly watermark: number;
  /** The watermark at which the sinks next get a window. */
  readonly due: number;
  /** How soon `panewise.idle-flush` would take the watermark there. */
  readonly driftInMs: number;
  readonly idleTables: readonly Table[];
  readonly holder: SourceState | undefined;
  /** The holder's own silence, or a little less. Others may have sent since. */
  readonly holderSilentMs: number;
  /** How many sources, the holder among them, have yet to reach `due`. */
  readonly awaited: number;
  /** How long ago the next window would have closed, had the watermark kept up with the clock. */
  readonly overdueMs: number;
  /** Undefined before any input. */
  readonly silentMs: number | undefined;
}

export function tableStanding(plan: Plan, shards: readonly ShardView[], table: Table): TableStanding {
  const each = shards.flatMap(({ address, inputs }) => {
    const input = address.level === 0 ? inputs.get(tableKey(plan, table)) : undefined;
    return input ? [{ ...input, isIdle: isTableIdle(plan, inputs, table) }] : [];
  });
  // Ticks also reach shards that events never do.
  const heard = each.some(({ lastInput }) => lastInput) ? each.filter(({ lastInput }) => lastInput) : each;
  const [own = { sources: [], lastInput: null, watermark: NO_WATERMARK, isIdle: false }] = heard.sort(
    (a, b) => Number(a.watermark > b.watermark) - Number(a.watermark < b.watermark),
  );
  const holding = own.sources.filter((source) => !isIdle(source, arrivalOf(own.lastInput ?? { at: 0 }), plan.settings));
  return { ...own, table, holding };
}

/** A time on a table's own time line, as an instant. */
export function instantOf(plan: Plan, table: Table, time: number): number {
  return Number.isFinite(time) && runsOnWallClock(plan, table) ? zoneOf(plan.settings).toInstant(time) : time;
}

export function standingOf({ plan, now }: Service, shards: readonly ShardView[], sinks: readonly Sink[]): Standing {
  const nodes = [...new Set(sinks.flatMap(nodesBehind))];
  const waiting = nodes.filter((node) => node.time === "event" && !followsClock(node));
  const tables = [...new Set((waiting.length > 0 ? waiting : nodes).flatMap(tablesTiming))].map((table) =>
    tableStanding(plan, shards, table),
  );
  const placeOf = ({ table, watermark }: TableStanding): number => instantOf(plan, table, watermark);
  const own = tables.reduce((a, b) => (placeOf(b) < placeOf(a) || (placeOf(b) === placeOf(a) && a.isIdle) ? b : a));
  const { table } = own;
  const isHeld = (node: Node): boolean => !followsClock(node) && tablesTiming(node).includes(table);
  const innerDue = nextDue(shards, waiting.filter(isHeld));
  const last = sinks.flatMap(upstreamsOf).filter(isNode).filter(isHeld);
  const due = Math.min(...last.map((node) => nextCloseOf(plan, shards, node)));
  const inputs = shards.flatMap((shard) => (shard.address.level === 0 ? [shard.inputs] : []));
  const drifts = inputs.flatMap((each) => driftOf(plan, each, table) ?? []);
  const holding = waiting.length > 0 ? own.holding : [];
  const holder = slowest(holding);
  const onClock = nodes.filter(({ time, level }) => time === "processing" && level === 0);
  const time = waiting.length > 0 ? "event" : onClock.length > 0 ? "processing" : "none";
  const clock = runsOnWallClock(plan, table) ? zoneOf(plan.settings).toLocal(now()) : now();
  const isWaiting = waiting.length > 0 && innerDue > own.watermark;
  const lastAt = Math.max(...tables.map(({ lastInput }) => lastInput?.at ?? NO_WATERMARK));
  return {
    slowest: own,
    time,
    overdueMs: isWaiting ? Math.max(0, clock - innerDue - (table.eventTime?.delayMs ?? 0)) : 0,
    watermark:
      time === "processing"
        ? Math.min(...onClock.flatMap((node) => statesOf(shards, node).map(({ watermark }) => watermark)))
        : own.watermark,
    due,
    driftInMs: Math.min(...drifts.map(({ startsAt, offset }) => Math.max(startsAt, due - offset))) - now(),
    idleTables: tables.flatMap((each) => (each.isIdle && each !== own ? [each.table] : [])),
    holder,
    // A source that is excused has had its time reset, after a silence of an idle timeout or more.
    holderSilentMs: holder ? now() - holder.seenAt + (holder.excused ? plan.settings.idleTimeoutMs : 0) : 0,
    awaited: holding.filter((source) => source.watermark < due).length,
    silentMs: lastAt === NO_WATERMARK ? undefined : Math.max(0, now() - lastAt),
  };
}
