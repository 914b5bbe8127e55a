import { InputError, messageOf, RowError, TooLargeError } from "../errors.ts";
import { ROW_BYTES_MAX } from "../limits.ts";
import { memoised } from "../plan/graph.ts";
import type { Table } from "../plan/plan.ts";
import { grown } from "../values/grown.ts";
import type { Value } from "../values/types.ts";
import type { CsvDialect } from "./csv-dialect.ts";
import { type Spans, textBetween } from "./spans.ts";

/** A row that cannot be used, and where it is. */
export interface Problem {
  readonly line: number;
  readonly column: string | undefined;
  readonly reason: string;
  /** The row as it was sent. */
  readonly text: string;
}

/** A batch of decoded events, as columns. */
export interface Events {
  /** One that the job does not read is empty. */
  readonly columns: Value[][];
  /** For some columns of text, a small number for each row that is mostly the same for the same text. */
  readonly textIds?: readonly (Int32Array | undefined)[];
  /** The line on which each event starts. */
  readonly lines: number[] | Float64Array;
  readonly spans: Spans;
  /** Given if the events' text is CSV. */
  readonly dialect?: CsvDialect | undefined;
  readonly problems: Problem[];
}

/** Takes what it can from the start of some input. */
export interface Reader {
  /** The line that it has reached. */
  readonly line: number;
  /** Returns how many bytes it used. The rest come again with more behind them. The last bytes end in a line feed. */
  read(bytes: Buffer, isLast: boolean, into: EventsBuilder): number;
}

/** The field names met so far, for warning about a declared column that no row has. */
export interface Sightings {
  readonly declared: Set<string>;
  readonly others: Set<string>;
}

/** Past either, decoding stops with an error for the whole batch. */
export interface BatchLimits {
  readonly rows: number;
  readonly problems: number;
}

const NO_LIMITS: BatchLimits = { rows: 2 ** 30 - 1, problems: 2 ** 30 - 1 };

const USUAL_ROW_BYTES = 48;
/** V8 keeps so short a list on its heap, and a view of it would first have to move it out. */
const ON_HEAP_ITEMS_MAX = 16;

const firstOf = (list: Int32Array, count: number): Int32Array =>
  list.length <= ON_HEAP_ITEMS_MAX ? list.slice(0, count) : list.subarray(0, count);

const requiredIn = memoised(({ validate, columns }: Table): number[] =>
  validate ? [] : columns.flatMap(({ required }, n) => (required ? [n] : [])),
);

export class EventsBuilder implements Events {
  readonly columns: Value[][];
  readonly lines: number[] = [];
  readonly problems: Problem[] = [];
  dialect: CsvDialect | undefined;
  readonly #bytes: Buffer;
  readonly #table: Table;
  readonly #read: readonly Value[][];
  readonly #required: readonly number[];
  readonly #limits: BatchLimits;
  #starts: Int32Array;
  #ends: Int32Array;

  constructor(table: Table, read: readonly number[], bytes: Buffer, limits: BatchLimits = NO_LIMITS) {
    // V8 would learn from a literal that columns may hold text, and then box every number.
    this.columns = table.validate ? [[]] : table.columns.map(() => Array.of());
    this.#bytes = bytes;
    this.#starts = new Int32Array(1 + Math.floor(bytes.length / USUAL_ROW_BYTES));
    this.#ends = new Int32Array(this.#starts.length);
    this.#read = table.validate ? this.columns : read.map((index) => this.columns[index]);
    this.#table = table;
    this.#required = requiredIn(table);
    this.#limits = limits;
  }

  get spans(): Spans {
    const count = this.lines.length;
    return { bytes: this.#bytes, starts: firstOf(this.#starts, count), ends: firstOf(this.#ends, count) };
  }

  /** Ends the event whose values were just put in the columns. A column that got none is NULL. */
  accept(line: number, start: number, end: number): void {
    const { columns, lines } = this;
    const row = lines.length;
    if (row === this.#limits.rows)
      throw new TooLargeError(`A batch may have ${row} events at most. Send it in smaller parts.`);
    const read = this.#read;
    for (let n = 0; n < read.length; n++) if (read[n].length === row) read[n].push(null);
    const missing = this.#required.length === 0 ? undefined : this.#required.find((n) => columns[n][row] === null);
    if (missing !== undefined) {
      const error = new RowError("it is declared NOT NULL, but has no value.", this.#table.columns[missing].name);
      this.refuse(line, start, end, error);
    } else if (end - start > ROW_BYTES_MAX) this.refuse(line, start, end, ROW_TOO_LARGE);
    else {
      lines.push(line);
      if (row === this.#starts.length) [this.#starts, this.#ends] = [grown(this.#starts), grown(this.#ends)];
      this.#starts[row] = start;
      this.#ends[row] = end;
    }
  }

  /** How many more events it may take. */
  get room(): number {
    return this.#limits.rows - this.lines.length;
  }

  /** Ends events that lie on one line each, and are known to be sound. Their places are counted from `offset`. */
  acceptLines(firstLine: number, offset: number, starts: Int32Array, ends: Int32Array): void {
    const { lines } = this;
    const first = lines.length;
    while (first + starts.length > this.#starts.length)
      [this.#starts, this.#ends] = [grown(this.#starts), grown(this.#ends)];
    lines.length += starts.length;
    const [allStarts, allEnds] = [this.#starts, this.#ends];
    for (let n = 0; n < starts.length; n++) {
      lines[first + n] = firstLine + n;
      allStarts[first + n] = offset + starts[n];
      allEnds[first + n] = offset + ends[n];
    }
  }

  /** Puts a TypeScript job's event in its one column, or throws the RowError that says why it is not one. */
  pushRecord(record: unknown): void {
    let checked: ReturnType<NonNullable<Table["validate"]>> | undefined;
    try {
      checked = this.#table.validate?.(record);
    } catch (error) {
      throw new RowError(`the schema threw: ${messageOf(error)}`);
    }
    if (checked && "reason" in checked) throw new RowError(checked.reason, checked.column);
    this.columns[0].push(checked?.event ?? null);
  }

  /** Accepts what `fill` puts in the columns, or refuses the row if it throws a RowError. */
  attempt(line: number, start: number, end: number, fill: () => void): void {
    this.discard();
    try {
      if (end - start > ROW_BYTES_MAX) throw ROW_TOO_LARGE;
      fill();
      this.accept(line, start, end);
    } catch (error) {
      if (!(error instanceof RowError)) throw error;
      this.refuse(line, start, end, error);
    }
  }

  refuse(line: number, start: number, end: number, { column, message }: RowError): void {
    if (this.problems.length === this.#limits.problems) {
      const [{ line: first, reason }] = this.problems;
      throw new InputError(
        `Over ${this.problems.length} rows are bad, so none was taken. The first is on line ${first}: ${reason}`,
      );
    }
    this.discard();
    this.problems.push({
      line,
      column,
      reason: message,
      text: textBetween(this.#bytes, start, end),
    });
  }

  /** Forgets the values of an event that was not accepted. */
  discard(): void {
    for (const column of this.columns) if (column.length > this.lines.length) column.length = this.lines.length;
  }
}

const ROW_TOO_LARGE = new RowError(
  `the row is over ${ROW_BYTES_MAX / 1024} KB. Send only the fields that the job reads.`,
);
