/** A deploy, a recompute or a restore becomes a new version in the manifest, or is refused with nothing changed. */

import { Conflict, STATE_FORMAT } from "../commit/snapshot.ts";
import type { Store } from "../commit/store.ts";
import { NotReadyError, StateError } from "../errors.ts";
import { QUEUE_RETENTION_MS } from "../limits.ts";
import { type Blueprint, blueprintOf } from "../plan/blueprint.ts";
import { differences } from "../plan/changes.ts";
import { type Facts, stateFacts } from "../plan/facts.ts";
import { type Format1Node, format1Blueprint, format1Nodes } from "../plan/format-1-blueprint.ts";
import { nextLayout } from "../plan/layout.ts";
import { match, same } from "../plan/matching.ts";
import type { Plan } from "../plan/plan.ts";
import { type JobChange, rebuildObstacle, verdicts } from "../plan/verdicts.ts";
import { NEVER } from "../time/due.ts";
import { levelsEver } from "./addresses.ts";
import { currentOf, firstHistory, type History, type Rebuild, type Version } from "./history.ts";
import { firstVersion, type Manifest, packed, readManifest, unpacked, writeManifest } from "./manifest.ts";
import { type Shortfall, shortfallOf } from "./reach.ts";

/** A version of a job, as JSON for the deploy's guard. */
export interface Claim {
  readonly name: string;
  readonly facts: Facts;
  /** Packed `Details`. Absent from a claim of format 1, which a rollback may bring back. */
  readonly details?: string | undefined;
}

interface Details {
  readonly blueprint: Blueprint;
  readonly released: ReadonlyMap<string, Format1Node>;
}

interface Occasion {
  /** A try that was given up on may still be running, and must not undo a later deploy. */
  readonly mayBeStale?: boolean;
  readonly now: number;
  /** The name of the table, if it has one. */
  readonly home?: string | undefined;
  /** The state has been put back from a backup, under a name that it has not had before or with none. */
  readonly isRestored?: boolean | undefined;
}

interface Claimed {
  /** How many shards a job with no state spreads its events over. */
  readonly spreadOver: number;
  readonly changes: readonly JobChange[];
}

/** Leaves room for the revisions of one row between two rebuilds, whatever the clocks say. */
const BASE_STEP_MIN = 2 ** 32;
/** Versions made after the backup may still be named in messages. */
const RESTORE_STEP = 1000;

export function claimOf(plan: Plan, shards: number): Claim {
  const details: Details = { blueprint: blueprintOf(plan, shards), released: format1Nodes(plan) };
  return { name: plan.name, facts: stateFacts(plan, shards), details: packed(details) };
}

/** Throws a StateError that lists the changes which the state cannot follow. `remedy` says how to start afresh. */
export async function claimStore(store: Store, claim: Claim, remedy: string, occasion: Occasion): Promise<Claimed> {
  const refusal = (lines: readonly string[]): StateError =>
    new StateError(
      `The job ${claim.name} has changed in a way that its stored state cannot follow:\n${lines.map((line) => `  ${line}`).join("\n")}\n` +
        `Nothing was overwritten. Undo the change, or ${remedy}. For other ways, see "Changing a job" in the manual.`,
    );
  const { revision, manifest: old } = await readManifest(store);
  if (claim.details === undefined) {
    if (old && !same(old.facts, claim.facts)) throw refusal(factChanges(old.facts, claim.facts));
    return { spreadOver: old?.spreadOver ?? 1, changes: [] };
  }
  const details = unpacked<Details>(claim.details);
  const { blueprint } = details;
  const own = firstVersion(blueprint, claim.facts, occasion.now);
  let [manifest, changes]: [Manifest, readonly JobChange[]] = [
    {
      format: STATE_FORMAT,
      facts: claim.facts,
      spreadOver: blueprint.isSpread ? blueprint.shards : undefined,
      history: firstHistory(own, occasion.home),
    },
    [],
  ];
  if (old) {
    const history = old.history ?? format1History(old.facts, claim, details);
    if (!history) throw refusal([...factChanges(old.facts, claim.facts), UPGRADE_FIRST]);
    const latest = currentOf(history);
    if (occasion.mayBeStale && latest.at > occasion.now && latest.print !== own.print)
      throw new Conflict(`${claim.name} has been deployed or recomputed since this deploy began. Deploy again`);
    const next = await nextHistory(store, history, own, old.spreadOver ?? 1, occasion);
    const refused = next.changes.filter(({ how }) => how === "refused");
    if (refused.length > 0) throw refusal([...refused.map(({ what }) => what), refused[0].note as string]);
    [manifest, changes] = [
      {
        ...old,
        spreadOver: blueprint.isSpread
          ? currentOf(history).blueprint.isSpread
            ? old.spreadOver
            : blueprint.shards
          : undefined,
        history: next.history,
      },
      next.changes,
    ];
  }
  const isStored = manifest.history === old?.history || (await writeManifest(store, revision, manifest));
  return isStored ? { spreadOver: manifest.spreadOver ?? 1, changes } : claimStore(store, claim, remedy, occasion);
}

const UPGRADE_FIRST =
  "An earlier Panewise made this state. If `panewise diff` allows the change, deploy the job as it was first.";

function factChanges(old: Facts, now: Facts): string[] {
  return [...new Set([...Object.keys(old), ...Object.keys(now)])]
    .filter((fact) => old[fact] !== now[fact] && old[fact] !== undefined)
    .map((fact) => `${fact}: was ${old[fact]}, now ${now[fact] ?? "absent"}`);
}

function format1History(facts: Facts, claim: Claim, { blueprint, released }: Details): History | undefined {
  const old = same(facts, claim.facts)
    ? { ...blueprint, archiveMs: undefined, keepsResults: false }
    : format1Blueprint(facts, blueprint, released);
  return old && firstHistory({ ...firstVersion(old, facts, 0), print: "" });
}

/** As it runs: a job with no state may use fewer shards than it was given. */
function asSpread(blueprint: Blueprint, spreadOver: number): Blueprint {
  return blueprint.isSpread
    ? { ...blueprint, shards: spreadOver, nodes: blueprint.nodes.map((node) => ({ ...node, shards: spreadOver })) }
    : blueprint;
}

async function nextHistory(
  store: Store,
  history: History,
  own: Version,
  spreadOver: number,
  occasion: Occasion,
): Promise<{ history: History; changes: JobChange[] }> {
  const { now, home } = occasion;
  const current = currentOf(history);
  const hasMoved = home !== history.home;
  const isRestored =
    home === undefined
      ? occasion.isRestored === true
      : hasMoved && (history.home !== undefined || occasion.isRestored === true);
  if (own.print === current.print && !isRestored)
    return { history: hasMoved ? { ...history, home } : history, changes: [] };

  const found = differences(asSpread(current.blueprint, spreadOver), own.blueprint);
  const step = { now, home, isRestored };
  let obstacle = rebuildObstacle(current.blueprint, own.blueprint);
  if (obstacle === undefined && (isRestored || found.some(({ need }) => need !== "free"))) {
    const rebuilt = withVersion(history, own, step, { cause: isRestored ? "restore" : "change", from: NEVER });
    const shortfall = await shortfallOf(store, rebuilt, now);
    if (!shortfall) return { history: rebuilt, changes: verdicts(found, undefined) };
    obstacle = shortfall.reason;
  }
  // CloudFormation must always be able to undo a deploy that was made in place.
  const isRollback = history.versions.at(-2)?.print === own.print && history.rebuild?.version !== current.number;
  const changes = verdicts(isRollback ? found.map((each) => ({ ...each, need: "free" })) : found, obstacle);
  const note = `Events that came after the backup are missing until they are sent again. ${obstacle}`;
  if (isRestored) changes.push({ what: "the state is restored, and cannot catch up", how: "in place", note });
  return { history: withVersion(history, own, step, undefined), changes };
}

function withVersion(
  history: History,
  own: Version,
  { now, home, isRestored }: Occasion,
  why: Pick<Rebuild, "cause" | "from"> | undefined,
): History {
  const current = currentOf(history);
  const { blueprint } = own;
  const number = current.number + (isRestored ? RESTORE_STEP : 1);
  const layout = nextLayout(
    [current.blueprint, current.layout],
    blueprint,
    match(current.blueprint, blueprint),
    number,
    why !== undefined,
  );
  const keptAll = history.keptAll && blueprint.keepsResults;
  const rebuild = why
    ? nextRebuild(history, { ...why, version: number, at: now }, keptAll, blueprint.keepsResults)
    : history.rebuild;
  const isNeeded = (version: Version, n: number, all: readonly Version[]): boolean =>
    version.print === "" || version.number === rebuild?.basis || (all[n + 1]?.at ?? now) >= now - QUEUE_RETENTION_MS;
  return {
    versions: [...history.versions.filter(isNeeded), { ...own, number, layout }],
    rebuild,
    base: why || isRestored ? Math.max(1000 * now, history.base + BASE_STEP_MIN) : history.base,
    widths: levelsEver(history, current.blueprint),
    tables: new Map([...history.tables, ...layout.tables]),
    archiveLostUpTo: Math.max(history.archiveLostUpTo, now - (current.blueprint.archiveMs ?? NEVER)),
    keptAll,
    home,
  };
}

function nextRebuild(
  history: History,
  own: Pick<Rebuild, "cause" | "from" | "version" | "at">,
  keptAll: boolean,
  keeps: boolean,
): Rebuild {
  const last = history.rebuild;
  // One that has not started is replaced, and what it was to do is added to this one.
  const skipped = last && !last.start ? last : undefined;
  const cause = skipped && own.cause === "recompute" ? skipped.cause : own.cause;
  const byCause = {
    change: keptAll ? "compare" : "withdraw",
    recompute: keeps ? "compare" : "resend",
    restore: "resend",
  } as const;
  return {
    ...own,
    cause,
    from: Math.min(own.from, skipped?.from ?? NEVER),
    mends: byCause[cause],
    basis: skipped?.basis ?? currentOf(history).number,
    before: skipped ? skipped.before : last && { version: last.version, start: last.start },
    start: undefined,
  };
}

/** Begins a rebuild of the job as it is. Returns the new history, or why it cannot be done. */
export async function claimRecompute(
  store: Store,
  print: string,
  from: number,
  now: number,
): Promise<History | Shortfall> {
  const { revision, manifest } = await readManifest(store);
  const history = manifest?.history;
  if (!history || currentOf(history).print !== print)
    throw new NotReadyError("The job is being deployed. Try again when that has finished.");
  const current = currentOf(history);
  const obstacle = rebuildObstacle(current.blueprint, current.blueprint);
  if (obstacle !== undefined) return { reason: obstacle, earliest: undefined };
  const next = withVersion(history, { ...current, at: now }, { now, home: history.home }, { cause: "recompute", from });
  const shortfall = await shortfallOf(store, next, now);
  if (shortfall) return shortfall;
  return (await writeManifest(store, revision, { ...manifest, history: next }))
    ? next
    : claimRecompute(store, print, from, now);
}
