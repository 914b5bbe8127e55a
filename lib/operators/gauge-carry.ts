/** Carries one key's gauges from window to window. */

import type { Accumulators } from "../aggregates/aggregates.ts";
import { type GaugeReading, type GaugeWindow, latestOf } from "../aggregates/gauges.ts";
import { NEVER } from "../time/due.ts";
import type { Timetable } from "../windows/bounds.ts";
import { type KeyPane, placeOf } from "./key-panes.ts";

/** By the place of each gauge's accumulator, its last reading. */
type Carried = Map<number, GaugeReading>;

export interface GaugeState {
  readonly panes: readonly KeyPane[];
  /** From the panes that have expired. */
  carried?: Carried | undefined;
}

const holds = (reading: GaugeReading | null): boolean => reading !== null && reading[2] !== null && reading[2] !== 0;

export class GaugeCarry {
  readonly #places: readonly number[];
  readonly #timetable: Timetable;

  /** `places` are those of the gauges among the accumulators. */
  constructor(places: readonly number[], timetable: Timetable) {
    this.#places = places;
    this.#timetable = timetable;
  }

  get isUsed(): boolean {
    return this.#places.length > 0;
  }

  /** The last reading in the key's first `count` panes, or before them. */
  #after({ panes, carried }: GaugeState, count: number, place: number): GaugeReading | null {
    for (let at = count - 1; at >= 0; at--) {
      const latest = latestOf(null, panes[at][1][place] as GaugeReading[]);
      if (latest) return latest;
    }
    return carried?.get(place) ?? null;
  }

  #before(state: GaugeState, window: number, place: number): GaugeReading | null {
    return this.#after(state, placeOf(state.panes, this.#timetable.grid.firstPane(window)), place);
  }

  /** Whether some level that is not 0 holds as the window starts, which gives the key a row there. */
  holdInto(state: GaugeState, window: number): boolean {
    return Number.isFinite(window) && this.#places.some((place) => holds(this.#before(state, window, place)));
  }

  /** A window's accumulators, ready for their results. An open one counts as far as `now`, or its last reading. */
  framed(state: GaugeState, window: number, held: Accumulators, now: number = NEVER): Accumulators {
    if (!this.isUsed) return held;
    const { zone } = this.#timetable;
    const [from, end] = this.#timetable.columnsOf(window).map((bound) => zone.toInstant(bound as number));
    const framed = [...held];
    for (const place of this.#places) {
      const readings = held[place] as GaugeReading[];
      const to = Math.min(end, Math.max(now, latestOf(null, readings)?.[0] ?? from));
      framed[place] = { before: this.#before(state, window, place), readings, from, to } satisfies GaugeWindow;
    }
    return framed;
  }

  /** Call before dropping the key's first `count` panes. */
  carry(state: GaugeState, count: number): void {
    const last = this.#places.flatMap((place): [number, GaugeReading][] => {
      const reading = this.#after(state, count, place);
      return reading && reading[2] !== null ? [[place, reading]] : [];
    });
    if (this.isUsed) state.carried = last.length > 0 ? new Map(last) : undefined;
  }
}
