/** A whole job in memory, on the operators that the shards run. It serves `run` and the test kit. */

import { isGauge } from "../aggregates/library.ts";
import type { Events } from "../formats/events.ts";
import { textOf } from "../formats/spans.ts";
import type { Rows } from "../operators/operator.ts";
import type { Results } from "../operators/results.ts";
import { isTimeless, type Link, leadsToNode, linksFrom, linksInto, mayFeed, tablesBehind } from "../plan/graph.ts";
import { isNode, type Node, type Plan, type Sink, type Table, type Upstream } from "../plan/plan.ts";
import { SIDES } from "../plan/row-operators.ts";
import { inMemory } from "../state/cell.ts";
import { NEVER, NO_WATERMARK } from "../time/due.ts";
import type { Value } from "../values/types.ts";
import { addCounters, type Counters, noCounters } from "./counters.ts";
import { findRepeats, IdsInMemory } from "./event-ids.ts";
import { handover } from "./handover.ts";
import { type ComputedBatch, fatesOf, Intake, rowsOfEvents } from "./intake.ts";
import { account, failedEvent, NO_ORIGIN, type Origin, type Reject } from "./rejects.ts";
import { rowDescriber } from "./rows.ts";
import { type Feed, NEW_RUNNER, NO_ROWS, NodeRunner, withWatermarks } from "./runner.ts";

type Output = { readonly sink: Sink; readonly results: Results } | { readonly reject: Reject };

/** Output comes a little at a time, so that a big firing is never all in memory and a slow reader can hold it back. */
export type Outputs = Generator<Output, void, void>;

export interface PipelineOptions {
  /** Moves no watermark until the end, so that no row is late. */
  readonly batch: boolean;
  readonly everyUpdate: boolean;
  /** Is shown each batch's event times, with null for an event that has none. */
  readonly onTimes?: (table: Table, times: readonly Value[], lines: Events["lines"]) => void;
}

interface Running {
  readonly runner: NodeRunner;
  readonly toRows: (results: Results) => Rows;
  readonly linksIn: readonly Link<Node>[];
  readonly linksOn: readonly Link<Node>[];
}

interface Entry {
  readonly intake: Intake;
  readonly ids: IdsInMemory;
  watermark: number;
  /** The highest event time. */
  latest: number;
}

const RESULTS_AT_A_TIME = 8192;

/** Whether a window after it gives rows for a time with no events. */
function countsSilence({ nodes }: Plan, table: Table): boolean {
  return nodes
    .filter((node) => tablesBehind(node).includes(table))
    .some(
      ({ operator }) =>
        operator.kind === "window" && (operator.emit.emptyMs !== undefined || operator.aggregates.some(isGauge)),
    );
}

export class Pipeline {
  readonly counters: Counters = noCounters();
  /** The most that a late event was behind the latest one before it: the delay that would have kept them all. */
  disorderMs = 0;
  readonly #plan: Plan;
  readonly #options: PipelineOptions;
  readonly #entries: ReadonlyMap<Table, Entry>;
  readonly #nodes: ReadonlyMap<Node, Running>;
  /** How far each link has been fed. A node's watermark is the least over its links. */
  readonly #fed = new Map<Link, number>();
  /** The tables and nodes that will give no more rows. */
  readonly #ended = new Set<Upstream>();
  /** The tables that have ended, but whose silence gives rows for as long as another table has events. */
  readonly #silent: Table[] = [];

  constructor(plan: Plan, options: PipelineOptions) {
    const runnerOptions = {
      resultsMax: RESULTS_AT_A_TIME,
      everyUpdate: options.everyUpdate,
      labels: options.everyUpdate,
    };
    const entryOf = (table: Table): Entry => ({
      intake: new Intake(plan, table, { live: false, spreads: false }),
      ids: new IdsInMemory(),
      watermark: NO_WATERMARK,
      latest: NO_WATERMARK,
    });
    const runningOf = (node: Node): Running => ({
      runner: NodeRunner.open(plan, node, NEW_RUNNER, runnerOptions),
      toRows: handover(plan, node),
      linksIn: linksInto(plan, node),
      linksOn: linksFrom(plan, node).filter(leadsToNode),
    });
    this.#plan = plan;
    this.#options = options;
    this.#entries = new Map(plan.tables.map((table) => [table, entryOf(table)]));
    this.#nodes = new Map(plan.nodes.map((node) => [node, runningOf(node)]));
  }

  watermarkOf(table: Table): number {
    return this.#entry(table).watermark;
  }

  /** The highest event time that a table has had. */
  latestOf(table: Table): number {
    return this.#entry(table).latest;
  }

  runnerOf(node: Node): NodeRunner {
    return this.#running(node).runner;
  }

  *push(events: Events, now: number, table: Table = this.#plan.tables[0]): Outputs {
    const entry = this.#entry(table);
    const taken = this.#withoutRepeats(entry.intake.take(events, now), entry.ids);
    this.#options.onTimes?.(table, taken.times, events.lines);
    const problems = [...events.problems, ...taken.untimed, ...taken.failed].sort((a, b) => a.line - b.line);
    const [failed, filtered] = [problems.length, taken.filtered.length];
    addCounters(this.counters, { received: failed + filtered, failed, filtered });
    for (const problem of problems) yield { reject: { ...failedEvent(problem), table: table.name } };

    const { batch } = this.#options;
    for (const { node, rows, eventOf, counts } of taken.parts) {
      const describe: Origin["describe"] = (row) => {
        const latest = Math.max(entry.latest, rows.watermarks[row] + (table.eventTime?.delayMs ?? 0));
        this.disorderMs = Math.max(this.disorderMs, latest - rows.times[row]);
        return { table: table.name, line: events.lines[eventOf[row]], event: textOf(events.spans, eventOf[row]) };
      };
      const feed = { rows, watermark: taken.watermark, clock: now };
      const link = this.#running(node).linksIn.find(({ from }) => from === table) as Link<Node>;
      yield* this.#along(link, batch ? withWatermarks(feed, () => NO_WATERMARK) : feed, { describe, eventOf, counts });
    }
    entry.latest = Math.max(entry.latest, taken.latest);
    if (batch) return;
    entry.watermark = Math.max(entry.watermark, taken.watermark);
    for (const other of this.#silent) yield* this.advance(this.#latest, now, other);
  }

  /** Moves time on with no event, in one table or in all. */
  *advance(watermark: number, clock: number, only?: Table): Outputs {
    for (const table of only ? [only] : this.#plan.tables) {
      const entry = this.#entry(table);
      entry.watermark = Math.max(entry.watermark, watermark);
      for (const link of linksFrom(this.#plan, table).filter(leadsToNode))
        yield* this.#along(link, { rows: NO_ROWS, watermark, clock }, NO_ORIGIN);
    }
  }

  /** A table that has ended holds nothing back, and no join need keep rows for it. */
  *end(table: Table, now: number): Outputs {
    if (countsSilence(this.#plan, table)) this.#silent.push(table);
    else if (!this.#options.batch) yield* this.advance(NEVER, now, table);
    this.#ended.add(table);
    // A node with no input and no timer has ended too. Each comes after those that feed it.
    for (const node of this.#plan.nodes) {
      const { due, clockDue, progress } = this.runnerOf(node);
      const open = node.inputs.filter(({ from }) => !this.#ended.has(from));
      if (open.length === 0 && due === NEVER && clockDue === NEVER) this.#ended.add(node);
      if (node.operator.kind === "regular join")
        progress.endedSides = SIDES.filter((side) => !open.some((edge) => mayFeed(edge, node, side)));
    }
  }

  /** The end of all input closes every window. */
  *finish(now: number): Outputs {
    // Empty windows count as silence up to the last event, and no further.
    yield* this.advance(this.#latest, now);
    yield* this.advance(NEVER, now);
    for (const node of this.#plan.nodes)
      yield* this.#feed(node, { rows: NO_ROWS, watermark: NO_WATERMARK, clock: NEVER }, NO_ORIGIN, now);
  }

  get #latest(): number {
    return Math.max(...[...this.#entries.values()].map((entry) => entry.latest));
  }

  #withoutRepeats(batch: ComputedBatch, seen: IdsInMemory): ComputedBatch {
    const { ids, parts, filtered, failed, untimed } = batch;
    if (!ids) return batch;
    const { isRepeat, added } = findRepeats(ids, fatesOf(batch, ids.length), (id) => seen.has(id));
    for (const id of added) seen.add(id);
    this.counters.duplicates += isRepeat.filter(Boolean).length;
    const isFirst = (event: number): boolean => !isRepeat[event];
    return {
      ...batch,
      parts: parts.map((part) => rowsOfEvents(part, isFirst)),
      filtered: filtered.filter(isFirst),
      failed: failed.filter(({ event }) => isFirst(event)),
      untimed: untimed.filter(({ event }) => isFirst(event)),
    };
  }

  #entry(table: Table): Entry {
    return this.#entries.get(table) as Entry;
  }

  #running(node: Node): Running {
    return this.#nodes.get(node) as Running;
  }

  #along(link: Link<Node>, feed: Feed, origin: Origin): Outputs {
    if (isTimeless(link))
      return this.#feed(
        link.to,
        withWatermarks(feed, () => NO_WATERMARK),
        origin,
      );
    const others = this.#running(link.to).linksIn.filter((other) => other !== link && !isTimeless(other));
    if (others.length === 0) return this.#feed(link.to, feed, origin);
    const ceiling = Math.min(...others.map((other) => this.#fed.get(other) ?? NO_WATERMARK));
    this.#fed.set(link, Math.max(this.#fed.get(link) ?? NO_WATERMARK, feed.watermark));
    return this.#feed(
      link.to,
      withWatermarks(feed, (own) => Math.min(own, ceiling)),
      origin,
    );
  }

  /** Later nodes get `nextClock`, which is finite even when this one's is not. */
  *#feed(node: Node, feed: Feed, origin: Origin, nextClock = feed.clock): Outputs {
    const { runner, linksOn } = this.#running(node);
    for (let from: number | "done" = 0; from !== "done"; ) {
      const reached: number | "done" = inMemory(runner.feed(feed, from));
      const taken = [from, reached === "done" ? feed.rows.keys.length : reached] as const;
      const collected = runner.collector.take();
      runner.collector.renew();
      from = reached;
      for (const reject of account(this.#plan, node, collected, taken, origin, this.counters)) yield { reject };
      for (const results of collected.results) yield* this.#passOn(results, nextClock);
      for (const link of linksOn)
        yield* this.#along(link, { rows: NO_ROWS, watermark: runner.collector.passed, clock: nextClock }, NO_ORIGIN);
    }
  }

  *#passOn(results: Results, clock: number): Outputs {
    const { link } = results;
    const { to } = link;
    if (!isNode(to)) {
      this.counters.results += results.keys.length;
      yield { sink: to, results };
      return;
    }
    const rows = this.#running(to).toRows(results);
    const describe: Origin["describe"] = (row) => ({ result: rowDescriber(to)(rows, row) });
    yield* this.#along(link as Link<Node>, { rows, watermark: NO_WATERMARK, clock }, { describe });
  }
}
