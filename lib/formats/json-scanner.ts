/** The fast path for JSON: one object on one line, from bytes into columns. It gives up on whatever looks unusual. */

import { RowError } from "../errors.ts";
import { ROW_BYTES_MAX } from "../limits.ts";
import { parseJson } from "../values/json.ts";
import type { Value } from "../values/types.ts";
import {
  BACKSLASH,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  LINE_FEED,
  NO_BYTES,
  NO_VIEW,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
  SPACE,
} from "./ascii.ts";
import type { Sightings } from "./events.ts";
import { BOOLEAN, DOUBLE, EXACT, TEXT, TIME, UNUSED } from "./field-kinds.ts";
import type { Field } from "./fields.ts";
import type { Scalars } from "./scalars.ts";

const [NULL_WORD, TRUE_WORD, ALSE_WORD] = ["null", "true", "alse"].map((word) => Buffer.from(word).readInt32LE());

export const GAVE_UP = -1;
/** Bounds the memory that objects with ever new names can claim. */
const MEMBERS_MAX = 512;

/** A name met in the input. */
export interface Member {
  readonly name: string;
  /** The bytes of the name in its quotes, and the colon. */
  readonly length: number;
  readonly words: Int32Array;
  readonly field: Field | undefined;
  readonly kind: number;
  /** The member that followed it last time, and most likely will again. */
  next: Member | undefined;
}

/** Where the JSON value at `from` ends, judged by its quotes and brackets alone. */
export function endOfValue(bytes: Buffer, from: number, limit: number): number {
  let depth = 0;
  for (let at = from; at < limit; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      for (at++; at < limit && bytes[at] !== QUOTE && bytes[at] !== LINE_FEED; at++) if (bytes[at] === BACKSLASH) at++;
      if (depth === 0) return at < limit ? at + 1 : GAVE_UP;
    } else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) depth++;
    else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) {
      if (--depth <= 0) return depth === 0 ? at + 1 : at;
    } else if (depth === 0 && (byte === COMMA || byte <= SPACE)) return at;
  }
  return GAVE_UP;
}

export class JsonScanner {
  /** Whether the last object had an array in a member that is no column, and so may be a wrapper. */
  skippedArray = false;
  /** In the order in which they were met. */
  readonly members: Member[] = [];
  readonly #fields: readonly Field[];
  readonly #scalars: Scalars;
  readonly #sightings: Sightings;
  readonly #members = new Map<string, Member>();
  readonly #opening: Member = {
    name: "",
    length: 0,
    words: new Int32Array(0),
    field: undefined,
    kind: UNUSED,
    next: undefined,
  };
  #bytes = NO_BYTES;
  #view = NO_VIEW;
  /** A stretch without line feeds, up to one. A line may hold megabytes of events, so its end is looked for once. */
  #stretch = { from: 0, lineEnd: -1 };

  constructor(fields: readonly Field[], scalars: Scalars, sightings: Sightings) {
    this.#fields = fields;
    this.#scalars = scalars;
    this.#sightings = sightings;
  }

  /** A line feed must follow each object. */
  use(bytes: Buffer): void {
    this.#bytes = bytes;
    this.#stretch = { from: 0, lineEnd: -1 };
    this.#view = this.#scalars.use(bytes);
  }

  /** Puts an object's values in row `row`, and returns where the object ends. It is one function to be fast. */
  scan(from: number, columns: Value[][], row: number): number {
    const bytes = this.#bytes;
    const scalars = this.#scalars;
    if (bytes[from] !== OPEN_BRACE) return GAVE_UP;
    this.skippedArray = false;
    let member = this.#opening;
    for (let at = from + 1; ; at++) {
      while (bytes[at] === SPACE) at++;
      if (member.next === undefined || !this.#spells(member.next, at)) member.next = this.#memberAt(at);
      if (member.next === undefined) return GAVE_UP;
      member = member.next;
      at += member.length;
      while (bytes[at] === SPACE) at++;

      const { kind } = member;
      const field = member.field as Field;
      let end = GAVE_UP;
      if (bytes[at] !== QUOTE) {
        if (kind === EXACT) {
          const number = scalars.exact(at, field);
          if (!Number.isNaN(number)) {
            if (field.isRead) columns[field.index][row] = number;
            end = scalars.end;
          }
        } else if (kind === DOUBLE || kind === UNUSED) {
          const number = scalars.double(at);
          if (!Number.isNaN(number)) {
            if (kind === DOUBLE && field.isRead) columns[field.index][row] = number;
            end = scalars.end;
          }
        }
        // An exponent is left to the parser.
        if (end !== GAVE_UP && (bytes[end] | 0x20) === 0x65) end = GAVE_UP;
      } else if (kind === TIME) {
        const time = scalars.timestamp(at + 1, field);
        if (!Number.isNaN(time) && bytes[scalars.end] === QUOTE) {
          if (field.isRead) columns[field.index][row] = time;
          end = scalars.end + 1;
        }
      } else if (kind === TEXT || kind === UNUSED) {
        end = this.#plainStringEnd(at + 1);
        if (kind === TEXT && end !== GAVE_UP) columns[field.index][row] = scalars.cell(at + 1, end - 1);
      }
      at = end === GAVE_UP ? this.#anyValue(member, at, columns, row) : end;

      if (at === GAVE_UP) return GAVE_UP;
      while (bytes[at] === SPACE) at++;
      if (bytes[at] !== COMMA) return bytes[at] === CLOSE_BRACE ? at + 1 : GAVE_UP;
    }
  }

  /** Compares four bytes at a time. The last word may overlap the one before. */
  #spells({ length, words }: Member, at: number): boolean {
    const view = this.#view;
    if (at + length > this.#bytes.length) return false;
    const last = words.length - 1;
    for (let n = 0; n < last; n++) if (view.getInt32(at + 4 * n, true) !== words[n]) return false;
    return view.getInt32(at + length - 4, true) === words[last];
  }

  #memberAt(from: number): Member | undefined {
    const end = this.#bytes[from] === QUOTE ? this.#plainStringEnd(from + 1) : GAVE_UP;
    const length = end + 1 - from;
    if (length < 4 || this.#bytes[end] !== COLON) return undefined;
    const name = this.#scalars.text(from + 1, end - 1);
    const known = this.#members.get(name);
    if (known) return this.#spells(known, from) ? known : undefined;
    if (this.#fields.some(({ alias }) => alias === name)) return undefined;
    const field = this.#fields.find((declared) => declared.name === name);
    const words = new Int32Array(Math.ceil(length / 4));
    for (let n = 0; n < words.length; n++) words[n] = this.#view.getInt32(from + Math.min(4 * n, length - 4), true);
    const member: Member = { name, length, words, field, kind: field?.kind ?? UNUSED, next: undefined };
    if (field) this.#sightings.declared.add(name);
    if (this.#members.size < MEMBERS_MAX) {
      this.#members.set(name, member);
      this.members.push(member);
      if (!field) this.#sightings.others.add(name);
    }
    return member;
  }

  /** Past the closing quote of a string without escapes, given its first character. */
  #plainStringEnd(first: number): number {
    const bytes = this.#bytes;
    let at = first;
    for (let byte = bytes[at]; byte !== QUOTE; byte = bytes[++at])
      if (byte < SPACE || byte === BACKSLASH) return GAVE_UP;
    return at + 1;
  }

  #anyValue({ field, kind }: Member, at: number, columns: Value[][], row: number): number {
    const bytes = this.#bytes;
    const word = at + 5 < bytes.length ? this.#view.getInt32(at, true) : 0;
    const isFalse = word !== 0 && bytes[at] === 0x66 && this.#view.getInt32(at + 1, true) === ALSE_WORD;
    const takesBoolean = kind === UNUSED || kind === BOOLEAN;
    if (word === NULL_WORD || (takesBoolean && (word === TRUE_WORD || isFalse))) {
      if (field?.isRead) columns[field.index][row] = word === NULL_WORD ? null : !isFalse;
      return at + (isFalse ? 5 : 4);
    }
    if (at < this.#stretch.from || at > this.#stretch.lineEnd)
      this.#stretch = { from: at, lineEnd: bytes.indexOf(LINE_FEED, at) };
    const end = endOfValue(bytes, at, this.#stretch.lineEnd);
    if (end === GAVE_UP || end - at > ROW_BYTES_MAX) return GAVE_UP;
    try {
      const text = this.#scalars.decode(at, end);
      if (!field && text.includes("[")) this.skippedArray = true;
      const json = parseJson(text, 1);
      const value = field && kind !== UNUSED ? field.convert(json) : null;
      if (field?.isRead) columns[field.index][row] = value;
      return end;
    } catch (error) {
      if (error instanceof RowError) return GAVE_UP;
      throw error;
    }
  }
}
