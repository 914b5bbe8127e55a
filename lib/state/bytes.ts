import { crc32 } from "node:zlib";
import { StateError } from "../errors.ts";

export function damaged(cause: string): StateError {
  return new StateError(`Stored data is damaged (${cause}). Restore it from a backup; nothing was overwritten.`);
}

const CHECKSUM_BYTES = 4;
/** Up to these, a loop is quicker than the calls into Node.js that write a text, or that cut and join one. */
const SHORT_TEXT_MAX = 100;
const SHORT_TAIL_MAX = 24;

/** The bytes and their checksum. Without one, a changed bit in a sum would go unnoticed. */
export function sealed(bytes: Uint8Array): Buffer {
  const whole = Buffer.concat([bytes], bytes.length + CHECKSUM_BYTES);
  whole.writeUInt32LE(crc32(bytes), bytes.length);
  return whole;
}

export function unsealed(whole: Uint8Array): Uint8Array {
  const bytes = whole.subarray(0, -CHECKSUM_BYTES);
  const isSound = bytes.length > 0 && Buffer.from(whole.subarray(bytes.length)).readUInt32LE() === crc32(bytes);
  if (!isSound) throw damaged("its checksum is wrong");
  return bytes;
}

export class ByteWriter {
  #buffer = Buffer.allocUnsafe(1024);
  #length = 0;

  #reserve(bytes: number): void {
    if (this.#length + bytes <= this.#buffer.length) return;
    const grown = Buffer.allocUnsafe(2 * (this.#length + bytes));
    this.#buffer.copy(grown, 0, 0, this.#length);
    this.#buffer = grown;
  }

  byte(value: number): void {
    this.#reserve(1);
    this.#buffer[this.#length++] = value;
  }

  /** Seven bits a byte, lowest first. */
  unsigned(value: number): void {
    this.#reserve(8);
    let rest = value;
    for (; rest >= 2 ** 31; rest = Math.floor(rest / 128)) this.#buffer[this.#length++] = (rest & 127) | 128;
    for (; rest >= 128; rest >>>= 7) this.#buffer[this.#length++] = (rest & 127) | 128;
    this.#buffer[this.#length++] = rest;
  }

  /** The sign shares the first byte, since doubling a large integer to make room for it would lose a bit. */
  signed(value: number): void {
    const size = Math.abs(value);
    this.byte((size & 63) | (value < 0 ? 64 : 0) | (size >= 64 ? 128 : 0));
    if (size >= 64) this.unsigned(Math.floor(size / 64));
  }

  /** Most integers in a column take one byte or two. */
  allSigned(values: Float64Array): void {
    this.#reserve(9 * values.length + 8);
    const buffer = this.#buffer;
    let at = this.#length;
    for (let n = 0; n < values.length; n++) {
      const value = values[n];
      if (value >= 0 && value < 64) buffer[at++] = value;
      else if (value >= 64 && value < 64 * 128) {
        buffer[at++] = (value & 63) | 128;
        buffer[at++] = value >> 6;
      } else {
        this.#length = at;
        this.signed(value);
        at = this.#length;
      }
    }
    this.#length = at;
  }

  double(value: number): void {
    this.#reserve(8);
    this.#length = this.#buffer.writeDoubleLE(value, this.#length);
  }

  bytes(value: Uint8Array): void {
    this.unsigned(value.length);
    this.#reserve(value.length);
    this.#buffer.set(value, this.#length);
    this.#length += value.length;
  }

  text(value: string): void {
    const before = this.#length;
    if (value.length <= SHORT_TEXT_MAX) {
      this.unsigned(value.length);
      if (this.#tryAscii(value, 0)) return;
    }
    this.#length = before;
    const size = Buffer.byteLength(value);
    this.unsigned(size);
    this.#reserve(size);
    this.#length += this.#buffer.write(value, this.#length);
  }

  /** One text, joined from each of these without its first `skipped` characters. */
  tails(texts: readonly string[], skipped: readonly number[]): void {
    const before = this.#length;
    let length = 0;
    for (let n = 0; n < texts.length; n++) length += texts[n].length - skipped[n];
    if (length <= SHORT_TAIL_MAX * texts.length) {
      this.unsigned(length);
      if (texts.every((text, n) => this.#tryAscii(text, skipped[n]))) return;
    }
    this.#length = before;
    this.text(texts.map((text, n) => text.slice(skipped[n])).join(""));
  }

  #tryAscii(value: string, from: number): boolean {
    this.#reserve(value.length - from);
    const buffer = this.#buffer;
    let at = this.#length;
    for (let n = from; n < value.length; n++) {
      const code = value.charCodeAt(n);
      if (code > 127) return false;
      buffer[at++] = code;
    }
    this.#length = at;
    return true;
  }

  finish(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }
}

export class ByteReader {
  readonly #buffer: Buffer;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#buffer = asBuffer(bytes);
  }

  byte(): number {
    if (this.#at >= this.#buffer.length) throw damaged("it ends early");
    return this.#buffer[this.#at++];
  }

  unsigned(): number {
    let value = 0;
    for (let weight = 1; weight < 2 ** 56; weight *= 128) {
      const byte = this.byte();
      value += (byte & 127) * weight;
      if (byte < 128) return value;
    }
    throw damaged("a number is too long");
  }

  signed(): number {
    const first = this.byte();
    const size = (first & 63) + (first & 128 ? this.unsigned() * 64 : 0);
    return first & 64 ? -size : size;
  }

  // Each of these fills a list of its own, so that V8 sees one kind of number in each.

  allUnsigned(count: number): number[] {
    const items = new Array<number>(count);
    for (let n = 0; n < count; n++) items[n] = this.unsigned();
    return items;
  }

  allSigned(count: number): number[] {
    const items = new Array<number>(count);
    for (let n = 0; n < count; n++) items[n] = this.signed();
    return items;
  }

  runningTotals(count: number): number[] {
    const items = new Array<number>(count);
    for (let n = 0, total = 0; n < count; n++) {
      total += this.signed();
      items[n] = total;
    }
    return items;
  }

  /** Every item takes a byte at least, so a damaged count cannot claim more memory than the input has bytes. */
  expect(items: number): number {
    if (!(items >= 0 && items <= this.#buffer.length - this.#at)) throw damaged("it ends early");
    return items;
  }

  double(): number {
    this.#at += this.expect(8);
    return this.#buffer.readDoubleLE(this.#at - 8);
  }

  bytes(): Buffer {
    const size = this.expect(this.unsigned());
    this.#at += size;
    return this.#buffer.subarray(this.#at - size, this.#at);
  }

  text(): string {
    return this.bytes().toString();
  }
}

export const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
