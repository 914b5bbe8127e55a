/** Writes a time by one of Java's date patterns, in the English of the United States. */

import { DAY, dayOfYear, floorMod, HOUR, MINUTE, microsOf, SECOND, weekdayOf } from "./calendar.ts";
import { MONTH_NAMES } from "./parse.ts";
import { type Dialect, isField, type Piece, patternFault, piecesOf, WEEKDAY_NAMES, ZONE_LETTERS } from "./pattern.ts";
import type { Zone } from "./zone.ts";

/** A wall-clock time. If it stands for an instant, it also has the zone and how far that is ahead of UTC. */
interface Moment {
  readonly time: number;
  readonly date: Date;
  readonly zone: string;
  readonly offsetMs: number;
}

type Write = (moment: Moment, width: number) => string;

const padded = (value: number, width: number): string => String(value).padStart(width, "0");

function numeric(get: (moment: Moment) => number): Write {
  return (moment, width) => padded(get(moment), width);
}

/** A number for one letter or two, and a name for more. */
function named(number: (moment: Moment) => number, name: Write): Write {
  return (moment, width) => (width < 3 ? padded(number(moment), width) : name(moment, width));
}

function year(get: (moment: Moment) => number): Write {
  return (moment, width) => padded(width === 2 ? get(moment) % 100 : get(moment), width);
}

const shortened = (name: string, width: number): string => (width === 4 ? name : name.slice(0, width < 4 ? 3 : 1));
/** Weeks run from Sunday, and belong to the year of their Saturday. */
const saturdayOf = (time: number): number => time + (6 - weekdayOf(time)) * DAY;
const quarterOf = ({ date }: Moment): number => Math.floor(date.getUTCMonth() / 3) + 1;

const calendarYear = year(({ date }) => date.getUTCFullYear());
const month = named(
  ({ date }) => date.getUTCMonth() + 1,
  ({ date }, width) => shortened(MONTH_NAMES[date.getUTCMonth()], width),
);
const quarter = named(quarterOf, (moment, width) => {
  const number = quarterOf(moment);
  return width === 3
    ? `Q${number}`
    : width === 4
      ? `${number}${["st", "nd", "rd", "th"][number - 1]} quarter`
      : String(number);
});
const weekdayName: Write = ({ time }, width) => shortened(WEEKDAY_NAMES[weekdayOf(time)], width);
const weekday = named(({ time }) => weekdayOf(time) + 1, weekdayName);

function dayPeriod({ time }: Moment): string {
  const minutes = Math.floor(floorMod(time, DAY) / MINUTE);
  if (minutes === 0 || minutes === 720) return minutes === 0 ? "midnight" : "noon";
  if (minutes < 6 * 60 || minutes >= 21 * 60) return "at night";
  return `in the ${minutes < 720 ? "morning" : minutes < 18 * 60 ? "afternoon" : "evening"}`;
}

function offsetText(offsetMs: number, separator: string): string {
  const size = Math.abs(offsetMs);
  return `${offsetMs < 0 ? "-" : "+"}${padded(Math.floor(size / HOUR), 2)}${separator}${padded(Math.floor(size / MINUTE) % 60, 2)}`;
}

const isoOffset: Write = ({ offsetMs }, width) =>
  offsetText(offsetMs, width === 3 || width === 5 ? ":" : "").slice(0, width === 1 && offsetMs % HOUR === 0 ? 3 : 6);
const isoOffsetOrZ: Write = (moment, width) => (moment.offsetMs === 0 ? "Z" : isoOffset(moment, width));
const gmtOffset: Write = ({ offsetMs }, width) => {
  const text = offsetMs === 0 ? "" : offsetText(offsetMs, ":");
  return `GMT${width < 4 ? text.replace(/(?<=^.)0|:00/g, "") : text}`;
};

/** Each locale abbreviates only the zones near it. */
const LOCALES = ["en-US", "en-GB", "en-AU", "en-IN", "en-SG", "en-HK", "en-ZA", "en-CA", "ja-JP", "pt-BR"];
const zoneFormats = new Map<string, Intl.DateTimeFormat>();

function zoneName(short: "short" | "shortGeneric", long: "long" | "longGeneric"): Write {
  return (moment, width) => {
    const { zone: timeZone, time, offsetMs } = moment;
    const timeZoneName = width < 4 ? short : long;
    for (const locale of /\d\d$|[+-]\d$/.test(timeZone) ? [] : LOCALES) {
      const key = `${locale} ${timeZone} ${timeZoneName}`;
      const format = zoneFormats.get(key) ?? new Intl.DateTimeFormat(locale, { timeZone, timeZoneName });
      zoneFormats.set(key, format);
      const name = format.formatToParts(time - offsetMs).find(({ type }) => type === "timeZoneName")?.value;
      if (name && !/\d/.test(name)) return name;
    }
    return gmtOffset(moment, 4);
  };
}

const MODERN: Readonly<Record<string, Write>> = {
  G: (_, width) => (width === 4 ? "Anno Domini" : shortened("AD", width)),
  y: calendarYear,
  u: calendarYear,
  Y: year(({ time }) => new Date(Math.floor(saturdayOf(time))).getUTCFullYear()),
  Q: quarter,
  q: quarter,
  M: month,
  L: month,
  w: numeric(({ time }) => Math.ceil(dayOfYear(saturdayOf(time)) / 7)),
  W: numeric(({ time, date }) => Math.ceil((date.getUTCDate() + 6 - weekdayOf(time)) / 7)),
  d: numeric(({ date }) => date.getUTCDate()),
  D: numeric(({ time }) => dayOfYear(time)),
  F: numeric(({ date }) => ((date.getUTCDate() - 1) % 7) + 1),
  // The modified Julian day, which counts from 17 November 1858.
  g: numeric(({ time }) => Math.floor(time / DAY) + 40_587),
  E: weekdayName,
  e: weekday,
  c: weekday,
  a: ({ date }) => (date.getUTCHours() < 12 ? "AM" : "PM"),
  B: dayPeriod,
  H: numeric(({ date }) => date.getUTCHours()),
  h: numeric(({ date }) => date.getUTCHours() % 12 || 12),
  k: numeric(({ date }) => date.getUTCHours() || 24),
  K: numeric(({ date }) => date.getUTCHours() % 12),
  m: numeric(({ date }) => date.getUTCMinutes()),
  s: numeric(({ date }) => date.getUTCSeconds()),
  S: ({ time }, width) => padded(microsOf(time), 6).padEnd(width, "0").slice(0, width),
  A: numeric(({ time }) => Math.floor(floorMod(time, DAY))),
  n: numeric(({ time }) => microsOf(time) * 1000),
  N: numeric(({ time }) => Math.floor(floorMod(time, DAY) / SECOND) * 1e9 + microsOf(time) * 1000),
  V: ({ zone }) => zone,
  v: zoneName("shortGeneric", "longGeneric"),
  z: zoneName("short", "long"),
  O: gmtOffset,
  X: isoOffsetOrZ,
  x: isoOffset,
  Z: (moment, width) => (width < 4 ? isoOffset(moment, 2) : (width === 4 ? gmtOffset : isoOffsetOrZ)(moment, width)),
};

/** The older class has no one-letter names. */
function unabridged(write: Write): Write {
  return (moment, width) => write(moment, Math.min(width, 4));
}

const LEGACY: Readonly<Record<string, Write>> = {
  ...MODERN,
  G: () => "AD",
  M: unabridged(month),
  L: unabridged(month),
  E: unabridged(weekdayName),
  F: numeric(({ date }) => Math.ceil(date.getUTCDate() / 7)),
  u: numeric(({ time }) => weekdayOf(time) || 7),
  X: (moment, width) => isoOffsetOrZ(moment, width).slice(0, width === 1 ? 3 : 6),
  Z: (moment) => isoOffset(moment, 2),
};

/** With a zone, it is given instants. Without one, it is given wall-clock times, and cannot write a zone. */
export function compileWriter(pattern: string, dialect: Dialect, zone?: Zone): (time: number) => string {
  const writers = dialect === "modern" ? MODERN : LEGACY;
  const isWritable = (piece: Piece): boolean =>
    zone !== undefined || !isField(piece) || !ZONE_LETTERS.includes(piece.letter);
  const pieces = piecesOf(pattern, dialect);
  if (!pieces.every(isWritable))
    throw patternFault(pattern, "has a zone or an offset, but only a TIMESTAMP_LTZ has one to write");

  function write(piece: Piece, moment: Moment): string {
    if (typeof piece === "string") return piece;
    if (isField(piece)) return writers[piece.letter](moment, piece.width).padStart(piece.padding);
    return piece.every(isWritable) ? piece.map((inner) => write(inner, moment)).join("") : "";
  }

  // Times come roughly in order, and a pattern that shows no seconds, say, gives one text for a whole minute.
  const stepMs = hasLetter(pieces, "SAnN") ? undefined : hasLetter(pieces, "s") ? SECOND : MINUTE;
  let last = { step: Number.NaN, offsetMs: 0, text: "" };
  return (given) => {
    const time = zone ? zone.toLocal(given) : given;
    const offsetMs = Math.round(time - given);
    const step = stepMs === undefined ? time : Math.floor(time / stepMs);
    if (step !== last.step || offsetMs !== last.offsetMs) {
      const text = write(pieces, { time, date: new Date(Math.floor(time)), zone: zone?.name ?? "", offsetMs });
      last = { step, offsetMs, text };
    }
    return last.text;
  };
}

function hasLetter(piece: Piece, letters: string): boolean {
  if (typeof piece === "string") return false;
  return isField(piece) ? letters.includes(piece.letter) : piece.some((inner) => hasLetter(inner, letters));
}
