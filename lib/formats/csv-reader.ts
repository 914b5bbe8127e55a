/** Events from CSV or TSV, once the dialect is known. */

import { RowError } from "../errors.ts";
import type { Value } from "../values/types.ts";
import { CARRIAGE_RETURN, HASH, LINE_FEED, SPACE } from "./ascii.ts";
import { type CsvDialect, isBlank, isFence, matchDirective } from "./csv-dialect.ts";
import { type CsvRecord, splitRecord } from "./csv-record.ts";
import type { EventsBuilder, Reader } from "./events.ts";
import { DOUBLE, EXACT, TEXT, TIME, UNUSED } from "./field-kinds.ts";
import type { Field } from "./fields.ts";
import { namesInDirective, withTimesJoined } from "./log-fields.ts";
import type { ReaderParts } from "./reader-parts.ts";

const GAVE_UP = -1;

export class CsvReader implements Reader {
  line = 1;
  readonly #parts: ReaderParts;
  readonly #nullLiteral: string | undefined;
  readonly #hasComments: boolean;
  #dialect: CsvDialect;
  /** The column in each cell, if any. */
  #cells: readonly (Field | undefined)[] = [];
  #isFast = false;
  #start: number;

  constructor(parts: ReaderParts, dialect: CsvDialect) {
    const { options } = parts.table;
    this.#parts = parts;
    this.#dialect = dialect;
    this.#nullLiteral = options["csv.null-literal"];
    this.#hasComments = options["csv.allow-comments"] === "true" || dialect.hasDirectives;
    this.#start = dialect.start;
    this.#assignCells();
  }

  #assignCells(): void {
    const { table, fields, sightings, plainOnly } = this.#parts;
    const { columnOf, header, padded } = this.#dialect;
    this.#cells = columnOf.map((index) => fields[index]);
    // A line of empty cells or a repeated header must fail the fast path, and a number or time sees to that.
    const isTyped = this.#cells.some((field) => field !== undefined && [EXACT, DOUBLE, TIME].includes(field.kind));
    const isUsual = !padded && this.#nullLiteral === undefined && !table.validate;
    if (!header && columnOf.length > fields.length) this.#noteExtraFields();
    this.#isFast = isTyped && isUsual && !plainOnly;
    for (const field of this.#cells) if (field) sightings.declared.add(field.name);
    for (const name of header ?? []) sightings.others.add(name);
  }

  #noteExtraFields(): void {
    const { clues, fields } = this.#parts;
    clues.assume(
      "extra fields",
      `Rows have more fields than the job declares, so the first ${fields.length} were read.`,
    );
  }

  /** A server that restarts writes a new `#Fields` line, and may have changed its fields. */
  #readComment(bytes: Buffer, from: number): CsvRecord {
    const end = bytes.indexOf(LINE_FEED, from);
    const header = this.#dialect.hasDirectives ? namesInDirective(bytes.toString("utf8", from, end)) : undefined;
    if (header) {
      this.#dialect = { ...this.#dialect, header, columnOf: matchDirective(header, this.#parts.table) };
      this.#assignCells();
    }
    return { cells: [], end };
  }

  read(bytes: Buffer, isLast: boolean, into: EventsBuilder): number {
    const { scalars } = this.#parts;
    const limit = bytes.lastIndexOf(LINE_FEED) + 1;
    let at = this.#start;
    this.#start = 0;
    into.dialect = this.#dialect;
    this.#countLines(bytes, 0, at);
    scalars.use(bytes);
    while (at < limit) {
      const isComment = this.#hasComments && bytes[at] === HASH;
      const end = this.#isFast && !isComment ? this.#scan(bytes, at, into.columns, into.lines.length) : GAVE_UP;
      if (end !== GAVE_UP) {
        into.accept(this.line++, at, end);
        at = end + 1;
        continue;
      }
      into.discard();
      const record = isComment
        ? this.#readComment(bytes, at)
        : splitRecord(bytes, at, limit, isLast, this.#dialect, (from, to) => scalars.text(from, to));
      if (!record) break;
      if (record.fault) into.refuse(this.line, at, record.end, new RowError(record.fault));
      else if (!isBlank(record.cells) && !isFence(record.cells) && !this.#repeatsHeader(record.cells)) {
        into.attempt(this.line, at, record.end, () => this.#fill(record.cells, into));
      }
      this.#countLines(bytes, at, record.end + 1);
      at = record.end + 1;
    }
    return at;
  }

  #countLines(bytes: Buffer, from: number, to: number): void {
    for (let at = from; at < to; at++) if (bytes[at] === LINE_FEED) this.line++;
  }

  /** The fast path: a line without quotes, whose numbers and times have their commonest spelling. */
  #scan(bytes: Buffer, from: number, columns: Value[][], row: number): number {
    const { scalars } = this.#parts;
    const { delimiter, quote, decimalSeparator } = this.#dialect;
    const cells = this.#cells;
    const doubtsPoints = decimalSeparator === "," || decimalSeparator === "unknown";
    for (let [cell, at] = [0, from]; ; cell++, at++) {
      const field = cells[cell];
      if (field !== undefined && (field.kind === EXACT || field.kind === DOUBLE || field.kind === TIME)) {
        const value =
          field.kind === TIME
            ? scalars.timestamp(at, field)
            : field.kind === EXACT
              ? scalars.exact(at, field)
              : scalars.double(at);
        if (Number.isNaN(value)) return GAVE_UP;
        if (doubtsPoints && field.kind !== TIME && bytes.subarray(at, scalars.end).includes(".")) return GAVE_UP;
        if (field.isRead) columns[field.index][row] = value;
        at = scalars.end;
      } else {
        const start = at;
        for (
          let byte = bytes[at];
          byte !== delimiter && byte !== LINE_FEED && byte !== CARRIAGE_RETURN;
          byte = bytes[++at]
        ) {
          if (byte === quote) return GAVE_UP;
        }
        if (field?.kind === TEXT) columns[field.index][row] = scalars.cell(start, at);
        else if (field !== undefined && field.kind !== UNUSED && !this.#convertInto(columns, row, field, start, at))
          return GAVE_UP;
      }
      if (cell === cells.length - 1) {
        const end = bytes[at] === CARRIAGE_RETURN ? at + 1 : at;
        return bytes[end] === LINE_FEED ? end : GAVE_UP;
      }
      if (bytes[at] !== delimiter) return GAVE_UP;
    }
  }

  #convertInto(columns: Value[][], row: number, field: Field, from: number, to: number): boolean {
    try {
      const value = field.convert(this.#parts.scalars.text(from, to));
      if (field.isRead) columns[field.index][row] = value;
      return true;
    } catch (error) {
      if (error instanceof RowError) return false;
      throw error;
    }
  }

  /** Files that were joined end to end have a header each. */
  #repeatsHeader(cells: readonly string[]): boolean {
    const { header } = this.#dialect;
    return cells.length === header?.length && cells.every((cell, n) => cell.trim() === header[n]);
  }

  #fill(split: readonly string[], into: EventsBuilder): void {
    const { header, delimiter, isOpenEnded } = this.#dialect;
    const cells =
      delimiter === SPACE
        ? withTimesJoined(
            split,
            this.#cells.map((field) => field?.type),
          )
        : split;
    const expected = this.#cells.length;
    const needed = header ? header.findLastIndex((name) => name !== "") + 1 : expected;
    if (cells.length < needed || !(isOpenEnded || isBlank(cells.slice(expected)))) {
      const isWidened = expected > this.#parts.fields.length;
      const model = header
        ? "the header has"
        : isWidened
          ? "most rows have"
          : "there is no header, and the job declares";
      throw new RowError(
        `it has ${cells.length} fields, but ${model} ${needed}. Put quotes around a field that holds the delimiter.`,
      );
    }
    if (isOpenEnded && cells.length > expected) this.#noteExtraFields();
    const { validate } = this.#parts.table;
    const values = this.#cells.map((field, n) => {
      if (cells[n] === this.#nullLiteral || (!validate && (!field || field.kind === UNUSED))) return null;
      return field ? field.convert(cells[n]) : (cells[n] ?? null);
    });
    if (validate) into.pushRecord(this.#recordOf(values));
    else for (const [n, field] of this.#cells.entries()) if (field?.isRead) into.columns[field.index].push(values[n]);
  }

  /** A cell without a value is null where the schema requires the field, and left out where it does not. */
  #recordOf(values: readonly Value[]): Record<string, Value> {
    const { columns } = this.#parts.table;
    const entries = this.#cells.flatMap((field, n): [string, Value][] =>
      (!field && !this.#dialect.header) || (values[n] === null && !(field && columns[field.index].required))
        ? []
        : [[field?.name ?? this.#dialect.header?.[n] ?? "", values[n]]],
    );
    return Object.fromEntries(entries);
  }
}
