/** Gathers what an operator gives between two commits. */

import { RowError } from "../errors.ts";
import type { Link } from "../plan/graph.ts";
import { leadsToNode } from "../plan/graph.ts";
import type { Node, OperatorSpec, Plan, Sink } from "../plan/plan.ts";
import { NO_WATERMARK } from "../time/due.ts";
import { isSameRow } from "../values/digest.ts";
import { charactersIn } from "../values/size.ts";
import type { Row, Value } from "../values/types.ts";
import { type Mark, netChanges } from "./net-changes.ts";
import type { FailedResult, LinkResults, Outputs } from "./outputs.ts";
import type { Change, Label, ResultKind, Results, Shown } from "./results.ts";
import { hasNoRows, rowAt } from "./results.ts";

export interface CollectorOptions {
  /** About how many results to give before pausing. */
  readonly resultsMax: number;
  /** Whether rows for a sink are messages, each with its `Change`, and not only rows. */
  readonly labels: boolean;
  /** Whether an updating node gives a change for each event, rather than one for each row and batch. */
  readonly everyUpdate: boolean;
}

export interface Refusal {
  readonly kind: "late" | "failed";
  readonly reason: string;
  /** The row's place in the batch at hand. */
  readonly row: number;
}

export interface Collected {
  readonly results: Results[];
  readonly refusals: Refusal[];
  readonly failedResults: FailedResult[];
  /** The places of the rows that belong to no window. */
  readonly filtered: number[];
}

interface Pending {
  readonly keys: string[];
  readonly columns: Value[][];
  readonly times: number[];
  readonly watermarks: number[];
  readonly changes: Change[];
  readonly marks: Mark[];
}

const nothingCollected = (): Collected => ({ results: [], refusals: [], failedResults: [], filtered: [] });
const nothingPending = (): Pending => ({ keys: [], columns: [], times: [], watermarks: [], changes: [], marks: [] });

/** V8 is quickest where all the lists that one loop meets are of a kind, so this starts as the most general. */
const listOfValues = (): Value[] => [null].slice(1);

const transpose = (rows: readonly Row[]): Value[][] => rows[0].map((_, n) => rows.map((row) => row[n]));

const rowsOf = (results: LinkResults | undefined): Row[] =>
  results?.kept.map((_, n) => rowAt(results.columns, n)) ?? [];

/** Reading or merging a stored value is this much cheaper than sending a result. */
const VALUES_PER_RESULT = 64;
/** A wide result counts as several, so that a commit's outbox fits in memory. */
const CHARACTERS_PER_RESULT = 4096;

export class Collector {
  /** The watermark up to which the node has given every row. */
  passed = NO_WATERMARK;
  readonly #outputs: Outputs;
  readonly #operator: OperatorSpec;
  readonly #everyUpdate: boolean;
  readonly #ranked: boolean;
  readonly #labels: boolean;
  readonly #seals: boolean;
  readonly #resultsMax: number;
  #collected = nothingCollected();
  #pending = nothingPending();
  #spent = 0;

  /** A node that revises its rows has just one link. */
  constructor(plan: Plan, { operator }: Node, outputs: Outputs, { resultsMax, labels, everyUpdate }: CollectorOptions) {
    this.#operator = operator;
    this.#everyUpdate = everyUpdate;
    this.#outputs = outputs;
    this.#ranked = operator.kind === "window" && operator.ranked;
    this.#labels = labels;
    this.#seals = labels && plan.settings.seal === true && !outputs.links.every(leadsToNode);
    this.#resultsMax = resultsMax;
  }

  /** Whether enough has been done for one commit. */
  get full(): boolean {
    return this.#spent >= this.#resultsMax;
  }

  /** How many more results would fill it. */
  get room(): number {
    return Math.ceil(this.#resultsMax - this.#spent);
  }

  /** The work done so far, counted in values read or merged. */
  get valuesSpent(): number {
    return this.#spent * VALUES_PER_RESULT;
  }

  get valuesMax(): number {
    return this.#resultsMax * VALUES_PER_RESULT;
  }

  spend(values: number): void {
    this.#spent += values / VALUES_PER_RESULT;
  }

  filtered(row: number): void {
    this.#collected.filtered.push(row);
  }

  refuse(row: number, kind: Refusal["kind"], reason: string): void {
    this.#spent++;
    this.#collected.refusals.push({ kind, reason, row });
  }

  failResult(key: string, values: Row, reason: string): void {
    this.#collected.failedResults.push(this.#outputs.failure(key, values, reason));
  }

  /** A final row. `values` are the operator's columns after the key. */
  row(key: string, values: Row, time: number): void {
    if (!this.#ranked) this.#push(key, values, time);
    else for (const row of this.#rowsIn(values)) this.#push(key, row, time);
  }

  /** One final row for each key: the `shared` values, then the key's own from `columns`. */
  table(keys: readonly string[], shared: Row, columns: Value[][], time: number): void {
    if (this.#ranked) {
      for (const [n, key] of keys.entries()) this.row(key, [...shared, columns[0][n]], time);
      return;
    }
    this.#flush();
    this.#spent += keys.length + Math.floor(charactersIn(columns) / CHARACTERS_PER_RESULT);
    const repeated = <T>(value: T): T[] => new Array<T>(keys.length).fill(value);
    this.#compute(keys, [...shared.map(repeated), ...columns], repeated(time), repeated(this.passed));
  }

  /** Final rows as columns, each with the watermark that had been passed before it. */
  rows(keys: readonly string[], columns: Value[][], watermarks: number[]): void {
    this.#flush();
    this.#spent += keys.length + Math.floor(charactersIn(columns) / CHARACTERS_PER_RESULT);
    this.#compute(keys, columns, new Array<number>(keys.length).fill(0), watermarks);
  }

  /** A row that comes or goes. */
  change(key: string, values: Row, weight: number, mark: Mark): void {
    this.#push(key, values, 0, weight);
    this.#pending.marks.push(mark);
  }

  /** Tells the reader a changeable row's new values, if that is news. Null withdraws it. */
  revise(key: string, given: Row | null, kind: "early" | "final" | "update", shown: Shown, label: Label): void {
    const [link] = this.#outputs.links;
    const values = given && hasNoRows(this.#operator, given) ? null : given;
    if (leadsToNode(link)) {
      this.#replace(key, values, shown, label.end ?? 0);
      return;
    }
    const [row = null] = values === null ? [] : rowsOf(this.#along(link, key, values, this.#collected.failedResults));
    const isNews =
      row === null ? shown.row !== null : kind === "final" || this.#isStale(shown) || !isSameRow(row, shown.row);
    if (!isNews) return;
    // A row that was computed for other columns cannot be written under these.
    const withdrawn = this.#isStale(shown) ? link.to.columns.map(() => null) : (shown.row as Row);
    this.#tell(key, row ?? withdrawn, row ? kind : "delete", shown, label);
    shown.row = row;
    if (this.#isStale(shown)) shown.columnsSince = (link.to as Sink).layout?.columnsSince as number;
  }

  /** A later node is told that the old row goes and the new one comes. */
  #replace(key: string, values: Row | null, shown: Shown, time: number): void {
    const failure = values?.find((value) => value instanceof RowError);
    if (failure) this.failResult(key, values as Row, failure.message);
    const row = failure ? null : values;
    if (isSameRow(row, shown.row)) return;
    if (shown.row) this.#push(key, shown.row, time, -1);
    if (row) this.#push(key, row, time, 1);
    shown.row = row;
    shown.nextRevision++;
  }

  #isStale({ columnsSince = 0 }: Shown): boolean {
    return columnsSince !== ((this.#outputs.links[0].to as Sink).layout?.columnsSince ?? 0);
  }

  /** Whether a row must be computed again before it is sealed, since the job may have changed. */
  owesUpdate(shown: Shown): boolean {
    return this.#seals && shown.row !== null && (this.#outputs.links[0].to as Sink).layout !== undefined;
  }

  /** Call when a changeable row can no longer change. */
  seal(key: string, shown: Shown, label: Label): void {
    if (this.#seals && shown.row) this.#tell(key, shown.row, "sealed", shown, label);
  }

  #tell(key: string, row: Row, kind: ResultKind, shown: Shown, label: Label): void {
    const { released } = shown;
    this.#push(key, row, 0);
    this.#pending.changes.push({
      start: label.start,
      end: label.end,
      place: label.place,
      kind,
      revision: shown.nextRevision++,
      ...(released !== undefined && { released }),
    });
  }

  /** The output rows that these values would give. */
  preview(key: string, values: Row, link: Link): { rows: Row[]; labels: Label[] } {
    const results = this.#along(link, key, values, []);
    return { rows: rowsOf(results), labels: results?.labels() ?? [] };
  }

  #along(link: Link, key: string, values: Row, failures: FailedResult[]): LinkResults | undefined {
    const rows = this.#ranked ? this.#rowsIn(values) : [[...values, 1]];
    if (rows.length === 0) return undefined;
    return this.#outputs.along([link], { keys: rows.map(() => key), values: transpose(rows), times: [] }, failures)[0];
  }

  take(): Collected {
    this.#flush();
    const collected = this.#collected;
    this.#collected = nothingCollected();
    return collected;
  }

  /** Starts the count toward `full` again. */
  renew(): void {
    this.#spent = 0;
  }

  /** A Top-N result ends in a list of rows. Each becomes a row of its own, followed by its place. */
  #rowsIn(values: Row): Row[] {
    if (!this.#ranked) return [values];
    return ((values.at(-1) ?? []) as Row[]).map((row, n) => [...values.slice(0, -1), ...row, n + 1]);
  }

  /** A `weight` is the row's last column. */
  #push(key: string, row: Row, time: number, weight?: number): void {
    const { keys, columns, times, watermarks } = this.#pending;
    while (columns.length < row.length + (weight === undefined ? 0 : 1)) columns.push(listOfValues());
    let characters = 0;
    for (let n = 0; n < row.length; n++) {
      const value = row[n];
      columns[n].push(value);
      if (typeof value !== "number") characters += typeof value === "string" ? value.length : charactersIn(value);
    }
    if (weight !== undefined) columns[row.length].push(weight);
    this.#spent += 1 + Math.floor(characters / CHARACTERS_PER_RESULT);
    keys.push(key);
    times.push(time);
    watermarks.push(this.passed);
  }

  #flush(): void {
    const { keys, columns, times, watermarks, changes, marks } = this.#pending;
    if (keys.length === 0) return;
    this.#pending = nothingPending();
    // A node either revises all of its rows or none, and revised rows are computed already.
    if (changes.length > 0)
      this.#collected.results.push({
        link: this.#outputs.links[0],
        columns,
        keys,
        times,
        watermarks,
        changes,
      });
    else this.#compute(keys, columns, times, watermarks, marks);
  }

  #compute(
    keys: readonly string[],
    values: Value[][],
    times: number[],
    watermarks: number[],
    marks: readonly Mark[] = [],
  ): void {
    const outputs = this.#outputs.along(this.#outputs.links, { keys, values, times }, this.#collected.failedResults);
    for (const [n, { link, columns, kept, labels: labelsOf }] of outputs.entries()) {
      if (kept.length === 0) continue;
      const isPlain = link.edges.length === 1 && link.edges[0].transforms.length === 0;
      const pick = <T>(list: readonly T[]): readonly T[] =>
        isPlain && kept.length === list.length ? list : kept.map((row) => list[row]);
      // The first link's share was counted as the rows came.
      this.#spent += n === 0 ? Math.max(0, kept.length - keys.length) : kept.length;
      const results = { link, columns, keys: pick(keys), times: pick(times), watermarks: pick(watermarks) };
      if (marks.length > 0 && !leadsToNode(link)) {
        const net = netChanges(results, kept, values[values.length - 1], marks, this.#everyUpdate);
        if (net.keys.length > 0) this.#collected.results.push(net);
        continue;
      }
      const labels = this.#labels && !leadsToNode(link) ? labelsOf() : undefined;
      const as = (kind: ResultKind, revision: number): Results => ({
        changes: labels?.map(({ start, end, place }) => ({ start, end, place, kind, revision })),
        ...results,
      });
      this.#collected.results.push(as("final", 0), ...(labels && this.#seals ? [as("sealed", 1)] : []));
    }
  }
}
