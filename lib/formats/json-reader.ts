/** Events from JSON Lines, a JSON array, wrappers, or objects laid out over several lines. */

import { isUtf8 } from "node:buffer";
import { RowError } from "../errors.ts";
import { UTC } from "../time/zone.ts";
import { parseJson, toPlain } from "../values/json.ts";
import { LINE_FEED, SPACE } from "./ascii.ts";
import { EVENTS_PATH, NO_WRAPPER, shapeOf } from "./event-shape.ts";
import type { EventsBuilder, Reader } from "./events.ts";
import { UNUSED } from "./field-kinds.ts";
import type { Field } from "./fields.ts";
import { GAVE_UP, JsonScanner } from "./json-scanner.ts";
import { type JsonLayout, JsonSplitter, NOT_AN_OBJECT } from "./json-splitter.ts";
import type { Scanned } from "./line-scanner.ts";
import type { ReaderParts } from "./reader-parts.ts";

const OTHER_NAMES_MAX = 512;
const LINES_WORTH_A_SCAN = 16;

export class JsonReader implements Reader {
  readonly #parts: ReaderParts;
  readonly #layout: JsonLayout;
  readonly #splitter: JsonSplitter;
  readonly #scanner: JsonScanner | undefined;
  readonly #fieldsRead: readonly Field[];
  readonly #scanned: Scanned;
  readonly #needsEveryField: boolean;
  /** Whether the table says that its events come in wrappers. */
  readonly #expectsWrappers: boolean;
  /** What is being read, and how much of it is known to be UTF-8. */
  #batch!: { readonly bytes: Buffer; readonly into: EventsBuilder; readonly utf8End: number };

  constructor(parts: ReaderParts, layout: JsonLayout) {
    const { table, fields, scalars, sightings, clues, plainOnly } = parts;
    this.#parts = parts;
    this.#layout = layout;
    this.#fieldsRead = fields.filter(({ isRead }) => isRead);
    this.#needsEveryField = table.options["json.fail-on-missing-field"] === "true";
    this.#expectsWrappers = (table.options[EVENTS_PATH] ?? NO_WRAPPER) !== NO_WRAPPER;
    this.#scanner =
      plainOnly || table.validate || this.#needsEveryField ? undefined : new JsonScanner(fields, scalars, sightings);
    const isRequired = ({ index }: Field): boolean => table.columns[index].required === true;
    this.#scanned = {
      fields: this.#fieldsRead.toSorted((a, b) => Number(isRequired(b)) - Number(isRequired(a))),
      required: this.#fieldsRead.filter(isRequired).length,
      isUtc: scalars.zone === UTC,
      members: this.#scanner?.members ?? [],
    };
    this.#splitter = new JsonSplitter(layout, shapeOf(table), {
      takesQuickly: (line, from, to) => !this.#expectsWrappers && this.#scans(line, from, to, false),
      event: (line, from, to) => {
        if (!this.#scans(line, from, to, true)) this.#readPlainly(line, from, to);
      },
      refuse: (line, from, to, reason) => this.#batch.into.refuse(line, from, to, new RowError(reason)),
      warn: (warning) => clues.assume("wrapper", warning),
    });
  }

  get line(): number {
    return this.#splitter.line;
  }

  read(bytes: Buffer, isLast: boolean, into: EventsBuilder): number {
    const isLines = this.#layout === "lines";
    const limit = isLines ? bytes.lastIndexOf(LINE_FEED) + 1 : bytes.length;
    // Events may be taken from a line that has not ended, so the scanner is given a line feed to stop at.
    const needsEnd = !isLast && (!isLines || this.#splitter.isLongLine(bytes, limit, -1));
    const ended = needsEnd ? Buffer.concat([bytes, Buffer.of(LINE_FEED)]) : bytes;
    this.#parts.scalars.use(ended);
    this.#scanner?.use(ended);
    this.#batch = { bytes, into, utf8End: isUtf8(bytes.subarray(0, limit)) ? limit : 0 };
    return isLines ? this.#readLines(bytes, limit, into) : this.#splitter.split(bytes, 0, limit, isLast);
  }

  #readLines(bytes: Buffer, limit: number, into: EventsBuilder): number {
    const splitter = this.#splitter;
    const { lineScanner } = this.#parts;
    const scanner = this.#batch.utf8End === limit && !this.#expectsWrappers ? this.#scanner : undefined;
    let at = splitter.isWithinLine && limit > 0 ? splitter.splitLine(bytes, 0, bytes.indexOf(LINE_FEED)) : 0;
    for (let bulkFrom = at, pauseBytes = 0; at < limit; ) {
      if (scanner && lineScanner && at >= bulkFrom) {
        const [from, rowsBefore] = [at, into.lines.length];
        at = lineScanner.scan(this.#scanned, bytes, at, limit, splitter.line, into);
        const rows = into.lines.length - rowsBefore;
        splitter.line += rows;
        // Where most lines are not for it, it is tried less and less often.
        pauseBytes = rows < LINES_WORTH_A_SCAN ? 2 * pauseBytes + at - from + 1 : 0;
        bulkFrom = at + pauseBytes;
        continue;
      }
      const close = scanner === undefined ? GAVE_UP : scanner.scan(at, into.columns, into.lines.length);
      let end = close;
      while (end !== GAVE_UP && bytes[end] <= SPACE && bytes[end] !== LINE_FEED) end++;
      if (end !== GAVE_UP && bytes[end] === LINE_FEED && !(scanner?.skippedArray && this.#lacksColumns())) {
        into.accept(splitter.line++, at, close);
        at = end + 1;
      } else {
        into.discard();
        at = splitter.splitLine(bytes, at, bytes.indexOf(LINE_FEED, at));
      }
    }
    return splitter.isLongLine(bytes, at, -1) ? splitter.splitLine(bytes, at, -1) : at;
  }

  /** Whether the object just scanned may be a wrapper, for all that its columns show. */
  #lacksColumns(): boolean {
    const { columns, lines } = this.#batch.into;
    return (
      this.#fieldsRead.length === 0 || this.#fieldsRead.some(({ index }) => columns[index].length === lines.length)
    );
  }

  #scans(line: number, from: number, to: number, isSurelyEvent: boolean): boolean {
    const { bytes, into, utf8End } = this.#batch;
    const scanner = this.#scanner;
    // An event has one encoding, and the scanner would judge each of its values alone.
    if (!scanner || (to > utf8End && !isUtf8(bytes.subarray(from, to)))) return false;
    into.discard();
    if (scanner.scan(from, into.columns, into.lines.length) !== to) return false;
    if (!isSurelyEvent && scanner.skippedArray && this.#lacksColumns()) return false;
    into.accept(line, from, to);
    return true;
  }

  #readPlainly(line: number, from: number, to: number): void {
    const { table, fields, scalars, sightings } = this.#parts;
    const { into } = this.#batch;
    into.attempt(line, from, to, () => {
      const json = parseJson(scalars.decode(from, to));
      if (!(json instanceof Map)) throw new RowError(NOT_AN_OBJECT);
      if (table.validate) {
        into.pushRecord(toPlain(json));
        return;
      }
      for (const name of json.keys()) if (sightings.others.size < OTHER_NAMES_MAX) sightings.others.add(name);
      for (const { name, alias = name, index, kind, isRead, convert } of fields) {
        if (json.has(name) || json.has(alias)) sightings.declared.add(name);
        else if (this.#needsEveryField)
          throw new RowError("it is missing, and 'json.fail-on-missing-field' is set.", name);
        const value = kind === UNUSED ? null : convert(json.get(json.has(name) ? name : alias) ?? null);
        if (isRead) into.columns[index].push(value);
      }
    });
  }
}
