/** Cuts a file into rows, so that `send` can post it in parts. Only the job decodes them. */

import { lineFeedsIn, type Packed, packArray, type Refused, type Row } from "../client/upload.ts";
import { HASH, LINE_FEED, NO_BYTES } from "../formats/ascii.ts";
import { directiveIn, SAMPLE_RECORDS_MAX, type Sample, samplesOf } from "../formats/csv-dialect.ts";
import { splitRecord } from "../formats/csv-record.ts";
import { type Format, formatOf } from "../formats/decoder.ts";
import { EVENTS_PATH, type EventShape } from "../formats/event-shape.ts";
import { type JsonLayout, JsonSplitter, jsonLayout } from "../formats/json-splitter.ts";
import { namesInDirective } from "../formats/log-fields.ts";
import { PendingBytes } from "../formats/pending-bytes.ts";
import { endOfLines } from "../formats/raw-reader.ts";

/** Bounds the sample from which the decoder learns a file's header, delimiter and decimal separator. */
const START_BYTES = 256 * 1024;

interface FileFacts {
  readonly format: Format | undefined;
  readonly shape: EventShape;
  /** Whether rows must go as they come, without waiting for a fair sample. */
  readonly isLive: boolean;
}

export interface FileRow extends Row {
  /** Its line if all rows were sent at once. That is its place, unless a line of the file held several rows. */
  readonly line: number;
  /** The `#Fields` line that it is under, if the file's start does not have that line. */
  readonly directive: Buffer | undefined;
}

interface Layout {
  /** A document's rows go as a JSON array, and the others as lines. */
  readonly format: Format | "document";
  /** Adds the rows that the bytes complete, and returns how many bytes that used. */
  cut(bytes: Buffer, isLast: boolean): number;
}

export class FileRows {
  /** What is too broken to be sent as a row. The caller takes these out. */
  readonly refused: Refused[] = [];
  readonly #facts: FileFacts;
  readonly #pending = new PendingBytes();
  #layout: Layout | undefined;
  #rows: FileRow[] = [];
  /** How far the file, and the rows that were made of it, have come. */
  #place = 1;
  #line = 1;
  #directive: Buffer | undefined;
  /** The file's first rows, which go with every part. */
  readonly #start = { rows: [] as Buffer[], bytes: 0, filled: 0, nextLine: 1 };

  constructor(facts: FileFacts) {
    this.#facts = facts;
  }

  /** The rows that this chunk completes. */
  push(chunk: Buffer, isLast = false): FileRow[] {
    const bytes = this.#pending.followedBy(chunk, isLast);
    this.#layout ??= this.#layoutOf(bytes, isLast);
    this.#rows = [];
    this.#pending.keep(bytes.subarray(this.#layout?.cut(bytes, isLast) ?? 0), this.#place);
    return this.#rows;
  }

  pack(rows: readonly FileRow[]): Packed {
    if (!this.#layout || this.#layout.format === "document") return packArray(rows);
    const { rows: start, nextLine } = this.#start;
    const [first, last] = [rows[0], rows[rows.length - 1]];
    const before = first.directive ? [...start, first.directive] : start;
    const shift = Math.max(0, first.line - nextLine) - (first.directive ? 1 : 0);
    return {
      format: this.#layout.format,
      bytes: Buffer.concat([...before, ...rows.filter(({ line }) => line >= nextLine).map(({ bytes }) => bytes)]),
      lines: rows.map(({ line }) => line - shift),
      range: `${first.line - shift}-${last.line - shift}`,
    };
  }

  #layoutOf(all: Buffer, isLast: boolean): Layout | undefined {
    const { format: claimed, shape, isLive } = this.#facts;
    if (shape.options.format === "raw")
      return this.#linesCutBy((bytes, from) => bytes.indexOf(LINE_FEED, from) + 1, endOfLines);
    if (!isLast && all.length < START_BYTES && !(isLive && /\S.*\r?\n/.test(all.toString("latin1")))) return undefined;
    const bytes = all.subarray(0, START_BYTES);
    if (formatOf(bytes, claimed) !== "json") return this.#csvLayout(bytes, isLast);
    const layout = jsonLayout(all, isLast);
    return layout && this.#jsonLayout(layout);
  }

  #csvLayout(start: Buffer, isLast: boolean): Layout | undefined {
    const { options } = this.#facts.shape;
    // A live log's `#Fields` line may be yet to come.
    if (!isLast && start.length < START_BYTES && !/^[^#\s].*\r?\n/m.test(start.toString("latin1"))) return undefined;
    const samples = samplesOf(start, true, options, (from, to) => start.toString("latin1", from, to)) as Sample[];
    const { syntax } = samples.reduce((a, b) => (regularity(b) > regularity(a) ? b : a));
    const hasDirectives = directiveIn(start) !== undefined;
    const hasComments = options["csv.allow-comments"] === "true" || hasDirectives;
    return this.#linesCutBy(
      (bytes, from, limit, isEnd) => {
        if (hasComments && bytes[from] === HASH) return bytes.indexOf(LINE_FEED, from) + 1;
        const record = splitRecord(bytes, from, limit, isEnd, syntax, () => "");
        return record && record.end + 1;
      },
      (bytes) => bytes.lastIndexOf(LINE_FEED) + 1,
      hasDirectives,
    );
  }

  /** `endOfRow` gives undefined if it needs more bytes. */
  #linesCutBy(
    endOfRow: (bytes: Buffer, from: number, limit: number, isLast: boolean) => number | undefined,
    limitOf: (bytes: Buffer, isLast: boolean) => number,
    hasDirectives = false,
  ): Layout {
    const cut: Layout["cut"] = (bytes, isLast) => {
      const limit = limitOf(bytes, isLast);
      for (let at = 0; ; ) {
        const end = at < limit ? endOfRow(bytes, at, limit, isLast) : undefined;
        if (end === undefined) return at;
        const row = bytes.subarray(at, end);
        this.#addLines(this.#place, row);
        this.#place = this.#line;
        const isPastStart = this.#line > this.#start.nextLine;
        if (hasDirectives && isPastStart && row[0] === HASH && namesInDirective(row.toString())) this.#directive = row;
        at = end;
      }
    };
    return { format: "csv", cut };
  }

  #jsonLayout(layout: JsonLayout): Layout {
    const { shape } = this.#facts;
    const path = shape.options[EVENTS_PATH];
    let bytes = NO_BYTES;
    const splitter = new JsonSplitter(layout, shape, {
      event: (place, from, to, isUnwrapped) => {
        const event = bytes.subarray(from, to);
        // Alone, an event that has a member named like the path would be taken for a wrapper.
        const parts =
          isUnwrapped && path ? [Buffer.from(`{${JSON.stringify(path)}:[`), event, Buffer.from("]}")] : [event];
        if (layout === "lines") this.#addLines(place, Buffer.concat([...parts, Buffer.of(LINE_FEED)]));
        else this.#rows.push({ place, bytes: Buffer.concat(parts), line: 0, directive: undefined });
      },
      refuse: (place, _from, _to, reason) => this.refused.push({ place, column: null, reason }),
    });
    const cut: Layout["cut"] = (given, isLast) => {
      bytes = given;
      const used =
        layout === "lines" ? this.#cutJsonLines(bytes, splitter) : splitter.split(bytes, 0, bytes.length, isLast);
      this.#place = splitter.line;
      return used;
    };
    return { format: layout === "lines" ? "json" : "document", cut };
  }

  /** A line goes as it is, unless it may hold more events than a request can. */
  #cutJsonLines(bytes: Buffer, splitter: JsonSplitter): number {
    for (let at = 0; ; ) {
      const lineEnd = bytes.indexOf(LINE_FEED, at);
      if (lineEnd < 0) return splitter.isLongLine(bytes, at, -1) ? splitter.splitLine(bytes, at, -1) : at;
      if (splitter.isLongLine(bytes, at, lineEnd) || splitter.isWrapperLine(bytes, at, lineEnd))
        splitter.splitLine(bytes, at, lineEnd);
      else this.#addLines(splitter.line++, bytes.subarray(at, lineEnd + 1));
      at = lineEnd + 1;
    }
  }

  #addLines(place: number, row: Buffer): void {
    const start = this.#start;
    const isStart =
      start.nextLine === this.#line && start.filled < SAMPLE_RECORDS_MAX && start.bytes + row.length <= START_BYTES;
    this.#rows.push({ place, bytes: row, line: this.#line, directive: this.#directive });
    this.#line += lineFeedsIn(row);
    if (!isStart) return;
    start.rows.push(row);
    start.bytes += row.length;
    start.nextLine = this.#line;
    if (/[^\s,;|"]/.test(row.toString("latin1"))) start.filled++;
  }
}

/** How well a delimiter fits: the most rows that it splits alike, and then the most cells. */
function regularity({ records }: Sample): number {
  const rowsWith = new Map<number, number>();
  for (const { cells } of records) rowsWith.set(cells.length, (rowsWith.get(cells.length) ?? 0) + 1);
  return Math.max(0, ...[...rowsWith].map(([cells, rows]) => (cells > 1 ? rows + cells / 1000 : 0)));
}
