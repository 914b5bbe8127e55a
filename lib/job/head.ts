import type { Mark } from "../commit/marks.ts";
import { Snapshot } from "../commit/snapshot.ts";
import { type Counters, noCounters } from "../engine/counters.ts";
import { NEW_RUNNER, type RunnerState } from "../engine/runner.ts";
import { invariant, StateError } from "../errors.ts";
import type { Node } from "../plan/plan.ts";
import { Cell } from "../state/cell.ts";
import type { SavedIds } from "../state/id-set.ts";
import { NEVER, NO_WATERMARK } from "../time/due.ts";
import { type HeadFormat1, headFromFormat1 } from "./format-1.ts";
import type { Inputs } from "./inputs.ts";
import type { EventsMessage } from "./message.ts";
import type { Outbox } from "./outbox.ts";
import { type Address, addressText, type Service } from "./service.ts";

/** Which version of a job made something. */
export interface Prints {
  readonly fingerprint: string;
  /** Absent from a message of format 1, which is taken on trust. */
  readonly rowPrint?: string | undefined;
}

export interface NodeState extends Omit<RunnerState, "operator"> {
  readonly operator: Cell<{ readonly saved: unknown }>;
  /** The watermark, and the time on the clock, at which the node next has work. */
  readonly due: number;
  readonly clockDue: number;
  /** The rows that it has refused as late. */
  readonly late: number;
  /** The last watermark that every shard of the nodes after it was sent, and when. */
  readonly announced: readonly [watermark: number, clock: number];
}

export interface Gathering {
  readonly batch: string;
  /** When its first part was stamped. */
  readonly at: number;
  /** Its table and source. A tick has none. */
  readonly sender: string | null;
  /** The id shards that have been heard from, and those of their parts that have yet to be applied. */
  readonly from: readonly number[];
  readonly parts: readonly Cell<EventsMessage>[];
}

/** All that a shard knows. It stays near a kilobyte, because whatever can grow is in a cell. */
export interface Head extends Prints {
  /** Format 1 made every key and id from this. The rows that it sent keep their keys. */
  readonly releasedEpoch?: string;
  marks: Mark[];
  /** Messages that were passed over, because their sequence numbers were not above the mark. */
  dropped: number;
  /** A message that is partly applied, and the step, the feed and the row to go on from. */
  cursor: { readonly sequence: string; readonly step: number; readonly feed: number; readonly row: number } | null;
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
  /** By id. A node that has had no input is absent. */
  readonly nodes: Map<string, NodeState>;
  outbox: Cell<Outbox> | null;
  /** How many of the outbox's messages are known to be delivered. */
  delivered: number;
  /** How many rejects and handovers there have been. They are numbered by these. */
  rejects: number;
  handovers: number;
  readonly counters: Counters;
  /** By name, each table's and sink's share of the counters, if the job has several. */
  readonly shares: { readonly tables: Map<string, Counters>; readonly sinks: Map<string, number> };
}

export function stateOf({ nodes }: Head, { id }: Node): NodeState {
  return (
    nodes.get(id) ?? {
      ...NEW_RUNNER,
      operator: new Cell({ saved: undefined }),
      due: NEVER,
      clockDue: NEVER,
      late: 0,
      announced: [NO_WATERMARK, 0],
    }
  );
}

export async function loadHead(service: Service, address: Address): Promise<Snapshot<Head>> {
  const { fingerprint, rowPrint } = service;
  const snapshot = await Snapshot.load(
    service,
    addressText(address),
    (): Head => ({
      fingerprint,
      rowPrint,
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
    }),
  );
  checkPrints(service, snapshot.head, `The state of shard ${addressText(address)}`);
  if (snapshot.format === 1)
    snapshot.migrate(await snapshot.run(headFromFormat1(service, address, snapshot.head as unknown as HeadFormat1)));
  checkHead(snapshot.head);
  return snapshot;
}

export function checkPrints({ fingerprint, rowPrint, plan }: Service, found: Prints, what: string): void {
  if (found.fingerprint === fingerprint && (found.rowPrint ?? rowPrint) === rowPrint) return;
  throw new StateError(
    `${what} belongs to another version of the job ${plan.name}, or another shard count. Nothing was changed. ` +
      "Go back to that version, and run the new one beside it under another name.",
  );
}

/** Run after reading a head and before writing one. */
export function checkHead({ counters, nodes }: Head): void {
  const { received, aggregated, filtered, late, failed } = counters;
  invariant(received === aggregated + filtered + late + failed, "a shard's counters do not add up");
  for (const { passed, watermark } of nodes.values())
    invariant(passed <= watermark, "a shard gave results past its watermark");
}
