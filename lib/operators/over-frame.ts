/**
 * The rows that one key's OVER frame holds. Older rows are sealed in blocks with a summary each, so a long frame is
 * stored once, and a result reads only its oldest block.
 */

import type { Accumulators, Aggregates } from "../aggregates/aggregates.ts";
import { type Cell, open, type Reading } from "../state/cell.ts";
import type { Pieces } from "../state/pieces.ts";
import type { Row, Value } from "../values/types.ts";

const BLOCK_ROWS = 64;

/** Rows as columns. A row's number counts from the key's first, and is its arrival for the aggregates. */
interface Stretch {
  readonly first: number;
  readonly times: number[];
  readonly args: Value[][];
}

interface Block {
  readonly lastRow: number;
  readonly lastTime: number;
  readonly summary: Accumulators;
  /** The piece that holds its rows. */
  readonly piece: number;
}

export interface Frame {
  readonly blocks: Block[];
  /** The merged summaries of all blocks but the first, when known. */
  middle: Accumulators | null;
  recent: Stretch;
}

/** The oldest row number and time that are still inside. */
interface Edge {
  readonly row: number;
  readonly time: number;
}

const EVERYTHING: Edge = { row: 0, time: Number.NEGATIVE_INFINITY };

export function emptyFrame(argumentCount: number, first = 0): Frame {
  return {
    blocks: [],
    middle: null,
    recent: { first, times: [], args: Array.from({ length: argumentCount }, () => []) },
  };
}

function addStretch(
  into: Accumulators,
  { first, times, args }: Stretch,
  edge: Edge,
  aggregates: Aggregates,
): Accumulators {
  for (let n = Math.max(0, edge.row - first); n < times.length; n++) {
    if (times[n] >= edge.time) aggregates.add(into, args, n, first + n);
  }
  return into;
}

export function pushRow(frame: Frame, time: number, args: Row, aggregates: Aggregates, pieces: Pieces): void {
  const { recent } = frame;
  recent.times.push(time);
  for (const [n, column] of recent.args.entries()) column.push(args[n]);
  if (recent.times.length < BLOCK_ROWS) return;
  const summary = addStretch(aggregates.create(), recent, EVERYTHING, aggregates);
  frame.middle = frame.middle && frame.blocks.length > 0 ? aggregates.merge(frame.middle, summary) : null;
  frame.blocks.push({ lastRow: recent.first + BLOCK_ROWS - 1, lastTime: time, summary, piece: pieces.add(recent) });
  frame.recent = emptyFrame(args.length, recent.first + BLOCK_ROWS).recent;
}

/** Drops the rows before the edge, and aggregates the rest. */
export function* slideTo(frame: Frame, edge: Edge, aggregates: Aggregates, pieces: Pieces): Reading<Accumulators> {
  const { blocks, recent } = frame;
  while (blocks.length > 0 && (blocks[0].lastRow < edge.row || blocks[0].lastTime < edge.time)) {
    pieces.remove((blocks.shift() as Block).piece);
    frame.middle = null;
  }
  const total = addStretch(aggregates.create(), recent, edge, aggregates);
  if (blocks.length === 0) {
    const gone = recent.times.findIndex((time, n) => time >= edge.time && recent.first + n >= edge.row);
    if (gone > 0) {
      const args = recent.args.map((column) => column.slice(gone));
      frame.recent = { first: recent.first + gone, times: recent.times.slice(gone), args };
    }
    return total;
  }
  frame.middle ??= aggregates.combine(blocks.slice(1).map(({ summary }) => summary));
  yield* pieces.load([blocks[0].piece]);
  return addStretch(aggregates.merge(total, frame.middle), pieces.get(blocks[0].piece) as Stretch, edge, aggregates);
}

/** In format 1, a block held its rows in a cell. */
export function* frameFromFormat1(stored: Frame, pieces: Pieces): Reading<Frame> {
  const blocks: Block[] = [];
  for (const { rows, ...block } of stored.blocks as (Block & { readonly rows: Cell<Stretch> })[])
    blocks.push({ ...structuredClone(block), piece: pieces.add(yield* open(rows)) });
  return { ...structuredClone({ ...stored, blocks: [] }), blocks };
}
