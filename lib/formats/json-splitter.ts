/** Cuts JSON into events without decoding them: out of arrays and wrappers, and apart from broken neighbours. */

import { InputError, RowError } from "../errors.ts";
import { ROW_BYTES_MAX } from "../limits.ts";
import { parseJson } from "../values/json.ts";
import {
  BACKTICK,
  CLOSE_BRACKET,
  COMMA,
  LINE_FEED,
  NO_BYTES,
  OPEN_BRACE,
  OPEN_BRACKET,
  SLASH,
  SPACE,
} from "./ascii.ts";
import { EVENTS_PATH, type EventShape, NO_WRAPPER } from "./event-shape.ts";
import { type Extent, extentOfObject, extentOfStray, lineFeedsBetween } from "./json-extent.ts";
import { endOfValue, GAVE_UP } from "./json-scanner.ts";
import { textBetween } from "./spans.ts";
import { type Outline, type Wanted, WrapperWalk } from "./wrapper-walk.ts";
import { judge, USUAL_PATHS, type Verdict } from "./wrappers.ts";

/** With `lines`, a broken event spoils only its own line. A `document` is split by its brackets. */
export type JsonLayout = "lines" | "document";

/** A larger wrapper is judged by this much of its start, and is never all in memory. */
const JUDGED_BYTES = 4 * 1024 * 1024;
const KNOWN_PATHS_MAX = 100;

export const NOT_AN_OBJECT = "an event must be a JSON object.";

/** Comment lines and Markdown fences hold no event. Files that were joined end to end have a byte-order mark each. */
const ASIDE = /^(?:(?:\/\/|```)[^\n]*|\xef\xbb\xbf)/;
const ASIDE_STARTS = [SLASH, BACKTICK, 0xef];

/** Where the aside at `from` ends, or `from` if there is none. */
function pastAside(bytes: Buffer, from: number): number {
  if (!ASIDE_STARTS.includes(bytes[from])) return from;
  const lineEnd = bytes[from] === 0xef ? from + 3 : bytes.indexOf(LINE_FEED, from);
  return from + (ASIDE.exec(bytes.toString("latin1", from, lineEnd < 0 ? undefined : lineEnd))?.[0].length ?? 0);
}

/** Where the first thing that is neither space nor an aside starts. */
export function startOfJson(bytes: Buffer): number {
  for (let at = 0; ; ) {
    while (bytes[at] <= SPACE) at++;
    const end = pastAside(bytes, at);
    if (end === at) return at;
    at = end;
  }
}

/** Undefined while more input could change the answer. */
export function jsonLayout(sample: Buffer, isLast: boolean): JsonLayout | undefined {
  const start = startOfJson(sample);
  if (sample[start] === OPEN_BRACKET) return "document";
  const lineEnd = sample.indexOf(LINE_FEED, start);
  // A wrapper, or objects with nothing between them, may make a first line that never ends.
  if ((lineEnd < 0 ? sample.length : lineEnd) - start > JUDGED_BYTES) return "document";
  if (lineEnd < 0) return isLast ? "lines" : undefined;
  if (sample[start] !== OPEN_BRACE || endOfValue(sample, start, lineEnd) !== GAVE_UP) return "lines";
  const next = sample.subarray(lineEnd).find((byte) => byte > SPACE);
  if (next === undefined) return isLast ? "lines" : undefined;
  // The first object is either laid out over several lines, or cut short.
  const seam = sample.toString("latin1", start, lineEnd).trimEnd().slice(-2) + String.fromCharCode(next);
  return /(\[|\},).$|:\[$|[",}\]]$/.test(seam) ? "document" : "lines";
}

/** Places are in the bytes that the splitter was last given. */
export interface JsonSink {
  /** A quick way to take an outermost object that is surely an event. */
  takesQuickly?(line: number, from: number, to: number): boolean;
  event(line: number, from: number, to: number, isUnwrapped: boolean): void;
  refuse(line: number, from: number, to: number, reason: string): void;
  warn?(warning: string): void;
}

/** A wrapper whose events are being given. */
interface OpenWrapper {
  readonly walk: WrapperWalk;
  readonly line: number;
  readonly path: string;
  /** Whether it was judged by its start alone. */
  readonly isLarge: boolean;
}

export class JsonSplitter {
  line = 1;
  /** Whether the last bytes ended within a long line. */
  isWithinLine = false;
  readonly #layout: JsonLayout;
  readonly #sink: JsonSink;
  readonly #columns: ReadonlySet<string>;
  readonly #time: string | undefined;
  readonly #declaredPath: string | undefined;
  readonly #knownPaths = new Set(USUAL_PATHS);
  #bytes = NO_BYTES;
  #inArray = false;
  #open: OpenWrapper | undefined;
  /** Whether the last event that a wrapper gave was broken. */
  #wasBroken = false;

  constructor(layout: JsonLayout, { columns, time, options }: EventShape, sink: JsonSink) {
    this.#layout = layout;
    this.#sink = sink;
    this.#columns = new Set(columns);
    this.#time = time;
    this.#declaredPath = options[EVENTS_PATH];
  }

  /** Returns how far it came. The rest must come again, with more behind it. */
  split(bytes: Buffer, from: number, limit: number, isLast: boolean): number {
    this.#bytes = bytes;
    let at = this.#open ? this.#walkOn(this.#open, from, limit, isLast) : from;
    while (at < limit && !this.#open) {
      const byte = bytes[at];
      const isBracket = this.#layout === "document" && byte === (this.#inArray ? CLOSE_BRACKET : OPEN_BRACKET);
      if (isBracket) this.#inArray = !this.#inArray;
      if (byte === LINE_FEED) this.line++;
      if (isBracket || byte <= SPACE || byte === COMMA) at++;
      else {
        const end = byte === OPEN_BRACE ? this.#object(at, limit, isLast) : this.#other(at, limit, isLast);
        if (end === GAVE_UP) return at;
        at = end;
      }
    }
    if (isLast && this.#inArray)
      throw new InputError(`The JSON array has no closing ] by line ${this.line - 1}. Is the input cut short?`);
    return at;
  }

  /** Whether the line at `from` is too long to be one event, and must go through `splitLine` as it comes. */
  isLongLine(bytes: Buffer, from: number, lineEnd: number): boolean {
    const length = (lineEnd < 0 ? bytes.length : lineEnd) - from;
    return this.isWithinLine || (length > ROW_BYTES_MAX && this.#firstObject(bytes, from) !== undefined);
  }

  /** Whether a line starts with a wrapper. */
  isWrapperLine(bytes: Buffer, from: number, lineEnd: number): boolean {
    this.#bytes = bytes;
    const start = this.#firstObject(bytes, from);
    return start !== undefined && ["wrapper", "empty"].includes(this.#judge(start, lineEnd).verdict.kind);
  }

  /** Takes a whole line, or as much as has come of a long one, for which `lineEnd` is -1. */
  splitLine(bytes: Buffer, from: number, lineEnd: number): number {
    this.#bytes = bytes;
    const isLong = this.isLongLine(bytes, from, lineEnd);
    this.isWithinLine = lineEnd < 0;
    if (isLong || !this.#isOneBadRow(from, lineEnd) || this.isWrapperLine(bytes, from, lineEnd))
      return this.split(bytes, from, lineEnd < 0 ? bytes.length : lineEnd + 1, lineEnd >= 0);
    this.#sink.event(this.line++, from, lineEnd, false);
    return lineEnd + 1;
  }

  #firstObject(bytes: Buffer, from: number): number | undefined {
    let at = bytes[from] === 0xef ? pastAside(bytes, from) : from;
    while (bytes[at] <= SPACE && bytes[at] !== LINE_FEED) at++;
    return bytes[at] === OPEN_BRACE ? at : undefined;
  }

  /** A line with a fault is rejected whole, unless it is a run of objects. A log line may well quote one or two. */
  #isOneBadRow(from: number, to: number): boolean {
    const bytes = this.#bytes;
    let [objects, hasFault] = [0, false];
    for (let at = from; at < to; ) {
      if (bytes[at] <= SPACE || (bytes[at] === COMMA && objects > 0)) at++;
      else if (pastAside(bytes, at) > at) at = pastAside(bytes, at);
      else {
        const { end, isBroken } = (bytes[at] === OPEN_BRACE ? extentOfObject : extentOfStray)(
          bytes,
          at,
          to,
          true,
        ) as Extent;
        if (bytes[at] === OPEN_BRACE) objects++;
        hasFault ||= isBroken;
        at = end;
      }
    }
    if (!hasFault || objects < 2) return hasFault;
    return this.#firstObject(bytes, from) === undefined && !bytes.subarray(from, to).includes('}{"');
  }

  #other(from: number, limit: number, isLast: boolean): number {
    const bytes = this.#bytes;
    if (ASIDE_STARTS.includes(bytes[from])) {
      const isWhole = bytes[from] === 0xef ? from + 3 <= limit : bytes.includes(LINE_FEED, from);
      if (!isWhole && !isLast) return GAVE_UP;
      if (pastAside(bytes, from) > from) return pastAside(bytes, from);
    }
    const item = this.#inArray ? endOfValue(bytes, from, limit) : undefined;
    const extent =
      item === undefined || (item === GAVE_UP && isLast)
        ? extentOfStray(bytes, from, limit, isLast)
        : item !== GAVE_UP && { end: Math.max(item, from + 1), isBroken: item === from };
    if (!extent) return GAVE_UP;
    this.#give(this.line, from, extent, false);
    return this.#passed(from, extent.end);
  }

  #object(from: number, limit: number, isLast: boolean): number {
    const bytes = this.#bytes;
    const judgedEnd = Math.min(limit, from + JUDGED_BYTES);
    const whole = extentOfObject(bytes, from, judgedEnd, isLast && judgedEnd === limit);
    if (!whole && judgedEnd === limit) return GAVE_UP;
    const isSmall = whole && !whole.isBroken && whole.end - from <= ROW_BYTES_MAX;
    if (isSmall && this.#sink.takesQuickly?.(this.line, from, whole.end)) return this.#passed(from, whole.end);

    const { verdict, outline } = this.#judge(from, whole?.end ?? judgedEnd);
    if (verdict.kind === "wrapper") {
      const { line } = this;
      const { path } = verdict;
      if (this.#knownPaths.size < KNOWN_PATHS_MAX) this.#knownPaths.add(path);
      this.#wasBroken = false;
      const open = {
        line,
        path,
        isLarge: !whole,
        walk: new WrapperWalk(line, this.#columns, this.#wanted(path), outline),
      };
      if (!whole) return this.#walkOn(open, from + 1, limit, isLast);
      return this.#walkOn(open, from + 1, whole.end, true);
    }
    if (!whole && verdict.kind === "unclear") throw new InputError(`On line ${this.line}, ${verdict.reason}`);
    const extent = whole ?? extentOfObject(bytes, from, limit, isLast);
    if (!extent) return GAVE_UP;
    if (verdict.kind === "event" && verdict.warning) this.#sink.warn?.(verdict.warning);
    if (verdict.kind === "unclear" && !extent.isBroken) this.#sink.refuse(this.line, from, extent.end, verdict.reason);
    else if (verdict.kind !== "empty" || extent.isBroken || !whole) this.#give(this.line, from, extent, false);
    return this.#passed(from, extent.end);
  }

  #judge(from: number, to: number): { readonly verdict: Verdict; readonly outline?: Outline } {
    const path = this.#declaredPath;
    const mayWrap = path === undefined ? this.#bytes.subarray(from, to).includes(OPEN_BRACKET) : path !== NO_WRAPPER;
    if (!mayWrap) return { verdict: { kind: "event" } };
    const walk = new WrapperWalk(0, this.#columns, path === undefined ? undefined : { path, found() {}, missing() {} });
    walk.advance(this.#bytes, from + 1, to, true);
    const { outline } = walk;
    const declared: Verdict | undefined =
      path === undefined ? undefined : outline.hasPath ? { kind: "wrapper", path } : { kind: "event" };
    const verdict = declared ?? judge(outline, this.#time, this.#knownPaths);
    return { verdict: verdict.kind !== "event" && outline.isControlMessage ? { kind: "empty" } : verdict, outline };
  }

  #wanted(path: string): Wanted {
    return {
      path,
      found: (line, from, extent) => {
        this.#wasBroken = extent.isBroken;
        this.#give(line, from, extent, true);
      },
      missing: (line, at, reason) => this.#sink.refuse(line, at, at, reason),
    };
  }

  #walkOn(open: OpenWrapper, from: number, limit: number, isLast: boolean): number {
    const { walk, line, path, isLarge } = open;
    const at = walk.advance(this.#bytes, from, limit, isLast);
    this.line = walk.line;
    this.#open = walk.isDone || isLast ? undefined : open;
    if (this.#open) return at;
    if (!walk.isDone) {
      const reason = `the wrapper that starts on line ${line} is not closed. Is it cut short?`;
      if (!this.#wasBroken || at < limit) this.#sink.refuse(line, at, limit, reason);
      return this.#passed(at, limit);
    }
    // What came after the part that was judged may cast doubt on it.
    const verdict = isLarge && this.#declaredPath === undefined && judge(walk.outline, this.#time, this.#knownPaths);
    if (verdict && !(verdict.kind === "wrapper" && verdict.path === path)) {
      throw new InputError(
        `The events in '${path}' were read, but the wrapper on line ${line} has the job's columns elsewhere too. Say where the events are with the table option '${EVENTS_PATH}'.`,
      );
    }
    return at;
  }

  #give(line: number, from: number, { end, isBroken }: Extent, isUnwrapped: boolean): void {
    if (isBroken) this.#sink.refuse(line, from, end, faultIn(textBetween(this.#bytes, from, end)));
    else this.#sink.event(line, from, end, isUnwrapped);
  }

  #passed(from: number, to: number): number {
    this.line += lineFeedsBetween(this.#bytes, from, to);
    return to;
  }
}

function faultIn(text: string): string {
  try {
    parseJson(text);
    return NOT_AN_OBJECT;
  } catch (error) {
    if (error instanceof RowError) return error.message;
    throw error;
  }
}
