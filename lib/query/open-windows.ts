/** A key's open windows so far. Reading them changes nothing. */

import { despiteConflicts } from "../commit/snapshot.ts";
import type { NodeRunner } from "../engine/runner.ts";
import { InputError, RowError } from "../errors.ts";
import type { Address } from "../job/addresses.ts";
import { loadHead } from "../job/adoption.ts";
import { checkWhole, type Head } from "../job/head.ts";
import { partition } from "../job/routing.ts";
import type { Service } from "../job/service.ts";
import { OPEN_WINDOWS_BYTES_MAX, OPEN_WINDOWS_MAX, OPEN_WINDOWS_VALUES_MAX } from "../limits.ts";
import { linksInto, upstreamsOf } from "../plan/graph.ts";
import { GROUPING_SET, isAttached, isNode, type Node, type Sink } from "../plan/plan.ts";
import type { Reading } from "../state/cell.ts";
import { keyCodecOf } from "../values/key.ts";
import { charactersIn } from "../values/size.ts";
import { rowSerializer } from "../values/text.ts";
import type { Column, Row } from "../values/types.ts";
import { WINDOW_COLUMNS } from "../windows/shape.ts";
import { openRunner } from "../worker/apply.ts";
import { keysAsked, namedKey } from "./asked-keys.ts";

interface OpenWindows {
  /** Rows as JSON. */
  readonly rows: string[];
  /** Whether later windows were left out, to keep the reply small and quick. */
  truncated: boolean;
  bytes: number;
}

/** A Top-N or a join has nothing to show until its inputs' windows close, so those are shown instead. */
export function nodesShown(reader: Node | Sink): Node[] {
  return upstreamsOf(reader)
    .filter(isNode)
    .flatMap((node) => (isAttached(node.operator) ? nodesShown(node) : [node]));
}

export async function openWindowsOf(service: Service, sink: Sink, texts: readonly string[]): Promise<OpenWindows> {
  const shown = [...new Set(nodesShown(sink))];
  const fitting = shown.filter((node) => namedKey(node).length === texts.length);
  if (fitting.length === 0) {
    const keys = new Set(
      shown
        .map((node) =>
          namedKey(node)
            .map(({ name }) => name)
            .join(", "),
        )
        .filter(Boolean),
    );
    throw new InputError(
      keys.size > 0
        ? `Give one \`key\` for each of: ${[...keys].join("; or of: ")}.`
        : "This job has no key, so give no `key`.",
    );
  }
  let found: OpenWindows = { rows: [], truncated: false, bytes: 0 };
  for (const node of fitting) {
    const values = keysAsked(service.plan, node, texts);
    const columns = node.key.map((_, n) => values.map((key) => key[n]));
    const keys = keyCodecOf(node.key).encode(columns, values.length);
    for (const [shard, picked] of partition(keys, node, service.shards).entries()) {
      if (picked.length === 0 || found.truncated) continue;
      const address = { level: node.level, shard };
      found = await despiteConflicts(async () => {
        const snapshot = await loadHead(service, address);
        checkWhole(snapshot.head);
        const asked = picked.map((n) => [keys[n], values[n]] as const);
        return snapshot.run(peek(service, address, snapshot.head, [node, sink], asked, found));
      });
    }
  }
  return found;
}

function* peek(
  service: Service,
  address: Address,
  head: Head,
  [node, sink]: readonly [Node, Sink],
  keys: readonly (readonly [text: string, values: Row])[],
  before: OpenWindows,
): Reading<OpenWindows> {
  const found = { ...before, rows: [...before.rows] };
  const runner = yield* openRunner(service, address, head, node);
  const { columns, rowsOf } = presentation(service, runner, node, sink);
  const serialize = rowSerializer(columns);
  for (const [key, values] of keys) {
    for (const window of yield* runner.peek(key)) {
      for (const row of rowsOf(key, values, window)) {
        const isHuge = charactersIn(row) > OPEN_WINDOWS_BYTES_MAX;
        const json = isHuge
          ? ""
          : serialize(
              row.map((value) => [value]),
              0,
            );
        found.bytes += Buffer.byteLength(json) + 1;
        if (isHuge || found.bytes > OPEN_WINDOWS_BYTES_MAX || found.rows.length === OPEN_WINDOWS_MAX)
          return { ...found, truncated: true };
        found.rows.push(json);
      }
      if (runner.collector.valuesSpent > OPEN_WINDOWS_VALUES_MAX) return { ...found, truncated: true };
    }
  }
  return found;
}

/** The sink's own rows if the node feeds it, and otherwise what the node gives. */
function presentation(
  { plan }: Service,
  { collector }: NodeRunner,
  node: Node,
  sink: Sink,
): { readonly columns: readonly Column[]; rowsOf(key: string, values: Row, window: Row): Row[] } {
  const link = linksInto(plan, sink).find(({ from }) => from === node);
  if (link) return { columns: sink.columns, rowsOf: (key, _, window) => collector.preview(key, window, link).rows };
  const { operator, key, columns } = node;
  const isShown = (_: unknown, n: number): boolean =>
    columns[n].name !== GROUPING_SET && (operator.kind !== "window" || n !== key.length + WINDOW_COLUMNS - 1);
  const isHidden = (window: Row): boolean =>
    (operator.kind === "window" && operator.ranked) || window.some((value) => value instanceof RowError);
  return {
    columns: columns.filter(isShown),
    rowsOf: (_, values, window) => (isHidden(window) ? [] : [[...values, ...window].filter(isShown)]),
  };
}
