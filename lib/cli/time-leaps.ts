/**
 * Finds the rows whose time is far ahead of the rows around them, such as one with a mistyped year. Such a row moves
 * the watermark, and makes the rows after it late.
 *
 * A leap is a row well ahead of all before it. It is an outlier if the input then falls back to where it was.
 */

import { MINUTE } from "../time/calendar.ts";
import type { Value } from "../values/types.ts";

const LEAP_MS_MIN = 10 * MINUTE;
/** A leap is judged by this many rows, from the first that falls back. */
const JUDGED_ROWS = 20;
/** So many leaps are watched, and so many named. */
const LEAPS_MAX = 5;

export interface Outlier {
  readonly file: string;
  readonly line: number;
  readonly time: number;
  /** How far it is ahead of the rows around it. */
  readonly aheadMs: number;
}

interface Leap {
  readonly file: string;
  readonly line: number;
  readonly time: number;
  readonly row: number;
  /** A row before this time has fallen back. */
  readonly threshold: number;
  /** The first row that fell back, how many did in all, and how many of the judged rows did. */
  firstBack: number;
  rowsBack: number;
  judgedBack: number;
  /** The span of the time before the leap and of the judged rows that fell back. */
  earliest: number;
  latest: number;
}

/** It watches one table. */
export class TimeLeaps {
  #rows = 0;
  #latest = Number.NEGATIVE_INFINITY;
  #leaps: Leap[] = [];

  see(times: readonly Value[], lines: ArrayLike<number>, file: string): void {
    for (let n = this.#passUsual(times, 0); n < times.length; n = this.#passUsual(times, n + 1)) {
      const time = times[n] as number | null;
      if (time === null) continue;
      if (time > this.#latest) this.#leap(time, lines[n], file);
      else this.#fallBack(time);
      this.#latest = Math.max(this.#latest, time);
      this.#rows++;
    }
  }

  /** Counts the rows from `from` on that neither leap nor fall back, and returns the first that does or has no time. */
  #passUsual(times: readonly Value[], from: number): number {
    let latest = this.#latest;
    let n = from;
    for (; n < times.length; n++) {
      const time = times[n];
      if (typeof time !== "number" || time - latest > LEAP_MS_MIN || latest - time > LEAP_MS_MIN / 2) break;
      if (time > latest) latest = time;
    }
    this.#latest = latest;
    this.#rows += n - from;
    return n;
  }

  outliers(): Outlier[] {
    return this.#leaps
      .filter((leap) => this.#isOutlier(leap) && leap.firstBack - leap.row <= Math.max(1, leap.rowsBack / 2))
      .slice(0, LEAPS_MAX)
      .map(({ file, line, time, latest }) => ({ file, line, time, aheadMs: time - latest }));
  }

  #leap(time: number, line: number, file: string): void {
    const [row, before] = [this.#rows, this.#latest];
    const isPending = (leap: Leap): boolean => leap.rowsBack === 0 || row < leap.firstBack + JUDGED_ROWS;
    const kept = this.#leaps.filter((leap) => !isPending(leap) && this.#isOutlier(leap)).slice(0, LEAPS_MAX);
    const threshold = row === 0 ? time - LEAP_MS_MIN : (before + time) / 2;
    const earliest = row === 0 ? Number.POSITIVE_INFINITY : before;
    const leap = {
      file,
      line,
      time,
      row,
      threshold,
      firstBack: 0,
      rowsBack: 0,
      judgedBack: 0,
      earliest,
      latest: before,
    };
    this.#leaps = [...kept, ...this.#leaps.filter(isPending).slice(1 - LEAPS_MAX), leap];
  }

  #fallBack(time: number): void {
    for (const leap of this.#leaps) {
      if (time >= leap.threshold) continue;
      if (leap.rowsBack++ === 0) leap.firstBack = this.#rows;
      if (this.#rows >= leap.firstBack + JUDGED_ROWS) continue;
      leap.judgedBack++;
      leap.earliest = Math.min(leap.earliest, time);
      leap.latest = Math.max(leap.latest, time);
    }
  }

  /** In a shuffled or reversed file the rows behind a leap are scattered. Behind an outlier they lie close together. */
  #isOutlier({ time, firstBack, judgedBack, earliest, latest }: Leap): boolean {
    const judged = Math.min(JUDGED_ROWS, this.#rows - firstBack);
    return judgedBack > 0 && 3 * judgedBack >= judged && time - latest > 10 * (latest - earliest);
  }
}
