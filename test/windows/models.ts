/** Time windows by brute force: every window keeps a list of its own events. Nothing here comes from lib/. */

import { aggregatesOf, CLOCK_START, type Event, nothing, type Outcome, type Step, timestamp } from "./harness.ts";

type Bounds = { start: number; end: number };
const floor = (time: number, unit: number, offset = 0) => Math.floor((time - offset) / unit) * unit + offset;

/** A shape gives the windows that hold a wall-clock time, and the window after a given one. */
export function hop(size: number, slide: number, offset = 0) {
  return {
    windowsAt(time: number) {
      const windows: Bounds[] = [];
      for (let start = floor(time, slide, offset); start + size > time; start -= slide)
        windows.push({ start, end: start + size });
      return windows;
    },
    after: ({ start, end }: Bounds) => ({ start: start + slide, end: end + slide }),
  };
}

export function cumulate(size: number, step: number, offset = 0) {
  return {
    windowsAt(time: number) {
      const start = floor(time, size, offset);
      return Array.from({ length: size / step }, (_, n) => ({ start, end: start + (n + 1) * step })).filter(
        ({ end }) => end > time,
      );
    },
    after: ({ end }: Bounds) => ({ start: floor(end, size, offset), end: end + step }),
  };
}

/** Lays a shape that counts in months onto the calendar. */
export function inMonths(shape, offset = 0) {
  const timeOf = (month: number) => Date.UTC(1970, month) + offset;
  return {
    windowsAt(time: number) {
      const date = new Date(time - offset);
      const month = (date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth();
      return shape.windowsAt(month).map(({ start, end }) => ({ start: timeOf(start), end: timeOf(end) }));
    },
  };
}

/** A zone near one change of its clocks: the instant of the change, and the offsets before and after. */
type Shift = { at: number; before: number; after: number };

interface Options {
  delay?: number;
  onClock?: boolean;
  shift?: Shift;
  early?: number;
  lateness?: number;
  correctEvery?: number;
  emptyFor?: number;
  having?: (row) => boolean;
  /** In place of one row of aggregates for each key. */
  keyOf?: (event: Event) => string;
  rowsOf?: (events: Event[]) => object[];
}

type Shown = { revision: number; row: object | null };
type Window = Bounds & { key: string; events: Event[]; closed: boolean };

/** What grids and sessions share: the watermark, the clock, and what the sink has been told. */
class World {
  watermark = Number.NEGATIVE_INFINITY;
  clock = CLOCK_START;
  outcome = nothing();
  options: Options;

  constructor(options: Options) {
    this.options = options;
  }

  local(time: number) {
    const { at = 0, before = 0, after = 0 } = this.options.shift ?? {};
    return time + (time < at ? before : after);
  }

  /** The last instant that shows the window's last millisecond, or the change itself if the clocks skip it. */
  closesAt({ end }: Bounds) {
    const { at = 0, before = 0, after = 0 } = this.options.shift ?? {};
    const instants = [end - 1 - before, end - 1 - after].filter((instant) => this.local(instant) === end - 1);
    return instants.length > 0 ? Math.max(...instants) : at;
  }

  hasClosed = (window: Bounds) => this.closesAt(window) <= this.watermark;
  hasExpired = (window: Bounds) => this.closesAt(window) + (this.options.lateness ?? 0) <= this.watermark;

  send({ key, start, end, events }: Window, shown: Shown, kind: string) {
    const { having = () => true, rowsOf } = this.options;
    const bounds = { window_start: timestamp(start), window_end: timestamp(end) };
    if (rowsOf) {
      for (const row of rowsOf(events)) this.outcome.messages.push({ kind, revision: 0, row: { ...bounds, ...row } });
      return;
    }
    const row = { k: key, ...bounds, ...aggregatesOf(events) };
    if (!having(row)) this.withdraw(shown);
    else if (kind === "final" || JSON.stringify(row) !== JSON.stringify(shown.row)) {
      const isFirst = kind === "update" && shown.revision === 0;
      this.outcome.messages.push({ kind: isFirst ? "final" : kind, revision: shown.revision++, row });
      shown.row = row;
    }
  }

  withdraw(shown: Shown) {
    if (shown.row) this.outcome.messages.push({ kind: "delete", revision: shown.revision++, row: shown.row });
    shown.row = null;
  }

  play(steps: Step[], { add, onClock, onWatermark }): Outcome[] {
    const { delay = 0, onClock: followsClock } = this.options;
    return steps.map((step) => {
      this.outcome = nothing();
      if ("event" in step) add(step.event, this.local(followsClock ? this.clock : step.event.t));
      if ("wait" in step) this.clock += step.wait;
      onClock();
      const reached = "event" in step ? step.event.t - delay : "until" in step ? step.until : this.watermark;
      const before = this.watermark;
      this.watermark = followsClock ? this.clock - 1 : Math.max(before, reached);
      if (this.watermark > before) onWatermark();
      return this.outcome;
    });
  }
}

export function gridModel(shape, steps: Step[], options: Options): Outcome[] {
  const { early, correctEvery = 0, emptyFor = 0, keyOf = ({ k }) => k } = options;
  const world = new World(options);
  const windows = new Map<string, Window & { shown: Shown; changed: boolean }>();
  // A key has one timer for early results and one for corrections, each set by the first change that needs it.
  const [earlyAt, correctAt] = [new Map<string, number>(), new Map<string, number>()];

  function windowAt(key: string, bounds: Bounds) {
    const name = `${key} ${bounds.end}`;
    const fresh = { ...bounds, key, events: [], closed: world.hasClosed(bounds), changed: false };
    if (!windows.has(name)) windows.set(name, { ...fresh, shown: { revision: 0, row: null } });
    return windows.get(name);
  }

  function sendChanges(key: string, closed: boolean) {
    (closed ? correctAt : earlyAt).delete(key);
    for (const window of windows.values()) {
      if (window.key !== key || window.closed !== closed || !window.changed) continue;
      world.send(window, window.shown, closed ? "update" : "early");
      window.changed = false;
    }
  }

  function close(window) {
    Object.assign(window, { closed: true, changed: false });
    world.send(window, window.shown, "final");
    for (let bounds = window; window.events.length > 0 && bounds.end < window.end + emptyFor; ) {
      bounds = shape.after(bounds);
      if (!windows.has(`${window.key} ${bounds.end}`)) windowAt(window.key, bounds).closed = false;
    }
  }

  return world.play(steps, {
    add(event: Event, time: number) {
      const all = shape.windowsAt(time);
      const alive = all.filter((bounds) => !world.hasExpired(bounds));
      if (all.length > 0 && alive.length === 0) world.outcome.late.push(event.id);
      for (const window of alive.map((bounds) => windowAt(keyOf(event), bounds))) {
        window.events.push(event);
        window.changed = true;
        const [timers, wait] = window.closed ? [correctAt, correctEvery] : [earlyAt, early];
        if (wait !== undefined && !timers.has(window.key)) timers.set(window.key, world.clock + wait);
      }
    },
    onClock() {
      for (const [key, at] of correctAt) if (at <= world.clock) sendChanges(key, true);
      for (const [key, at] of earlyAt) if (at <= world.clock) sendChanges(key, false);
    },
    onWatermark() {
      // This also visits the empty windows that closing adds.
      for (const window of windows.values()) {
        if (window.closed && window.changed && world.hasExpired(window)) sendChanges(window.key, true);
        if (!window.closed && world.hasClosed(window)) close(window);
      }
      for (const [name, window] of windows) if (world.hasExpired(window)) windows.delete(name);
      for (const key of earlyAt.keys()) {
        if (![...windows.values()].some((it) => it.key === key && it.changed && !it.closed)) earlyAt.delete(key);
      }
    },
  });
}

export function sessionModel(gapOf: (event: Event) => number, steps: Step[], options: Options): Outcome[] {
  const { early, correctEvery = 0 } = options;
  const world = new World(options);
  let sessions: (Window & { sendAt?: number; shown: (Shown & Bounds)[] })[] = [];

  function send(session, kind: string) {
    const { start, end } = session;
    const own = session.shown.find((old) => old.start === start && old.end === end) ?? { start, end, revision: 0 };
    for (const old of session.shown) if (old !== own) world.withdraw(old);
    world.send(session, own, kind);
    Object.assign(session, { shown: [own], sendAt: undefined });
  }

  return world.play(steps, {
    add(event: Event, time: number) {
      const own = { start: time, end: time + gapOf(event) };
      const touched = sessions.filter(({ key, start, end }) => key === event.k && start <= own.end && own.start <= end);
      const start = Math.min(...[own, ...touched].map((part) => part.start));
      const end = Math.max(...[own, ...touched].map((part) => part.end));
      if (world.hasExpired({ start, end })) return void world.outcome.late.push(event.id);
      const closed = world.hasClosed({ start, end });
      const wait = closed ? correctEvery : early;
      const timers = touched.flatMap(({ sendAt }) => sendAt ?? []);
      sessions = sessions.filter((session) => !touched.includes(session));
      sessions.push({
        key: event.k,
        start,
        end,
        closed,
        events: [...touched.flatMap(({ events }) => events), event].sort((a, b) => a.id - b.id),
        shown: touched.flatMap(({ shown }) => shown),
        sendAt: wait === undefined ? undefined : Math.min(world.clock + wait, ...timers),
      });
    },
    onClock() {
      for (const session of sessions)
        if (session.sendAt <= world.clock) send(session, session.closed ? "update" : "early");
    },
    onWatermark() {
      for (const session of sessions) {
        if (!session.closed && world.hasClosed(session)) send(session, "final");
        else if (session.sendAt !== undefined && world.hasExpired(session)) send(session, "update");
        session.closed = world.hasClosed(session);
      }
      sessions = sessions.filter((session) => !world.hasExpired(session));
    },
  });
}
