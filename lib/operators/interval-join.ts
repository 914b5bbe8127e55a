/** An interval join: a pair is given when its second row arrives, and a row is held until no partner can still come. */

import { type IntervalJoinSpec, keepsUnmatched, SIDES, type Side } from "../plan/row-operators.ts";
import type { Reading } from "../state/cell.ts";
import type { Pieces } from "../state/pieces.ts";
import { NEVER, reached } from "../time/due.ts";
import type { Row } from "../values/types.ts";
import { JoinSides, type Search, type SidesOfKey } from "./join-sides.ts";
import type { KeyLogic } from "./keyed.ts";
import type { Context } from "./operator.ts";
import { sideOf } from "./pairs.ts";

/** Rows are in order of time and arrival. */
interface State extends SidesOfKey<Search> {
  /** The watermark at which each side next has rows to let go. */
  readonly expiry: [number, number];
}

export function intervalJoin(
  context: Context,
  { join, lowerMs, upperMs }: IntervalJoinSpec,
  pieces: Pieces,
): KeyLogic<State> {
  const { collector, progress } = context;
  const keeps = SIDES.map((side) => keepsUnmatched(join.kind, side));
  /** The times of a row's partners, from its own. */
  const ranges = [
    [lowerMs, upperMs],
    [-upperMs, -lowerMs],
  ];
  // A row at the watermark itself may still come.
  const expiryOf = (side: Side, [time]: Row): number => (time as number) + ranges[side][1] + 1;

  const sides = new JoinSides<Search>(context, join, pieces, {
    changes: (side, [, , partners]) => keeps[side] && partners === 0,
    meet(key, { side, held }, partner) {
      collector.row(key, sides.pairs.of(side, held[1], partner[1]), held[0][0] as number);
      held[2] = 1;
      if (keeps[1 - side]) partner[2] = 1;
    },
  });
  const { lists, pairs } = sides;

  /** An unmatched row must be given on time. Any other can wait for the rest of its block, which then goes unread. */
  function* noteExpiry(state: State, side: Side): Reading<void> {
    const list = state.sides[side];
    if (list.length === 0) state.expiry[side] = NEVER;
    else state.expiry[side] = expiryOf(side, keeps[side] ? (yield* lists.read(list, 0))[0][0] : lists.lastIn(list[0]));
  }

  function* goOn(state: State, key: string): Reading<void> {
    const ended = yield* sides.goOn(state, key);
    if (!ended) return;
    const { side, held } = ended;
    yield* lists.insert(state.sides[side], held);
    state.expiry[side] = Math.min(state.expiry[side], expiryOf(side, held[0]));
  }

  function* expire(state: State, key: string, side: Side): Reading<void> {
    const list = state.sides[side];
    const isExpired = (order: Row): boolean => reached(expiryOf(side, order), progress.watermark);
    if (!keeps[side] && isExpired(lists.lastIn(list[0]))) lists.drop(list, 1);
    else if (keeps[side]) {
      const count = (yield* lists.read(list, 0)).filter(([order]) => isExpired(order)).length;
      for (const [[time], row, partners] of yield* lists.remove(list, [0, 0], count))
        if (partners === 0) collector.row(key, pairs.of(side, row), time as number);
    }
    yield* noteExpiry(state, side);
  }

  /** Most keys have a row or two and owe no result, so they go all at once, and with no write. */
  const lapses = ({ search, sides: held }: State): boolean =>
    search === null &&
    SIDES.every((side) => lists.ifLight(held[side])?.every(([, , partners]) => !keeps[side] || partners > 0));

  function due(state: State): number {
    if (state.search) return -NEVER;
    if (!lapses(state)) return Math.min(state.expiry[0], state.expiry[1]);
    const [left, right] = state.sides.map(([block], side) =>
      block ? expiryOf(side as Side, lists.lastIn(block)) : -NEVER,
    );
    return Math.max(left, right);
  }

  return {
    lapses,
    create: () => ({ ...sides.create(), expiry: [NEVER, NEVER] }),
    isEmpty: (state) => sides.isEmpty(state),
    due,
    clockDue: () => NEVER,
    add(state, rows, row) {
      const [side, time] = [sideOf(rows, row), rows.times[row]];
      // Whether an expired row is still held depends on where blocks end, so a late row must not find it.
      const from = Math.max(time + ranges[side][0], progress.watermark + ranges[side][0]);
      state.search = {
        side,
        held: [[time, progress.firstArrival + row], pairs.rowIn(rows, row), 0],
        after: [from],
        until: [time + ranges[side][1], NEVER],
      };
      return goOn(state, rows.keys[row]);
    },
    fire: (state, key) =>
      state.search ? goOn(state, key) : expire(state, key, state.expiry[0] <= state.expiry[1] ? 0 : 1),
    shelve: (state) => sides.shelve(state),
    peek: () => [],
  };
}
