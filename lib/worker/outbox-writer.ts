/** Fills a commit's outbox: results for the sinks, rows for later nodes, and rejects. */

import { handover } from "../engine/handover.ts";
import type { Reject } from "../engine/rejects.ts";
import { pickRows, rowDescriber } from "../engine/rows.ts";
import { NO_ROWS } from "../engine/runner.ts";
import { messageOf } from "../errors.ts";
import { type Address, addressText } from "../job/addresses.ts";
import type { Head } from "../job/head.ts";
import { noteDelivered, stateOf } from "../job/head.ts";
import type { KeptRow } from "../job/kept-rows.ts";
import { encodeMessage, fitsQueue, type Part } from "../job/message.ts";
import { isEmpty, type Outbox, RESULT_BYTES_MAX } from "../job/outbox.ts";
import { type Query, queryAlong } from "../job/result.ts";
import { partition } from "../job/routing.ts";
import { randomId, type Service } from "../job/service.ts";
import { versionTagOf } from "../job/versions.ts";
import { ITEM_BYTES_MAX, SEND_BYTES_MAX } from "../limits.ts";
import { missingAfter } from "../operators/gaps.ts";
import type { Rows } from "../operators/operator.ts";
import type { Change, Label, Results } from "../operators/results.ts";
import { type Link, leadsToNode, linksFrom } from "../plan/graph.ts";
import { isNode, type Node, namespaceOf, type Sink, storedId } from "../plan/plan.ts";
import { zoneOf } from "../plan/settings.ts";
import { Cell } from "../state/cell.ts";
import { NO_WATERMARK } from "../time/due.ts";
import { describeRow } from "../values/describe.ts";
import { charactersIn } from "../values/size.ts";
import { type RowSerializer, rowSerializer } from "../values/text.ts";
import type { Row, Value } from "../values/types.ts";

const TOO_LARGE_TO_PASS = "it is too large to pass to the next window. Aggregate less text into one row.";

/** Why a row cannot be sent, if it cannot. It is found now, since an outbox that cannot be written out stops its shard. */
function faultIn(
  serialize: RowSerializer,
  columns: readonly Value[][],
  row: number,
  bytesMax: number,
): string | undefined {
  // A character takes six bytes at most in JSON.
  const mayBeLarge = (value: Value): boolean =>
    typeof value === "string"
      ? value.length * 6 * columns.length > bytesMax / 2
      : typeof value === "object" && value !== null;
  if (!columns.some((column) => mayBeLarge(column[row]))) return undefined;
  const size =
    bytesMax === RESULT_BYTES_MAX
      ? "1 MiB that a message holds"
      : `${bytesMax >> 10} KB that its sink can send or keep`;
  const tooLarge = `it is over the ${size}. Aggregate less text into one row.`;
  if (charactersIn(columns.map((column) => column[row])) > bytesMax) return tooLarge;
  try {
    return Buffer.byteLength(serialize(columns, row)) > bytesMax ? tooLarge : undefined;
  } catch (error) {
    return `it cannot be written as JSON: ${messageOf(error)}`;
  }
}

function rowBytesMax({ plan, targets }: Service, { name }: Sink): number {
  const kept = plan.settings.keepResultsMs === undefined ? SEND_BYTES_MAX : ITEM_BYTES_MAX;
  return Math.min(kept, targets?.get(name)?.bytesMax ?? SEND_BYTES_MAX) - (SEND_BYTES_MAX - RESULT_BYTES_MAX);
}

export class OutboxWriter {
  readonly outbox: Outbox;
  readonly #service: Service;
  readonly #address: Address;
  readonly #head: Head;
  /** Each link's place among the outbox's queries. */
  readonly #queries = new Map<Link, number>();
  readonly #parts: Part[][] = [];
  /** Results for later nodes. */
  readonly #onward = new Map<Link, Results[]>();

  constructor(service: Service, address: Address, head: Head) {
    this.#service = service;
    this.#address = address;
    this.#head = head;
    this.outbox = {
      epoch: randomId(service, 8),
      ...(head.releasedEpoch !== undefined && { releasedEpoch: head.releasedEpoch }),
      at: service.now(),
      job: service.plan.name,
      zone: service.plan.settings.zone,
      queries: [],
      firstResult: head.counters.results,
      results: [],
      firstReject: head.rejects,
      rejects: [],
      handovers: [],
      ...(head.rebuild && service.history.rebuild?.mends === "compare" && { comparesBelow: service.history.base }),
    };
  }

  reject(reject: Reject, source?: string): void {
    this.outbox.rejects.push(source === undefined ? reject : { ...reject, source });
    this.#head.rejects++;
  }

  results(results: Results): void {
    const { link } = results;
    if (!isNode(link.to)) this.#toSink(link as Link<Sink>, results);
    else if (!this.#onward.get(link)?.push(results)) this.#onward.set(link, [results]);
  }

  #toSink(link: Link<Sink>, results: Results): void {
    const { columns: schema } = link.to;
    const [serialize, bytesMax] = [rowSerializer(schema), rowBytesMax(this.#service, link.to)];
    const { base } = this.#service.history;
    // A rebuild's withdrawals have the base itself, so that whatever it sends outranks them.
    const changes = (results.changes as readonly Change[]).map((change) =>
      base > 0 ? { ...change, revision: base + 1 + change.revision } : change,
    );
    const fits = changes.map(({ kind }, row) => {
      const fault = faultIn(serialize, results.columns, row, bytesMax);
      if (fault && kind !== "sealed")
        this.#rejectResult(fault, describeRow(rowSerializer(schema), results.columns, row));
      return !fault;
    });
    const kept = <T>(list: readonly T[]): T[] => list.filter((_, row) => fits[row]);
    const keys = kept(results.keys);
    const query = this.#queries.get(link) ?? this.outbox.queries.push(queryAlong(link)) - 1;
    this.#queries.set(link, query);
    this.outbox.results.push({ query, columns: results.columns.map(kept), keys, changes: kept(changes) });
    this.#count(link.to, keys.length);
  }

  get resultCount(): number {
    return this.#head.counters.results - this.outbox.firstResult;
  }

  #count(sink: Sink, results: number): void {
    const { counters, shares } = this.#head;
    const namespace = namespaceOf(sink);
    counters.results += results;
    if (this.#service.plan.sinks.length > 1 || shares.sinks.size > 0)
      shares.sinks.set(namespace, (shares.sinks.get(namespace) ?? 0) + results);
  }

  /** Rows that an earlier version's query sent. */
  withdraw(sink: Sink, query: Query, told: readonly { key: string; label: Label; row: Row }[]): void {
    if (told.length === 0) return;
    const { queries, results } = this.outbox;
    results.push({
      query: queries.includes(query) ? queries.indexOf(query) : queries.push(query) - 1,
      columns: query.columns.map((_, n) => told.map(({ row }) => row[n])),
      keys: told.map(({ key }) => key),
      changes: told.map(({ label }) => ({ ...label, kind: "delete", revision: this.#service.history.base })),
    });
    this.#count(sink, told.length);
  }

  withdrawKept(sink: Sink, rows: readonly KeptRow[]): void {
    const { base: revision } = this.#service.history;
    this.outbox.withdrawals = rows.map((row, n) => ({
      ...row,
      id: `${this.outbox.epoch}-w${n}`,
      sink: sink.name,
      kind: "delete",
      revision,
      checked: undefined,
    }));
    this.#count(sink, rows.length);
  }

  /** Sends the shards of later nodes their rows, with the watermark after them. Those with none get it if it `announces`. */
  handOver(from: Node, watermark: number, announces: boolean, clock: number): void {
    const { plan, shards } = this.#service;
    for (const link of linksFrom(plan, from).filter(leadsToNode)) {
      const batches = this.#onward.get(link);
      const rows = batches ? handover(plan, link.to)(joined(batches)) : NO_ROWS;
      for (const [shard, picked] of partition(rows.keys, link.to, shards).entries())
        if (announces || picked.length > 0)
          this.#send([from, link.to], shard, pickRows(rows, picked), watermark, clock);
    }
  }

  #send(link: readonly [Node, Node], shard: number, rows: Rows, watermark: number, stampedAt: number): void {
    const [from, to] = link;
    const position = this.#head.handovers + 1;
    const content = {
      link: [from.id, to.id],
      from: this.#address.shard,
      position,
      rows,
      watermark,
      missingUpTo: this.#missingAlong(from, to),
    } as const;
    const body = encodeMessage({ kind: "handover", ...versionTagOf(this.#service), stampedAt, ...content });
    const all = [...rows.keys.keys()];
    if (fitsQueue(body)) {
      this.#queue({ level: to.level, shard }, body);
    } else if (all.length === 1) {
      this.#rejectResult(TOO_LARGE_TO_PASS, rowDescriber(to)(rows, 0));
      this.#send(link, shard, NO_ROWS, watermark, stampedAt);
    } else {
      this.#send(link, shard, pickRows(rows, all.slice(0, all.length >> 1)), NO_WATERMARK, stampedAt);
      this.#send(link, shard, pickRows(rows, all.slice(all.length >> 1)), watermark, stampedAt);
    }
  }

  #missingAlong(from: Node, to: Node): number | undefined {
    const { missingUpTo = NO_WATERMARK, givenBefore } = stateOf(this.#head, from);
    const missing = Math.max(
      missingAfter(from, zoneOf(this.#service.plan.settings), missingUpTo),
      givenBefore?.get(storedId(to)) ?? NO_WATERMARK,
    );
    return missing > NO_WATERMARK ? missing : undefined;
  }

  /** From an id shard, to a shard of the first level. */
  part({ shard }: Address, content: Part["content"], stampedAt: number): void {
    this.#parts[shard] ??= [];
    this.#parts[shard].push({
      kind: "part",
      from: this.#address.shard,
      position: ++this.#head.handovers,
      content,
      stampedAt,
    });
  }

  /** Puts the outbox in the head. Call it last. */
  store(): void {
    this.#packParts();
    this.#head.outbox = isEmpty(this.outbox) ? null : new Cell(this.outbox);
    noteDelivered(this.#head);
  }

  #packParts(): void {
    const { shardQueue } = this.#service;
    const pack = (parts: readonly Part[], shard: number): void => {
      const body = encodeMessage(
        { kind: "parts", ...versionTagOf(this.#service), stampedAt: parts[0].stampedAt, parts },
        shardQueue.isUnbilled,
      );
      // One part is smaller than the message that it came in, so it fits.
      if (parts.length === 1 || fitsQueue(body)) this.#queue({ level: 0, shard }, body);
      else for (const half of [parts.slice(0, parts.length >> 1), parts.slice(parts.length >> 1)]) pack(half, shard);
    };
    this.#parts.forEach(pack);
  }

  #queue(to: Address, body: string): void {
    this.outbox.handovers.push({ group: addressText(to), id: `${this.outbox.epoch}-h${++this.#head.handovers}`, body });
  }

  #rejectResult(reason: string, result: string): void {
    this.#head.counters.rejectedResults++;
    this.reject({ kind: "failed", reason, result });
  }
}

function joined(batches: readonly Results[]): Omit<Results, "link"> {
  const all = <T>(part: (results: Results) => readonly T[]): T[] => ([] as T[]).concat(...batches.map(part));
  return {
    columns: batches[0].columns.map((_, n) => all(({ columns }) => columns[n])),
    keys: all(({ keys }) => keys),
    times: all(({ times }) => times),
    watermarks: all(({ watermarks }) => watermarks),
  };
}
