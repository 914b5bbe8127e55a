/** Gathers what an operator gives between two commits, and takes it along the node's edges. */

import { RowError } from "../errors.ts";
import type { Columns, Environment } from "../expressions/function.ts";
import type { Link } from "../plan/graph.ts";
import { leadsToNode, linksFrom } from "../plan/graph.ts";
import type { Node, Plan } from "../plan/plan.ts";
import { NO_WATERMARK } from "../time/due.ts";
import { describeRow } from "../values/describe.ts";
import { type KeyCodec, keyCodec, taggedJson } from "../values/key.ts";
import { charactersIn } from "../values/size.ts";
import { type RowSerializer, rowSerializer } from "../values/text.ts";
import type { Row, Value } from "../values/types.ts";
import { allRows, type Computed } from "./calc.ts";
import { compileLink } from "./link.ts";
import { type Change, type Label, labeller, type ResultKind, type Results, type Shown } from "./results.ts";

export interface CollectorOptions {
  /** About how many results to give before pausing. */
  readonly resultsMax: number;
  /** Whether rows for a sink are messages, each with its `Change`, and not only rows. */
  readonly labels: boolean;
}

export interface Refusal {
  readonly kind: "late" | "failed";
  readonly reason: string;
  /** The row's place in the batch at hand. */
  readonly row: number;
}

/** A result that could not be computed. */
export interface FailedResult {
  readonly reason: string;
  readonly json: string;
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
  readonly rows: Row[];
  readonly times: number[];
  readonly watermarks: number[];
  readonly changes: Change[];
}

interface Output {
  readonly link: Link;
  readonly compiled: ReturnType<typeof compileLink>;
}

const nothingCollected = (): Collected => ({ results: [], refusals: [], failedResults: [], filtered: [] });
const nothingPending = (): Pending => ({ keys: [], rows: [], times: [], watermarks: [], changes: [] });
const transpose = (rows: readonly Row[]): Value[][] => rows[0].map((_, n) => rows.map((row) => row[n]));

/** Reading or merging a stored value is this much cheaper than sending a result. */
const VALUES_PER_RESULT = 64;
/** A wide result counts as several, so that a commit's outbox fits in memory. */
const CHARACTERS_PER_RESULT = 4096;

export class Collector {
  /** The watermark up to which the node has given every row. */
  passed = NO_WATERMARK;
  readonly #outputs: readonly Output[];
  readonly #key: KeyCodec;
  readonly #keyWidth: number;
  readonly #serialize: RowSerializer;
  readonly #ranked: boolean;
  readonly #label: ReturnType<typeof labeller> | undefined;
  readonly #seals: boolean;
  readonly #resultsMax: number;
  #collected = nothingCollected();
  #pending = nothingPending();
  #spent = 0;

  /** A node that revises its rows has just one link. */
  constructor(plan: Plan, node: Node, environment: Environment, { resultsMax, labels }: CollectorOptions) {
    const { operator } = node;
    this.#outputs = linksFrom(plan, node).map((link) => ({ link, compiled: compileLink(link.edges, environment) }));
    this.#key = keyCodec(node.key.map(({ type }) => type));
    this.#keyWidth = node.key.length;
    this.#serialize = rowSerializer(node.columns);
    this.#ranked = operator.kind === "window" && operator.ranked;
    this.#label = labels ? labeller(node, environment.zone) : undefined;
    this.#seals = labels && plan.settings.seal === true;
    this.#resultsMax = resultsMax;
  }

  /** Whether enough has been done for one commit. */
  get full(): boolean {
    return this.#spent >= this.#resultsMax;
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
    this.#fail(this.#withKeys([key], transpose([values])), 0, reason);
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

  /** Tells the sink a changeable row's new values, if that is news. Null withdraws it. */
  revise(key: string, values: Row | null, kind: "early" | "final" | "update", shown: Shown, label: Label): void {
    const [row = null] = values === null ? [] : this.preview(key, values, this.#outputs[0].link, true).rows;
    if (row === null ? shown.row === null : kind !== "final" && taggedJson(row) === taggedJson(shown.row)) return;
    this.#tell(key, row ?? (shown.row as Row), row ? kind : "delete", shown, label);
    shown.row = row;
  }

  /** Call when a changeable row can no longer change. */
  seal(key: string, shown: Shown, label: Label): void {
    if (this.#seals && shown.row) this.#tell(key, shown.row, "sealed", shown, label);
  }

  #tell(key: string, row: Row, kind: ResultKind, shown: Shown, label: Label): void {
    const { released } = shown;
    this.#push(key, row, 0);
    this.#pending.changes.push({
      ...label,
      kind,
      revision: shown.nextRevision++,
      ...(released !== undefined && { released }),
    });
  }

  /** The output rows that these values would give. */
  preview(key: string, values: Row, link: Link, reportsFailures = false): { rows: Row[]; labels: Label[] } {
    const outputs = this.#outputs.filter((output) => output.link === link);
    const own = this.#rowsIn(values);
    if (own.length === 0) return { rows: [], labels: [] };
    const input = this.#withKeys(
      own.map(() => key),
      transpose(own),
    );
    const [{ columns, kept }] = this.#evaluate(outputs, input, own.length, reportsFailures);
    return {
      rows: kept.map((_, n) => columns.map((column) => column[n])),
      labels: reportsFailures ? [] : (this.#labelsOf(input, kept, []) ?? []),
    };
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
    return (values.at(-1) as Row[]).map((row, n) => [...values.slice(0, -1), ...row, n + 1]);
  }

  #push(key: string, row: Row, time: number): void {
    this.#spent += 1 + Math.floor(charactersIn(row) / CHARACTERS_PER_RESULT);
    this.#pending.keys.push(key);
    this.#pending.rows.push(row);
    this.#pending.times.push(time);
    this.#pending.watermarks.push(this.passed);
  }

  #flush(): void {
    const { keys, rows, times, watermarks, changes } = this.#pending;
    if (keys.length === 0) return;
    this.#pending = nothingPending();
    // A node either revises all of its rows or none, and revised rows are computed already.
    if (changes.length > 0)
      this.#collected.results.push({
        link: this.#outputs[0].link,
        columns: transpose(rows),
        keys,
        times,
        watermarks,
        changes,
      });
    else this.#compute(keys, transpose(rows), times, watermarks);
  }

  #compute(keys: readonly string[], values: Value[][], times: number[], watermarks: number[]): void {
    const input = this.#withKeys(keys, values);
    for (const [n, { columns, kept }] of this.#evaluate(this.#outputs, input, keys.length, true).entries()) {
      if (kept.length === 0) continue;
      const { link } = this.#outputs[n];
      const isPlain = link.edges.length === 1 && link.edges[0].transforms.length === 0;
      const pick = <T>(list: readonly T[]): readonly T[] =>
        isPlain && kept.length === list.length ? list : kept.map((row) => list[row]);
      // The first link's share was counted as the rows came.
      this.#spent += n === 0 ? Math.max(0, kept.length - keys.length) : kept.length;
      const results = { link, columns, keys: pick(keys), times: pick(times), watermarks: pick(watermarks) };
      const labels = leadsToNode(link) ? undefined : this.#labelsOf(input, kept, times);
      const as = (kind: ResultKind, revision: number): Results => ({
        ...results,
        changes: labels?.map(({ start, end, place }) => ({ start, end, place, kind, revision })),
      });
      this.#collected.results.push(as("final", 0), ...(labels && this.#seals ? [as("sealed", 1)] : []));
    }
  }

  #labelsOf(input: Columns, kept: readonly number[], times: readonly number[]): Label[] | undefined {
    const labelOf = this.#label;
    let copy = 0;
    return (
      labelOf &&
      kept.map((row, n) => {
        const label = labelOf(input, row, times[row]);
        copy = row === kept[n - 1] ? copy + 1 : 0;
        return copy === 0 || label.place === null ? label : { ...label, place: `${label.place}.${copy}` };
      })
    );
  }

  #evaluate(outputs: readonly Output[], input: Columns, count: number, reports: boolean): Computed[] {
    const failed = new Map<number, RowError>();
    for (const column of input.slice(this.#keyWidth))
      for (let row = 0; row < column.length; row++) {
        const value = column[row];
        if (typeof value === "object" && value instanceof RowError) failed.set(row, value);
      }
    const all = allRows(count);
    const sound = failed.size === 0 ? all : all.filter((row) => !failed.has(row));
    const computed = outputs.map(({ compiled }) => compiled.apply(input, sound));
    if (reports) {
      for (const [row, error] of failed) this.#fail(input, row, error.message);
      for (const { row, error } of computed.flatMap(({ failures }) => failures)) this.#fail(input, row, error.message);
    }
    return computed;
  }

  #withKeys(keys: readonly string[], values: Value[][]): Columns {
    return [...this.#key.decode(keys), ...values];
  }

  #fail(input: Columns, row: number, reason: string): void {
    const values = input.map((column) => [column[row] instanceof RowError ? null : column[row]]);
    this.#collected.failedResults.push({ reason, json: describeRow(this.#serialize, values, 0) });
  }
}
