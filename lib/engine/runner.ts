/** Runs one node's operator over batches, keeping rows and watermarks in the order in which they happened. */

import type { Environment } from "../expressions/function.ts";
import { Collector, type CollectorOptions } from "../operators/collector.ts";
import type { Context, Operator, Progress, Rows } from "../operators/operator.ts";
import { expiryOf } from "../operators/operator.ts";
import { openOperator } from "../operators/operators.ts";
import { Outputs } from "../operators/outputs.ts";
import { followsClock, keepsOrder, upstreamsOf } from "../plan/graph.ts";
import { isNode, type Node, type Plan } from "../plan/plan.ts";
import { reachMsOf } from "../plan/row-operators.ts";
import { environmentOf } from "../plan/settings.ts";
import type { Reading } from "../state/cell.ts";
import { NEVER, NO_WATERMARK, reached } from "../time/due.ts";
import { UTC } from "../time/zone.ts";
import type { Row } from "../values/types.ts";

export interface RunnerState extends Progress {
  /** Every result up to this watermark has been given. */
  readonly passed: number;
  readonly operator: unknown;
}

export const NEW_RUNNER: RunnerState = {
  watermark: NO_WATERMARK,
  passed: NO_WATERMARK,
  clock: 0,
  firstArrival: 0,
  hasExpiredKeys: false,
  stampOffsetMs: 0,
  operator: undefined,
};

export const NO_ROWS: Rows = { times: [], keys: [], args: [], watermarks: [] };

/** A batch, the watermark after it, and the processing time at which it came. */
export interface Feed {
  readonly rows: Rows;
  readonly watermark: number;
  readonly clock: number;
  /** As in `Progress`. A hold that is ending ends with this feed's watermark. */
  readonly hold?: Progress["hold"];
  readonly missingUpTo?: number | undefined;
}

/** The same rows, with `combine` applied to each watermark: where other inputs hold a node back, say. */
export function withWatermarks({ rows, watermark, clock }: Feed, combine: (own: number) => number): Feed {
  return { rows: { ...rows, watermarks: rows.watermarks.map(combine) }, watermark: combine(watermark), clock };
}

interface Timing {
  /** Its rows take their time from its clock. */
  readonly stampsRows: boolean;
  /** Its watermark comes from a clock, its own or an earlier node's, and so moves with ticks. */
  readonly followsClock: boolean;
  readonly lagMs: number;
  /** How far behind its watermark the rows that it gives may be. */
  readonly heldBackMs: number;
}

function timingOf(node: Node): Timing {
  const { operator, time } = node;
  // A session closes 1 ms before the last time that would still join it. Whether a node's watermark stops on just that
  // millisecond depends on where batches end, so a session over its results waits that much longer.
  const lags =
    time === "event" &&
    operator.kind === "window" &&
    operator.window.kind === "session" &&
    upstreamsOf(node).some((from) => isNode(from) && !keepsOrder(from));
  return {
    stampsRows: time === "processing",
    followsClock: followsClock(node),
    lagMs: lags ? 1 : 0,
    heldBackMs: operator.kind === "interval join" ? reachMsOf(operator) : 0,
  };
}

/** Windows that had expired stay so when their lateness grows. */
function withLateness({ operator, layout }: Node, progress: Progress): Progress {
  const before = progress.latenessMs ?? layout?.firstLatenessMs;
  const latenessMs = operator.kind === "window" ? (operator.emit.latenessMs ?? 0) : 0;
  if (before === undefined || before === latenessMs) return progress;
  return { ...progress, latenessMs, expiredUpTo: expiryOf(progress, before) };
}

export class NodeRunner {
  readonly collector: Collector;
  readonly progress: Progress;
  readonly #timing: Timing;
  readonly #environment: Environment;
  readonly #operator: Operator;

  static open(plan: Plan, node: Node, state: RunnerState, options: CollectorOptions): NodeRunner {
    const { passed, operator: saved, ...stored } = state;
    const progress = withLateness(node, stored);
    const environment: Environment = environmentOf(plan.settings, progress.clock);
    const collector = new Collector(plan, node, new Outputs(plan, node, environment, progress), options);
    collector.passed = passed;
    const zone = node.zoned ? environment.zone : UTC;
    const context = {
      node,
      settings: plan.settings,
      environment,
      zone,
      progress,
      collector,
      everyUpdate: options.everyUpdate,
    };
    return new NodeRunner(timingOf(node), context, openOperator(context, saved));
  }

  private constructor(timing: Timing, { collector, environment, progress }: Context, operator: Operator) {
    this.#timing = timing;
    this.#environment = environment;
    this.collector = collector;
    this.progress = progress;
    this.#operator = operator;
  }

  /** The watermark at which the node next has work, as its input counts it. */
  get due(): number {
    return this.#operator.due + this.#timing.lagMs;
  }

  /** The wall-clock time at which the node has work even if no row comes. */
  get clockDue(): number {
    return Math.min(this.#operator.clockDue, this.#timing.followsClock ? this.due + 1 : NEVER);
  }

  /**
   * Takes the rows from `from` on. If the collector fills first, returns the row to go on from: take what was
   * collected, renew the collector, and call again with the same feed.
   */
  *feed(feed: Feed, from: number): Reading<number | "done"> {
    const { progress, collector } = this;
    progress.hold = feed.hold && "held";
    if (feed.missingUpTo !== undefined)
      progress.missingUpTo = Math.max(progress.missingUpTo ?? NO_WATERMARK, feed.missingUpTo);
    if (!(yield* this.#advance(progress.watermark))) return from;
    progress.clock = Math.max(progress.clock, feed.clock);
    if (Number.isFinite(progress.clock)) this.#environment.now = progress.clock;
    const { rows, watermark } = this.#timing.stampsRows
      ? onClock(feed.rows, progress.clock)
      : lagging(feed, this.#timing.lagMs);
    if (!(yield* this.#advance(progress.watermark))) return from;
    yield* this.#operator.prepare(rows, from, watermark);
    for (let row = from; row < rows.keys.length; row = yield* this.#operator.add(rows, row)) {
      if (collector.full || !(yield* this.#advance(rows.watermarks[row]))) return row;
    }
    progress.hold = feed.hold;
    if (!(yield* this.#advance(watermark))) return rows.keys.length;
    progress.firstArrival += rows.keys.length;
    return "done";
  }

  *#advance(watermark: number): Reading<boolean> {
    const { progress, collector } = this;
    // What fires now was not due at the old watermark, unless a pause left it.
    if (!reached(this.#operator.due, progress.watermark))
      collector.passed = progress.watermark - this.#timing.heldBackMs;
    if (watermark === NEVER && progress.watermark !== NEVER) progress.endedAt = progress.watermark;
    progress.watermark = Math.max(progress.watermark, watermark);
    const isDue = reached(this.#operator.due, progress.watermark) || reached(this.#operator.clockDue, progress.clock);
    if (isDue && !(yield* this.#operator.advance())) return false;
    collector.passed = progress.watermark - this.#timing.heldBackMs;
    return true;
  }

  /** A key's open windows so far, as the operator's rows without the key. */
  peek(key: string): Reading<Iterable<Row>> {
    return this.#operator.peek(key);
  }

  /** Some of the keys that have state, in order, after this one. None means that there are no more. */
  keysAfter(key: string | null): Reading<readonly string[]> {
    return this.#operator.keysAfter(key);
  }

  *save(): Reading<RunnerState> {
    const operator = yield* this.#operator.save();
    const { hold: _, ...lasting } = this.progress;
    return { ...lasting, passed: this.collector.passed, operator };
  }
}

/** Processing time is event time on the node's own clock, where no row is late. */
function onClock(rows: Rows, clock: number): Omit<Feed, "clock"> {
  const watermark = clock - 1;
  return {
    rows: { ...rows, times: rows.keys.map(() => clock), watermarks: rows.keys.map(() => watermark) },
    watermark,
  };
}

function lagging(feed: Feed, lagMs: number): Feed {
  return lagMs === 0 ? feed : withWatermarks(feed, (own) => own - lagMs);
}
