/** What a message of events means for a shard. */

import { addCounters, type Counters } from "../engine/counters.ts";
import { type NodeRows, rowsOfEvents } from "../engine/intake.ts";
import { NO_ORIGIN, type Origin, type Reject } from "../engine/rejects.ts";
import { NO_ROWS, withWatermarks } from "../engine/runner.ts";
import { textOf } from "../formats/spans.ts";
import { ID_LEVEL } from "../job/addresses.ts";
import { ledgerKey } from "../job/archive.ts";
import { latestIn } from "../job/format-1.ts";
import { type Input, inputAt, tableKey } from "../job/inputs.ts";
import type { EventsMessage } from "../job/message.ts";
import { isInUse, nodesAt } from "../job/service.ts";
import { arrivalOf, combinedWith, hearFrom, isIdle, newSource } from "../job/sources.ts";
import { hearFromTable, watermarksBeside } from "../job/table-time.ts";
import { SOURCES_MAX } from "../limits.ts";
import { allRows } from "../operators/calc.ts";
import { nodeIn } from "../plan/blueprint.ts";
import { storedName, tablesBehind, tablesMeeting, tablesTiming } from "../plan/graph.ts";
import type { Node, Plan, Table } from "../plan/plan.ts";
import { withTableSources } from "../plan/settings.ts";
import type { Reading } from "../state/cell.ts";
import { NO_WATERMARK } from "../time/due.ts";
import type { Admission, AdmittedFeed, CommitContext, Stamped } from "./admission.ts";
import { forwardEvents } from "./id-shards.ts";
import { isTaken, type Screened, screen } from "./screening.ts";

const TOO_MANY_SOURCES = `the job already has ${SOURCES_MAX} active sources. Let producers share a source's name.`;

/** A feed's rows. Its node is absent if that has been removed. */
type FeedRows = Omit<NodeRows, "node"> & { readonly node: Node | undefined };

export function* admitEvents(context: CommitContext, message: Stamped<EventsMessage>): Reading<Admission> {
  const { service, address, inputs } = context;
  const { plan } = service;
  const { source: name, hasSiblings, stampedAt: clock, lines, spans } = message;
  const table = plan.tables.find((each) => storedName(plan.tables, each) === message.table) as Table;
  const input = inputAt(inputs, tableKey(plan, table));
  const { sources, lastInput: previous, watermark } = input;
  const at = Math.max(clock, previous?.at ?? 0);
  const times = message.arrivedAt === undefined ? { at } : { at, arrivedAt: message.arrivedAt };
  const latest = latestOf(plan, message);

  // What is only being replayed tells nothing new of its source.
  const known = sources.find((each) => each.name === name) ?? newSource(name, NO_WATERMARK, at);
  const replayed = message.replay && (yield* screen(context, table, known, message));
  const isOld = replayed && (message.replay === "quiet" || replayed.wasCounted.every(Boolean));
  const source = isOld
    ? known
    : hearFrom(
        sources,
        { name, previous, watermark, hasSiblings, ...times },
        withTableSources(plan.settings, table.options),
      );
  if (!isOld) {
    noteBatch(input, message, latest);
    input.lastInput = { watermark, ...times };
    hearFromTable(plan, inputs, table, times);
  }
  const screened = replayed || (yield* screen(context, table, source, message));
  const all = rowsIn(context, message, screened);
  const fault = message.lost ?? (source ? undefined : TOO_MANY_SOURCES);
  const parts = all.filter((part): part is NodeRows => part.node !== undefined && fault === undefined);
  const originOf = ({ eventOf, counts }: FeedRows): Origin => ({
    eventOf,
    counts,
    describe: (row) => ({ table: table.name, line: lines[eventOf[row]], event: textOf(spans, eventOf[row]) }),
  });

  const holding = sources.filter((other) => !isIdle(other, arrivalOf(times), plan.settings));
  const ofTable = source && !isOld ? combinedWith(source, holding) : (): number => watermark;
  const watermarkOf = watermarksBeside(plan, inputs, table);
  const meeting = tablesMeeting(plan, table);
  const feeds = nodesAt(service, address).flatMap((node): AdmittedFeed[] => {
    const tables = tablesTiming(node);
    if (!source || !tablesBehind(node).some((each) => meeting.includes(each))) return [];
    const part = parts.find((each) => each.node === node);
    const ofNode = (own: number): number => Math.min(...tables.map((each) => watermarkOf(each, ofTable(own))));
    const combine = tables.length === 1 && tables[0] === table ? ofTable : ofNode;
    const feed = withWatermarks({ rows: part?.rows ?? NO_ROWS, watermark: message.watermark, clock }, combine);
    const missingUpTo = !message.lacking?.includes(node.id) ? undefined : node.time === "processing" ? clock : latest;
    return [{ node, origin: part ? originOf(part) : NO_ORIGIN, feed: { missingUpTo, ...feed } }];
  });

  function finish(counters: Counters): Reject[] {
    const { filtered, duplicates } = screened;
    const unused = all
      .filter((part) => !parts.includes(part as NodeRows))
      .flatMap((part) =>
        allRows(part.eventOf.length)
          .filter((row) => part.counts?.[row] ?? true)
          .map((row) => [part, row] as const),
      );
    const turnedAway =
      fault === undefined
        ? []
        : unused.map(([part, row]): Reject => ({ kind: "failed", reason: fault, ...originOf(part).describe(row) }));
    const rejects = [...screened.failed, ...turnedAway];
    const aggregated = unused.length - turnedAway.length;
    addCounters(counters, {
      received: rejects.length + filtered + aggregated,
      failed: rejects.length,
      aggregated,
      filtered,
      duplicates,
    });
    screened.remember();
    enterInLedger(context, message, screened);
    if (!isOld) {
      if (source) source.watermark = Math.max(source.watermark, message.watermark);
      for (const each of meeting) {
        const own = inputAt(inputs, tableKey(plan, each));
        own.watermark = Math.max(own.watermark, watermarkOf(each, ofTable(message.watermark)));
      }
      input.lastInput = { watermark: input.watermark, ...times };
    }
    if (address.level === ID_LEVEL && isInUse(service, address))
      forwardEvents(context, { ...message, latest, replay: isOld ? "quiet" : undefined }, parts);
    return rejects.map((reject) => ({ ...reject, table: table.name }));
  }

  return { feeds, table, source: name, finish };
}

/** The rows that are to be taken. A quiet one is not counted, and is not given to a node that would only send it on again. */
function rowsIn({ service, address }: CommitContext, { feeds }: EventsMessage, { verdicts }: Screened): FeedRows[] {
  const { plan, version } = service;
  return feeds.map(({ node: id, rows, eventOf = allRows(rows.keys.length), counts }): FeedRows => {
    const whole = {
      node: isInUse(service, address) ? plan.nodes.find((node) => node.id === id) : undefined,
      rows,
      eventOf,
      counts,
    };
    if (!verdicts) return whole;
    const takesQuiet = whole.node !== undefined && !nodeIn(version.blueprint, id).isStateless;
    const part = rowsOfEvents(whole, (event) => (takesQuiet ? isTaken(verdicts[event]) : verdicts[event] === "fresh"));
    return {
      ...part,
      counts: part.eventOf.map((event, row) => verdicts[event] === "fresh" && (part.counts?.[row] ?? true)),
    };
  });
}

function latestOf(plan: Plan, { latest, feeds, watermark, stampedAt }: Stamped<EventsMessage>): number {
  if (latest !== undefined) return latest;
  const estimate = latestIn(plan, { sources: [], watermark, lastInput: { at: stampedAt, watermark } });
  return feeds.flatMap(({ rows }) => rows.times).reduce((a, b) => Math.max(a, b), estimate);
}

/** Keeps track of which of a table's events the archive has. Doing it twice changes nothing. */
function noteBatch(input: Input, { archivedAs, stampedAt, isScreened }: Stamped<EventsMessage>, latest: number): void {
  if (archivedAs === undefined && !isScreened) input.archived = undefined;
  else if (archivedAs !== undefined) {
    input.archived ??= {
      lastBatch: archivedAs,
      gapUpTo: input.latest ?? NO_WATERMARK,
      gapAt: input.lastInput?.at ?? NO_WATERMARK,
    };
    if (archivedAs > input.archived.lastBatch) input.archived.lastBatch = archivedAs;
  }
  input.latest = Math.max(input.latest ?? NO_WATERMARK, latest);
  input.firstAt = Math.min(input.firstAt ?? stampedAt, stampedAt);
}

/** The first shard that a batch comes to says which of its records count, so that an export gives each once. */
function enterInLedger(
  { service, address, items }: CommitContext,
  { archivedAs, stampedAt }: Stamped<EventsMessage>,
  { wasCounted }: Screened,
): void {
  if (archivedAs === undefined || address.shard !== 0 || wasCounted.every(Boolean)) return;
  const expiresAt = stampedAt + (service.plan.settings.archiveMs ?? 0);
  const repeats = wasCounted.flatMap((was, n) => (was ? [n] : []));
  items.push({
    key: ledgerKey(archivedAs),
    bytes: Buffer.from(JSON.stringify(repeats)),
    ...(Number.isFinite(expiresAt) && { expiresAt }),
  });
}
