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
  const counted = ([0, 1] as const).map(
    (side) => keepsUnmatched(join.kind, side) || (join.kind === "semi" && side === 0),
  );
  const isCounted = (side: Side): boolean => counted[side];
  const standsAlone = (side: Side, held: Held): boolean => isCounted(side) && held[2] > 0 === (join.kind === "semi");
  /** A row is held for partners that are still to come, or so that it can be taken back. */
  const isNeeded = (side: Side): boolean => retracts[side] || !progress.endedSides?.includes(otherSide(side));
  const isGone = (held: Held): boolean => (held[3] ?? NEVER) <= lifetime.horizon;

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
    const work = ended && finish(state, key, ended);
    if (work) yield* work;
  }

  function finish(state: State, key: string, { side, held, weight, revision }: Change): Reading<void> | undefined {
    if (standsAlone(side, held)) give(key, side, held, undefined, weight, revision);
    if (weight < 0 || !isNeeded(side)) return undefined;
    if (state.sides[side].length > 0)
      return lists.append(state.sides[side], held) ? undefined : lists.insert(state.sides[side], held);
    // Most sides hold one row, and a list that is pushed to sets aside room for many.
    state.sides[side] = [[held]];
    return undefined;
  }

  function start(state: State, key: string, search: Change, stamp: number): Reading<void> | undefined {
    state.newest = lifetime.stamp;
    state.sweepAt = Math.min(state.sweepAt, stamp);
    if (sides.searchAtOnce(state, key, search)) return finish(state, key, search);
    state.search = search;
    return goOn(state, key);
  }

  function* takeBack(state: State, key: string, side: Side, own: Row, revision: number, stamp: number): Reading<void> {
    const held = yield* takeOut(state, side, retracts[side] ? [rowDigest(own)] : []);
    const work = held && start(state, key, { side, held, after: [], weight: -1, revision }, stamp);
    if (work) yield* work;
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
    // Spreading `sides.create()` here would take longer than the rest of a new key's work.
    create: () => ({ sides: [[], []], search: null, newest: -NEVER, sweepAt: NEVER }),
    isEmpty: (state) => sides.isEmpty(state),
    due: ({ search }) => (search ? -NEVER : NEVER),
    clockDue: ({ sweepAt }) => sweepAt,
    add(state, rows, row) {
      const side = sideOf(rows, row);
      const own = pairs.rowIn(rows, row);
      const arrival = progress.firstArrival + row;
      const stamp = side === constantSide ? NEVER : lifetime.stamp;
      if (weightOf(rows, row) < 0) return takeBack(state, rows.keys[row], side, own, arrival, stamp);
      const held: Held = [retracts[side] ? [rowDigest(own), arrival] : [arrival], own, 0, stamp];
      return start(state, rows.keys[row], { side, held, after: [], weight: 1, revision: arrival }, stamp);
    },
    fire: (state, key) => (state.search ? goOn(state, key) : sweep(state)),
    shelve: (state) => sides.shelve(state),
    peek: () => [],
  };
}
