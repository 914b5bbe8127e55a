/** One commit: applies as many messages as fit, and stores the state and the outbox that they leave. */

import type { Snapshot } from "../commit/snapshot.ts";
import { addCounters, type Counters, noCounters } from "../engine/counters.ts";
import { account, type Reject } from "../engine/rejects.ts";
import { type Feed, NodeRunner, withWatermarks } from "../engine/runner.ts";
import type { Address } from "../job/addresses.ts";
import { type Cursor, checkHead, type Head, stateOf } from "../job/head.ts";
import { isInUse, nodesAt, type Service } from "../job/service.ts";
import { withoutWithheld } from "../operators/gaps.ts";
import type { Node } from "../plan/plan.ts";
import { storedId } from "../plan/plan.ts";
import { Cell, open, openAll, type Reading } from "../state/cell.ts";
import { NEVER, NO_WATERMARK } from "../time/due.ts";
import { type Admission, type AdmittedFeed, admitHandover, admitTick, type CommitContext } from "./admission.ts";
import { announcement } from "./announcement.ts";
import { admitEvents } from "./event-admission.ts";
import { type Gathered, gather, gatheredBefore, gatheringDue } from "./id-shards.ts";
import { OutboxWriter } from "./outbox-writer.ts";
import { readReceiptItems, receiptItems, Seen } from "./seen.ts";
import type { Step } from "./steps.ts";

/** A queued message or an archived batch. */
export interface PendingMessage {
  /** What the head's cursor knows it by. */
  readonly sequence: string;
  readonly steps: readonly Step[];
  /** Call once it has all been applied. */
  done(head: Head, writer: OutboxWriter): void;
}

/** With several nodes under one head, each gets a share of a commit, but not so small that commits are mostly overhead. */
const SHARE_OF_RESULTS_MIN = 1000;

export function* openRunner(service: Service, address: Address, head: Head, node: Node): Reading<NodeRunner> {
  const { plan, resultsPerCommit } = service;
  const stored = stateOf(head, node);
  const share = Math.ceil(resultsPerCommit / nodesAt(service, address).length);
  const resultsMax = Math.max(share, Math.min(resultsPerCommit, SHARE_OF_RESULTS_MIN));
  const state = { ...stored, operator: (yield* open(stored.operator)).saved };
  // The operator changes what it is given, and the cell is replaced by what it saves.
  stored.operator.edit();
  return NodeRunner.open(plan, node, state, { resultsMax, everyUpdate: false, labels: true });
}

/** They must be new to this head, and its outbox must be empty. */
export async function applyAndCommit(
  service: Service,
  address: Address,
  snapshot: Snapshot<Head>,
  pending: readonly PendingMessage[],
): Promise<Snapshot<Head>> {
  const { head } = snapshot;
  const records = pending.flatMap(({ steps }) => steps.flatMap((step) => (step.kind === "events" ? step.records : [])));
  const [stored] = await Promise.all([
    readReceiptItems(service, address, head, records),
    snapshot.run(openAll([head.receipts, head.inputs, ...[...head.nodes.values()].map(({ operator }) => operator)])),
  ]);
  const earlier = head.receipts.value;
  const [seen, writer] = [
    new Seen(service.plan, head, [...earlier, ...stored]),
    new OutboxWriter(service, address, head),
  ];
  const items = receiptItems(service, address, earlier);
  await snapshot.run(apply({ service, address, head, inputs: head.inputs.edit(), seen, writer, items }, pending));
  checkHead(head);
  return snapshot.commit([...new Map(items.map((item) => [item.key, item])).values()]);
}

/** A part from an id shard may complete nothing, or bring several things to apply. */
function* admit(context: CommitContext, step: Step): Reading<Admission[]> {
  switch (step.kind) {
    case "events":
      return [yield* admitEvents(context, step)];
    case "handover":
      return [admitHandover(context, step)];
    case "tick": {
      const waiting = yield* gatheredBefore(context, step);
      return [...(waiting ? yield* admitGathered(context, waiting) : []), admitTick(context, step)];
    }
    case "part":
      return yield* admitGathered(context, yield* gather(context, step));
  }
}

function* admitGathered(context: CommitContext, { ready, finish }: Gathered): Reading<Admission[]> {
  const admissions: Admission[] = [];
  for (const each of ready) admissions.push(...(yield* admit(context, each)));
  const last: Admission = {
    feeds: [],
    finish() {
      finish();
      return [];
    },
  };
  return [...admissions, last];
}

const isTick = (step: Step): boolean => (step.kind === "part" ? step.content : step).kind === "tick";

/** A node that this commit has fed. */
interface Fed {
  readonly runner: NodeRunner;
  late: number;
}

function* apply(context: CommitContext, pending: readonly PendingMessage[]): Reading<void> {
  const { service, head, seen, writer } = context;
  const fed = new Map<Node, Fed>();
  let isFlushed = false;
  for (const each of pending) {
    if ([...fed.values()].some(({ runner }) => runner.collector.full) || !(yield* applySteps(context, each, fed)))
      break;
    isFlushed ||= each.steps.some(isTick);
    each.done(head, writer);
  }

  for (const [node, { runner, late }] of fed) {
    const before = stateOf(head, node);
    const { operator: saved, ...progress } = yield* runner.save();
    const { announces, dueAt } = announcement(service, node, before.announced, progress, isFlushed);
    head.nodes.set(storedId(node), {
      ...progress,
      operator: new Cell({ saved }),
      due: runner.due,
      clockDue: Math.min(runner.clockDue, dueAt),
      late: before.late + late,
      announced: announces ? [progress.passed, progress.clock] : before.announced,
    });
    writer.handOver(node, progress.passed, announces, progress.clock);
  }
  head.choresDue = Math.min(yield* seen.save(), yield* gatheringDue(context));
  if (!isInUse(service, context.address)) head.choresDue = NEVER;
  writer.store();
}

/** Returns false if a node's collector filled first. The head's cursor then says where to go on. */
function* applySteps(
  context: CommitContext,
  { sequence, steps }: PendingMessage,
  fed: Map<Node, Fed>,
): Reading<boolean> {
  const { head, seen } = context;
  const resumed = head.cursor?.sequence === sequence ? head.cursor : undefined;
  for (let step = resumed?.step ?? 0; step < steps.length; step++) {
    seen.setTime(steps[step].stampedAt);
    const stopped = yield* applyAdmissions(
      context,
      yield* admit(context, steps[step]),
      step === resumed?.step ? resumed : undefined,
      fed,
    );
    head.cursor = stopped && { ...stopped, sequence, step };
    if (stopped) return false;
  }
  head.cursor = null;
  return true;
}

type FeedCursor = Pick<Cursor, "done" | "feed" | "row">;

/** Until a rebuild releases it, the first level has no watermark, so that no row is late and no window closes early. */
function asHeld({ rebuild }: Head, { node, feed }: AdmittedFeed): Feed {
  if (feed.hold || (rebuild?.stage !== "replaying" && rebuild?.stage !== "holding")) return feed;
  return { ...feed, ...(node.level === 0 && withWatermarks(feed, () => NO_WATERMARK)), hold: "held" };
}

/** Returns where it stopped, if it did. */
function* applyAdmissions(
  { service, address, head, writer }: CommitContext,
  admissions: readonly Admission[],
  resumed: FeedCursor | undefined,
  fed: Map<Node, Fed>,
): Reading<FeedCursor | null> {
  const { plan } = service;
  function tally({ table, source }: Admission, work: (counters: Counters) => Reject[]): void {
    const counters = noCounters();
    for (const reject of work(counters)) writer.reject(reject, source);
    addCounters(head.counters, counters);
    const [{ tables }, name] = [head.shares, table?.storedAs ?? table?.name];
    if (name !== undefined && (plan.tables.length > 1 || tables.size > 0))
      tables.set(name, addCounters(tables.get(name) ?? noCounters(), { ...counters, rejectedResults: 0 }));
  }
  const done = [...(resumed?.done ?? [])];
  const feeds = admissions.flatMap((admission, n) =>
    admission.feeds.map((admitted) => ({ admission, admitted, name: `${n} ${storedId(admitted.node)}` })),
  );
  // Another version of the job may have its nodes in another order, and the one that was stopped must go on first.
  const left = feeds
    .filter(({ name }) => !done.includes(name))
    .sort((a, b) => Number(b.name === resumed?.feed) - Number(a.name === resumed?.feed));
  for (const { admission, admitted, name } of left) {
    const [{ node, origin }, feed] = [admitted, asHeld(head, admitted)];
    const own = fed.get(node) ?? { runner: yield* openRunner(service, address, head, node), late: 0 };
    fed.set(node, own);
    const from = name === resumed?.feed ? resumed.row : 0;
    const reached = yield* own.runner.feed(feed, from);
    const collected = withoutWithheld(own.runner.collector.take(), feed.rows, own.runner.progress);
    const taken = [from, reached === "done" ? feed.rows.keys.length : reached] as const;
    own.late += collected.refusals.filter(({ kind }) => kind === "late").length;
    tally(admission, (counters) => account(plan, node, collected, taken, origin, counters));
    for (const results of collected.results) writer.results(results);
    if (reached !== "done") return { done, feed: name, row: reached };
    done.push(name);
  }
  for (const admission of admissions) tally(admission, admission.finish);
  return null;
}
