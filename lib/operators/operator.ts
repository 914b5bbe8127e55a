/** What a window kind is. An operator does no I/O: it names the cells it needs, and gives its rows to a collector. */

import type { AggregateCall, Arrival } from "../aggregates/aggregate.ts";
import { Aggregates } from "../aggregates/aggregates.ts";
import type { Columns, Environment } from "../expressions/function.ts";
import type { Node } from "../plan/plan.ts";
import type { Side } from "../plan/row-operators.ts";
import type { Settings } from "../plan/settings.ts";
import type { Reading } from "../state/cell.ts";
import { NO_WATERMARK } from "../time/due.ts";
import type { Zone } from "../time/zone.ts";
import type { Row } from "../values/types.ts";
import type { Collector } from "./collector.ts";

/** A batch on its way into an operator, as columns. */
export interface Rows {
  readonly times: readonly number[];
  readonly keys: readonly string[];
  /** Small numbers that are mostly the same for the same key. They only make look-ups quicker. */
  readonly keyIds?: Int32Array | undefined;
  readonly args: Columns;
  /** The watermark that held before each row. */
  readonly watermarks: readonly number[];
  /** Given where rows from several shards meet, and the order in which they happen to come must not show. */
  readonly arrivals?: readonly string[] | undefined;
}

/** Where a node stands. Its runner moves it, and the operator reads it. */
export interface Progress {
  watermark: number;
  /** Where the watermark stood when the input ended, which only that of `run` does. */
  endedAt?: number;
  /** The sides of a join that can get no more rows, which again only `run` can know. */
  endedSides?: readonly Side[];
  /** In a rebuild, rows that may change are held back. When that ends, windows close before any is sent early. */
  hold?: "held" | "ending" | undefined;
  /** For a node that was added to a live job: it may lack rows up to this time. */
  missingUpTo?: number;
  /** Its allowed lateness if that has changed, and up to where windows had expired by then. */
  latenessMs?: number;
  expiredUpTo?: number;
  /** Processing time. */
  clock: number;
  /** The number that row 0 of the batch at hand has among all the rows that the node has taken. */
  firstArrival: number;
  /** Whether a key has ever outlived `table.exec.state.ttl`. */
  hasExpiredKeys: boolean;
  /** What is added to the time at which a key is touched, to make its stamp. See `Lifetime`. */
  readonly stampOffsetMs: number;
}

export function arrivalOf(rows: Rows, row: number, progress: Progress): Arrival {
  return rows.arrivals === undefined ? progress.firstArrival + row : rows.arrivals[row];
}

export function aggregatesOf(
  { argumentTypes, layout }: Node,
  spec: { readonly aggregates: readonly AggregateCall[] },
): Aggregates {
  return new Aggregates(spec.aggregates, argumentTypes, layout);
}

export interface Context {
  readonly node: Node;
  readonly settings: Settings;
  readonly environment: Environment;
  /** The zone whose wall clock the windows follow. */
  readonly zone: Zone;
  readonly progress: Progress;
  readonly collector: Collector;
  /** Whether GROUP BY gives a row for each event, rather than one for each key and batch. */
  readonly everyUpdate: boolean;
}

export interface Operator {
  /** The watermark at which `advance` next has work, or earlier. */
  readonly due: number;
  /** The same on the clock. */
  readonly clockDue: number;
  /** Opens, in few round trips, the state that the rows from `from` on and the watermark after them will need. */
  prepare(rows: Rows, from: number, watermark: number): Reading<void>;
  /** Takes a row or more, and stops before one that `advance` must come before. Returns where it stopped. */
  add(rows: Rows, from: number): Reading<number>;
  /** Does the work that is due. Returns false if it stopped because the collector is full. */
  advance(): Reading<boolean>;
  /** A key's open windows so far, as rows without the key. Each is worked out when it is asked for. */
  peek(key: string): Reading<Iterable<Row>>;
  /** Some of the keys that may have open windows, in order, after this one. None means that there are no more. */
  keysAfter(key: string | null): Reading<readonly string[]>;
  /** Its state as plain data and cells. It may have housekeeping left, and then is due at once. */
  save(): Reading<unknown>;
}

/** Windows that this watermark would close can no longer change. */
export function expiryOf({ watermark, expiredUpTo = NO_WATERMARK }: Progress, latenessMs: number): number {
  return Math.max(watermark - latenessMs, expiredUpTo);
}
