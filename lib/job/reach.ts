/** From where the old state stands: which windows a rebuild must send, and whether the archive reaches back far enough. */

import { BlobCache } from "../commit/blob-cache.ts";
import { despiteConflicts, Snapshot } from "../commit/snapshot.ts";
import type { Store } from "../commit/store.ts";
import { invariant } from "../errors.ts";
import {
  type Blueprint,
  lineageIn,
  type NodePart,
  nodeIn,
  type SinkPart,
  type TablePart,
  widthsOf,
} from "../plan/blueprint.ts";
import { same } from "../plan/matching.ts";
import type { Wanted } from "../plan/plan.ts";
import { inputNeeded, oldestStart, zoneIn } from "../plan/spans.ts";
import { open } from "../state/cell.ts";
import { NEVER, NO_WATERMARK } from "../time/due.ts";
import { type Address, addressesIn, addressText, entryLevel, FIRST_SHARD, levelsOf } from "./addresses.ts";
import type { Head } from "./head.ts";
import { currentOf, type History, type Rebuild, type RebuildStart, type Version, versionAt } from "./history.ts";
import { type Input, type Inputs, storedTableKey } from "./inputs.ts";

export interface Shortfall {
  readonly reason: string;
  /** For a recompute: the earliest `from` that would do, if any would. */
  readonly earliest: number | undefined;
}

/** The shards of the version that is being replaced. */
class OldState {
  readonly version: Version;
  readonly #heads: ReadonlyMap<string, readonly [Head, Inputs]>;
  readonly #before: Rebuild["before"];

  constructor(version: Version, heads: ReadonlyMap<string, readonly [Head, Inputs]>, before: Rebuild["before"]) {
    this.version = version;
    this.#heads = heads;
    this.#before = before;
  }

  headAt(address: Address): Head | undefined {
    return this.#heads.get(addressText(address))?.[0];
  }

  /** What each shard that takes a table's events knows of it. */
  inputsOf(storedAs: string): Input[] {
    const { blueprint, layout } = this.version;
    const table = blueprint.tables.find(({ name }) => layout.tables.get(name) === storedAs);
    const entries = addressesIn(levelsOf(blueprint)).filter(
      ({ level }) => table && level === entryLevel(blueprint, table),
    );
    return entries.flatMap((address) => {
      const [head, inputs] = this.#heads.get(addressText(address)) ?? [];
      const [own, before] = [inputs?.get(storedTableKey(storedAs)), this.#before];
      const inherited = before?.start?.rerouted?.inputs;
      if (!inherited || head?.rebuild?.stage !== "retired") return own ?? [];
      // This rebuild retires every shard too. Only one that was still retired by the last has yet to take what that left.
      return (
        (own && head.rebuild.old[0].version >= before.version ? own : inherited.get(storedTableKey(storedAs))) ?? []
      );
    });
  }

  /** The instant up to which all of a node's windows, on every shard, can no longer change. */
  settled(end: NodePart): number {
    const { blueprint, layout } = this.version;
    const each = lineageIn(blueprint, end).flatMap((node) =>
      Array.from({ length: node.shards }, (_, shard) => {
        const { storedAs, hasGaps } = layout.nodes.get(node.id) ?? {};
        const { nodes, rebuild } = this.headAt({ level: node.level, shard }) ?? {};
        const all = [nodes, ...(rebuild?.old.map((old) => old.nodes) ?? [])];
        const state = all.find((own) => own?.has(storedAs as string))?.get(storedAs as string);
        // One that was added in place has not missed what the others have passed.
        if (hasGaps && (state?.passed ?? NO_WATERMARK) === NO_WATERMARK)
          return this.watermarkBehind(node, this.version) - (end.latenessMs ?? 0);
        const { passed = NO_WATERMARK, expiredUpTo = NO_WATERMARK } = state ?? {};
        return instantOf(
          blueprint,
          node,
          Math.max(passed - (end.latenessMs ?? 0), node === end ? expiredUpTo : NO_WATERMARK),
        );
      }),
    );
    return Math.min(...each);
  }

  /** Of the tables that feed a node of this version or of a later one. */
  watermarkBehind(node: NodePart, { blueprint, layout }: Version): number {
    const each = lineageIn(blueprint, node)
      .filter(({ level }) => level === 0)
      .flatMap((first) =>
        first.edges.flatMap(({ from }) =>
          this.inputsOf(layout.tables.get(from) as string).map(({ watermark, lastInput }) =>
            first.time === "processing" ? (lastInput?.at ?? NO_WATERMARK) : instantOf(blueprint, first, watermark),
          ),
        ),
      );
    return each.length > 0 ? Math.min(...each) : NO_WATERMARK;
  }
}

function instantOf(blueprint: Blueprint, { onWallClock }: NodePart | TablePart, time: number): number {
  return onWallClock && Number.isFinite(time) ? zoneIn(blueprint).toInstant(time) : time;
}

async function readOldState(store: Store, history: History): Promise<OldState> {
  const { basis, before } = history.rebuild as Rebuild;
  const version = versionAt(history, basis);
  const storage = {
    store,
    cache: new BlobCache(),
    randomBytes: (): never => invariant(false, "a reader commits nothing") as never,
  };
  const heads = new Map<string, readonly [Head, Inputs]>();
  for (const name of addressesIn(levelsOf(version.blueprint)).map(addressText)) {
    await despiteConflicts(async () => {
      const snapshot = await Snapshot.load(storage, name, () => ({}) as Head);
      if (snapshot.version === 0) return;
      // Nothing is known of the events that format 1 took, but that they are not in the archive.
      const unknown: Input = { sources: [], lastInput: null, watermark: NO_WATERMARK, latest: NEVER, firstAt: 0 };
      const isOld = snapshot.format === 1;
      heads.set(name, [
        isOld ? ({ nodes: new Map() } as Head) : snapshot.head,
        isOld ? new Map([[storedTableKey(""), unknown]]) : await snapshot.run(open(snapshot.head.inputs)),
      ]);
    });
  }
  return new OldState(version, heads, before);
}

const endsOf = (blueprint: Blueprint, { queries }: SinkPart): NodePart[] =>
  queries.map(({ node }) => nodeIn(blueprint, node)).filter(({ isStateless }) => !isStateless);

function wantedOf(old: OldState, history: History, sink: SinkPart, from: number): Wanted {
  const now = currentOf(history);
  const { before } = history.rebuild as Rebuild;
  const { blueprint, layout } = old.version;
  const { namespace } = now.layout.sinks.get(sink.name) ?? {};
  const ends = endsOf(now.blueprint, sink);
  const oldEnds = blueprint.sinks
    .filter(({ name }) => layout.sinks.get(name)?.namespace === namespace)
    .flatMap((each) => endsOf(blueprint, each));
  const earlier = before?.start?.wanted.get(namespace as string);
  const owed = before && old.headAt(FIRST_SHARD)?.finishedIn !== before.version ? earlier : undefined;
  const settledTimes =
    oldEnds.length > 0
      ? oldEnds.map((end) => old.settled(end))
      : ends.map((end) => old.watermarkBehind(end, now) - (end.latenessMs ?? 0));
  const settled = Math.max(Math.min(...settledTimes), earlier?.after ?? NO_WATERMARK);
  // Where the windows themselves change, the new ones must cover all of the old ones that were open.
  const windowsOf = (of: Blueprint, end: NodePart): unknown => [
    of.zone,
    lineageIn(of, end).flatMap(({ window }) => window ?? []),
  ];
  const replaced = oldEnds.filter(
    (end) => !ends.some((other) => same(windowsOf(blueprint, end), windowsOf(now.blueprint, other))),
  );
  return {
    after: Math.min(settled, ...replaced.map((end) => oldestStart(blueprint, end, settled) - 1)),
    from: Math.min(from, owed?.from ?? NEVER),
    settled: owed?.settled ?? settled,
  };
}

/** The earliest time that is needed of one table, and the latest up to which the archive lacks some of its events. */
interface Need {
  readonly table: TablePart;
  readonly first: number;
  readonly gapUpTo: number;
}

function needsOf(old: OldState, history: History, from: number, now: number): Need[] {
  const { blueprint, layout } = currentOf(history);
  const lostUpTo = Math.max(history.archiveLostUpTo, now - (blueprint.archiveMs ?? 0));
  return blueprint.sinks.flatMap((sink) => {
    const wanted = wantedOf(old, history, sink, from);
    const needed = endsOf(blueprint, sink).flatMap((end) => inputNeeded(blueprint, end, wanted.after, wanted.from));
    return needed.flatMap(([node, first]) =>
      node.edges.map((edge): Need => {
        const table = blueprint.tables.find(({ name }) => name === edge.from) as TablePart;
        const gaps = old
          .inputsOf(layout.tables.get(table.name) as string)
          .flatMap(({ archived, latest = NO_WATERMARK, lastInput, firstAt = NEVER }) => [
            node.time === "processing"
              ? (archived?.gapAt ?? lastInput?.at ?? NO_WATERMARK)
              : instantOf(blueprint, table, archived?.gapUpTo ?? latest),
            firstAt <= lostUpTo ? lostUpTo + blueprint.maxFutureMs + table.keepIdsMs : NO_WATERMARK,
          ]);
        return { table, first, gapUpTo: Math.max(NO_WATERMARK, ...gaps) };
      }),
    );
  });
}

const isShort = ({ first, gapUpTo }: Need): boolean => gapUpTo !== NO_WATERMARK && first <= gapUpTo;
const iso = (instant: number): string => new Date(instant).toISOString();

/** Undefined if the archive holds all that the history's rebuild needs. */
export async function shortfallOf(store: Store, history: History, now: number): Promise<Shortfall | undefined> {
  const old = await readOldState(store, history);
  const { from } = history.rebuild as Rebuild;
  const short = needsOf(old, history, from, now).find(isShort);
  if (!short) return undefined;
  const has = Number.isFinite(short.gapUpTo)
    ? `has all the events of ${short.table.name} only after ${iso(short.gapUpTo)}`
    : `lacks earlier events of ${short.table.name}`;
  const open = needsOf(old, history, NEVER, now).find(isShort);
  if (open) {
    const needs =
      open.first === -NEVER
        ? "sessions, gauges and state with no window need every event since the job began"
        : `a window that can still change needs them from ${iso(open.first)}`;
    return { reason: `The archive ${has}, and ${needs}.`, earliest: undefined };
  }
  // An inner window may start before the outer one that it falls in, so later starts are tried until one will do.
  let earliest = from;
  for (let need: Need | undefined = short; need; need = needsOf(old, history, earliest, now).find(isShort))
    earliest = Math.max(need.gapUpTo + 1, earliest + (earliest > need.gapUpTo ? earliest - need.first + 1 : 0));
  return { reason: `The archive ${has}. The earliest \`from\` that would do is ${iso(earliest)}.`, earliest };
}

/** Call once every shard has been retired, so that the old state no longer moves. */
export async function rebuildStartOf(store: Store, history: History, now: number): Promise<RebuildStart> {
  const old = await readOldState(store, history);
  const { blueprint, layout } = currentOf(history);
  const { from, before } = history.rebuild as Rebuild;
  const inputs = [...layout.tables.values()].map(
    (storedAs) => [storedTableKey(storedAs), old.inputsOf(storedAs)] as const,
  );
  const all = inputs.flatMap(([, own]) => own);
  const lastAts = all.flatMap(({ lastInput }) => lastInput?.at ?? []);
  const needed = needsOf(old, history, from, now).map(
    ({ first, table }) => first - blueprint.maxFutureMs - table.keepIdsMs,
  );
  const routesOf = ({ blueprint: own, layout: { tables } }: Version): unknown => [
    widthsOf(own)[0],
    own.tables
      .filter((table) => entryLevel(own, table) !== 0)
      .map(({ name }) => tables.get(name))
      .sort(),
  ];
  // A shard that takes a replayed batch as counted writes no receipt for it. So once keys have moved, no later rebuild can go by receipts.
  const isRerouted =
    !same(routesOf(old.version), routesOf(currentOf(history))) || before?.start?.rerouted !== undefined;
  return {
    wanted: new Map(
      blueprint.sinks.map((sink) => [
        layout.sinks.get(sink.name)?.namespace as string,
        wantedOf(old, history, sink, from),
      ]),
    ),
    // Ids must be remembered for as long after the rebuild as they would have been.
    firstAt: Math.min(
      ...needed,
      ...lastAts.map((at) => at - Math.max(...blueprint.tables.map(({ keepIdsMs }) => keepIdsMs))),
    ),
    lastAt: Math.max(0, ...lastAts),
    rerouted: isRerouted
      ? {
          lastBatch: lastBatchOf(all),
          inputs: new Map(inputs.flatMap(([key, own]) => (own.length > 0 ? [[key, merged(own)]] : []))),
        }
      : undefined,
  };
}

/**
 * The sources of the shard that is furthest behind, but with all that any has seen. The highest watermark stands, since a
 * flush comes to each shard only once, and the replay brings every batch that came before it.
 */
function merged(each: readonly Input[]): Input {
  const behind = each.reduce((a, b) => (b.watermark < a.watermark ? b : a));
  return {
    ...behind,
    watermark: Math.max(...each.map(({ watermark }) => watermark)),
    latest: Math.max(...each.map(({ latest = NO_WATERMARK }) => latest)),
    archived: behind.archived && { ...behind.archived, lastBatch: lastBatchOf(each) },
  };
}

function lastBatchOf(inputs: readonly Input[]): string {
  return ["", ...inputs.map(({ archived }) => archived?.lastBatch ?? "")].sort().at(-1) as string;
}
