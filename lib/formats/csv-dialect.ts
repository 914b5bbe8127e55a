/** Works out, from the first lines of a CSV file, how it is written and which cell is which column. */

import { excerpt, InputError } from "../errors.ts";
import type { Table } from "../plan/plan.ts";
import { isInteger, isNumeric, isTimestamp } from "../values/types.ts";
import { LINE_FEED, QUOTE, SPACE } from "./ascii.ts";
import { isMissing } from "./convert.ts";
import { type CsvRecord, type CsvSyntax, splitRecord } from "./csv-record.ts";
import { BINARY, isBinary } from "./encoding.ts";
import { namesInDirective, withTimesJoined } from "./log-fields.ts";
import { type DecimalSeparator, separatorIn } from "./numbers.ts";

const DELIMITERS = [",", ";", "\t", "|"];
/** A header may come after a title and notes, but not later than this. */
export const PREAMBLE_RECORDS_MAX = 30;
export const SAMPLE_RECORDS_MAX = 200;
const DIRECTIVES_BYTES_MAX = 16_384;
/** Fewer rows than this could be too wide by accident. */
const ALIKE_ROWS_MIN = 3;

export interface CsvDialect extends CsvSyntax {
  /** Where the events start. */
  readonly start: number;
  readonly header: readonly string[] | undefined;
  /** For each cell, the declared column that it holds, or -1. */
  readonly columnOf: readonly number[];
  readonly decimalSeparator: DecimalSeparator;
  /** Lines above the header that were not empty. */
  readonly skipped: number;
  /** Whether a row may go on past its last cell in `columnOf`. */
  readonly isOpenEnded: boolean;
  /** Whether lines that start with `#` are a log's directives, of which `#Fields` names the cells from there on. */
  readonly hasDirectives: boolean;
}

/** The start of an input. */
interface Opening {
  readonly bytes: Buffer;
  /** Whether to judge by these bytes, however few. */
  readonly isAll: boolean;
  readonly isLast: boolean;
  decode(from: number, to: number): string;
}

export interface Sample {
  readonly delimiter: string;
  readonly syntax: CsvSyntax;
  readonly records: readonly CsvRecord[];
}

export const isBlank = (cells: readonly string[]): boolean => cells.every((cell) => cell.trim() === "");
/** A table that was copied from Markdown has one above it and one below. */
export const isFence = (cells: readonly string[]): boolean => cells.length === 1 && /^```\w*$/.test(cells[0]);
export const startsLikeNumber = (cell: string): boolean => /^\s*[+-]?\.?\d/.test(cell);
const loosely = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/** The first records, split by each delimiter that the file might have. Undefined until there are enough. */
export function samplesOf(
  bytes: Buffer,
  isAll: boolean,
  options: Table["options"],
  decode: (from: number, to: number) => string,
): Sample[] | undefined {
  const limit = bytes.lastIndexOf("\n") + 1;
  const declared = options["csv.field-delimiter"];
  const quote =
    options["csv.disable-quote-character"] === "true" ? -1 : (options["csv.quote-character"] ?? '"').charCodeAt(0);
  const samples: Sample[] = [];
  for (const delimiter of declared ? [declared] : DELIMITERS) {
    const syntax: CsvSyntax = { delimiter: delimiter.charCodeAt(0), quote, padded: false };
    const records: CsvRecord[] = [];
    for (let at = 0; records.length < SAMPLE_RECORDS_MAX && (at < limit || !isAll); ) {
      const record = at < limit ? splitRecord(bytes, at, limit, isAll, syntax, decode) : undefined;
      if (!record) return undefined;
      const isComment = options["csv.allow-comments"] === "true" && record.cells[0]?.startsWith("#");
      if (record.fault || !(isBlank(record.cells) || isFence(record.cells) || isComment)) records.push(record);
      at = record.end + 1;
    }
    samples.push({ delimiter, syntax, records });
  }
  return samples;
}

/** A log's `#Fields` line among the `#` lines at its top, and the delimiter that its first row has. */
export function directiveIn(bytes: Buffer): { names: string[]; delimiter: string | undefined } | undefined {
  const lines = bytes.toString("utf8", 0, DIRECTIVES_BYTES_MAX).trimStart().split("\n", PREAMBLE_RECORDS_MAX);
  const rowAt = lines.findIndex((line) => line.trim() !== "" && !line.startsWith("#"));
  const names = lines
    .slice(0, rowAt < 0 ? undefined : rowAt)
    .map(namesInDirective)
    .findLast(Boolean);
  if (!names) return undefined;
  const fits = (delimiter: string): boolean => lines[rowAt].split(delimiter).length >= names.length;
  return {
    names,
    delimiter:
      rowAt < 0 ? undefined : (["\t", ",", " ", ";", "|"].find(fits) ?? (lines[rowAt].includes("\t") ? "\t" : " ")),
  };
}

/** Undefined if the opening does not tell, and more input might. */
export function detectDialect(opening: Opening, table: Table): CsvDialect | undefined {
  const { bytes, isAll, isLast, decode } = opening;
  const declared = table.options["csv.field-delimiter"];
  const sampled = (options: Table["options"]): Sample[] | undefined =>
    samplesOf(bytes, isAll, { ...table.options, ...options }, decode);
  const directive = directiveIn(bytes);
  if (directive) {
    if (directive.delimiter === undefined && !isLast) return undefined;
    const delimiter = declared ?? directive.delimiter ?? " ";
    const [sample] = sampled({ "csv.field-delimiter": delimiter, "csv.allow-comments": "true" }) ?? [];
    const columnOf = matchDirective(directive.names, table);
    return sample && { ...dialectOf(sample, -1, columnOf, table), header: directive.names, hasDirectives: true };
  }

  const samples = sampled({});
  if (!samples) return undefined;
  const [{ records }] = samples;
  let best = withHeader(samples, table) ?? withoutHeader(samples, table);
  if (!declared && 2 * (best?.rows ?? 0) < records.length) {
    // Nearly any text has spaces, so they are tried last.
    const spaced = sampled({ "csv.field-delimiter": " " });
    if (!spaced) return undefined;
    const fit = isSpacedLog(spaced[0])
      ? (withHeader(spaced, table, 2) ?? spacedWithoutHeader(spaced, table))
      : undefined;
    if (fit && fit.rows > (best?.rows ?? 0)) best = fit;
  }
  if (best) return quotesItsSpaces(best.dialect, bytes) ? { ...best.dialect, isOpenEnded: true } : best.dialect;
  if (isLast && records.length === 0) return dialectOf(samples[0], -1, [...table.columns.keys()], table);
  if (!isLast && records.length < PREAMBLE_RECORDS_MAX) return undefined;
  const line = decode(bytes.lastIndexOf(LINE_FEED, records[0].end - 1) + 1, records[0].end).trimEnd();
  if (isBinary(bytes)) throw new InputError(BINARY);
  const names = table.columns.map(({ name }) => name).join(", ");
  throw new InputError(
    `Line 1 (${excerpt(line)}) is not JSON, a CSV header with the job's columns (${names}), or a row of ` +
      `${table.columns.length} fields. Name the columns in a header, or set 'csv.field-delimiter'. To read whole lines, set 'format' = 'raw'.`,
  );
}

/** If a log without a header puts quotes around values with spaces, a wider row can only have more fields. */
function quotesItsSpaces({ delimiter, quote, header }: CsvDialect, bytes: Buffer): boolean {
  const firstLine = bytes.toString("latin1", 0, bytes.indexOf(LINE_FEED));
  return delimiter === SPACE && !header && quote === QUOTE && /(^| )"[^"]* [^"]*"( |\r?$)/.test(firstLine);
}

/** A way to read a sample, and how many of its records that explains. */
interface Fit {
  readonly dialect: CsvDialect;
  readonly rows: number;
}

function withHeader(samples: readonly Sample[], table: Table, matchesMin = 1): Fit | undefined {
  let best: { sample: Sample; at: number; columnOf: number[]; matches: number } | undefined;
  for (const sample of samples) {
    for (const [at, { cells }] of sample.records.slice(0, PREAMBLE_RECORDS_MAX).entries()) {
      const columnOf = matchNames(cells, table);
      const named = columnOf.filter((index) => index >= 0);
      // One cell could be a value that happens to be a column's name, unless that column is not text.
      const isHeader =
        named.length >= Math.min(2, table.columns.length) || named.some((n) => table.columns[n].type.kind !== "STRING");
      if (isHeader && named.length > (best?.matches ?? matchesMin - 1) && !isEvent(cells, columnOf, table))
        best = { sample, at, columnOf, matches: named.length };
    }
  }
  return best && { dialect: dialectOf(best.sample, best.at, best.columnOf, table), rows: best.sample.records.length };
}

function rowsOf({ syntax, records }: Sample, { columns }: Table): (readonly string[])[] {
  const types = columns.map(({ type }) => type);
  return records.map(({ cells }) => (syntax.delimiter === SPACE ? withTimesJoined(cells, types) : cells));
}

function withoutHeader(samples: readonly Sample[], table: Table): Fit | undefined {
  const fitting = (sample: Sample): number =>
    rowsOf(sample, table).filter((cells) => cells.length === table.columns.length).length;
  const sample = samples.reduce((a, b) => (fitting(b) > fitting(a) ? b : a));
  const rows = fitting(sample);
  // Where some rows are just as wide as the table, a wider one more likely has a delimiter in a value.
  const [wider] = samples
    .flatMap((each) => (10 * rows < each.records.length ? (withExtraFields(each, table) ?? []) : []))
    .sort((a, b) => b.rows - a.rows);
  if (wider && wider.rows > 9 * rows) return wider;
  return rows > 0 ? { dialect: dialectOf(sample, -1, [...table.columns.keys()], table), rows } : undefined;
}

/** Logs gain fields at their end, so a job may declare just the first. */
function withExtraFields(sample: Sample, table: Table): Fit | undefined {
  const { columns } = table;
  const wider = rowsOf(sample, table).filter((cells) => cells.length > columns.length);
  const fitting = wider.filter((cells) => hasValuesOf(cells, table));
  // A first row without values is a header with other names, and its columns may be in any order.
  if (fitting.length === 0 || fitting[0] !== wider[0] || 2 * fitting.length <= sample.records.length) return undefined;
  if (!",;".includes(sample.delimiter))
    return {
      dialect: { ...dialectOf(sample, -1, [...columns.keys()], table), isOpenEnded: true },
      rows: fitting.length,
    };

  // Values often hold these delimiters, so the rows must agree on their width.
  const widths = fitting.map(({ length }) => length).sort((a, b) => a - b);
  const width = widths[widths.length >> 1];
  const alike = fitting.filter(({ length }) => length === width);
  const isDecimalComma = ({ type }: Table["columns"][number], n: number): boolean =>
    isNumeric(type) &&
    !isInteger(type) &&
    alike.every((cells) => /^-?\d+,\d+$/.test(cells[n] + sample.delimiter + cells[n + 1]));
  if (alike.length < ALIKE_ROWS_MIN || columns.some(isDecimalComma)) return undefined;
  const columnOf = Array.from({ length: width }, (_, n) => (n < columns.length ? n : -1));
  return { dialect: dialectOf(sample, -1, columnOf, table), rows: alike.length };
}

/** Whether a row has numbers and times where the table does, as far as a glance can tell. */
function hasValuesOf(cells: readonly string[], { columns }: Table): boolean {
  const suits = ({ type }: Table["columns"][number], n: number): boolean =>
    isMissing(cells[n].trim(), type) ||
    (isNumeric(type)
      ? /^[^\p{L}:]*\d(e[+-]?\d+)?[^\p{L}:]*$/iu.test(cells[n])
      : !isTimestamp(type) || /\d{4}|\d:\d/.test(cells[n]));
  return columns.every(suits) && cells.some((cell) => /^\W*\d/.test(cell));
}

/** A CSV row has a space in its time, but another delimiter close by. A clock may have a comma before its milliseconds. */
export function isSpacedLog({ records }: Sample): boolean {
  const leading = records.slice(0, PREAMBLE_RECORDS_MAX).map(({ cells }) => cells.slice(0, 3).join(" "));
  const delimited = leading.filter((text) => /[,;\t|]/.test(text.replace(/(?<=:\d\d),\d{3}(?=[\] ])/, "")));
  return 2 * delimited.length < leading.length;
}

function spacedWithoutHeader([sample]: readonly Sample[], table: Table): Fit | undefined {
  const [first] = rowsOf(sample, table);
  const isTyped = table.columns.some(({ type }) => isNumeric(type) || isTimestamp(type));
  return isTyped && first.length >= table.columns.length && hasValuesOf(first, table)
    ? withoutHeader([sample], table)
    : undefined;
}

/** A table with a column for each field may name them in its own way, as long as it keeps their order. */
export function matchDirective(names: readonly string[], table: Table): number[] {
  const columnOf = matchNames(names, table);
  if (names.length === table.columns.length && columnOf.every((index, n) => index < 0 || index === n))
    return [...names.keys()];
  if (columnOf.some((index) => index >= 0)) return columnOf;
  throw new InputError(
    `The #Fields line (${excerpt(names.join(" "))}) has none of the job's columns. Name the columns after its fields.`,
  );
}

/** A row of a file without a header may hold a column's name, as `s1,temp,21.5` does. Its numbers give it away. */
function isEvent(cells: readonly string[], columnOf: readonly number[], { columns }: Table): boolean {
  const typed = [...columns.keys()].filter((n) => isNumeric(columns[n].type) || isTimestamp(columns[n].type));
  return (
    cells.length === columns.length &&
    typed.every((n) => columnOf[n] < 0) &&
    typed.some((n) => startsLikeNumber(cells[n]))
  );
}

/** An exact name wins over one that differs in case, spaces or punctuation. */
function matchNames(cells: readonly string[], { columns }: Table): number[] {
  const columnOf = cells.map(() => -1);
  for (const normalise of [(name: string): string => name.trim(), loosely]) {
    const names = cells.map(normalise);
    for (const [index, { name, alias = name }] of columns.entries()) {
      const placeOf = (wanted: string): number =>
        names.findIndex((cell, n) => columnOf[n] < 0 && cell !== "" && cell === normalise(wanted));
      const at = placeOf(name) < 0 ? placeOf(alias) : placeOf(name);
      if (at >= 0 && !columnOf.includes(index)) columnOf[at] = index;
    }
  }
  return columnOf;
}

function dialectOf(
  { delimiter, syntax, records }: Sample,
  headerAt: number,
  columnOf: number[],
  table: Table,
): CsvDialect {
  const header = records[headerAt]?.cells.map((name) => name.trim());
  const twice = header?.find((name, n) => columnOf[n] >= 0 && header.lastIndexOf(name) !== n);
  if (twice !== undefined) throw new InputError(`The CSV header has two columns named ${excerpt(twice)}. Rename one.`);
  const rows = records.slice(headerAt + 1).map(({ cells }) => cells);
  const spaced = (cells: readonly string[]): boolean =>
    cells.length > 1 && cells.slice(1).every((cell) => cell.startsWith(" "));
  const numbers = rows.flatMap((cells) =>
    cells.filter((_, n) => columnOf[n] >= 0 && isNumeric(table.columns[columnOf[n]].type)),
  );
  const isForeign = delimiter === ";" && !table.options["csv.field-delimiter"];
  return {
    ...syntax,
    padded:
      rows.length > 0 &&
      (rows.every(spaced) || (records[headerAt]?.cells.some((name) => name !== name.trim()) ?? false)),
    start: header ? records[headerAt].end + 1 : 0,
    header,
    columnOf,
    decimalSeparator: separatorIn(numbers, isForeign),
    skipped: Math.max(0, headerAt),
    isOpenEnded: false,
    hasDirectives: false,
  };
}
