/**
 * The watermark is the least of those of the sources that are not idle.
 *
 * Input has two times: when it arrived in its stream or queue, and when it was heard, which is its message's stamp. A
 * source is idle once there is input that arrived an idle timeout after the source was last heard. So old records, in a
 * replay or a backlog, make no source idle: a silent one may only be waiting for its turn.
 */

import { CATCH_UP_MS_MAX, GROUP_SOURCES_MAX, QUEUE_RETENTION_MS, SOURCES_MAX } from "../limits.ts";
import type { Settings } from "../plan/settings.ts";
import { HOUR } from "../time/calendar.ts";
import { NEVER } from "../time/due.ts";

export interface SourceState {
  readonly name: string;
  watermark: number;
  /** When it was last heard, plus the time to catch up that it gets if it was behind. */
  seenAt: number;
  /** It has been given extra time after a silence, and has not sent since. */
  excused: boolean;
  /** The highest position taken from it, for a source that numbers its records. */
  position: string | null;
}

/** The stamp of a shard's last input, and the watermark after it. */
export interface LastInput {
  readonly at: number;
  /** Only for input that had waited in a stream or a queue. */
  readonly arrivedAt?: number;
  readonly watermark: number;
}

export const DEFAULT_SOURCE = "default";
/** Stands for a stream's shards, or a FIFO queue's groups, that have not been heard from yet, until it goes idle. */
const UNHEARD_SHARDS = "(other shards)";
const GROUP_PREFIX = "(group) ";
/** Shared by the groups that come when there are too many. */
const OTHER_GROUPS = "(other groups)";

/** The source for one message group of a FIFO queue. */
export function groupSource(group: string): string {
  return GROUP_PREFIX + group;
}

const isGroup = (name: string): boolean => name.startsWith(GROUP_PREFIX);

/** The time to give `isIdle`, to know which sources held the watermark after this input. */
export function arrivalOf({ at, arrivedAt }: Pick<LastInput, "at" | "arrivedAt">): number {
  return Math.min(at, arrivedAt ?? at);
}

export function newSource(name: string, watermark: number, seenAt: number): SourceState {
  return { name, watermark, seenAt, excused: false, position: null };
}

export function isIdle({ seenAt }: SourceState, now: number, { idleTimeoutMs }: Settings): boolean {
  return idleTimeoutMs > 0 && now - seenAt > idleTimeoutMs;
}

interface Arrival extends LastInput {
  readonly name: string;
  readonly previous: LastInput | null;
  /** It is one shard of a stream, or one group of a FIFO queue. */
  readonly hasSiblings: boolean;
}

/** Notes input from a source, and returns it, or undefined if there are too many. Doing it twice changes nothing. */
export function hearFrom(sources: SourceState[], arrival: Arrival, settings: Settings): SourceState | undefined {
  const { at, previous, watermark } = arrival;
  const find = (name: string): SourceState | undefined => sources.find((source) => source.name === name);
  const join = (name: string): SourceState => find(name) ?? sources[sources.push(newSource(name, watermark, at)) - 1];
  const wasActive = (source: SourceState | undefined): boolean =>
    source !== undefined && previous !== null && !isIdle(source, arrivalOf(previous), settings);
  const seenAt = at + catchUpMs(arrival, settings);
  if (previous && settings.idleTimeoutMs > 0 && at - previous.at > settings.idleTimeoutMs) {
    // After total silence, the first source back must not make the others late. Only once, or sparse input would keep
    // a dead source alive for ever.
    for (const source of sources) {
      if (!source.excused && wasActive(source))
        Object.assign(source, { seenAt: Math.max(source.seenAt, seenAt), excused: true });
    }
  }
  for (const declared of settings.sources) join(declared);

  forgetIdle(sources, arrival, settings);
  const hasNoRoom = isGroup(arrival.name) && sources.filter(({ name }) => isGroup(name)).length >= GROUP_SOURCES_MAX;
  const name = hasNoRoom && !find(arrival.name) ? OTHER_GROUPS : arrival.name;
  if (!find(name) && sources.length >= SOURCES_MAX) return undefined;

  // A new shard, or the start of a backlog, suggests more to come from others. A wait is never made longer, and the
  // next starts only after some input has moved the watermark, or a run of new groups would hold it for ever.
  const startsBacklog = seenAt > at && !(previous && catchUpMs(previous, settings) > 0);
  const expectsOthers = arrival.hasSiblings && settings.idleTimeoutMs > 0 && (!find(name) || startsBacklog);
  if (expectsOthers && !wasActive(find(UNHEARD_SHARDS))) {
    // It waits no further back than the sources that hold already, nor again after a silence. Otherwise sparse input
    // from ever new groups, such as a log file every five minutes, would seldom move the watermark.
    const holder = slowest(
      sources.filter((source) => source.name !== UNHEARD_SHARDS && !isIdle(source, arrivalOf(arrival), settings)),
    );
    const waitsAt = Math.max(watermark, holder?.watermark ?? watermark);
    Object.assign(join(UNHEARD_SHARDS), { watermark: waitsAt, seenAt, excused: previous !== null });
  }
  return Object.assign(join(name), { seenAt, excused: false });
}

/** A reader that is behind falls silent over the gaps in its shard, even after the others have reached the present. */
function catchUpMs(input: LastInput, { idleTimeoutMs }: Settings): number {
  const behindMs = input.at - arrivalOf(input);
  return behindMs > idleTimeoutMs ? Math.min(behindMs, CATCH_UP_MS_MAX) : 0;
}

function forgetIdle(sources: SourceState[], arrival: Arrival, settings: Settings): void {
  const now = arrivalOf(arrival);
  const isCrowded = sources.length >= SOURCES_MAX && !sources.some(({ name }) => name === arrival.name);
  // A position must outlast any redelivery. Without one, a source that is forgotten loses nothing by joining again.
  const keptMs = ({ name, position }: SourceState): number => {
    if (position !== null) return QUEUE_RETENTION_MS;
    return isCrowded || isGroup(name) ? 0 : HOUR;
  };
  const isForgotten = (source: SourceState): boolean =>
    source.name !== arrival.name &&
    source.name !== UNHEARD_SHARDS &&
    isIdle(source, now, settings) &&
    now - source.seenAt > keptMs(source) &&
    !settings.sources.includes(source.name);
  sources.splice(0, sources.length, ...sources.filter((source) => !isForgotten(source)));
}

/** The source with the least watermark. */
export function slowest(sources: readonly SourceState[]): SourceState | undefined {
  return sources.reduce<SourceState | undefined>(
    (least, source) => (least && least.watermark <= source.watermark ? least : source),
    undefined,
  );
}

/** Turns a source's own watermarks into the shard's, given the other sources that hold it. */
export function combinedWith(source: SourceState, holding: readonly SourceState[]): (own: number) => number {
  const ceiling = slowest(holding.filter((other) => other !== source))?.watermark ?? NEVER;
  const floor = source.watermark;
  return (own) => Math.min(ceiling, Math.max(floor, own));
}

/** With `panewise.idle-flush`: from `startsAt`, the watermark is the wall clock plus `offset`. */
export function idleDrift(
  lastInput: LastInput | null,
  sources: readonly SourceState[],
  { idleFlushMs }: Settings,
): { startsAt: number; offset: number } | undefined {
  if (idleFlushMs === undefined || !lastInput) return undefined;
  // A declared source that never came leaves no watermark to go on from but the others'.
  const heard = slowest(sources.filter(({ watermark }) => Number.isFinite(watermark)));
  const stood = Number.isFinite(lastInput.watermark) ? lastInput.watermark : heard?.watermark;
  return stood === undefined ? undefined : { startsAt: lastInput.at + idleFlushMs, offset: stood - lastInput.at };
}
