/** A regular join: each side's rows are held, and what a row gave is taken back when it goes or finds a partner. */

import { updates } from "../plan/plan.ts";
import { keepsUnmatched, type RegularJoinSpec, type Side } from "../plan/row-operators.ts";
import type { Reading } from "../state/cell.ts";
import type { Pieces } from "../state/pieces.ts";
import { NEVER } from "../time/due.ts";
import { compare } from "../values/compare.ts";
import { rowDigest } from "../values/digest.ts";
import type { Row } from "../values/types.ts";
import { type Held, JoinSides, type Search, type SidesOfKey } from "./join-sides.ts";
import type { KeyLogic } from "./keyed.ts";
import { Lifetime } from "./lifetime.ts";
import type { Context } from "./operator.ts";
import { otherSide, sideOf, weightOf } from "./pairs.ts";

interface Change extends Search {
  readonly weight: number;
  readonly revision: number;
}

/** Rows that can go again are in order of their digest, by which they are found. The others are in order of arrival. */
interface State extends SidesOfKey<Change> {
  /** Stamps of `Lifetime`: that of the newest row, and that at whose expiry the rows are next gone through. */
  newest: number;
  sweepAt: number;
}

export function regularJoin(context: Context, spec: RegularJoinSpec, pieces: Pieces): KeyLogic<State> {
  const { collector, progress } = context;
  const { join, retracts, constants } = spec;
  const lifetime = new Lifetime(context);
  const isUpdating = updates(spec);
  const givesPairs = join.kind !== "semi" && join.kind !== "anti";
  const constantSide = constants?.[0][context.node.key.length];
  const isCounted = (side: Side): boolean => keepsUnmatched(join.kind, side) || (join.kind === "semi" && side === 0);
  const standsAlone = (side: Side, [, , partners]: Held): boolean =>
    isCounted(side) && partners > 0 === (join.kind === "semi");
  const isGone = ([, , , stamp = NEVER]: Held): boolean => stamp <= lifetime.horizon;

  function give(key: string, side: Side, own: Held, partner: Held | undefined, weight: number, revision: number): void {
    const values = pairs.of(side, own[1], partner?.[1]);
    if (isUpdating) {
      const [a, b] = [own[0].join("."), partner?.[0].join(".") ?? ""];
      collector.change(key, values, weight, { place: side === 0 ? `${a} ${b}` : `${b} ${a}`, revision });
    } else collector.row(key, values, 0);
  }

  const sides = new JoinSides<Change>(context, join, pieces, {
    isGone,
    changes: isCounted,
    meet(key, { side, held, weight, revision }, partner) {
      const other = otherSide(side);
      const wasAlone = standsAlone(other, partner);
      if (isCounted(other)) partner[2] += weight;
      if (isCounted(side) && weight > 0) held[2]++;
      const isAlone = standsAlone(other, partner);
      if (wasAlone && !isAlone) give(key, other, partner, undefined, -1, revision);
      if (givesPairs) give(key, side, held, partner, weight, revision);
      if (isAlone && !wasAlone) give(key, other, partner, undefined, 1, revision);
    },
  });
  const { lists, pairs } = sides;

  function* goOn(state: State, key: string): Reading<void> {
    const ended = yield* sides.goOn(state, key);
    if (!ended) return;
    const { side, held, weight, revision } = ended;
    if (standsAlone(side, held)) give(key, side, held, undefined, weight, revision);
    if (weight > 0) yield* lists.insert(state.sides[side], held);
  }

  /** Takes a row with this digest from a side, if one is there. */
  function* takeOut(state: State, side: Side, digest: Row): Reading<Held | undefined> {
    const list = state.sides[side];
    const [n, at] = yield* lists.find(list, (order) => compare(order, digest) > 0);
    const isThere = n < list.length && (yield* lists.read(list, n))[at][0][0] === digest[0];
    return isThere ? (yield* lists.remove(list, [n, at]))[0] : undefined;
  }

  function* sweep(state: State): Reading<void> {
    for (const list of state.sides) {
      for (let n = list.length - 1; n >= 0; n--) {
        const block = yield* lists.read(list, n);
        collector.spend(block.length);
        for (let at = block.length - 1; at >= 0; at--) if (isGone(block[at])) yield* lists.remove(list, [n, at]);
      }
    }
    state.sweepAt = state.newest > lifetime.horizon ? state.newest : NEVER;
  }

  return {
    lifetime,
    create: () => ({ ...sides.create(), newest: -NEVER, sweepAt: NEVER }),
    isEmpty: (state) => sides.isEmpty(state),
    due: ({ search }) => (search ? -NEVER : NEVER),
    clockDue: ({ sweepAt }) => sweepAt,
    *add(state, rows, row) {
      const [side, weight, own, arrival] = [
        sideOf(rows, row),
        weightOf(rows, row),
        pairs.rowIn(rows, row),
        progress.firstArrival + row,
      ];
      const digest = retracts[side] ? [rowDigest(own)] : [];
      const stamp = side === constantSide ? NEVER : lifetime.stamp;
      const held: Held | undefined =
        weight > 0 ? [[...digest, arrival], own, 0, stamp] : yield* takeOut(state, side, digest);
      if (!held) return;
      [state.newest, state.sweepAt] = [lifetime.stamp, Math.min(state.sweepAt, stamp)];
      state.search = { side, held, after: [], weight, revision: arrival };
      yield* goOn(state, rows.keys[row]);
    },
    fire: (state, key) => (state.search ? goOn(state, key) : sweep(state)),
    shelve: (state) => sides.shelve(state),
    peek: () => [],
  };
}
