/** SESSION: each row opens a window one gap long, and windows that touch become one. */

import type { Accumulators } from "../aggregates/aggregates.ts";
import { revises, type WindowSpec } from "../plan/plan.ts";
import { NEVER, reached } from "../time/due.ts";
import { firstWhere } from "../values/compare.ts";
import type { Row } from "../values/types.ts";
import { closingTime, lateReason, windowColumns } from "../windows/bounds.ts";
import type { SessionWindow } from "../windows/shape.ts";
import type { KeyLogic } from "./keyed.ts";
import { aggregatesOf, arrivalOf, type Context, expiryOf } from "./operator.ts";
import type { Shown } from "./results.ts";
import { type Label, windowLabel } from "./results.ts";
import { mergeWithPieces } from "./shelving.ts";

interface Session {
  start: number;
  end: number;
  readonly accumulators: Accumulators;
  /** Its final row has been sent, and it stays only for late rows. */
  closed: boolean;
  /** The clock time at which its changes are sent. */
  sendAt: number;
  /** What has been sent for it, and for the shorter sessions that it grew from. */
  shown: (Shown & { readonly bounds: string })[];
}

/**
 * In time order. No two touch. They are in blocks, so that one can be put among very many without moving them all.
 */
type State = Session[][];

const BLOCK_SESSIONS_MAX = 512;

const labelOf = ({ bounds }: Session["shown"][number]): Label => windowLabel(bounds.split(" ").map(Number));

function* sessionsIn(state: State): Iterable<Session> {
  for (const block of state) yield* block;
}

/** The one block that holds every session which this span touches, made so if need be. */
function blockFor(state: State, start: number, end: number): Session[] {
  if (state.length === 0) state.push([]);
  let at = state.length === 1 ? 0 : Math.max(0, firstWhere(state, ([first]) => first.start > end) - 1);
  if (state[at].length > BLOCK_SESSIONS_MAX) {
    state.splice(at + 1, 0, state[at].splice(state[at].length >> 1));
    if (state[at + 1][0].start <= end) at++;
  }
  for (; at > 0 && (state[at - 1].at(-1) as Session).end >= start; at--)
    state.splice(at - 1, 2, state[at - 1].concat(state[at]));
  return state[at];
}

export function sessions(context: Context, spec: WindowSpec, { gap }: SessionWindow): KeyLogic<State> {
  const { collector, progress, zone } = context;
  const { earlyMs = NEVER, latenessMs = 0, correctionMs = 0 } = spec.emit;
  const aggregates = aggregatesOf(context.node, spec);
  const revising = revises(spec);
  const valuesOf = ({ start, end, accumulators }: Session): Row => [
    ...windowColumns(start, end, zone),
    ...aggregates.results(accumulators),
  ];

  function send(session: Session, key: string, kind: "early" | "final" | "update"): void {
    session.sendAt = NEVER;
    if (!revising) {
      collector.row(key, valuesOf(session), session.end);
      return;
    }
    const bounds = `${session.start} ${session.end}`;
    for (const old of session.shown) if (old.bounds !== bounds) collector.revise(key, null, kind, old, labelOf(old));
    const own = session.shown.find((shown) => shown.bounds === bounds) ?? { bounds, nextRevision: 0, row: null };
    collector.revise(
      key,
      valuesOf(session),
      kind === "update" && own.nextRevision === 0 ? "final" : kind,
      own,
      labelOf(own),
    );
    session.shown = [own];
  }

  return {
    shelved: { aggregates, within: (state) => state.flat().map(({ accumulators }) => accumulators) },
    fromFormat1(list) {
      const own = structuredClone(list) as Session[];
      for (const shown of own.flatMap((session) => session.shown))
        if (shown.nextRevision > 0) shown.released = shown.bounds;
      return [own];
    },
    create: () => [],
    isEmpty: (state) => state.length === 0,
    due(state) {
      const [[first]] = state;
      if (!first.closed) return closingTime(first.end, zone);
      const expiresAt = closingTime(first.end, zone) + latenessMs;
      for (const { closed, end } of sessionsIn(state)) if (!closed) return Math.min(expiresAt, closingTime(end, zone));
      return expiresAt;
    },
    clockDue(state) {
      let least = NEVER;
      if (revising) for (const { sendAt } of sessionsIn(state)) least = Math.min(least, sendAt);
      return least;
    },

    add(state, rows, row) {
      const start = zone.toLocal(rows.times[row]);
      const ownEnd = start + ("ms" in gap ? gap.ms : (rows.args[gap.argument][row] as number));
      const block = blockFor(state, start, ownEnd);
      const isLatest = block.length === 0 || block[block.length - 1].start <= ownEnd;
      const to = isLatest ? block.length : firstWhere(block, (session) => session.start > ownEnd);
      let from = to;
      while (from > 0 && block[from - 1].end >= start) from--;
      const end = from < to ? Math.max(ownEnd, block[to - 1].end) : ownEnd;
      const closesAt = closingTime(end, zone);
      if (closesAt <= expiryOf(progress, latenessMs)) {
        collector.refuse(row, "late", lateReason(end, progress.watermark, zone));
        if (block.length === 0) state.pop();
        return;
      }
      if (from === to)
        block.splice(from, 0, {
          start,
          end,
          accumulators: aggregates.create(),
          closed: false,
          sendAt: NEVER,
          shown: [],
        });
      const session = block[from];
      if (to > from + 1) {
        for (const bridged of block.splice(from + 1, to - from - 1)) {
          mergeWithPieces(session.accumulators, bridged.accumulators, aggregates);
          session.shown.push(...bridged.shown);
          session.sendAt = Math.min(session.sendAt, bridged.sendAt);
        }
      }
      aggregates.add(session.accumulators, rows.args, row, arrivalOf(rows, row, progress));
      session.start = Math.min(session.start, start);
      session.end = end;
      session.closed = closesAt <= progress.watermark;
      const sendAt = progress.clock + (session.closed ? correctionMs : earlyMs);
      session.sendAt = sendAt === NEVER ? NEVER : Math.min(session.sendAt, sendAt);
    },

    fire(state, key) {
      const { watermark, clock } = progress;
      let expired = 0;
      for (const session of sessionsIn(state)) {
        const closesAt = closingTime(session.end, zone);
        if (closesAt > watermark && !revising) break;
        const expires = closesAt + latenessMs <= watermark;
        const isHeld = progress.hold === "held" || (progress.hold === "ending" && closesAt <= watermark);
        const isStale = session.sendAt !== NEVER || session.shown.some((shown) => collector.owesUpdate(shown));
        if ((reached(session.sendAt, clock) && !isHeld) || (session.closed && expires && isStale))
          send(session, key, session.closed ? "update" : "early");
        if (!session.closed && closesAt <= watermark) {
          session.closed = true;
          send(session, key, "final");
        }
        if (!expires) continue;
        for (const shown of session.shown) collector.seal(key, shown, labelOf(shown));
        expired++;
      }
      let whole = 0;
      for (; whole < state.length && expired >= state[whole].length; whole++) expired -= state[whole].length;
      state.splice(0, whole);
      state[0]?.splice(0, expired);
    },

    peek: (state) => [...sessionsIn(state)].filter((session) => !session.closed).map(valuesOf),
  };
}

/** The rows that a key has been sent, from its stored state. */
export function shownSessions(state: unknown): [Label, Shown][] {
  return [...sessionsIn(state as State)].flatMap(({ shown }) =>
    shown.map((each): [Label, Shown] => [labelOf(each), each]),
  );
}
