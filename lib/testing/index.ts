import { type Job, planOf } from "../builder/job.ts";
import { type Duration, milliseconds } from "../builder/scripts.ts";
import { eventJson, keyText } from "../client/json.ts";
import type { KeyPart } from "../client/options.ts";
import type { Counters } from "../engine/counters.ts";
import { type Outputs, Pipeline } from "../engine/pipeline.ts";
import { JobError } from "../errors.ts";
import { Decoder } from "../formats/decoder.ts";
import { type KeptRow, keptRowOf } from "../job/kept-rows.ts";
import { resultsIn } from "../job/outbox.ts";
import { queryAlong } from "../job/result.ts";
import { decodingOf } from "../plan/decoding.ts";
import { type Link, runsOnWallClock } from "../plan/graph.ts";
import { named, namesOf } from "../plan/names.ts";
import type { Sink, Table } from "../plan/plan.ts";
import { timeHints } from "../plan/settings.ts";
import { filterFor, passes, standingAmong } from "../query/row-filter.ts";
import { NOT_KEPT } from "../query/rows.ts";
import { planSql } from "../sql/script.ts";
import { readTime } from "../time/parse.ts";
import { parseJson, toPlain } from "../values/json.ts";
import { openRowsIn } from "./open-rows.ts";

/** A Date, ISO 8601 text or epoch milliseconds. */
export type Time = Date | string | number;

/** What the sink would get. Messages about one result row share a `key`. */
export interface TestMessage<Row> {
  readonly key: string;
  /** Given if the job has several. */
  readonly sink?: string;
  readonly kind: "final" | "early" | "update" | "delete" | "sealed";
  readonly revision: number;
  readonly row: Row;
}

/** What the rejects queue would get. */
export interface TestReject {
  readonly kind: "late" | "failed";
  readonly reason: string;
  readonly table?: string | undefined;
  /** The event's place in its `push`, from 1. */
  readonly line?: number | undefined;
  readonly column?: string | undefined;
  /** As JSON: the event, or the result that could not be computed. */
  readonly event?: string | undefined;
  readonly result?: string | undefined;
}

/** As the parameters of `GET /rows`. */
export interface TestRowsOptions {
  readonly sink?: string;
  readonly key?: readonly KeyPart[];
  readonly from?: Time;
  readonly until?: Time;
  readonly open?: boolean;
}

/** Each step returns the messages that it caused. */
export interface TestJob<Input, Row> {
  /** Sends events as one batch. They move the watermark as they would in production. */
  push(...events: Input[]): TestMessage<Row>[];
  /** The same for one table of a job that has several. */
  pushTo(table: string, ...events: Input[]): TestMessage<Row>[];
  /** Raises every table's watermark, as a flush with `until` does. */
  advanceWatermark(to: Time): TestMessage<Row>[];
  /** Moves processing time on, and with `panewise.idle-flush` the watermark too. */
  advanceClock(by: Duration): TestMessage<Row>[];
  /** Ends the input, which closes every window. No step can follow. */
  end(): TestMessage<Row>[];
  readonly messages: readonly TestMessage<Row>[];
  /** The rows that stand, after updates and deletes. */
  readonly rows: readonly Row[];
  /** Those of one sink. */
  rowsOf(sink: string): Row[];
  /** What `GET /rows` would give, on all its pages. */
  keptRows(options?: TestRowsOptions): TestMessage<Row>[];
  readonly rejects: readonly TestReject[];
  readonly counters: Readonly<Counters>;
}

/**
 * Runs a built job, or the text of a SQL job, in memory on a clock that moves only when told to.
 *
 * @example
 * const job = testJob(clicks);
 * job.push({ user: "ann", at: "2024-03-01T09:00:10Z" });
 * job.advanceWatermark("2024-03-01T09:01:00Z");
 * expect(job.rows).toMatchObject([{ user: "ann", clicks: 1 }]);
 */
export function testJob<Input = object, Row = Record<string, unknown>>(
  job: Job<Input, Row> | string,
  options: { readonly now?: Time } = {},
): TestJob<Input, Row> {
  const plan = typeof job === "string" ? planSql(job, "job") : planOf(job, "job");
  if (!plan) throw new JobError("testJob takes the text of a SQL job, or what `.aggregate(...)` returns.");
  const { tables, sinks } = plan;
  const hints = timeHints(plan.settings);
  function instantOf(time: Time): number {
    const instant = typeof time === "string" ? readTime(time, "instant", hints) : Number(time);
    if (Number.isFinite(instant)) return Math.floor(instant);
    throw new JobError(`${String(time)} is not a time. Give a Date, ISO 8601 text or epoch milliseconds.`);
  }
  const pipeline = new Pipeline(plan, { batch: false, everyUpdate: true });
  const [messages, rejects]: [TestMessage<Row>[], TestReject[]] = [[], []];
  const standing = new Map<string, { readonly kept: KeptRow; readonly row: Row }>();
  const { keepResultsMs } = plan.settings;
  const messageOf = ({ key, sink, kind, revision, row }: KeptRow): TestMessage<Row> => ({
    ...{ key, ...(sinks.length > 1 && { sink }), kind, revision },
    row: toPlain(parseJson(row)) as Row,
  });
  let clock = instantOf(options.now ?? "2024-01-01T00:00:00Z");
  const lastInputs = new Map<Table, { readonly at: number; readonly watermark: number }>();
  let hasEnded = false;

  function collect(outputs: Outputs): TestMessage<Row>[] {
    if (hasEnded) throw new JobError("This test job has ended. Start another with testJob(...).");
    const first = messages.length;
    for (const output of outputs) {
      if ("reject" in output) rejects.push(output.reject);
      else {
        const { link, columns, keys, changes = [] } = output.results;
        const [queries, results] = [[queryAlong(link as Link<Sink>)], [{ query: 0, columns, keys, changes }]];
        const common = { epoch: "test", job: "job", zone: hints.zone.name, firstResult: messages.length };
        for (const result of resultsIn({ ...common, queries, results })) {
          const kept = keptRowOf(result, clock + (keepResultsMs ?? 0));
          const message = messageOf(kept);
          messages.push(message);
          if (kept.kind === "delete") standing.delete(kept.key);
          else standing.set(kept.key, { kept, row: message.row });
        }
      }
    }
    return messages.slice(first);
  }

  const pushTo = (table: Table, events: readonly Input[]): TestMessage<Row>[] => {
    const body = Buffer.from(events.map(eventJson).join("\n"));
    const decoded = new Decoder(decodingOf(plan, table), { format: "json" }).push(body, true);
    const caused = collect(pipeline.push(decoded, clock, table));
    lastInputs.set(table, { at: clock, watermark: pipeline.watermarkOf(table) });
    return caused;
  };
  const advance = (watermarkOf: (table: Table) => number): TestMessage<Row>[] =>
    tables.flatMap((table) => collect(pipeline.advance(watermarkOf(table), clock, table)));

  return {
    push(...events) {
      if (tables.length > 1)
        throw new JobError(`This job has several tables. Use pushTo with one of: ${namesOf(tables)}.`);
      return pushTo(tables[0], events);
    },
    pushTo: (table, ...events) => pushTo(named(tables, table, "table"), events),
    advanceWatermark: (to) =>
      advance((table) => (runsOnWallClock(plan, table) ? hints.zone.passedBy(instantOf(to)) : instantOf(to))),
    advanceClock(by) {
      clock += milliseconds(by, "advanceClock's step");
      const { idleFlushMs = Number.POSITIVE_INFINITY } = plan.settings;
      return advance((table) => {
        const { at, watermark } = lastInputs.get(table) ?? { at: clock, watermark: Number.NEGATIVE_INFINITY };
        return clock - at >= idleFlushMs ? watermark + clock - at : Number.NEGATIVE_INFINITY;
      });
    },
    end() {
      const caused = collect(pipeline.finish(clock));
      hasEnded = true;
      return caused;
    },
    messages,
    get rows() {
      return [...standing.values()].map(({ row }) => row);
    },
    rowsOf(name) {
      const sink = named(sinks, name, "sink");
      return [...standing.values()].flatMap(({ kept, row }) => (kept.sink === sink.name ? [row] : []));
    },
    keptRows({ sink: name, key = [], open = false, ...times } = {}) {
      if (keepResultsMs === undefined && !open) throw new JobError(NOT_KEPT);
      if (name === undefined && sinks.length > 1) throw new JobError(`Give \`sink\`, one of: ${namesOf(sinks)}.`);
      const [from, until] = [times.from, times.until].map((time) => (time === undefined ? time : instantOf(time)));
      const wanted = { sink: named(sinks, name ?? sinks[0].name, "sink"), key: key.map(keyText), from, until };
      const filter = filterFor(plan, wanted);
      const kept = [...(keepResultsMs === undefined ? [] : standing.values())]
        .map((each) => each.kept)
        .filter((row) => row.sink === wanted.sink.name && passes(filter, row) && !(open && row.kind === "early"));
      const rows = [...(open ? openRowsIn(pipeline, plan, wanted) : []), ...kept];
      return standingAmong(rows, filter, clock).map(messageOf);
    },
    rejects,
    counters: pipeline.counters,
  };
}
