/** Reads what format 1 stored and queued. It held only chains, so its one node at each level has the level as its id. */

import type { Mark } from "../commit/marks.ts";
import type { Counters } from "../engine/counters.ts";
import type { Reject } from "../engine/rejects.ts";
import type { Spans } from "../formats/spans.ts";
import { RECEIPT_LIFE_MS } from "../limits.ts";
import type { Rows } from "../operators/operator.ts";
import type { Change } from "../operators/results.ts";
import type { Plan } from "../plan/plan.ts";
import { zoneOf } from "../plan/settings.ts";
import { Cell, open, type Reading } from "../state/cell.ts";
import { NEVER } from "../time/due.ts";
import type { Column } from "../values/types.ts";
import type { Address } from "./addresses.ts";
import type { Head, NodeState } from "./head.ts";
import type { Version } from "./history.ts";
import type { Input } from "./inputs.ts";
import type { Message, RecordPart } from "./message.ts";
import type { Outbox, OutboxResults } from "./outbox.ts";
import type { Service } from "./service.ts";
import type { LastInput, SourceState } from "./sources.ts";

export interface HeadFormat1 {
  readonly fingerprint: string;
  readonly epoch: string;
  readonly marks: Mark[];
  readonly cursor: { readonly sequence: string; readonly row: number } | null;
  readonly receipts: Cell<string[]>;
  readonly sources: Cell<SourceState[]>;
  readonly lastInput: LastInput | null;
  readonly stage: Pick<NodeState, "watermark" | "passed" | "clock" | "firstArrival" | "hasExpiredKeys">;
  readonly operator: NodeState["operator"];
  readonly due: number;
  readonly clockDue: number;
  readonly outbox: Cell<OutboxFormat1> | null;
  readonly delivered: number;
  readonly rejects: number;
  readonly handovers: number;
  readonly counters: Counters;
}

interface OutboxFormat1 extends Pick<Outbox, "job" | "firstResult" | "firstReject" | "rejects" | "handovers"> {
  readonly schema: readonly Column[];
  readonly results: (Pick<OutboxResults, "columns" | "keys"> & {
    readonly changes: readonly (Pick<Change, "kind" | "revision"> & { readonly identity: string })[] | null;
  })[];
}

/** `maker` is the version that wrote it. */
export function* headFromFormat1(
  { plan, now }: Service,
  maker: Version,
  { level }: Address,
  old: HeadFormat1,
): Reading<Head> {
  const { sources, lastInput, stage, operator, due, clockDue, cursor, outbox, epoch, fingerprint: _, ...kept } = old;
  const { stateTtlMs } = plan.settings;
  const input: Input = { sources: yield* open(sources), lastInput, watermark: stage.watermark, firstAt: 0 };
  const state: NodeState = {
    ...stage,
    operator,
    due,
    clockDue,
    stampOffsetMs: stateTtlMs,
    late: old.counters.late,
    announced: [stage.passed, stage.clock],
  };
  return {
    ...kept,
    releasedEpoch: epoch,
    print: maker.print,
    version: maker.number,
    dropped: 0,
    seen: new Map(),
    allItemsUntil: now() + RECEIPT_LIFE_MS,
    gathering: null,
    choresDue: NEVER,
    cursor: cursor && { ...cursor, step: 0, done: [], feed: `0 ${level}` },
    inputs: new Cell(
      new Map([level === 0 ? ["t", { ...input, latest: latestIn(plan, input) }] : [`n${level - 1}>${level}`, input]]),
    ),
    nodes: new Map([[String(level), state]]),
    outbox: outbox && new Cell(outboxFrom(yield* open(outbox), epoch, maker, now())),
    shares: { tables: new Map(), sinks: new Map() },
  };
}

/** It did not record the highest event time. That is the delay past a watermark, or more if it was ahead of the clock. */
export function latestIn(
  { tables, settings }: Plan,
  { sources, watermark, lastInput }: Pick<Input, "sources" | "watermark" | "lastInput">,
): number {
  const delayMs = Math.max(...tables.map(({ eventTime }) => eventTime?.delayMs ?? 0));
  const latest = Math.max(watermark, ...sources.map((source) => source.watermark)) + delayMs;
  const zone = zoneOf(settings);
  const at = lastInput?.at ?? 0;
  return latest + (latest + settings.maxFutureMs >= Math.min(at, zone.toLocal(at)) ? settings.maxFutureMs : 0);
}

/** Its messages may have been sent once already, and must be sent again as they were: with no sink's name. */
function outboxFrom({ schema, results, ...rest }: OutboxFormat1, epoch: string, maker: Version, at: number): Outbox {
  const {
    zone,
    sinks: [{ name: namespace }],
  } = maker.blueprint;
  const changesOf = ({ keys, changes }: OutboxFormat1["results"][number]): Change[] =>
    keys.map((key, row) => {
      const { kind = "final", revision = 0, identity } = changes?.[row] ?? {};
      return { start: null, end: null, place: null, kind, revision, released: identity?.slice(0, -key.length - 1) };
    });
  return {
    ...rest,
    ...{ epoch, releasedEpoch: epoch, at, zone },
    queries: [{ sink: null, namespace, number: 0, columns: schema, key: [], isAttached: false }],
    results: results.map((each) => ({ ...each, query: 0, changes: changesOf(each) })),
  };
}

export type MessageFormat1 = { readonly fingerprint: string; readonly stampedAt: number } & (
  | {
      readonly kind: "events";
      readonly source: string;
      readonly hasSiblings: boolean;
      readonly records: readonly (Omit<RecordPart, "events" | "counted" | "failed"> & {
        rows: number;
        failed: Reject[];
      })[];
      readonly rows: Rows;
      readonly lines: readonly number[];
      readonly spans: Spans;
      readonly watermark: number;
    }
  | {
      readonly kind: "handover";
      readonly from: number;
      readonly position: number;
      readonly rows: Rows;
      readonly watermark: number;
    }
  | { readonly kind: "tick"; readonly until: number | null }
);

export function messageFromFormat1(old: MessageFormat1, { level }: Address): Message {
  switch (old.kind) {
    case "events": {
      const { rows, records, ...rest } = old;
      const parts = records.map(({ rows: events, ...part }): RecordPart => ({ ...part, events, counted: events }));
      return { ...rest, table: "", records: parts, feeds: [{ node: "0", rows }] };
    }
    case "handover":
      return { ...old, link: [String(level - 1), String(level)] };
    case "tick":
      return { ...old, until: new Map(old.until === null ? [] : [["", old.until]]) };
  }
}
