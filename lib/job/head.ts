import type { Mark } from "../commit/marks.ts";
import { type Counters, noCounters } from "../engine/counters.ts";
import { NEW_RUNNER, type RunnerState } from "../engine/runner.ts";
import { invariant, NotReadyError } from "../errors.ts";
import type { Node } from "../plan/plan.ts";
import { storedId } from "../plan/plan.ts";
import { Cell } from "../state/cell.ts";
import type { SavedIds } from "../state/id-set.ts";
import { NEVER, NO_WATERMARK } from "../time/due.ts";
import type { Inputs } from "./inputs.ts";
import type { EventsMessage } from "./message.ts";
import type { Outbox } from "./outbox.ts";
import type { Service } from "./service.ts";
import type { VersionTag } from "./versions.ts";

export interface NodeState extends Omit<RunnerState, "operator"> {
  readonly operator: Cell<{ readonly saved: unknown }>;
  /** The watermark, and the time on the clock, at which the node next has work. */
  readonly due: number;
  readonly clockDue: number;
  /** The rows that it has refused as late. */
  readonly late: number;
  /** The last watermark that every shard of the nodes after it was sent, and when. */
  readonly announced: readonly [watermark: number, clock: number];
  /** For each node that was added after it, by stored id: up to what time it had given its rows by then. */
  readonly givenBefore?: ReadonlyMap<string, number>;
}

export interface Gathering {
  readonly batch: string;
  /** When its first part was stamped. */
  readonly at: number;
  /** Its table and source. A tick has none. */
  readonly sender: string | null;
  /** The id shards that have been heard from, each with the position of its first part. */
  readonly from: ReadonlyMap<number, number>;
  /** Those that have yet to be applied. */
  readonly parts: readonly Cell<EventsMessage & VersionTag>[];
}

/** A shard's part in a rebuild. */
export interface Rebuilding {
  /**
   * It withdraws the old state's rows, replays the archive, takes live input with its watermark held, and is released.
   * When every shard has delivered what that gave, the first looks for the kept rows that are gone.
   */
  stage: "retired" | "replaying" | "holding" | "delivering" | "mending";
  /** The state of earlier versions. */
  readonly old: { readonly version: number; readonly nodes: Map<string, NodeState> }[];
  /** The last key withdrawn, the last batch replayed, or where the mending has got to. */
  after: string | null;
  events: number;
}

export interface Cursor {
  readonly sequence: string;
  readonly step: number;
  /** The feeds of that step that are finished, and the one that is not, each by its admission and its node's stored id. */
  readonly done: readonly string[];
  readonly feed: string;
  readonly row: number;
}

/** All that a shard knows. It stays near a kilobyte, because whatever can grow is in a cell. */
export interface Head {
  /** The hash of the blueprint of the version of the job that wrote it, and that version's number. */
  print: string;
  version: number;
  /** The version that began the last rebuild that it has joined, and on the first shard, the last that is finished. */
  rebuiltIn?: number;
  finishedIn?: number;
  rebuild?: Rebuilding | undefined;
  /** Format 1 made every key and id from this, and the rows that it sent keep their keys. "Released" in a stored name means format 1. */
  readonly releasedEpoch?: string;
  marks: Mark[];
  /** Messages that were passed over, because their sequence numbers were not above the mark. */
  dropped: number;
  /** A message that is partly applied. */
  cursor: Cursor | null;
  /** The receipts of the last commit's requests. The next commit first writes them out as items. */
  receipts: Cell<string[]>;
  /** The receipts of a queue's messages, and by `tableKey`, each table's event ids. */
  readonly seen: Map<string, SavedIds>;
  /** Format 1 kept the receipts of messages as items too. Until this time there may be some. */
  readonly allItemsUntil?: number;
  /** Batches that have come from some of the id shards, oldest first. */
  gathering: Cell<Gathering[]> | null;
  /** The time on the clock at which it next has ids to forget, or parts that have waited too long. */
  choresDue: number;
  readonly inputs: Cell<Inputs>;
  /** By stored id. A node that has had no input is absent. */
  readonly nodes: Map<string, NodeState>;
  outbox: Cell<Outbox> | null;
  /** How many of the outbox's messages are known to be delivered. */
  delivered: number;
  /** How many rejects and handovers there have been. They are numbered by these. */
  rejects: number;
  handovers: number;
  readonly counters: Counters;
  /** By stored name, each table's and sink's share of the counters, if the job has several. */
  readonly shares: { readonly tables: Map<string, Counters>; readonly sinks: Map<string, number> };
}

export function stateOf({ nodes }: Head, node: Node): NodeState {
  return (
    nodes.get(storedId(node)) ?? {
      ...NEW_RUNNER,
      operator: new Cell({ saved: undefined }),
      due: NEVER,
      clockDue: NEVER,
      late: 0,
      announced: [NO_WATERMARK, 0],
    }
  );
}

export function newHead({ version, history: { rebuild } }: Service): Head {
  return {
    print: version.print,
    version: version.number,
    // Every shard that a rebuild needs is written before it starts.
    ...(rebuild?.start && { rebuiltIn: rebuild.version }),
    marks: [],
    dropped: 0,
    cursor: null,
    receipts: new Cell([]),
    seen: new Map(),
    gathering: null,
    choresDue: NEVER,
    inputs: new Cell(new Map()),
    nodes: new Map(),
    outbox: null,
    delivered: 0,
    rejects: 0,
    handovers: 0,
    counters: noCounters(),
    shares: { tables: new Map(), sinks: new Map() },
  };
}

/** Run after reading a head and before writing one. */
export function checkHead({ counters, nodes }: Head): void {
  const { received, aggregated, filtered, late, failed } = counters;
  invariant(received === aggregated + filtered + late + failed, "a shard's counters do not add up");
  for (const { passed, watermark } of nodes.values())
    invariant(passed <= watermark, "a shard gave results past its watermark");
}

/** Call before showing a shard's open windows. */
export function checkWhole({ rebuild }: Head): void {
  if (rebuild && rebuild.stage !== "mending")
    throw new NotReadyError(
      "The job is being rebuilt, so its open windows are partial. Its status shows how far it has got.",
    );
}

/** Call before each commit. A shard's part in a rebuild ends once it has delivered all that its release gave. */
export function noteDelivered(head: Head): void {
  if (head.rebuild?.stage === "delivering" && !head.outbox) head.rebuild = undefined;
}

/** Beside each table's event ids, a head remembers the receipts of a queue's messages, and those of what was replayed. */
export const MESSAGE_RECEIPTS = "messages";

export const REPLAYED_RECEIPTS = "replayed";
