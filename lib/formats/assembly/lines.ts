/**
 * AssemblyScript, which the build compiles to dist/lines.wasm. It reads flat JSON objects, one to a line, and stops at
 * the first line that has anything else. `../line-scanner.ts` fills its memory and reads the results.
 */

import { BOOLEAN, DOUBLE, EXACT, TEXT, TIME, UNUSED } from "../field-kinds";
import { clearTexts, TEXT_BYTES, TEXTS, TEXTS_END, textCount, textNumber } from "./texts";
import { cursor, digits, double, exact, timestamp } from "./values";

export { clearTexts, TEXT_BYTES, TEXTS, textCount };

export const INPUT_BYTES: i32 = 1 << 19;
export const ROWS_MAX: i32 = 4000;
export const COLUMNS_MAX: i32 = 64;
export const MEMBERS_MAX: i32 = 512;
export const NAME_BYTES_MAX: i32 = 80;
/** Loads of 16 bytes may reach past the last line. */
const MARGIN: i32 = 128;

export const INPUT: i32 = TEXTS_END;
/** Where each row's object starts and ends, counted from `INPUT`. */
export const STARTS: i32 = INPUT + INPUT_BYTES + MARGIN;
export const ENDS: i32 = STARTS + 4 * ROWS_MAX;
/** A double for each row, column after column. NULL is NaN. For texts, see `text`. */
export const VALUES: i32 = ENDS + 4 * ROWS_MAX;
const MEMBER_BYTES: i32 = 128;
const MEMBERS: i32 = VALUES + 8 * ROWS_MAX * (COLUMNS_MAX + 1);
export const MEMORY_BYTES: i32 = MEMBERS + MEMBER_BYTES * (MEMBERS_MAX + 1);

// The parts of a member, from its start. Its name comes first, with its quotes and the colon.
const LENGTH: usize = 80;
const KIND: usize = 84;
const COLUMN: usize = 88;
const SCALE: usize = 92;
/** The member that followed it last time, and most likely will again. */
const NEXT: usize = 96;
const IS_INSTANT: usize = 100;
const BOUND: usize = 104;

/** It stands for an object's opening brace. */
const OPENING: i32 = MEMBERS;
const NONE: i32 = 0;

let members: i32 = 0;
let columns: i32 = 0;
let required: i32 = 0;
let isUtc: bool = false;

/** Forgets the members. The first `requiredCount` of the columns may not be NULL. */
export function startTable(columnCount: i32, requiredCount: i32, zoneIsUtc: bool): void {
  members = 0;
  columns = columnCount;
  required = requiredCount;
  isUtc = zoneIsUtc;
  store<i32>(OPENING, NONE, NEXT);
}

/** Returns where its name must be put. A value that is only checked has the column `COLUMNS_MAX`. */
export function addMember(length: i32, kind: i32, column: i32, scale: i32, bound: f64, isInstant: bool): i32 {
  const member = MEMBERS + MEMBER_BYTES * ++members;
  store<i32>(member, length, LENGTH);
  store<i32>(member, kind, KIND);
  store<i32>(member, VALUES + 8 * ROWS_MAX * column, COLUMN);
  store<i32>(member, scale, SCALE);
  store<i32>(member, NONE, NEXT);
  store<bool>(member, isInstant, IS_INSTANT);
  store<f64>(member, bound, BOUND);
  return member;
}

/** Where the last `scan` stopped, counted from `INPUT`. */
export let stoppedAt: i32 = 0;

/** Takes lines from `from` up to `to`, where one ends. Returns how many. */
export function scan(from: i32, to: i32, rowsMax: i32, rowBytesMax: i32): i32 {
  let at = INPUT + from;
  let row = 0;
  for (; row < rowsMax && at < INPUT + to; row++) {
    for (let column = 0; column < columns; column++) store<f64>(VALUES + 8 * (ROWS_MAX * column + row), NaN);
    const end = object(at, row);
    if (end === NONE || end - at > rowBytesMax || lacksRequired(row)) break;
    let lineEnd = end;
    while (load<u8>(lineEnd) === 0x20 || load<u8>(lineEnd) === 0x0d) lineEnd++;
    if (load<u8>(lineEnd) !== 0x0a) break;
    store<i32>(STARTS + 4 * row, at - INPUT);
    store<i32>(ENDS + 4 * row, end - INPUT);
    at = lineEnd + 1;
  }
  stoppedAt = at - INPUT;
  return row;
}

function lacksRequired(row: i32): bool {
  for (let column = 0; column < required; column++) {
    const value = load<f64>(VALUES + 8 * (ROWS_MAX * column + row));
    if (Number.isNaN(value)) return true;
  }
  return false;
}

/** Returns where the object ends. */
function object(from: i32, row: i32): i32 {
  if (load<u8>(from) !== 0x7b) return NONE;
  let member = OPENING;
  let at = from;
  do {
    at = pastSpaces(at + 1);
    let next = load<i32>(member, NEXT);
    if (next === NONE || !spells(next, at)) {
      next = memberAt(at);
      if (next === NONE) return NONE;
      store<i32>(member, next, NEXT);
    }
    member = next;
    at = value(member, pastSpaces(at + load<i32>(member, LENGTH)), load<i32>(member, COLUMN) + 8 * row);
    if (at === NONE) return NONE;
    at = pastSpaces(at);
  } while (load<u8>(at) === 0x2c);
  return load<u8>(at) === 0x7d ? at + 1 : NONE;
}

function pastSpaces(from: i32): i32 {
  let at = from;
  while (load<u8>(at) === 0x20) at++;
  return at;
}

function spells(member: i32, at: i32): bool {
  const length = load<i32>(member, LENGTH);
  for (let n = 0; n < length; n += 16) {
    const same = ctz(~i8x16.bitmask(i8x16.eq(v128.load(member + n), v128.load(at + n))));
    if (same < 16) return n + same >= length;
  }
  return true;
}

function memberAt(at: i32): i32 {
  for (let n = 1; n <= members; n++) if (spells(MEMBERS + MEMBER_BYTES * n, at)) return MEMBERS + MEMBER_BYTES * n;
  return NONE;
}

const NULL_WORD: i32 = 0x6c6c756e;
const TRUE_WORD: i32 = 0x65757274;
const ALSE_WORD: i32 = 0x65736c61;

/** Stores the value at `into`, and returns where it ends. */
function value(member: i32, at: i32, into: i32): i32 {
  const kind = load<i32>(member, KIND);
  const first = load<u8>(at);
  let found: f64 = NaN;
  if (first === 0x22) {
    if (kind === TEXT || kind === UNUSED) {
      const quote = closingQuote(at + 1);
      if (quote === NONE) return NONE;
      if (kind === TEXT) store<f64>(into, text(at + 1, quote - at - 1));
      return quote + 1;
    }
    if (kind === TIME) found = timestamp(at + 1, load<bool>(member, IS_INSTANT), isUtc);
  } else if (first <= 0x39) {
    if (kind === EXACT) found = exact(at, load<i32>(member, SCALE), load<f64>(member, BOUND));
    else if (kind === DOUBLE) found = double(at);
    else if (kind === UNUSED) found = digits(at);
  } else {
    const word = load<i32>(at);
    const isFalse = first === 0x66 && load<i32>(at + 1) === ALSE_WORD;
    const isBoolean = (kind === BOOLEAN || kind === UNUSED) && (isFalse || word === TRUE_WORD);
    if (word !== NULL_WORD && !isBoolean) return NONE;
    store<f64>(into, isBoolean ? f64(!isFalse) : NaN);
    return at + (isFalse ? 5 : 4);
  }
  store<f64>(into, found);
  return Number.isNaN(found) ? NONE : cursor;
}

/** Of a string with no escapes, given its first character. A line feed stops the search at the latest. */
function closingQuote(first: i32): i32 {
  let at = first;
  let stops = 0;
  for (; stops === 0; at += 16) {
    const bytes = v128.load(at);
    const isSpecial = v128.or(i8x16.eq(bytes, i8x16.splat(0x22)), i8x16.eq(bytes, i8x16.splat(0x5c)));
    stops = i8x16.bitmask(v128.or(isSpecial, i8x16.lt_u(bytes, i8x16.splat(0x20))));
  }
  const stop = at - 16 + ctz(stops);
  return load<u8>(stop) === 0x22 ? stop : NONE;
}

/** Its number among the texts. One that has none is given as minus (its start times `INPUT_BYTES`, plus its length). */
function text(from: i32, length: i32): f64 {
  const known = textNumber(from, length);
  return known >= 0 ? f64(known) : -(f64(from - INPUT) * f64(INPUT_BYTES) + f64(length));
}
