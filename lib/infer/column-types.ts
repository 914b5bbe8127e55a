/** Infers each column's type from its name and values, by the rules that the decoder will read them with. */

import { InputError, RowError } from "../errors.ts";
import { settingIn } from "../formats/clues.ts";
import { isMissing } from "../formats/convert.ts";
import { currencyOf, type DecimalSeparator, plainNumber, separatorIn } from "../formats/numbers.ts";
import { abs, parseScaled, rescale, type Scaled } from "../numbers/exact.ts";
import { DAY } from "../time/calendar.ts";
import { isDateInDigits } from "../time/digits.ts";
import { type DateOrder, parseClock, readTime } from "../time/parse.ts";
import { UTC } from "../time/zone.ts";
import { type Json, JsonNumber } from "../values/json.ts";
import {
  BIGINT,
  BOOLEAN,
  type Column,
  DATE,
  DECIMAL_PRECISION_MAX,
  DOUBLE,
  decimal,
  type SqlType,
  STRING,
  TIMESTAMP,
  TIMESTAMP_LTZ,
} from "../values/types.ts";
import type { Sample } from "./sample.ts";
import { isInstant, isRecent } from "./time-values.ts";

interface Spellings {
  readonly dateOrder: DateOrder | undefined;
  readonly decimalSeparator: "." | "," | undefined;
}

export interface InferredColumn extends Column {
  /** The names that lead to it, if it is a field of an object. Its `name` is these with points between. */
  readonly path: readonly string[];
  /** Its name in lower case, with a space between words. */
  readonly words: string;
  /** The values that are not missing, as text. */
  readonly texts: readonly string[];
  /** For a date or time: each row's, where it has one. */
  readonly times?: readonly number[];
  /** Whether it holds times of day. */
  readonly isClock?: boolean;
  /** How many values do not fit the type, and would be rejected. */
  readonly misfits: number;
}

export interface Inferred extends Spellings {
  readonly columns: readonly InferredColumn[];
}

export const IDENTIFIER = /\b(id|ids|uuid|guid|key|code|zip|postcode|phone|sku|no|number)$/;
const TIME_NAME = /time|date|stamp|epoch|\b(ts|t|at|created|updated|day|when|start|started|end|ended)\b/;
const QUANTITY_NAME = /\b(bytes|size|count|length|volume|population)\b/;
const MONEY_NAME =
  /price|cost|revenue|\b(amount|fee|fare|charge|tax|tip|balance|total|paid|salary|spend|sales|usd|eur|gbp)s?\b/;
/** A few stray values do not make a column text. */
const MISFIT_SHARE = { number: 0.01, time: 0.1 };

const wordsOf = (name: string): string =>
  name
    .replace(/(?<=\p{Ll})(?=\p{Lu})|[^\p{L}\p{N}]+/gu, " ")
    .trim()
    .toLowerCase();

/** DynamoDB's and MongoDB's names for types, and names that mean little without their object's. */
const TYPE_TAG = /^(S|N|M|BOOL|\$\w+)$/;
const VAGUE_NAME = /^(id|name|value|key|code)$/i;

function wordsOfPath(path: readonly string[]): string {
  const names = path.filter((name, n) => n === 0 || !TYPE_TAG.test(name));
  return wordsOf(names.slice(VAGUE_NAME.test(names[names.length - 1]) ? -2 : -1).join(" "));
}

function textsOf(values: readonly Json[]): string[] {
  const textOf = (value: Json): string => (value instanceof JsonNumber ? value.text : String(value).trim());
  return values.flatMap((value) => (value === null || isMissing(textOf(value), BIGINT) ? [] : [textOf(value)]));
}

/** Throws an InputError where the file could mean two things and `given` does not say which. */
export function inferColumns(sample: Sample, given: Spellings & { readonly time?: string | undefined }): Inferred {
  const strings = sample.columns.flatMap(({ values }) => values.filter((value) => typeof value === "string"));
  const separator = given.decimalSeparator ?? separatorIn(strings, sample.delimiter === ";");
  const untyped = sample.columns.map(({ path, values }): InferredColumn => {
    return { name: path.join("."), path, words: wordsOfPath(path), texts: textsOf(values), type: STRING, misfits: 0 };
  });

  const typed = (mayBeTime: (column: InferredColumn) => boolean): [InferredColumn[], DateOrder | undefined] => {
    const hasDigitDates = untyped.some((column) => mayBeTime(column) && isDigitDates(column.texts));
    const dateOrder = given.dateOrder ?? dateOrderIn(strings) ?? (hasDigitDates ? "YMD" : undefined);
    const columns = untyped.map((column, n): InferredColumn => {
      const { values } = sample.columns[n];
      const isNested = values.some((value) => value instanceof Map || Array.isArray(value));
      if (isNested) return { ...column, texts: [] };
      if (column.texts.length === 0) return column;
      if (column.texts.every((text) => /^(true|false)$/i.test(text))) return { ...column, type: BOOLEAN };
      if (column.texts.every((text) => parseClock(text) !== undefined)) return { ...column, isClock: true };
      const isWritten = values.some((value) => typeof value === "string" && !isMissing(value.trim(), BIGINT));
      // Identifiers may have leading zeros or letters further on, and version 1.10 is not 1.1.
      const isLabel =
        (IDENTIFIER.test(column.words) && column.texts.some((text) => /^\d+$/.test(text))) ||
        /version$/.test(column.words);
      if (isWritten && isLabel && column.name !== given.time) return column;
      return (
        asTime(column, dateOrder, mayBeTime(column)) ??
        asNumber(column, isWritten ? separator : ".", sample.isWhole) ??
        column
      );
    });
    return [columns, dateOrder];
  };
  // Numbers are times if their name says so. If that leaves the file without a time, their size is enough.
  const [named, namedOrder] = typed(({ name, words }) => name === given.time || TIME_NAME.test(words));
  const [columns, dateOrder] =
    sample.isNamed && named.some(({ times }) => times)
      ? [named, namedOrder]
      : typed(
          ({ name, words }) =>
            name === given.time || ![IDENTIFIER, MONEY_NAME, QUANTITY_NAME].some((other) => other.test(words)),
        );
  // The decoder judges the separator by far fewer rows, so what was learnt here is written down.
  const isNeeded = (mark: "." | ","): boolean =>
    columns.some(
      ({ type, texts, times }) =>
        type !== STRING &&
        !times &&
        texts.some((text) => text.includes(",") || (mark === "." && sample.delimiter === ";" && text.includes("."))),
    );
  const decimalSeparator =
    (separator === "." || separator === ",") && isNeeded(separator) ? separator : given.decimalSeparator;
  return { columns, dateOrder, decimalSeparator };
}

/** Dates of 8 and 14 digits need no setting. */
const isDigitDates = (texts: readonly string[]): boolean =>
  texts.length > 0 && texts.every((text) => /^(\d{10}|\d{12})$/.test(text) && isDateInDigits(text));

/** The one order of day and month under which every date exists. */
function dateOrderIn(texts: readonly string[]): DateOrder | undefined {
  const dateOrders = new Map<DateOrder, string>();
  const dates = texts.map((text) => /^\s*\d\d?([-/.])\d\d?\1\d{4}\b/.exec(text)?.[0] ?? "");
  for (const date of new Set(dates)) attempt(() => readTime(date, "local", { zone: UTC, dateOrders }));
  return dateOrders.size === 1 ? [...dateOrders.keys()][0] : undefined;
}

function attempt<T>(read: () => T): T | RowError {
  try {
    return read();
  } catch (error) {
    if (error instanceof RowError) return error;
    throw error;
  }
}

/** The values that `read` takes, or undefined if too many are of another kind. */
function readAll<T>(
  { name, texts }: InferredColumn,
  share: number,
  read: (text: string) => T | undefined,
): T[] | undefined {
  const values: T[] = [];
  let [misfits, unclear]: [number, RowError | undefined] = [0, undefined];
  for (const text of texts) {
    const value = attempt(() => read(text));
    if (value !== undefined && !(value instanceof RowError)) values.push(value);
    else if (value instanceof RowError && /date-order|decimal-separator/.test(settingIn(value.message) ?? ""))
      unclear ??= value;
    else if (++misfits > Math.max(share * texts.length, texts.length >= 10 ? 1 : 0)) return undefined;
  }
  if (!unclear) return values;
  const reason = unclear.message.replace(/SET 'panewise\.([a-z-]+)' =/, "--$1");
  throw new InputError(`In the column ${JSON.stringify(name)}, ${reason}`);
}

function asTime(
  column: InferredColumn,
  dateOrder: DateOrder | undefined,
  takesNumbers: boolean,
): InferredColumn | undefined {
  const { texts, words } = column;
  let hasInstants = false;
  const times = readAll(column, MISFIT_SHARE.time, (text) => {
    const isNumber = parseScaled(text) !== undefined;
    // A version such as 1.2.10 is no date.
    if (isNumber ? !takesNumbers : !TIME_NAME.test(words) && /^\d\d?\.\d\d?\.\d\d$/.test(text)) return undefined;
    const time = attempt(() => readTime(text, "instant", { zone: UTC, dateOrder }));
    // A number that happens to spell a date is no reason to stop.
    if (time instanceof RowError && !isNumber) throw time;
    if (time instanceof RowError || (isNumber && !isRecent(time) && !isDateInDigits(text))) return undefined;
    hasInstants ||= isInstant(text, { dateOrder });
    return time;
  });
  if (!times?.length) return undefined;
  const hasClock = times.some((time) => time % DAY !== 0) || texts.some((text) => /:|\d{10}|\dT\d/.test(text));
  const type = hasInstants ? TIMESTAMP_LTZ : hasClock ? TIMESTAMP : DATE;
  return { ...column, type, times, misfits: texts.length - times.length };
}

function asNumber(column: InferredColumn, separator: DecimalSeparator, isWhole: boolean): InferredColumn | undefined {
  const { texts, words } = column;
  if (texts.some((text) => /^[0+]\d/.test(text) && !/[.,]/.test(text))) return undefined;
  const numbers = readAll(column, MISFIT_SHARE.number, (text) => parseScaled(plainNumber(text, separator, false)));
  if (!numbers) return undefined;
  const isMoney =
    MONEY_NAME.test(words) ||
    texts.some(currencyOf) ||
    (numbers.length > 2 && numbers.every(({ scale }) => scale === 2));
  return { ...column, type: numberType(numbers, isMoney, isWhole), misfits: texts.length - numbers.length };
}

function numberType(numbers: readonly Scaled[], isMoney: boolean, isWhole: boolean): SqlType {
  const most = (measure: (number: Scaled) => number): number =>
    numbers.reduce((greatest, number) => Math.max(greatest, measure(number)), 0);
  const scale = most((number) => number.scale);
  const digits = most((number) => String(abs(rescale(number.unscaled, number.scale, 0))).length);
  if (digits + scale > DECIMAL_PRECISION_MAX) return DOUBLE;
  if (!isMoney && scale > 0) return DOUBLE;
  if (!isMoney) return digits <= 18 ? BIGINT : decimal(DECIMAL_PRECISION_MAX, 0);
  // Rows that were not sampled may have more decimals.
  const kept = Math.max(scale, isWhole ? 2 : 4);
  return digits + kept > DECIMAL_PRECISION_MAX
    ? DOUBLE
    : decimal(digits + kept <= 14 ? 18 : DECIMAL_PRECISION_MAX, kept);
}
