/**
 * Reads the commonest spellings of values straight from bytes, which is where most of a run's time goes.
 * A number reader gives NaN for anything else, and the caller falls back to the plain converter.
 */

import { isUtf8 } from "node:buffer";
import { dateOf, HOUR, MINUTE, SECOND } from "../time/calendar.ts";
import type { Zone } from "../time/zone.ts";
import type { Value } from "../values/types.ts";
import { CAPITAL_T, CAPITAL_Z, COLON, DOT, MINUS, NO_BYTES, NO_VIEW, SPACE, ZERO } from "./ascii.ts";
import { legacyText } from "./encoding.ts";
import type { Field } from "./fields.ts";
import { RECENT_BYTES_MAX, RecentTexts } from "./recent-texts.ts";

const POWERS_OF_TEN = Array.from({ length: 16 }, (_, n) => Number(`1e${n}`));
/** So many digits always fit a double exactly. */
const DIGITS_MAX = 15;

/** Shared, so that each request to a warm handler finds the keys of the last. */
const SHARED_TEXTS = new RecentTexts((text) => text);

export class Scalars {
  /** Where the last value ended. */
  end = 0;
  /** Whether some text was not UTF-8, and was read as Windows-1252. */
  sawLegacyText = false;
  readonly zone: Zone;
  readonly #cells: RecentTexts<Value>;
  #bytes = NO_BYTES;
  #view = NO_VIEW;
  #fractionDigits = 0;
  /** The first 19 bytes of the last timestamp, and the day and second that they spell. */
  readonly #lastWords = new Int32Array(5);
  #lastDay = Number.NaN;
  #lastSecond = Number.NaN;

  constructor(zone: Zone, cells: RecentTexts<Value> = SHARED_TEXTS) {
    this.#cells = cells;
    this.zone = zone;
  }

  /** The bytes must end in a line feed, which stops every scan. */
  use(bytes: Buffer): DataView {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    return this.#view;
  }

  /** The digits of a number such as -12.50, as an integer. */
  #digits(from: number): number {
    const bytes = this.#bytes;
    const first = bytes[from] === MINUS ? from + 1 : from;
    let at = first;
    let value = 0;
    for (let digit = bytes[at] - ZERO; digit >= 0 && digit <= 9; digit = bytes[++at] - ZERO) value = value * 10 + digit;
    const whole = at - first;
    let fraction = 0;
    if (bytes[at] === DOT) {
      for (let digit = bytes[++at] - ZERO; digit >= 0 && digit <= 9; digit = bytes[++at] - ZERO)
        value = value * 10 + digit;
      fraction = at - first - whole - 1;
      if (fraction === 0) return Number.NaN;
    }
    if (whole === 0 || whole + fraction > DIGITS_MAX || (whole > 1 && bytes[first] === ZERO)) return Number.NaN;
    this.end = at;
    this.#fractionDigits = fraction;
    return first === from ? value : value === 0 ? Number.NaN : -value;
  }

  exact(from: number, { scale, bound }: Field): number {
    const digits = this.#digits(from);
    if (this.#fractionDigits > scale) return Number.NaN;
    const value = scale === 0 ? digits : digits * POWERS_OF_TEN[scale - this.#fractionDigits];
    return value < bound && value > -bound ? value : Number.NaN;
  }

  double(from: number): number {
    return this.#digits(from) / POWERS_OF_TEN[this.#fractionDigits];
  }

  /** `2024-03-01 09:00:00`, with T for the space, up to three decimals and a Z allowed. */
  timestamp(from: number, { isInstant }: Field): number {
    const bytes = this.#bytes;
    if (from + 20 > bytes.length) return Number.NaN;
    const view = this.#view;
    const last = this.#lastWords;
    const isSameSecond =
      view.getInt32(from + 15, true) === last[4] &&
      view.getInt32(from + 12, true) === last[3] &&
      view.getInt32(from + 8, true) === last[2] &&
      view.getInt32(from + 4, true) === last[1] &&
      view.getInt32(from, true) === last[0];
    if (!isSameSecond) this.#readSecond(from);
    let at = from + 19;
    let milliseconds = 0;
    if (bytes[at] === DOT) {
      for (let digit = bytes[++at] - ZERO; digit >= 0 && digit <= 9 && at < from + 23; digit = bytes[++at] - ZERO) {
        milliseconds = milliseconds * 10 + digit;
      }
      if (at < from + 23) milliseconds *= at === from + 22 ? 10 : 100;
    }
    const time = this.#lastSecond + milliseconds;
    const endsInZ = bytes[at] === CAPITAL_Z;
    this.end = endsInZ ? at + 1 : at;
    if (endsInZ === isInstant || Number.isNaN(time)) return time;
    return endsInZ ? this.zone.toLocal(time) : this.zone.toInstant(time);
  }

  #readSecond(from: number): void {
    const bytes = this.#bytes;
    const last = this.#lastWords;
    let isSameDay = true;
    for (let n = 0; n < 5; n++) {
      const word = this.#view.getInt32(from + Math.min(4 * n, 15), true);
      if (n < 3 && word !== last[n]) isSameDay = false;
      last[n] = word;
    }
    if (!isSameDay) {
      const isDate = bytes[from + 4] === MINUS && bytes[from + 7] === MINUS;
      const isDivided = bytes[from + 10] === SPACE || bytes[from + 10] === CAPITAL_T;
      const date = dateOf(this.#pair(from) * 100 + this.#pair(from + 2), this.#pair(from + 5), this.#pair(from + 8));
      this.#lastDay = isDate && isDivided && date !== undefined ? date : Number.NaN;
    }
    const hour = this.#pair(from + 11);
    const minute = this.#pair(from + 14);
    const second = this.#pair(from + 17);
    const isClock = bytes[from + 13] === COLON && bytes[from + 16] === COLON && hour < 24 && minute < 60 && second < 60;
    this.#lastSecond = isClock ? this.#lastDay + hour * HOUR + minute * MINUTE + second * SECOND : Number.NaN;
  }

  #pair(at: number): number {
    const tens = this.#bytes[at] - ZERO;
    const units = this.#bytes[at + 1] - ZERO;
    return tens >= 0 && tens <= 9 && units >= 0 && units <= 9 ? tens * 10 + units : Number.NaN;
  }

  text(from: number, to: number): string {
    return this.#textIn(SHARED_TEXTS, from, to);
  }

  /** A text that goes straight into a column. */
  cell(from: number, to: number): Value {
    return this.#textIn(this.#cells, from, to);
  }

  #textIn<Text>(recent: RecentTexts<Text>, from: number, to: number): Text | string {
    if (to - from > RECENT_BYTES_MAX || to + 4 > this.#bytes.length) return this.decode(from, to);
    return recent.find(this.#view, from, to - from) ?? this.#newText(recent, from, to);
  }

  #newText<Text>(recent: RecentTexts<Text>, from: number, to: number): Text | string {
    const text = this.decode(from, to);
    // Another decoder must find for itself that its text is not UTF-8.
    return this.sawLegacyText ? text : recent.add(this.#view, from, text);
  }

  decode(from: number, to: number): string {
    const text = this.#bytes.toString("utf8", from, to);
    if (!text.includes("\ufffd") || isUtf8(this.#bytes.subarray(from, to))) return text;
    this.sawLegacyText = true;
    return legacyText(this.#bytes.subarray(from, to));
  }
}
