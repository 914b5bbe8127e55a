/** The rows of a sink's open windows so far, for every key that starts with the parts asked for. */

import type { NodeRunner } from "../engine/runner.ts";
import { InputError } from "../errors.ts";
import { type KeptRow, keptRowOf } from "../job/kept-rows.ts";
import { queryAlong, resultKey } from "../job/result.ts";
import { PAGE_BYTES_MAX, PAGE_ROWS_MAX } from "../limits.ts";
import { instantsOf } from "../operators/results.ts";
import type { Link } from "../plan/graph.ts";
import type { Node, Plan, Sink } from "../plan/plan.ts";
import { zoneOf } from "../plan/settings.ts";
import type { Reading } from "../state/cell.ts";
import { NEVER } from "../time/due.ts";
import { keyCodec, keyPrefix } from "../values/key.ts";
import { rowSerializer } from "../values/text.ts";
import type { Row } from "../values/types.ts";
import { readingsOf } from "./asked-keys.ts";
import { passes, type RowFilter } from "./row-filter.ts";

/** Below that of any message, so that it never replaces one. */
const OPEN_REVISION = -1;
/** Keys whose windows are all outside the times asked for take time too. */
const KEYS_PER_PAGE_MAX = 5 * PAGE_ROWS_MAX;

/** Some of a node's keys: one whole key, or all those that start with a text. */
export interface KeyRange {
  readonly text: string;
  readonly isWhole: boolean;
}

/** The next of a key's open rows. */
export type OpenCursor = readonly [key: string, row: number];

export class OpenPage {
  readonly rows: KeptRow[] = [];
  keys = 0;
  #bytes = 0;

  get isFull(): boolean {
    return this.rows.length >= PAGE_ROWS_MAX || this.#bytes > PAGE_BYTES_MAX || this.keys > KEYS_PER_PAGE_MAX;
  }

  add(row: KeptRow): void {
    this.rows.push(row);
    this.#bytes += Buffer.byteLength(row.row);
  }
}

export function rangesAsked(plan: Plan, { key }: Node, texts: readonly string[]): KeyRange[] {
  if (texts.length > key.length) return [];
  const types = key.map(({ type }) => type);
  try {
    const starts = readingsOf(plan, key, texts).reduce<Row[]>(
      (all, values) => all.flatMap((start) => values.map((value) => [...start, value])),
      [[]],
    );
    return starts.map((values) =>
      values.length === key.length
        ? {
            text: keyCodec(types).encode(
              values.map((value) => [value]),
              1,
            )[0],
            isWhole: true,
          }
        : { text: keyPrefix(types, values), isWhole: false },
    );
  } catch (error) {
    // It is the key of another of the sink's queries.
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** Where to look for open rows, and for which. */
interface Search {
  readonly plan: Plan;
  readonly runner: NodeRunner;
  readonly link: Link<Sink>;
  readonly range: KeyRange;
  readonly filter: RowFilter;
}

function* openRowsOf({ plan, runner, link }: Search, group: string): Reading<Iterable<KeptRow>> {
  const [query, zone] = [queryAlong(link), zoneOf(plan.settings)];
  const serialize = rowSerializer(query.columns);
  function* presented(windows: Iterable<Row>): Iterable<KeptRow> {
    for (const window of windows) {
      const { rows, labels } = runner.collector.preview(group, window, link);
      for (const [n, values] of rows.entries()) {
        const label = { ...labels[n], place: labels[n].place ?? "" };
        const [key, row] = [
          resultKey(query, label, group),
          serialize(
            values.map((value) => [value]),
            0,
          ),
        ];
        const fields = {
          id: `${key}-open`,
          key,
          job: plan.name,
          sink: query.sink,
          kind: "early",
          revision: OPEN_REVISION,
          row,
        } as const;
        yield keptRowOf({ ...fields, query, group, ...instantsOf(label, zone) }, NEVER);
      }
    }
  }
  return presented(yield* runner.peek(group));
}

/** Adds to the page until it is full. Returns where to go on from, or null if the range has no more. */
export function* fillOpenPage(page: OpenPage, search: Search, cursor: OpenCursor | null): Reading<OpenCursor | null> {
  const { runner, range, filter } = search;
  for (
    let keys: readonly string[] = [cursor?.[0] ?? range.text];
    keys.length > 0;
    keys = yield* runner.keysAfter(keys[keys.length - 1])
  ) {
    for (const key of keys) {
      if (!key.startsWith(range.text)) return null;
      let place = 0;
      if (page.isFull) return [key, key === cursor?.[0] ? cursor[1] : 0];
      for (const row of yield* openRowsOf(search, key)) {
        if (page.isFull) return [key, place];
        if (place++ >= (key === cursor?.[0] ? cursor[1] : 0) && passes(filter, row)) page.add(row);
      }
      page.keys++;
    }
    if (range.isWhole) break;
  }
  return null;
}
