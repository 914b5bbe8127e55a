/** A rebuild's first stage on each shard: the old state's rows that could still change are withdrawn, and the state goes. */

import type { Snapshot } from "../commit/snapshot.ts";
import { type Address, entryLevel } from "../job/addresses.ts";
import type { Head, NodeState, Rebuilding } from "../job/head.ts";
import { type Rebuild, type Version, versionAt } from "../job/history.ts";
import { isTableOrMeetingKey } from "../job/inputs.ts";
import type { Query } from "../job/result.ts";
import { isInUse, type Service } from "../job/service.ts";
import { type Label, NO_WINDOW, type Shown } from "../operators/results.ts";
import { shownPanes } from "../operators/revised-panes.ts";
import { shownSessions } from "../operators/sessions.ts";
import type { NodePart } from "../plan/blueprint.ts";
import { open, type Reading } from "../state/cell.ts";
import { KeyedStore, type SavedKeys } from "../state/keyed-store.ts";
import { NEVER } from "../time/due.ts";
import { OutboxWriter } from "./outbox-writer.ts";

/** The old state is only read. */
const READ_ONLY = { create: () => null, due: () => NEVER, clockDue: () => NEVER, isEmpty: () => false };

function shownIn({ window }: NodePart, state: unknown): [Label, Shown][] {
  if (!window) return [[NO_WINDOW, state as Shown]];
  return window.kind === "session" ? shownSessions(state) : shownPanes(state, window);
}

export async function withdrawSome(
  service: Service,
  address: Address,
  snapshot: Snapshot<Head>,
): Promise<Snapshot<Head>> {
  const writer = new OutboxWriter(service, address, snapshot.head);
  await snapshot.run(withdraw(service, address, snapshot.head, writer));
  writer.store();
  return snapshot.commit();
}

function* withdraw(service: Service, address: Address, head: Head, writer: OutboxWriter): Reading<void> {
  const { history, version } = service;
  const [rebuilding, { mends, start }] = [head.rebuild as Rebuilding, history.rebuild as Rebuild];
  for (const { version: number, nodes } of mends === "withdraw" ? rebuilding.old : []) {
    for (const [storedAs, state] of nodes) {
      if (!(yield* withdrawNode(service, versionAt(history, number), storedAs, state, rebuilding, writer))) return;
      nodes.delete(storedAs);
      rebuilding.after = null;
    }
  }
  yield* open(head.inputs);
  const [inputs, isUsed] = [head.inputs.edit(), isInUse(service, address)];
  if (!isUsed || start?.rerouted) for (const key of inputs.keys()) if (isTableOrMeetingKey(key)) inputs.delete(key);
  if (isUsed && address.level <= 0)
    for (const [key, input] of start?.rerouted?.inputs ?? []) inputs.set(key, structuredClone(input));
  if (!isUsed) [head.choresDue, head.gathering] = [NEVER, null];
  const replays =
    isUsed && version.blueprint.tables.some((table) => entryLevel(version.blueprint, table) === address.level);
  head.rebuild = { stage: replays ? "replaying" : "holding", old: [], after: null, events: 0 };
}

/** Returns false if the commit is full first. */
function* withdrawNode(
  service: Service,
  { blueprint, layout }: Version,
  storedAs: string,
  state: NodeState,
  rebuilding: Rebuilding,
  writer: OutboxWriter,
): Reading<boolean> {
  const node = blueprint.nodes.find(({ id }) => layout.nodes.get(id)?.storedAs === storedAs);
  const sink = blueprint.sinks.find(({ queries }) => queries.some((query) => query.node === node?.id));
  const own = layout.sinks.get(sink?.name as string);
  // A sink that has been removed keeps what it was sent.
  const target = service.plan.sinks.find((each) => each.layout?.namespace === own?.namespace);
  if (!node || !sink || !own || !target || !(node.revises || layout.nodes.get(node.id)?.revises)) return true;
  const query: Query = {
    sink: target.name,
    namespace: own.namespace,
    number: own.queries.get(node.id) as number,
    columns: sink.columns,
    key: node.keyColumns,
    isAttached: false,
  };
  const { saved } = yield* open(state.operator);
  // Only state by key has `states`. Panes that are still being moved into it have told nobody anything.
  const store = new KeyedStore<unknown>(
    READ_ONLY,
    (saved && "states" in Object(saved) ? saved : undefined) as SavedKeys | undefined,
  );
  for (
    let keys = yield* store.keysAfter(rebuilding.after);
    keys.length > 0;
    keys = yield* store.keysAfter(rebuilding.after)
  ) {
    if (writer.resultCount >= service.resultsPerCommit) return false;
    yield* store.load(keys);
    const told = keys.flatMap((key) => {
      const held = store.stateOf(key);
      return (held === undefined ? [] : shownIn(node, held)).flatMap(([label, { row, columnsSince = 0 }]) =>
        row === null
          ? []
          : [{ key, label, row: columnsSince === own.columnsSince ? row : sink.columns.map(() => null) }],
      );
    });
    writer.withdraw(target, query, told);
    rebuilding.after = keys[keys.length - 1];
  }
  return true;
}
