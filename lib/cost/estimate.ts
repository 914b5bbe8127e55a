/** What a job costs on AWS in a month. Prices are us-east-1 list prices in dollars, before free tiers. */

import { RECEIPT_LIFE_MS } from "../limits.ts";
import { upstreamsOf } from "../plan/graph.ts";
import { type Edge, isNode, type Node, type Plan, type Sink, shardsOf, type Upstream } from "../plan/plan.ts";
import { DAY, SECOND } from "../time/calendar.ts";
import { paneSpan } from "../windows/grid.ts";
import type { Span } from "../windows/shape.ts";
import { distinct, idWriteUnits, outboxWriteUnits, stateWriteUnits } from "./state-cost.ts";

export const PRICES = {
  sqsRequest: 0.5e-6,
  writeUnit: 0.625e-6,
  readUnit: 0.125e-6,
  invocation: 0.2e-6,
  /** On arm64. */
  gbSecond: 0.0000133334,
  keptWriteUnit: 0.625e-6,
  keptGbMonth: 0.25,
  archivePut: 5e-6,
  archiveGbMonth: 0.023,
} as const;
/** Managed Service for Apache Flink with one KPU, another for orchestration, and 50 GB. */
export const SMALLEST_FLINK_MONTHLY = 165.6;
/** Each request is a message to every shard, and a shard takes its messages one after another. */
export const REQUESTS_PER_SECOND_MAX = 130;

export const SECONDS_PER_MONTH = 730 * 3600;
/** A send, a receive and a delete, and a GetQueueAttributes. */
const SQS_CALLS_PER_MESSAGE = 4;
/** A send and a receive are billed again for each further 64 KB. */
const SQS_BILLED_BYTES = 64 * 1024;
const MESSAGE_BYTES_PER_EVENT = 40;
const HANDED_BYTES_PER_ROW = 8;
const RESULTS_PER_SQS_CALL = 10;
const READ_UNITS_PER_COMMIT = 2;
/** The head and a receipt. */
const WRITE_UNITS_PER_COMMIT = 2;
const LAMBDA_GB = 1;
/** Mostly spent waiting for SQS and DynamoDB. */
const INGEST_SECONDS = 0.025;
const COMMIT_SECONDS = 0.04;
const FLUSH_SECONDS = 0.025;
const SECONDS_PER_EVENT = 0.00001;
const FLUSHES_PER_SECOND = 1 / 60;
/** Two queues with five pollers each, which wait 20 seconds. */
const IDLE_POLLS_PER_SECOND = (2 * 5) / 20;
const MONTH_MS = 30.4 * DAY;
/** The table and its index by time. */
const KEPT_COPIES = 2;
/** With the 100 bytes that DynamoDB adds to each item. */
const KEPT_ROW_BYTES = 600;
/** Some 200 bytes of JSON, compressed. */
const ARCHIVED_EVENT_BYTES = 50;

/** What is held once the first has expired, or after a year if it never does. */
const storedGb = (bytesPerSecond: number, keepMs: number): number =>
  (bytesPerSecond * (Number.isFinite(keepMs) ? keepMs : 12 * MONTH_MS)) / SECOND / 1e9;

export interface Load {
  readonly eventsPerSecond: number;
  readonly keys: number;
  /** Events in a request. */
  readonly batchSize: number;
  readonly shards: number;
  /** With a stream or a queue, a batch is a poll. Each message of a queue needs a receipt of its own. */
  readonly input: "requests" | "stream" | "queue";
}

/** A month's use of each thing that has a price. */
export type Usage = Record<keyof typeof PRICES, number>;

interface Estimate {
  readonly requestsPerSecond: number;
  readonly resultsPerMonth: number;
  readonly usage: Usage;
  readonly dollars: number;
}

const msOf = ({ count, unit }: Span): number => (unit === "ms" ? count : count * MONTH_MS);

const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0);

/** How many rows one becomes. Only a constant list, such as the grouping sets, has a length that is known here. */
function fanOut({ transforms }: Edge): number {
  const lengths = transforms.map((each) =>
    "list" in each && each.list.kind === "literal" && Array.isArray(each.list.value) ? each.list.value.length : 1,
  );
  return lengths.reduce((a, b) => a * Math.max(1, b), 1);
}

interface Flow {
  readonly rowsPerSecond: number;
  /** How often rows are handed on. */
  readonly batchesPerSecond: number;
}

/** What a node gives, before any filter. Where that depends on the data or on users' code, it errs high. */
function outflow({ operator }: Node, { rowsPerSecond, batchesPerSecond }: Flow, keys: number): Flow {
  const keysPer = (seconds: number): number => distinct(keys, rowsPerSecond * seconds) / seconds;
  const flow = (rows: number, batches = batchesPerSecond): Flow => ({
    rowsPerSecond: rows,
    batchesPerSecond: Math.min(rows, batches, batchesPerSecond),
  });
  if (operator.kind === "group") return flow(keysPer(1 / batchesPerSecond));
  if (operator.kind === "count") return flow(rowsPerSecond / operator.slide);
  if (operator.kind === "pass" && operator.window)
    return flow((rowsPerSecond * msOf(operator.window.size)) / msOf(operator.window.slide));
  if (operator.kind !== "window" || operator.attached) return flow(rowsPerSecond);
  const { window, emit } = operator;
  const early = emit.earlyMs === undefined ? 0 : keysPer(Math.max(emit.earlyMs / SECOND, 1 / batchesPerSecond));
  if (window.kind === "session") {
    // An event ends its session if its key then stays silent for the gap.
    const gapSeconds = "ms" in window.gap ? window.gap.ms / SECOND : 60;
    return flow(rowsPerSecond * Math.exp((-rowsPerSecond * gapSeconds) / keys) + early);
  }
  const [size, slide] = [msOf(window.size) / SECOND, msOf(window.slide) / SECOND];
  const active = emit.emptyMs === undefined ? distinct(keys, rowsPerSecond * size) : keys;
  return flow(active / slide + (early * size) / slide, early > 0 ? batchesPerSecond : 1 / slide);
}

/** The length of the slices that a node's windows share, if they do. */
export function paneOf({ operator }: Node): Span | undefined {
  if (operator.kind !== "window" || operator.attached || operator.window.kind === "session") return undefined;
  return paneSpan(operator.window);
}

export function estimate(plan: Plan, load: Load): Estimate {
  const { tables, nodes, sinks, settings } = plan;
  const requestsPerSecond = load.eventsPerSecond / load.batchSize;
  const items = Object.keys(PRICES) as (keyof Usage)[];
  const usage = { ...Object.fromEntries(items.map((item) => [item, 0])), sqsRequest: IDLE_POLLS_PER_SECOND } as Usage;
  const invoke = (perSecond: number, seconds: number, rows = 0): void => {
    usage.invocation += perSecond;
    usage.gbSecond += LAMBDA_GB * (perSecond * seconds + rows * SECONDS_PER_EVENT);
  };
  invoke(requestsPerSecond, INGEST_SECONDS, load.eventsPerSecond);
  invoke(FLUSHES_PER_SECOND, FLUSH_SECONDS);

  // The load is shared evenly among the tables.
  const share = 1 / tables.length;
  const flows = new Map<Upstream, Flow>(
    tables.map((table) => [
      table,
      { rowsPerSecond: share * load.eventsPerSecond, batchesPerSecond: share * requestsPerSecond },
    ]),
  );
  const flowInto = (part: Node | Sink): Flow => ({
    rowsPerSecond: sum(part.inputs.map((edge) => (flows.get(edge.from) as Flow).rowsPerSecond * fanOut(edge))),
    batchesPerSecond: sum(upstreamsOf(part).map((from) => (flows.get(from) as Flow).batchesPerSecond)),
  });
  const commit = (perSecond: number, rowsPerSecond: number): void => {
    const chunks = Math.ceil(((rowsPerSecond / perSecond) * MESSAGE_BYTES_PER_EVENT) / SQS_BILLED_BYTES);
    usage.sqsRequest += perSecond * (SQS_CALLS_PER_MESSAGE + 2 * (chunks - 1));
    usage.readUnit += perSecond * READ_UNITS_PER_COMMIT;
    usage.writeUnit += perSecond * WRITE_UNITS_PER_COMMIT;
    invoke(perSecond, COMMIT_SECONDS, rowsPerSecond);
  };
  const widths = [...new Set(nodes.map(({ level }) => level))].map((level) =>
    Math.max(...nodes.filter((node) => node.level === level).map((node) => shardsOf(node, load.shards))),
  );
  usage.readUnit += FLUSHES_PER_SECOND * sum(widths);
  // However many nodes tables feed, a request is one message and one commit for each shard.
  for (const { eventId } of tables) {
    const [requests, events] = [share * requestsPerSecond, share * load.eventsPerSecond];
    const commits = requests * widths[0];
    commit(commits, events);
    const remember = (kind: "id" | "message", keepMs: number): void => {
      usage.writeUnit += commits * idWriteUnits(kind, events / commits, (events * keepMs) / SECOND / widths[0]);
    };
    if (load.input === "queue") remember("message", RECEIPT_LIFE_MS);
    if (eventId) remember("id", eventId.keepMs);
    if (eventId && widths[0] > 1) {
      // Each id shard passes a part to each shard, through its outbox.
      commit(commits * widths[0], events);
      usage.writeUnit += commits * outboxWriteUnits(events / commits, MESSAGE_BYTES_PER_EVENT);
    }
  }
  for (const node of nodes) {
    const [shards, keys] = [shardsOf(node, load.shards), node.key.length === 0 ? 1 : load.keys];
    const flow = flowInto(node);
    const { rowsPerSecond, batchesPerSecond } = flow;
    const senders = Math.max(...upstreamsOf(node).map((from) => (isNode(from) ? shardsOf(from, load.shards) : 1)));
    const commits = batchesPerSecond * senders * shards;
    const pane = paneOf(node);
    const panesPerBatch = pane ? Math.max(1, SECOND / batchesPerSecond / msOf(pane)) : 1;
    if (node.level > 0) {
      commit(commits, rowsPerSecond);
      usage.writeUnit += commits * outboxWriteUnits(rowsPerSecond / commits, HANDED_BYTES_PER_ROW);
    }
    usage.writeUnit +=
      commits *
      stateWriteUnits(node, settings, {
        keys: keys / shards,
        panes: panesPerBatch,
        rows: rowsPerSecond / commits,
        perSecond: commits / shards,
      });
    flows.set(node, outflow(node, flow, keys));
  }
  const results = sinks.map(flowInto);
  const messagesPerRow = settings.seal ? 2 : 1;
  for (const flow of results)
    usage.sqsRequest += messagesPerRow * Math.max(flow.rowsPerSecond / RESULTS_PER_SQS_CALL, flow.batchesPerSecond);
  const rowsPerSecond = sum(results.map((flow) => flow.rowsPerSecond));
  const resultsPerMonth = messagesPerRow * rowsPerSecond * SECONDS_PER_MONTH;
  if (settings.archiveMs !== undefined) {
    usage.archivePut = requestsPerSecond;
    usage.archiveGbMonth =
      storedGb(load.eventsPerSecond * ARCHIVED_EVENT_BYTES, settings.archiveMs) / SECONDS_PER_MONTH;
    // An item says of each batch whether it counted.
    usage.writeUnit += requestsPerSecond;
  }
  if (settings.keepResultsMs !== undefined) {
    // A row with no lateness is sealed in the commit that gives it, and written once.
    usage.keptWriteUnit = rowsPerSecond * KEPT_COPIES * (settings.lateFire ? messagesPerRow : 1);
    usage.keptGbMonth =
      storedGb(rowsPerSecond * KEPT_COPIES * KEPT_ROW_BYTES, settings.keepResultsMs) / SECONDS_PER_MONTH;
  }

  for (const item of items) usage[item] *= SECONDS_PER_MONTH;
  const dollars = items.reduce((total, item) => total + usage[item] * PRICES[item], 0);
  return { requestsPerSecond, resultsPerMonth, usage, dollars };
}
