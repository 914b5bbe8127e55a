/** The one decoder behind `run`, `send` and the API: chunks of a file in, batches of typed columns out. */

import { excerpt, InputError } from "../errors.ts";
import { INFLATED_BYTES_MAX, ROW_BYTES_MAX } from "../limits.ts";
import type { Decoding } from "../plan/decoding.ts";
import type { Table } from "../plan/plan.ts";
import { timeHints } from "../plan/settings.ts";
import { didYouMean } from "../suggest.ts";
import type { Value } from "../values/types.ts";
import { LINE_FEED, NO_BYTES, SPACE } from "./ascii.ts";
import { Clues } from "./clues.ts";
import { detectDialect, SAMPLE_RECORDS_MAX } from "./csv-dialect.ts";
import { CsvReader } from "./csv-reader.ts";
import { BINARY, isBinary } from "./encoding.ts";
import { type BatchLimits, type Events, EventsBuilder, type Reader, type Sightings } from "./events.ts";
import { fieldsOf } from "./fields.ts";
import { JsonReader } from "./json-reader.ts";
import { jsonLayout, startOfJson } from "./json-splitter.ts";
import type { LineScanner } from "./line-scanner.ts";
import type { DecimalSeparator } from "./numbers.ts";
import { PendingBytes } from "./pending-bytes.ts";
import { RawReader } from "./raw-reader.ts";
import type { ReaderParts } from "./reader-parts.ts";
import type { RecentTexts } from "./recent-texts.ts";
import { Scalars } from "./scalars.ts";

export type Format = "json" | "csv";

export interface DecoderOptions {
  /** What the file's name or the request says. It decides only where the content leaves doubt. */
  readonly format?: Format | undefined;
  readonly limits?: BatchLimits;
  readonly plainOnly?: boolean;
  /** What a STRING column may hold in place of a text that recurs. */
  readonly cells?: RecentTexts<Value> | undefined;
  /** It makes JSON Lines faster, and changes nothing else. */
  readonly lineScanner?: LineScanner | undefined;
}

/** How much of an input is looked at to tell its format. */
const SNIFFED_BYTES = 4096;

const startOf = (bytes: Buffer): string => bytes.subarray(startOfJson(bytes)).toString("latin1", 0, SNIFFED_BYTES);
const isSurelyJson = (start: string): boolean => /^(\[\s*)?\{\s*["}]/.test(start);

export const declaredFormat = ({ format }: Table["options"]): Format | undefined =>
  format === "json" || format === "csv" ? format : undefined;

export function formatOf(bytes: Buffer, claimed: Format | undefined): Format {
  const start = startOf(bytes);
  if (isSurelyJson(start) || /^\[\s*\]\s*$/.test(start)) return "json";
  if (claimed) return claimed;
  // The first record may be the broken one. A row of text may start with a bracket, as `[eu],3` and `[09:05] up` do.
  const isBracketed = /^[[{](?![^\n]*[\]}][,;\t|]|[^\n"{\]]*\] +\S)/.test(start);
  return isBracketed || /\n[ \t]*\{ ?"[^"]|^[^\n]*\}\{"[^",]+":/.test(start) ? "json" : "csv";
}

function hasLines(bytes: Buffer, count: number): boolean {
  let [found, at] = [0, bytes.indexOf(LINE_FEED)];
  while (at >= 0 && ++found < count) at = bytes.indexOf(LINE_FEED, at + 1);
  return found === count;
}

export class Decoder {
  readonly #decoding: Decoding;
  readonly #options: DecoderOptions;
  readonly #scalars: Scalars;
  readonly #sightings: Sightings = { declared: new Set(), others: new Set() };
  readonly #clues = new Clues();
  readonly #pending = new PendingBytes();
  #reader: Reader | undefined;

  constructor(decoding: Decoding, options: DecoderOptions = {}) {
    this.#decoding = decoding;
    this.#options = options;
    this.#scalars = new Scalars(timeHints(decoding.settings).zone, options.cells);
  }

  /**
   * The events that this chunk completes. They refer to its bytes, so it must not be reused while they are.
   * CSV gives none until there are enough rows to tell its dialect, so where chunks end makes no difference.
   */
  push(chunk: Buffer, isLast = false): Events {
    return this.#read(this.#pending.followedBy(chunk, isLast), isLast, isLast);
  }

  /** How many of the last bytes, in UTF-8, wait for more to follow. */
  get pendingBytes(): number {
    return this.#pending.rest.length;
  }

  /** For a live input that has paused: judges its dialect by the rows so far, and gives them. */
  flush(): Events {
    return this.#read(this.#reader ? NO_BYTES : this.#pending.rest, false, true);
  }

  #read(bytes: Buffer, isLast: boolean, mustChoose: boolean): Events {
    const events = new EventsBuilder(this.#decoding.table, this.#decoding.columnsRead, bytes, this.#options.limits);
    if (bytes.length === 0) return events;
    this.#reader ??= this.#chooseReader(bytes, isLast, mustChoose);
    const used = this.#reader?.read(bytes, isLast, events) ?? 0;
    events.discard();
    for (const { reason } of events.problems) this.#clues.rejected(reason);
    this.#pending.keep(bytes.subarray(used), this.#reader?.line ?? 1);
    return events;
  }

  #chooseReader(bytes: Buffer, isLast: boolean, mustChoose: boolean): Reader | undefined {
    const { table, settings } = this.#decoding;
    if (table.options.format === "raw") return new RawReader(this.#parts("assumed", false));
    const start = startOf(bytes);
    const isEnough = mustChoose
      ? bytes.includes(LINE_FEED)
      : start.length === SNIFFED_BYTES || bytes.length > ROW_BYTES_MAX;
    if (bytes.every((byte) => byte <= SPACE) || !(isEnough || isSurelyJson(start))) return undefined;
    if (formatOf(bytes, this.#options.format) === "json") {
      if (!isSurelyJson(start) && isBinary(bytes)) throw new InputError(BINARY);
      const layout = jsonLayout(bytes, isLast);
      return layout && new JsonReader(this.#parts("assumed", false), layout);
    }
    // Wide rows may fill the buffer before they fill the sample.
    const isAll = mustChoose || bytes.length > INFLATED_BYTES_MAX / 2;
    if (!isAll && !hasLines(bytes, SAMPLE_RECORDS_MAX)) return undefined;
    this.#scalars.use(bytes);
    const decode = (from: number, to: number): string => this.#scalars.decode(from, to);
    const dialect = detectDialect({ bytes, isAll, isLast, decode }, table);
    if (!dialect) return undefined;
    if (dialect.skipped > 0) this.#clues.assume("title", `Skipped ${dialect.skipped} line(s) above the CSV header.`);
    const decimalSeparator = settings.decimalSeparator ?? dialect.decimalSeparator;
    return new CsvReader(this.#parts(decimalSeparator, true), { ...dialect, decimalSeparator });
  }

  #parts(detected: DecimalSeparator, isCsv: boolean): ReaderParts {
    const { table, settings } = this.#decoding;
    const clues = this.#clues;
    const decimalSeparator = settings.decimalSeparator ?? detected;
    const hints = { clues, dateOrders: clues.dateOrders, decimalSeparator, ...timeHints(settings) };
    return {
      table,
      fields: fieldsOf(this.#decoding, hints, isCsv),
      scalars: this.#scalars,
      sightings: this.#sightings,
      clues,
      lineScanner: this.#options.lineScanner,
      plainOnly: this.#options.plainOnly ?? false,
    };
  }

  /** What the user should know about the input so far, though no row was refused for it. */
  warnings(): string[] {
    const { columns, validate } = this.#decoding.table;
    const { declared, others } = this.#sightings;
    const spare = [...others].filter((name) => !columns.some((column) => column.name === name));
    const absent =
      validate || declared.size + others.size === 0 ? [] : columns.filter(({ name }) => !declared.has(name));
    return [
      ...(this.#scalars.sawLegacyText ? ["Some text is not UTF-8, and was read as Windows-1252."] : []),
      ...absent.map(({ name }) => `No row has the column \`${name}\`, so it is NULL.${didYouMean(name, spare)}`),
      ...(absent.length > 0 && declared.size === 0
        ? [`Its rows have ${spare.slice(0, 10).map(excerpt).join(", ")} instead.`]
        : []),
      ...this.#clues.warnings(),
    ];
  }
}
