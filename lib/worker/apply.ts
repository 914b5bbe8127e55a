/** One commit: applies as many messages as fit, and stores the state and the outbox that they leave. */

import { withApplied } from "../commit/marks.ts";
import type { Delivery } from "../commit/queue.ts";
import type { Snapshot } from "../commit/snapshot.ts";
import { addCounters, type Counters, noCounters } from "../engine/counters.ts";
import { account, type Reject } from "../engine/rejects.ts";
import { NodeRunner } from "../engine/runner.ts";
import { checkHead, type Head, stateOf } from "../job/head.ts";
import type { Content, Message, Part, PartsMessage } from "../job/message.ts";
import { isEmpty } from "../job/outbox.ts";
import { type Address, nodesAt, type Service } from "../job/service.ts";
import type { Node, Table } from "../plan/plan.ts";
import { Cell, open, openAll, type Reading } from "../state/cell.ts";
import { type Admission, admitHandover, admitTick, type CommitContext, type Stamped } from "./admission.ts";
import { announcement } from "./announcement.ts";
import { admitEvents } from "./event-admission.ts";
import { gather, gatheringDue } from "./id-shards.ts";
import { OutboxWriter } from "./outbox-writer.ts";
import { readReceiptItems, receiptItems, Seen } from "./seen.ts";

export interface QueuedMessage {
  readonly delivery: Delivery;
  /** Undefined if its body is not one of ours. */
  readonly message: Message | undefined;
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

/** The messages must be new to this head, and its outbox must be empty. */
export async function applyAndCommit(
  service: Service,
  address: Address,
  snapshot: Snapshot<Head>,
  messages: readonly QueuedMessage[],
  queue: number,
): Promise<Snapshot<Head>> {
  const { head } = snapshot;
  const records = messages.flatMap(({ message }) => (message?.kind === "events" ? message.records : []));
  const [stored] = await Promise.all([
    readReceiptItems(service, address, head, records),
    snapshot.run(openAll([head.receipts, head.inputs, ...[...head.nodes.values()].map(({ operator }) => operator)])),
  ]);
  const earlier = head.receipts.value;
  const [seen, writer] = [
    new Seen(service.plan, head, [...earlier, ...stored]),
    new OutboxWriter(service, address, head),
  ];
  await snapshot.run(apply({ service, address, head, inputs: head.inputs.edit(), seen, writer }, messages, queue));
  checkHead(head);
  return snapshot.commit(receiptItems(service, address, earlier));
}

/** What is admitted at once. A message is one, unless it holds several parts. */
type Step = Stamped<Exclude<Content, PartsMessage>> | Part;

const stepsIn = (message: Message): readonly Step[] => (message.kind === "parts" ? message.parts : [message]);

/** A part from an id shard may complete nothing, or bring several things to apply. */
function* admit(context: CommitContext, message: Step): Reading<Admission[]> {
  switch (message.kind) {
    case "events":
      return [yield* admitEvents(context, message)];
    case "handover":
      return [admitHandover(context, message)];
    case "tick":
      return [admitTick(context, message)];
    case "part": {
      const { ready, finish } = yield* gather(context, message);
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
  }
}

const isTick = (step: Step): boolean => (step.kind === "part" ? step.content : step).kind === "tick";

/** A node that this commit has fed. */
interface Fed {
  readonly runner: NodeRunner;
  late: number;
}

function* apply(context: CommitContext, messages: readonly QueuedMessage[], queue: number): Reading<void> {
  const { service, head, seen, writer } = context;
  const fed = new Map<Node, Fed>();
  let isFlushed = false;
  for (const { delivery, message } of messages) {
    if ([...fed.values()].some(({ runner }) => runner.collector.full)) break;
    if (!message) writer.reject({ kind: "failed", reason: NOT_OURS, event: delivery.body });
    else if (!(yield* applySteps(context, stepsIn(message), delivery.sequence, fed))) break;
    isFlushed ||= message !== undefined && stepsIn(message).some(isTick);
    head.marks = withApplied(head.marks, delivery, queue);
  }

  for (const [node, { runner, late }] of fed) {
    const before = stateOf(head, node);
    const { operator: saved, ...progress } = yield* runner.save();
    const { announces, dueAt } = announcement(service, node, before.announced, progress, isFlushed);
    writer.handOver(node, progress.passed, announces, progress.clock);
    head.nodes.set(node.id, {
      ...progress,
      operator: new Cell({ saved }),
      due: runner.due,
      clockDue: Math.min(runner.clockDue, dueAt),
      late: before.late + late,
      announced: announces ? [progress.passed, progress.clock] : before.announced,
    });
  }
  writer.packParts();
  head.choresDue = Math.min(yield* seen.save(), yield* gatheringDue(context));
  head.outbox = isEmpty(writer.outbox) ? null : new Cell(writer.outbox);
}

/** Returns false if a node's collector filled first. The head's cursor then says where to go on. */
function* applySteps(
  context: CommitContext,
  steps: readonly Step[],
  sequence: string,
  fed: Map<Node, Fed>,
): Reading<boolean> {
  const { head, seen } = context;
  const start = head.cursor?.sequence === sequence ? head.cursor : { step: 0, feed: 0, row: 0 };
  for (let step = start.step; step < steps.length; step++) {
    seen.setTime(steps[step].stampedAt);
    const from = step === start.step ? start : { feed: 0, row: 0 };
    const stopped = yield* applyAdmissions(context, yield* admit(context, steps[step]), from, fed);
    head.cursor = stopped && { ...stopped, sequence, step };
    if (stopped) return false;
  }
  return true;
}

type FeedCursor = Pick<NonNullable<Head["cursor"]>, "feed" | "row">;

/** Returns where it stopped, if it did. */
function* applyAdmissions(
  { service, address, head, writer }: CommitContext,
  admissions: readonly Admission[],
  start: FeedCursor,
  fed: Map<Node, Fed>,
): Reading<FeedCursor | null> {
  const { plan } = service;
  const tally = (
    table: Table | undefined,
    source: string | undefined,
    work: (counters: Counters) => Reject[],
  ): void => {
    const counters = noCounters();
    for (const reject of work(counters)) writer.reject(reject, source);
    addCounters(head.counters, counters);
    const { tables } = head.shares;
    if (table && plan.tables.length > 1)
      tables.set(table.name, addCounters(tables.get(table.name) ?? noCounters(), { ...counters, rejectedResults: 0 }));
  };
  const feeds = admissions.flatMap(({ feeds: own, table, source }) => own.map((each) => ({ ...each, table, source })));
  for (let n = start.feed; n < feeds.length; n++) {
    const { node, feed, origin, table, source } = feeds[n];
    const own = fed.get(node) ?? { runner: yield* openRunner(service, address, head, node), late: 0 };
    fed.set(node, own);
    const from = n === start.feed ? start.row : 0;
    const reached = yield* own.runner.feed(feed, from);
    const collected = own.runner.collector.take();
    const taken = [from, reached === "done" ? feed.rows.keys.length : reached] as const;
    own.late += collected.refusals.filter(({ kind }) => kind === "late").length;
    tally(table, source, (counters) => account(plan, node, collected, taken, origin, counters));
    for (const results of collected.results) writer.results(results);
    if (reached !== "done") return { feed: n, row: reached };
  }
  for (const { table, source, finish } of admissions) tally(table, source, finish);
  return null;
}

export const NOT_OURS =
  "this message on the shard queue was not written by Panewise. Post events to the ingest API instead.";
