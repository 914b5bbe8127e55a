/**
 * Keeps a key's growing accumulators out of its state. Once they are heavy, they become a piece and start again from
 * nothing, so a batch writes only what it added. They are made whole when a result is wanted.
 */

import type { Accumulators, Aggregates } from "../aggregates/aggregates.ts";
import { UNKNOWN } from "../aggregates/slots.ts";
import type { Reading } from "../state/cell.ts";
import type { Pieces } from "../state/pieces.ts";

/** It follows the last accumulator. */
interface Shelved {
  readonly shelvedIds: readonly number[];
  /** The weight of the first piece, and of the others together. */
  readonly first: number;
  readonly rest: number;
}

const SHELVED_WEIGHT_MIN = 256;
/** Pieces may repeat each other's values, so they are merged when the rest weigh this many times the first. */
const MERGE_RATIO = 4;
const MERGED_PIECES_MIN = 8;

const shelvedIn = (held: Accumulators, { each }: Aggregates): Shelved | undefined =>
  held[each.length] as Shelved | undefined;

/** Makes room for the aggregates that have been added since these were stored. */
export function widen(held: Accumulators, { each }: Aggregates): void {
  const last = held.at(-1);
  const shelved = typeof last === "object" && last !== null && "shelvedIds" in last ? held.splice(-1) : [];
  while (held.length < each.length) held.push(UNKNOWN);
  held.push(...shelved);
}

/** `Aggregates.merge`, for accumulators that may have pieces. `from` is not used again. */
export function mergeWithPieces(into: Accumulators, from: Accumulators, aggregates: Aggregates): void {
  const [own, other] = [shelvedIn(into, aggregates), shelvedIn(from, aggregates)];
  aggregates.merge(into, from);
  if (!other) return;
  const joined: Shelved = own
    ? {
        shelvedIds: [...own.shelvedIds, ...other.shelvedIds],
        first: own.first + other.first,
        rest: own.rest + other.rest,
      }
    : other;
  into[aggregates.each.length] = joined;
}

export function* makeWhole(held: Accumulators, aggregates: Aggregates, pieces: Pieces): Reading<void> {
  const shelved = shelvedIn(held, aggregates);
  if (!shelved) return;
  yield* pieces.load(shelved.shelvedIds);
  held.pop();
  for (const id of shelved.shelvedIds) {
    aggregates.merge(held, pieces.get(id) as Accumulators);
    pieces.remove(id);
  }
}

export function* shelveIfHeavy(held: Accumulators, aggregates: Aggregates, pieces: Pieces): Reading<void> {
  if (aggregates.weigh(held) < SHELVED_WEIGHT_MIN) return;
  const before = shelvedIn(held, aggregates);
  if (before && before.shelvedIds.length >= MERGED_PIECES_MIN && before.rest >= MERGE_RATIO * before.first)
    yield* makeWhole(held, aggregates, pieces);
  const [kept, weight] = [shelvedIn(held, aggregates), aggregates.weigh(held)];
  const id = pieces.add(held.slice(0, aggregates.each.length));
  const shelved: Shelved = kept
    ? { ...kept, shelvedIds: [...kept.shelvedIds, id], rest: kept.rest + weight }
    : { shelvedIds: [id], first: weight, rest: 0 };
  held.splice(0, held.length, ...aggregates.create(), shelved);
}
