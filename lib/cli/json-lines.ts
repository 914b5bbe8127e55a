/** Result rows as JSON Lines. Joining strings would take longer than computing the rows, so this writes bytes. */

import { BACKSLASH, CLOSE_BRACE, COLON, DOT, LINE_FEED, MINUS, QUOTE, SPACE, ZERO } from "../formats/ascii.ts";
import { DAY, floorTo } from "../time/calendar.ts";
import { dateText } from "../time/format.ts";
import { jsonSerializer, quote, type Serializer } from "../values/text.ts";
import { type Column, isInteger, type Value } from "../values/types.ts";

type Columns = readonly ArrayLike<Value>[];

const UTF8_BYTES_PER_UNIT_MAX = 3;
/** Longer text is quicker to hand to the runtime. */
const PLAIN_TEXT_MAX = 96;
/** With its quotes, and the end of its row. */
const PLAIN_VALUE_BYTES_MAX = PLAIN_TEXT_MAX + 4;
const NOT_PLAIN = -1;
const TILDE = 0x7e;

/** Bytes that are written again and again, eight at a time. UTF-8 never spells a NaN, whose bits might not be kept. */
interface Fixed {
  readonly words: Float64Array;
  readonly length: number;
}

function fixed(text: string): Fixed {
  const length = Buffer.byteLength(text);
  const words = new Float64Array(Math.ceil(length / 8));
  const bytes = Buffer.from(words.buffer);
  bytes.write(text);
  return { words: words.map((_, n) => bytes.readDoubleLE(8 * n)), length };
}

interface Cell {
  /** What comes before its value. */
  readonly label: string;
  /** The digits after the point, for an integer or a DECIMAL. */
  readonly scale: number | undefined;
  readonly isText: boolean;
  readonly isTimestamp: boolean;
  readonly serialize: Serializer;
}

export class JsonLines {
  readonly #cells: readonly Cell[];
  readonly #labels: readonly Fixed[];
  #bytes = Buffer.alloc(0);
  /** Those of the batch before, which may still be on their way out. */
  #lastBytes = Buffer.alloc(0);
  #view = new DataView(this.#bytes.buffer);

  constructor(schema: readonly Column[]) {
    this.#cells = schema.map(({ name, type }, n) => ({
      label: `${n === 0 ? "{" : ","}${quote(name)}:`,
      scale: type.kind === "DECIMAL" ? type.scale : isInteger(type) ? 0 : undefined,
      isText: type.kind === "STRING",
      isTimestamp: type.kind === "TIMESTAMP",
      serialize: jsonSerializer(type),
    }));
    this.#labels = this.#cells.map(({ label }) => fixed(label));
  }

  /** The next call but one overwrites the bytes. */
  print(columns: Columns, count: number): Uint8Array {
    const cells = this.#cells;
    if (count === 0) return this.#bytes.subarray(0, 0);
    [this.#bytes, this.#lastBytes] = [this.#lastBytes, this.#bytes];
    this.#view = new DataView(this.#bytes.buffer);
    // The first columns are often a window's bounds, which many rows share and which are dear to serialize.
    const first = cells.findIndex((_, n) => n === cells.length - 1 || !isConstant(columns[n], count));
    const shared = cells.slice(0, first).map(({ label, serialize }, n) => label + serialize(columns[n][0]));
    const labels = this.#labels.with(first, fixed(shared.join("") + cells[first].label));
    const end = this.#rows(columns, count, first, labels);
    return this.#bytes.subarray(0, end);
  }

  /** Returns where they end. */
  #rows(columns: Columns, count: number, first: number, labels: readonly Fixed[]): number {
    const cells = this.#cells;
    let at = 0;
    for (let row = 0; row < count; row++) {
      for (let n = first; n < cells.length; n++) {
        const { words, length } = labels[n];
        if (at + length + PLAIN_VALUE_BYTES_MAX > this.#bytes.length) this.#grow(at, length);
        const view = this.#view;
        for (let word = 0; word < words.length; word++) view.setFloat64(at + 8 * word, words[word], true);
        at = this.#value(cells[n], columns[n][row], at + length);
      }
      this.#bytes[at++] = CLOSE_BRACE;
      this.#bytes[at++] = LINE_FEED;
    }
    return at;
  }

  #grow(used: number, more: number): void {
    const bytes = Buffer.allocUnsafeSlow(2 * (used + more + PLAIN_VALUE_BYTES_MAX));
    this.#bytes.copy(bytes, 0, 0, used);
    [this.#bytes, this.#view] = [bytes, new DataView(bytes.buffer)];
  }

  #value({ scale, isText, isTimestamp, serialize }: Cell, value: Value, at: number): number {
    if (scale === 0 && typeof value === "number" && (value | 0) === value)
      return writeInteger(this.#bytes, at, value | 0);
    if (scale && typeof value === "number" && Number.isSafeInteger(value))
      return writeDecimal(this.#bytes, at, value, scale);
    if (isTimestamp && Number.isInteger(value)) return writeTimestamp(this.#bytes, at, value as number);
    const end = isText && typeof value === "string" ? writePlainText(this.#bytes, at, value) : NOT_PLAIN;
    return end === NOT_PLAIN ? this.#json(serialize(value), at) : end;
  }

  #json(text: string, at: number): number {
    const most = text.length * UTF8_BYTES_PER_UNIT_MAX;
    if (at + most + PLAIN_VALUE_BYTES_MAX > this.#bytes.length) this.#grow(at, most);
    const end = text.length <= PLAIN_TEXT_MAX ? writeAscii(this.#bytes, at, text) : NOT_PLAIN;
    return end === NOT_PLAIN ? at + this.#bytes.write(text, at) : end;
  }
}

function writeInteger(bytes: Buffer, from: number, value: number): number {
  let first = from;
  if (value < 0) bytes[first++] = MINUS;
  let rest = Math.abs(value) >>> 0;
  let end = first + 1;
  for (let bound = 10; bound <= rest; bound *= 10) end++;
  for (let at = end - 1; at >= first; at--, rest = (rest / 10) >>> 0) bytes[at] = ZERO + (rest % 10);
  return end;
}

/** As `decimalText` has it. */
function writeDecimal(bytes: Buffer, from: number, unscaled: number, scale: number): number {
  let first = from;
  if (unscaled < 0) bytes[first++] = MINUS;
  let rest = Math.abs(unscaled);
  let digits = 1;
  for (let bound = 10; bound <= rest; bound *= 10) digits++;
  const end = first + Math.max(digits, scale + 1) + 1;
  for (let at = end - 1; at >= first; at--) {
    if (at === end - 1 - scale) bytes[at--] = DOT;
    const tens = Math.floor(rest / 10);
    bytes[at] = ZERO + (rest - 10 * tens);
    rest = tens;
  }
  return end;
}

function writePair(bytes: Buffer, at: number, before: number, value: number): void {
  bytes[at] = before;
  bytes[at + 1] = ZERO + ((value / 10) | 0);
  bytes[at + 2] = ZERO + (value % 10);
}

/** As `timestampText` has it, in quotes, for whole milliseconds. */
function writeTimestamp(bytes: Buffer, from: number, time: number): number {
  const ms = (time - floorTo(time, DAY)) | 0;
  const seconds = (ms / 1000) | 0;
  bytes[from] = QUOTE;
  let at = writeAscii(bytes, from + 1, dateText(time));
  writePair(bytes, at, SPACE, (seconds / 3600) | 0);
  writePair(bytes, at + 3, COLON, ((seconds / 60) | 0) % 60);
  writePair(bytes, at + 6, COLON, seconds % 60);
  at += 9;
  if (ms % 1000 > 0) bytes[at++] = DOT;
  for (let rest = ms % 1000; rest > 0; rest = (rest % 100) * 10) bytes[at++] = ZERO + ((rest / 100) | 0);
  bytes[at] = QUOTE;
  return at + 1;
}

/** In quotes, if it is short ASCII that needs no escape. */
function writePlainText(bytes: Buffer, from: number, text: string): number {
  if (text.length > PLAIN_TEXT_MAX) return NOT_PLAIN;
  let at = from;
  bytes[at++] = QUOTE;
  for (let n = 0; n < text.length; n++) {
    const unit = text.charCodeAt(n);
    if (unit < SPACE || unit > TILDE || unit === QUOTE || unit === BACKSLASH) return NOT_PLAIN;
    bytes[at++] = unit;
  }
  bytes[at++] = QUOTE;
  return at;
}

function writeAscii(bytes: Buffer, from: number, text: string): number {
  for (let n = 0; n < text.length; n++) {
    const unit = text.charCodeAt(n);
    if (unit > TILDE) return NOT_PLAIN;
    bytes[from + n] = unit;
  }
  return from + text.length;
}

function isConstant(column: ArrayLike<Value>, count: number): boolean {
  const first = column[0];
  // Zero and minus zero are equal, but are not written alike.
  if (first === 0) return false;
  for (let row = 1; row < count; row++) if (column[row] !== first) return false;
  return true;
}
