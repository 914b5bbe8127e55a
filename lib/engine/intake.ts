/** From one table's decoded events to the rows of the nodes that it feeds: event time, watermark, filter, key and arguments. */

import { RowError } from "../errors.ts";
import { type Expr, readsColumn } from "../expressions/expr.ts";
import type { Environment } from "../expressions/function.ts";
import type { Events, Problem } from "../formats/events.ts";
import { textOf } from "../formats/spans.ts";
import { KEY_LENGTH_MAX, UNNESTED_BATCH_ROWS_MAX } from "../limits.ts";
import { allRows, CompiledCalc } from "../operators/calc.ts";
import { compileLink } from "../operators/link.ts";
import type { Rows } from "../operators/operator.ts";
import { type Link, leadsToNode, linksFrom } from "../plan/graph.ts";
import type { Node, Plan, Table } from "../plan/plan.ts";
import { environmentOf } from "../plan/settings.ts";
import { durationText } from "../time/duration.ts";
import { timestampText } from "../time/format.ts";
import { hashText } from "../values/key.ts";
import type { Value } from "../values/types.ts";
import { FATE, idReader } from "./event-ids.ts";
import { missingFrom } from "./rejects.ts";
import { pickRows, type RowMaker, rowMaker } from "./rows.ts";

/** An event that was read, but that a query cannot use. */
export interface FailedEvent extends Problem {
  readonly event: number;
  /** Where it would have gone, if a retry might judge it differently and so must find it on the same shard. */
  readonly node: Node;
  readonly key: string;
  /** Whether another query took it. */
  readonly isPartial: boolean;
}

/** Whether it is from the future or has too long a key. A retry might judge it differently, so it goes to its key's shard. */
export const hasRoutingKey = ({ key }: FailedEvent): boolean => key !== "";

/** What a batch has for one node. */
export interface NodeRows {
  readonly node: Node;
  readonly rows: Rows;
  /** Each row's event. One event may make several rows. */
  readonly eventOf: readonly number[];
  /** Whether each row stands for its event in the counters. Absent if all do. */
  readonly counts?: readonly boolean[] | undefined;
}

export interface ComputedBatch {
  readonly parts: readonly NodeRows[];
  /** The watermark after the last event. */
  readonly watermark: number;
  /** The highest event time. In a live job it may be a little ahead of the clock, where the watermark stops. */
  readonly latest: number;
  /** Each event's time, or null. */
  readonly times: readonly Value[];
  readonly filtered: readonly number[];
  readonly failed: FailedEvent[];
  /** Events without a time. Like those that could not be decoded, they are not taken at all. */
  readonly untimed: FailedEvent[];
  /** Each event's, if the table has ids. */
  readonly ids: readonly string[] | undefined;
}

interface IntakeOptions {
  /** Holds batches to the wall clock, so that one bad clock cannot make everything after it late, and to a size. */
  readonly live: boolean;
  /** Gives the rows of nodes without state a key to be routed by. */
  readonly spreads: boolean;
}

interface Timed {
  readonly times: Value[];
  readonly events: readonly number[];
  readonly untimed: FailedEvent[];
}

interface Entrance {
  readonly link: Link<Node>;
  readonly compiled: ReturnType<typeof compileLink>;
  readonly makeRows: RowMaker;
}

/** Enough keys to load 64 shards evenly. Each is a group in the sink. */
const SPREAD_KEYS = 1024;

type SomeRows = Omit<NodeRows, "node">;

export function pickNodeRows<Part extends SomeRows>(part: Part, picked: readonly number[]): Part {
  const { rows, eventOf, counts } = part;
  if (picked.length === eventOf.length) return part;
  const pick = <T>(list: readonly T[]): T[] => picked.map((row) => list[row]);
  return { ...part, rows: pickRows(rows, picked), eventOf: pick(eventOf), counts: counts && pick(counts) };
}

/** The rows of the events that pass the test. */
export function rowsOfEvents<Part extends SomeRows>(part: Part, keeps: (event: number) => boolean): Part {
  return pickNodeRows(
    part,
    allRows(part.eventOf.length).filter((row) => keeps(part.eventOf[row])),
  );
}

/** Each event's `FATE`. */
export function fatesOf({ parts, failed, untimed }: ComputedBatch, events: number): Uint8Array {
  const fates = new Uint8Array(events);
  for (const { eventOf } of parts) for (const event of eventOf) fates[event] = FATE.taken;
  for (const { event } of [...failed, ...untimed]) fates[event] |= FATE.failed;
  return fates;
}

export class Intake {
  readonly #plan: Plan;
  readonly #table: Table;
  readonly #options: IntakeOptions;
  readonly #environment: Environment;
  readonly #time: CompiledCalc | undefined;
  readonly #watermark: CompiledCalc | undefined;
  readonly #idsOf: ReturnType<typeof idReader> | undefined;
  /** An event is counted by the first that takes it, so those that can find it late come first. */
  readonly #entrances: readonly Entrance[];

  constructor(plan: Plan, table: Table, options: IntakeOptions) {
    const { eventTime } = table;
    const rowsMax = options.live ? UNNESTED_BATCH_ROWS_MAX : undefined;
    const rank = ({ to }: Link<Node>): number => Number(to.time !== "event");
    this.#plan = plan;
    this.#table = table;
    this.#options = options;
    this.#environment = environmentOf(plan.settings);
    this.#time = eventTime && new CompiledCalc({ filters: [], outputs: [eventTime.expr] }, this.#environment);
    this.#watermark =
      eventTime?.watermark && new CompiledCalc({ filters: [], outputs: [eventTime.watermark] }, this.#environment);
    this.#idsOf = table.eventId && idReader(table.eventId, this.#environment);
    this.#entrances = linksFrom(plan, table)
      .filter(leadsToNode)
      .sort((a, b) => rank(a) - rank(b) || (a.to.id < b.to.id ? -1 : 1))
      .map((link) => ({
        link,
        compiled: compileLink(link.edges, this.#environment, rowsMax),
        makeRows: rowMaker(link.to),
      }));
  }

  take(events: Events, now: number): ComputedBatch {
    const { eventTime } = this.#table;
    this.#environment.now = now;
    const { times, events: timed, untimed } = this.#timesOf(events);
    const localNow = eventTime?.expr.type.kind === "TIMESTAMP" ? this.#environment.zone.toLocal(now) : now;
    const ceiling = this.#options.live ? localNow : Number.POSITIVE_INFINITY;
    const horizon = ceiling + this.#plan.settings.maxFutureMs;
    const delayMs = eventTime?.delayMs ?? Number.POSITIVE_INFINITY;

    const before = new Array<number>(events.lines.length).fill(Number.NEGATIVE_INFINITY);
    const latest = fillWatermarks(before, times as number[], timed, delayMs, ceiling, horizon);
    let watermark = Math.min(latest, ceiling) - delayMs;
    if (this.#watermark) {
      // An event for which the expression is NULL, or fails, still counts. It only leaves the watermark where it is.
      const { columns, kept } = this.#watermark.apply([...events.columns, times], timed);
      const allowed = new Map(kept.map((event, row) => [event, columns[0][row] as number | null]));
      watermark = Number.NEGATIVE_INFINITY;
      for (const event of timed) {
        before[event] = watermark;
        const own = allowed.get(event) ?? null;
        if (own !== null && (times[event] as number) <= horizon)
          watermark = Math.max(watermark, Math.min(Math.floor(own), ceiling));
      }
    }

    const failures: FailedEvent[] = [];
    const parts = this.#entrances.map((entrance): NodeRows => {
      const { to: node } = entrance.link;
      const { rows, eventOf } = this.#enter(entrance, events, times, timed, before, failures);
      const unsound = new Set<number>();
      for (const row of unsoundRows(rows.keys, eventOf, times as number[], horizon)) {
        const time = times[eventOf[row]] as number;
        const error = time > horizon ? this.#fromTheFuture(time, localNow) : KEY_TOO_LONG;
        failures.push({
          ...problem(events, eventOf[row], node, error),
          key: rows.keys[row].slice(0, KEY_LENGTH_MAX + 1),
        });
        unsound.add(eventOf[row]);
      }
      if (unsound.size === 0) return { node, rows, eventOf };
      const sound = allRows(eventOf.length).filter((row) => !unsound.has(eventOf[row]));
      return { node, rows: pickRows(rows, sound), eventOf: sound.map((row) => eventOf[row]) };
    });
    const ids = this.#idsOf?.(events.columns, before.length);
    return { times, watermark, latest, untimed, ids, ...this.#counted(parts, failures, timed, before.length) };
  }

  #enter(
    { link, compiled, makeRows }: Entrance,
    events: Events,
    times: Value[],
    timed: readonly number[],
    before: readonly number[],
    failures: FailedEvent[],
  ): Pick<NodeRows, "rows" | "eventOf"> {
    const { columns, kept, failures: own } = compiled.apply([...events.columns, times], timed);
    for (const { row, error, expr, isDerived } of own)
      failures.push(problem(events, row, link.to, error, isDerived ? undefined : this.#columnIn(expr)));
    const [{ transforms, calc }] = link.edges;
    const isPlain = link.edges.length === 1 && transforms.length === 0;
    const isWhole = isPlain && kept.length === before.length;
    const rows = makeRows(columns, isWhole ? before : kept.map((event) => before[event]));
    if (this.#options.spreads && link.to.placement === "spread") {
      const keys = kept.map((event) => (hashText(textOf(events.spans, event)) % SPREAD_KEYS).toString(36));
      return { rows: { ...rows, keys }, eventOf: kept };
    }
    const [, key] = calc.outputs;
    const ids = isPlain && link.to.key.length === 1 && key.kind === "column" ? events.textIds?.[key.index] : undefined;
    const keyIds = ids && (isWhole ? ids : Int32Array.from(kept, (event) => ids[event]));
    return { rows: keyIds ? { keyIds, ...rows } : rows, eventOf: kept };
  }

  /** Sees that each event is counted once: as failed if any query failed on it, else by its first row, else as filtered. */
  #counted(
    parts: readonly NodeRows[],
    failures: readonly FailedEvent[],
    timed: readonly number[],
    events: number,
  ): Pick<ComputedBatch, "parts" | "failed" | "filtered"> {
    const [{ link }, another] = this.#entrances;
    const isOneToOne = !another && link.edges.length === 1 && link.edges[0].transforms.length === 0;
    if (isOneToOne && parts[0].eventOf.length === timed.length) return { parts, failed: [], filtered: [] };
    const [isCounted, isTaken] = [new Uint8Array(events), new Uint8Array(events)];
    const failedIn = new Map<number, FailedEvent[]>();
    for (const failure of failures) {
      isCounted[failure.event] = 1;
      (failedIn.get(failure.event) ?? failedIn.set(failure.event, []).get(failure.event))?.push(failure);
    }
    const counted = parts.map((part): NodeRows => {
      const counts = part.eventOf.map((event) => {
        const isFirst = isCounted[event] === 0;
        isCounted[event] = isTaken[event] = 1;
        return isFirst;
      });
      return counts.includes(false) ? { ...part, counts } : part;
    });
    const failed = [...failedIn.values()].map(([first, ...rest]): FailedEvent => {
      if (!isTaken[first.event]) return first;
      const reason =
        first.reason +
        missingFrom(
          this.#plan,
          [first, ...rest].map(({ node }) => node),
        );
      return { ...first, reason, isPartial: true };
    });
    return { parts: counted, failed, filtered: timed.filter((event) => isCounted[event] === 0) };
  }

  #timesOf(events: Events): Timed {
    const all = allRows(events.lines.length);
    const { eventTime } = this.#table;
    if (!this.#time || !eventTime) return { times: all.map(() => 0), events: all, untimed: [] };
    const { columns, kept, failures } = this.#time.apply(events.columns, all);
    if (failures.length === 0 && !columns[0].includes(null)) return { times: columns[0], events: all, untimed: [] };
    const times: Value[] = all.map(() => null);
    for (const [row, event] of kept.entries()) times[event] = columns[0][row];
    const errors = new Map(failures.map(({ row, error }) => [row, error]));
    const untimed = all.filter((event) => times[event] === null);
    return {
      times,
      events: all.filter((event) => times[event] !== null),
      untimed: untimed.map((event) =>
        problem(events, event, this.#entrances[0].link.to, errors.get(event) ?? NO_TIME, eventTime.column),
      ),
    };
  }

  #fromTheFuture(time: number, localNow: number): RowError {
    const { settings } = this.#plan;
    return new RowError(
      `${timestampText(time)} is more than ${durationText(settings.maxFutureMs)} ahead of the clock ` +
        `(${timestampText(localNow, 0)}). Check the sender's clock, and that 'table.local-time-zone' (${settings.zone}) ` +
        "is the zone that its times are in.",
      this.#table.eventTime?.column,
    );
  }

  /** The input column that an expression reads, if it reads just one. */
  #columnIn(expr: Expr): string | undefined {
    const { columns, validate } = this.#table;
    const read = columns.filter((_, index) => readsColumn(expr, index));
    return read.length === 1 && !validate ? read[0].name : undefined;
  }
}

// These loops are apart from their callers so that V8 compiles them early, and only once.

/** Puts in `before` the watermark that held before each event, and returns the highest time up to `horizon`. */
function fillWatermarks(
  before: number[],
  times: readonly number[],
  timed: readonly number[],
  delayMs: number,
  ceiling: number,
  horizon: number,
): number {
  let highest = Number.NEGATIVE_INFINITY;
  for (let n = 0; n < timed.length; n++) {
    const event = timed[n];
    before[event] = Math.min(highest, ceiling) - delayMs;
    if (times[event] > highest && times[event] <= horizon) highest = times[event];
  }
  return highest;
}

/** The rows that are from the future, or have too long a key. */
function unsoundRows(
  keys: readonly string[],
  eventOf: readonly number[],
  times: readonly number[],
  horizon: number,
): number[] {
  const unsound: number[] = [];
  const hasHorizon = Number.isFinite(horizon);
  for (let row = 0; row < keys.length; row++)
    if (keys[row].length > KEY_LENGTH_MAX || (hasHorizon && times[eventOf[row]] > horizon)) unsound.push(row);
  return unsound;
}

const NO_TIME = new RowError("the event time is missing, or is not a time. Every event needs one.");
const KEY_TOO_LONG = new RowError(
  `its key is over ${KEY_LENGTH_MAX} characters. Group by a hash of it, such as MD5(key).`,
);

function problem(events: Events, event: number, node: Node, error: RowError, column?: string): FailedEvent {
  const text = textOf(events.spans, event);
  return {
    event,
    node,
    key: "",
    isPartial: false,
    line: events.lines[event],
    column: error.column ?? column,
    reason: error.message,
    text,
  };
}
