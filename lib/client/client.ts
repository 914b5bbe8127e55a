import { randomUUID } from "node:crypto";
import type { InputOf, Job, RowOf } from "../builder/job.ts";
import type { Status } from "../query/status-reply.ts";
import { type Json, parseJson } from "../values/json.ts";
import { Connection } from "./connection.ts";
import { ClientError } from "./error.ts";
import { eventJson, keyText, rowOf } from "./json.ts";
import type { UntypedJob } from "./messages.ts";
import { type ResultMessage, resultFrom } from "./messages.ts";
import type {
  CallOptions,
  ClientOptions,
  EventsOptions,
  FlushOptions,
  KeyPart,
  RecomputeOptions,
  RowsOptions,
  SendOptions,
  WindowsOptions,
} from "./options.ts";
import { pagesOf, pathOf, postToFlush } from "./pages.ts";
import { type Delivered, packArray, sharedWarnings, Upload } from "./upload.ts";

export interface RejectedEvent {
  /** Its place among the events that were passed to `send`, from 0. */
  readonly index: number;
  readonly column: string | null;
  readonly reason: string;
}

export interface SendResult {
  /** Events that are durable. A repeat reports them again, and the job counts them as `duplicates`. */
  readonly accepted: number;
  /** Events that the job cannot use. Late ones are found later, and go to the rejects queue. */
  readonly rejected: readonly RejectedEvent[];
  /** Such as a declared column that no event has. */
  readonly warnings: readonly string[];
}

export interface Client<Input = object, Row = Record<string, unknown>> {
  /**
   * Sends any number of events, in order, and after those of this client's earlier calls.
   *
   * @example
   * const { rejected } = await client.send(calls, { idempotencyKey: `export-${id}` });
   * for (const { index, reason } of rejected) console.warn(calls[index], reason);
   */
  send(events: readonly Input[], options?: SendOptions): Promise<SendResult>;
  /**
   * Does now what the schedule does, after this client's earlier sends.
   *
   * @example
   * await client.flush({ until: new Date("2024-04-01T00:00:00Z") }); // Closes March.
   */
  flush(options?: FlushOptions): Promise<void>;
  /** Begins to work out again every window that starts at `from` or later. `status` has `rebuilding` until that is done. */
  recompute(options: RecomputeOptions): Promise<void>;
  /** The archived events, in the order in which they came. */
  events(options?: EventsOptions): AsyncIterable<Input>;
  /** The counters, and what holds the watermark. */
  status(options?: CallOptions): Promise<Status>;
  /**
   * A key's open windows so far. The key has one part for each column that the job groups by.
   *
   * @example
   * const [thisMonth] = await client.windows(["acme", "eu"]);
   */
  windows(key?: readonly KeyPart[], options?: WindowsOptions): Promise<Row[]>;
  /**
   * The kept results that stand, from every page.
   *
   * @example
   * const soFar = await client.rows({ sink: "tokens", key: ["acme"], from: startOfMonth, open: true });
   */
  rows(options?: RowsOptions): Promise<ResultMessage<Row>[]>;
  /** The same a page at a time, for more rows than memory holds. */
  rowPages(options?: RowsOptions): AsyncIterable<ResultMessage<Row>[]>;
}

/**
 * A client of one job, served or deployed. For a SQL job, give the types yourself: `createClient<Job<Click, Row>>`.
 *
 * @example
 * import type clicks from "./clicks.ts";
 *
 * const client = createClient<typeof clicks>({ job: "clicks", url: "http://127.0.0.1:7263" });
 * await client.send([{ user: "ann", at: "2024-03-01T09:00:10Z" }]);
 */
export function createClient<J extends Job = UntypedJob>(options: ClientOptions): Client<InputOf<J>, RowOf<J>> {
  const connection = new Connection(options);
  let earlier: Promise<unknown> = Promise.resolve();
  function inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = earlier.then(work);
    earlier = done.catch(() => {});
    return done;
  }

  async function* rowPages({
    sink,
    key = [],
    from,
    until,
    open,
    signal,
  }: RowsOptions = {}): AsyncIterable<ResultMessage<RowOf<J>>[]> {
    const parameters = {
      sink,
      key: key.map(keyText),
      from: from?.toISOString(),
      until: until?.toISOString(),
      open: open ? "true" : undefined,
    };
    for await (const page of pagesOf(connection, "rows", parameters, signal))
      yield page.map((message) => resultFrom(message as Map<string, Json>, options));
  }

  return {
    rowPages,

    async rows(wanted) {
      const pages = [];
      for await (const page of rowPages(wanted)) pages.push(page);
      return pages.flat();
    },

    async send(events, { idempotencyKey = randomUUID(), ...others } = {}) {
      if (!Array.isArray(events)) throw new TypeError("`send` takes an array of events.");
      const upload = new Upload(connection, packArray, { ...others, idempotencyKey });
      // Written out at once, so that the caller may reuse the array and its events while this call waits its turn.
      for (const [place, event] of events.entries()) upload.add({ place, bytes: Buffer.from(eventJson(event)) });
      upload.endBatch();
      return inTurn(() => resultOf(upload)).catch((error: unknown) => {
        if (error instanceof ClientError) error.idempotencyKey = idempotencyKey;
        throw error;
      });
    },

    async flush({ until, signal } = {}) {
      await inTurn(() => connection.read(postToFlush("/flush", { until }, signal)));
    },

    async recompute({ from, signal }) {
      await inTurn(() => connection.read(postToFlush("/recompute", { from }, signal)));
    },

    async *events({ table, from, until, signal } = {}) {
      for await (const page of pagesOf(
        connection,
        "events",
        { table, from: from?.toISOString(), until: until?.toISOString() },
        signal,
      ))
        for (const event of page) yield rowOf(event, options) as InputOf<J>;
    },

    async status({ signal } = {}) {
      return JSON.parse(await connection.read({ to: "query", path: "", signal }));
    },

    async windows(key = [], { sink, signal } = {}) {
      const path = pathOf("windows", { sink, key: key.map(keyText) });
      const reply = parseJson(await connection.read({ to: "query", path, signal })) as Map<string, Json>;
      return (reply.get("windows") as Json[]).map((row) => rowOf(row, options));
    },
  };
}

async function resultOf(upload: Upload): Promise<SendResult> {
  const all: Delivered[] = [];
  for await (const delivered of upload.deliver()) all.push(delivered);
  return {
    accepted: all.reduce((total, { accepted }) => total + accepted, 0),
    rejected: all.flatMap(({ rejected }) => rejected.map(({ place, ...why }) => ({ index: place, ...why }))),
    warnings: sharedWarnings(all),
  };
}
