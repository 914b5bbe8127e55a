/** A time that is written as one number: a count since the epoch, or a date without its punctuation. */

import { excerpt, RowError } from "../errors.ts";
import { divide, rescale, type Scaled } from "../numbers/exact.ts";
import { dateOf, HOUR, MINUTE, SECOND } from "./calendar.ts";
import { dateText } from "./format.ts";

/** `ticks` are .NET's tenths of a microsecond since the year 1, on the wall clock. */
export type EpochUnit = "s" | "ms" | "us" | "ns" | "ticks";

/** Digits of a millisecond count for each unit. */
const EPOCH_SHIFT: Readonly<Record<EpochUnit, number>> = { s: -3, ms: 0, us: 3, ns: 6, ticks: 4 };
const TICKS_AT_EPOCH = 621_355_968_000_000_000n;
const UNITS_BY_SIZE = ["s", "ms", "us", "ns"] as const;

/** From 2001 to 2030. No date that starts with its century falls here, so most epoch times need no second look. */
const isUsual = (ms: number): boolean => ms >= 1e12 && ms < 1.9e12;

const YEAR_FIRST = /^(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)(?<clock>(?:\d\d){0,3}|\d{7,15})$/;
/** These can be told from each other only by a pattern. */
const OTHER_LAYOUTS: readonly (readonly [pattern: string, layout: RegExp])[] = [
  ["yyMMddHHmm", /^(?<year>[23]\d)(?<month>\d\d)(?<day>\d\d)(?<clock>\d{4})$/],
  ["yyMMddHHmmss", /^(?<year>[123]\d)(?<month>\d\d)(?<day>\d\d)(?<clock>\d{6})$/],
  ["yyMMddHHmmssSSS", /^(?<year>[123]\d)(?<month>\d\d)(?<day>\d\d)(?<clock>\d{9})$/],
  ["ddMMyyyyHHmm", /^(?<day>\d\d)(?<month>\d\d)(?<year>(?:19|20)\d\d)(?<clock>\d{4})$/],
  ["MMddyyyyHHmm", /^(?<month>\d\d)(?<day>\d\d)(?<year>(?:19|20)\d\d)(?<clock>\d{4})$/],
];

/** The wall-clock time that some digits spell in a layout, if there is such a time. */
function spelledTime(digits: string, layout: RegExp): number | undefined {
  const parts = layout.exec(digits)?.groups;
  if (!parts) return undefined;
  const clock = parts.clock.padEnd(12, "0");
  const [hour, minute, second] = [0, 2, 4].map((at) => Number(clock.slice(at, at + 2)));
  const date = dateOf(Number(parts.year.padStart(4, "20")), Number(parts.month), Number(parts.day));
  if (date === undefined || hour > 23 || minute > 59 || second > 59) return undefined;
  return date + hour * HOUR + minute * MINUTE + second * SECOND + Number(clock.slice(6, 12)) / 1000;
}

/** Whether digits such as 202403142105 spell a date that starts with its year. */
export function isDateInDigits(text: string): boolean {
  return spelledTime(text, YEAR_FIRST) !== undefined;
}

interface NumberTime {
  readonly time: number;
  /** 0 for epoch time, and undefined for a time on the wall clock. */
  readonly offsetMs: 0 | undefined;
}

/** Undefined for digits that are meant as a date, but spell none. Throws a RowError where they could mean two things. */
export function timeOfNumber(
  text: string,
  number: Scaled,
  declared: EpochUnit | undefined,
  isYearFirst: boolean,
): NumberTime | undefined {
  if (declared && !isYearFirst) return epochTime(number, declared);
  // From 1973 to 2286, the size of the number tells its unit.
  const msIn = (unit: EpochUnit): number => Number(text) / 10 ** EPOCH_SHIFT[unit];
  const unit = declared ?? UNITS_BY_SIZE.find((each) => msIn(each) >= 1e11 && msIn(each) < 1e13);
  const isPadded = /^0\d/.test(text);
  if (unit && isUsual(msIn(unit)) && !isPadded) return epochTime(number, unit);

  // pandas and spreadsheets write whole numbers as 202403142105.0 and 2.02403142105E11.
  const digits = isPadded
    ? text
    : Number.isInteger(Number(text))
      ? String(rescale(number.unscaled, number.scale, 0))
      : "";
  if (YEAR_FIRST.test(digits) && (isYearFirst || !unit)) {
    const time = spelledTime(digits, YEAR_FIRST);
    return time === undefined ? undefined : { time, offsetMs: undefined };
  }
  const doubt = declared ? undefined : doubtAbout(digits, unit);
  if (doubt) throw new RowError(`${excerpt(text)} could be ${doubt}`);
  if (!declared && (!unit || isPadded)) throw unclearUnit(text);
  return unit && epochTime(number, unit);
}

/** The second meaning that some digits have, and how to choose. */
function doubtAbout(digits: string, unit: EpochUnit | undefined): string | undefined {
  const layout = OTHER_LAYOUTS.find(([, each]) => spelledTime(digits, each) !== undefined)?.[0];
  const usePattern = `declare it as STRING and read it with TO_TIMESTAMP(column, '${layout}')`;
  if (!unit) return layout && `a date in digits. If so, ${usePattern}.`;
  const epoch = `epoch time on ${dateText(Number(digits) / 10 ** EPOCH_SHIFT[unit])}`;
  if (isDateInDigits(digits))
    return `a date in digits, or ${epoch}. Say that it is a date with SET 'panewise.date-order' = 'YMD', or set 'panewise.epoch-unit' to '${unit}'.`;
  const sayEpoch = `For epoch time, say so with SET 'panewise.epoch-unit' = '${unit}'.`;
  if (layout) return `a date in digits, or ${epoch}. For a date, ${usePattern}. ${sayEpoch}`;
  // Each of these covers at least the years from 2000 to 2090.
  if (/^6[2-5]\d{16}$/.test(digits))
    return `.NET ticks, or ${epoch}. Say which with SET 'panewise.epoch-unit' = 'ticks' or 'ns'.`;
  if (/^1[2-5]\d{16}$/.test(digits))
    return `a Windows file time, or ${epoch}. For a file time, declare it as BIGINT and use TO_TIMESTAMP_LTZ(column / 10000 - 11644473600000, 3). ${sayEpoch}`;
  return undefined;
}

function unclearUnit(text: string): RowError {
  // A spreadsheet counts days from 1900.
  const isSerial = Number(text) > 30_000 && Number(text) < 60_000;
  const other = isSerial
    ? "If it is a spreadsheet's serial date, format the cells as dates and export again. Otherwise say"
    : /^\d{12}(\d\d)?$/.test(text)
      ? "If it is a date in digits, read it with TO_TIMESTAMP(text, pattern). Otherwise say"
      : "Say";
  return new RowError(
    `${excerpt(text)} is not clearly epoch seconds or milliseconds. ${other} which with SET 'panewise.epoch-unit' = 's' or 'ms'.`,
  );
}

export function epochTime({ unscaled, scale }: Scaled, unit: EpochUnit): NumberTime {
  const count = unit === "ticks" ? BigInt(rescale(unscaled, scale, 0)) - TICKS_AT_EPOCH : unscaled;
  const nanos = rescale(count, (unit === "ticks" ? 0 : scale) + EPOCH_SHIFT[unit], 6);
  return { time: Number(divide(nanos, 1000)) / 1000, offsetMs: unit === "ticks" ? undefined : 0 };
}
