/** Takes a node's rows along the links that leave it. */

import { UNKNOWN } from "../aggregates/slots.ts";
import { RowError } from "../errors.ts";
import type { Columns, Environment } from "../expressions/function.ts";
import { columnsNeeded } from "../plan/edges.ts";
import { type Link, leadsToNode, linksFrom } from "../plan/graph.ts";
import { isRowJoin, type Node, type Plan, type Sink } from "../plan/plan.ts";
import { NEVER, NO_WATERMARK } from "../time/due.ts";
import type { Zone } from "../time/zone.ts";
import { describeRow } from "../values/describe.ts";
import { type KeyCodec, keyCodecOf } from "../values/key.ts";
import { type RowSerializer, rowSerializer, WHOLE_ROW } from "../values/text.ts";
import type { Value } from "../values/types.ts";
import { allRows, type Computed } from "./calc.ts";
import { isPartial, isWanted, outputsReading } from "./gaps.ts";
import { compileLink } from "./link.ts";
import type { Progress } from "./operator.ts";
import { instantsOf, type Label, labeller, rowAt } from "./results.ts";

/** A result that could not be computed. */
export interface FailedResult {
  readonly reason: string;
  readonly json: string;
}

/** Some of a node's rows. `values` are its columns after the key. */
interface NodeResults {
  readonly keys: readonly string[];
  readonly values: Columns;
  readonly times: readonly number[];
}

export interface LinkResults extends Pick<Computed, "columns" | "kept"> {
  readonly link: Link;
  /** Of each row that was kept. */
  labels(): Label[];
}

export class Outputs {
  readonly links: readonly Link[];
  readonly #compiled: ReadonlyMap<Link, ReturnType<typeof compileLink>>;
  readonly #node: Node;
  readonly #zone: Zone;
  readonly #progress: Progress;
  readonly #key: KeyCodec;
  /** Decoding keys is dear, and what follows a join seldom reads them. */
  readonly #readsKey: boolean;
  readonly #serialize: RowSerializer;
  readonly #label: ReturnType<typeof labeller>;

  constructor(plan: Plan, node: Node, environment: Environment, progress: Progress) {
    this.links = linksFrom(plan, node);
    this.#compiled = new Map(this.links.map((link) => [link, compileLink(link.edges, environment)]));
    this.#node = node;
    this.#zone = environment.zone;
    this.#progress = progress;
    this.#key = keyCodecOf(node.key);
    const read = this.links.flatMap(({ edges }) => edges.flatMap((edge) => [...columnsNeeded(edge)]));
    this.#readsKey = !isRowJoin(node.operator) || read.some((column) => column < node.key.length);
    this.#serialize = rowSerializer(node.columns);
    this.#label = labeller(node, environment.zone);
  }

  along(links: readonly Link[], { keys, values, times }: NodeResults, failures: FailedResult[]): LinkResults[] {
    const failed = new Map<number, RowError>();
    const unknown = values.flatMap((column, n) => (findFaults(column, failed) ? [n] : []));
    const known = values.map((column, n) => (unknown.includes(n) ? column.map((value) => value ?? null) : column));
    const input = [...this.#key.decode(this.#readsKey ? keys : []), ...known];
    const failureOf = (row: number, reason: string): FailedResult => this.failure(keys[row], rowAt(known, row), reason);
    const labelOf = (row: number): Label => this.#label(input, row, times[row]);
    const reported = new Set<number>();
    return links.map((link): LinkResults => {
      const given = this.#toBeGiven(link, allRows(keys.length), labelOf, times);
      for (const row of failed.size === 0 ? [] : given.filter((each) => failed.has(each) && !reported.has(each))) {
        failures.push(failureOf(row, (failed.get(row) as RowError).message));
        reported.add(row);
      }
      const computed = this.#compiled
        .get(link)
        ?.apply(input, failed.size === 0 ? given : given.filter((row) => !failed.has(row))) as Computed;
      for (const { row, error } of computed.failures) failures.push(failureOf(row, error.message));
      const { kept } = computed;
      const columns = unknown.reduce(
        (own, n) => this.#withUnknown(link, own, n, (row) => values[n][kept[row]] === UNKNOWN),
        computed.columns,
      );
      return { link, columns, kept, labels: () => labelsOf(kept, labelOf) };
    });
  }

  failure(key: string, values: readonly Value[], reason: string): FailedResult {
    const columns = values.map((value) => [value instanceof RowError ? null : (value ?? null)]);
    return { reason, json: describeRow(this.#serialize, [...this.#key.decode([key]), ...columns], 0) };
  }

  /** All of them, unless the job has been changed. */
  #toBeGiven(
    { to }: Link,
    rows: readonly number[],
    labelOf: (row: number) => Label,
    times: readonly number[],
  ): readonly number[] {
    const [{ missingUpTo = NO_WATERMARK }, { wanted }] = [this.#progress, to as Sink];
    if (missingUpTo === NO_WATERMARK && !wanted) return rows;
    return rows.filter((row) => {
      const label = labelOf(row);
      if (missingUpTo !== NO_WATERMARK && isPartial(this.#node, this.#zone, missingUpTo, label, times[row] - 1))
        return false;
      if (!wanted || this.#node.operator.kind === "pass") return true;
      // A numbered row could not be told from the one that was sent, so a recompute does not send it again.
      return isWanted(label.place === null ? { ...wanted, from: NEVER } : wanted, instantsOf(label, this.#zone));
    });
  }

  /** What is computed from an unknown value is NULL in a sink, and unknown to the next node's aggregates. */
  #withUnknown(link: Link, columns: Value[][], value: number, isUnknown: (row: number) => boolean): Value[][] {
    const read = new Set([this.#node.key.length + value]);
    const tainted = new Set(link.edges.flatMap((edge) => [...outputsReading(edge, read)]));
    const [first, standIn] = leadsToNode(link) ? [1 + link.to.key.length, UNKNOWN] : [0, null];
    // A TypeScript job's `map` makes the whole row, and has been given null.
    if ((link.to as Sink).columns[0]?.name === WHOLE_ROW) return columns;
    return columns.map((column, n) =>
      n >= first && tainted.has(n) ? column.map((own, row) => (isUnknown(row) ? standIn : own)) : column,
    );
  }
}

/** Adds a column's errors to `failed`, by row. Returns whether it has an unknown value. */
function findFaults(column: readonly Value[], failed: Map<number, RowError>): boolean {
  let hasUnknown = false;
  for (let row = 0; row < column.length; row++) {
    const value = column[row];
    if (typeof value === "object" && value instanceof RowError) failed.set(row, value);
    else if (value === UNKNOWN) hasUnknown = true;
  }
  return hasUnknown;
}

function labelsOf(kept: readonly number[], labelOf: (row: number) => Label): Label[] {
  let copy = 0;
  return kept.map((row, n) => {
    const label = labelOf(row);
    copy = row === kept[n - 1] ? copy + 1 : 0;
    return copy === 0 || label.place === null ? label : { ...label, place: `${label.place}.${copy}` };
  });
}
