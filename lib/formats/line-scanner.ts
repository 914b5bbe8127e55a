/** The fastest path for JSON Lines: WebAssembly takes stretches of usual lines, and leaves any other line to its caller. */

import { ROW_BYTES_MAX } from "../limits.ts";
import type { Value } from "../values/types.ts";
import { LINE_FEED } from "./ascii.ts";
import type { EventsBuilder } from "./events.ts";
import { BOOLEAN, EXACT, TEXT } from "./field-kinds.ts";
import type { Field } from "./fields.ts";
import type { Member } from "./json-scanner.ts";

type Constant =
  | "INPUT"
  | "INPUT_BYTES"
  | "STARTS"
  | "ENDS"
  | "VALUES"
  | "TEXTS"
  | "TEXT_BYTES"
  | "MEMORY_BYTES"
  | "ROWS_MAX"
  | "COLUMNS_MAX"
  | "MEMBERS_MAX"
  | "NAME_BYTES_MAX";

/** What `assembly/lines.ts` exports, and explains. */
export type ScannerExports = Readonly<Record<Constant | "stoppedAt" | "textCount", { readonly value: number }>> & {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): void };
  startTable(columns: number, required: number, isUtc: boolean): void;
  addMember(length: number, kind: number, column: number, scale: number, bound: number, isInstant: boolean): number;
  scan(from: number, to: number, rowsMax: number, rowBytesMax: number): number;
  clearTexts(): void;
};

/** What one reader scans for. */
export interface Scanned {
  /** The fields that are read, with those that may not be NULL first. */
  readonly fields: readonly Field[];
  readonly required: number;
  readonly isUtc: boolean;
  /** The names met so far. A line with any other is left to the caller, which adds it. */
  readonly members: readonly Member[];
}

const PAGE_BYTES = 65_536;
/** Short of the scanner's own limit by more than one scan is likely to add. */
const TEXTS_ENOUGH = 240_000;

/** It holds some megabytes, so the readers of one thread share one. */
export class LineScanner {
  readonly #wasm: ScannerExports;
  readonly #memory: Buffer;
  readonly #inputAt: number;
  readonly #inputBytes: number;
  readonly #represent: (text: string) => Value;
  /** By number, what stands for each text in a column. */
  #texts: Value[] = [];
  #scanned: Scanned | undefined;
  #membersTold = 0;
  /** The part of the input that has been copied in. */
  #loaded: { readonly bytes: Buffer; readonly from: number; readonly to: number } | undefined;

  /** A text that may recur is put in its column as what `represent` makes of it. */
  constructor(wasm: ScannerExports, represent: (text: string) => Value = (text) => text) {
    wasm.memory.grow(Math.ceil(wasm.MEMORY_BYTES.value / PAGE_BYTES));
    this.#wasm = wasm;
    this.#memory = Buffer.from(wasm.memory.buffer);
    this.#inputAt = wasm.INPUT.value;
    this.#inputBytes = wasm.INPUT_BYTES.value;
    this.#represent = represent;
  }

  clearTexts(): void {
    this.#wasm.clearTexts();
    this.#texts = [];
  }

  /**
   * Takes lines from `from` on, of which the first is number `line`, and returns where it stopped. Up to `limit`, where a
   * line ends, the bytes must be UTF-8 and must not change between calls.
   */
  scan(scanned: Scanned, bytes: Buffer, from: number, limit: number, line: number, into: EventsBuilder): number {
    const wasm = this.#wasm;
    if (scanned.fields.length > wasm.COLUMNS_MAX.value) return from;
    this.#tell(scanned);
    if (this.#texts.length > TEXTS_ENOUGH) this.clearTexts();
    const loaded = this.#load(bytes, from, limit);
    const rowsMax = Math.min(wasm.ROWS_MAX.value, into.room);
    const rows = wasm.scan(from - loaded.from, loaded.to - loaded.from, rowsMax, ROW_BYTES_MAX);
    if (rows === 0) return from;
    this.#readNewTexts();
    const { buffer } = wasm.memory;
    for (const [n, field] of scanned.fields.entries()) {
      const values = new Float64Array(buffer, wasm.VALUES.value + 8 * wasm.ROWS_MAX.value * n, rows);
      this.#append(field, values, into.columns[field.index]);
    }
    const [starts, ends] = [wasm.STARTS, wasm.ENDS].map(({ value }) => new Int32Array(buffer, value, rows));
    into.acceptLines(line, loaded.from, starts, ends);
    return loaded.from + wasm.stoppedAt.value;
  }

  #tell(scanned: Scanned): void {
    const wasm = this.#wasm;
    const { fields, required, isUtc, members } = scanned;
    if (scanned !== this.#scanned) {
      wasm.startTable(fields.length, required, isUtc);
      [this.#scanned, this.#membersTold] = [scanned, 0];
    }
    for (; this.#membersTold < Math.min(members.length, wasm.MEMBERS_MAX.value); this.#membersTold++) {
      const { name, kind, field } = members[this.#membersTold];
      const spelling = Buffer.from(`"${name}":`);
      if (spelling.length > wasm.NAME_BYTES_MAX.value) continue;
      const column = field?.isRead ? fields.indexOf(field) : wasm.COLUMNS_MAX.value;
      const { scale = 0, bound = 0, isInstant = false } = field ?? {};
      this.#memory.set(spelling, wasm.addMember(spelling.length, kind, column, scale, bound, isInstant));
    }
  }

  #load(bytes: Buffer, from: number, limit: number): { readonly from: number; readonly to: number } {
    const loaded = this.#loaded;
    if (loaded?.bytes === bytes && from >= loaded.from && from < loaded.to) return loaded;
    const end = Math.min(limit, from + this.#inputBytes);
    const to = Math.max(from, bytes.lastIndexOf(LINE_FEED, end - 1) + 1);
    this.#memory.set(bytes.subarray(from, to), this.#inputAt);
    this.#loaded = { bytes, from, to };
    return this.#loaded;
  }

  #readNewTexts(): void {
    const memory = this.#memory;
    const [first, each, count] = [this.#wasm.TEXTS.value, this.#wasm.TEXT_BYTES.value, this.#wasm.textCount.value];
    while (this.#texts.length < count) {
      const from = first + each * this.#texts.length;
      let to = from;
      while (memory[to] !== 0) to++;
      this.#texts.push(this.#represent(memory.toString("utf8", from, to)));
    }
  }

  /** Each kind has a loop of its own. One that met arrays of several kinds would make V8 convert them to the slowest. */
  #append({ kind, bound }: Field, values: Float64Array, column: Value[]): void {
    const first = column.length;
    column.length += values.length;
    if (kind === TEXT) this.#putTexts(values, column, first);
    else if (kind === BOOLEAN) putBooleans(values, column, first);
    else if (kind === EXACT && (bound <= 2 ** 31 || areSmall(values))) putSmall(values, column, first);
    else putDoubles(values, column, first);
  }

  #putTexts(values: Float64Array, column: Value[], first: number): void {
    const texts = this.#texts;
    for (let row = 0; row < values.length; row++)
      column[first + row] = values[row] >= 0 ? texts[values[row] | 0] : this.#textAt(values[row]);
  }

  /** One that has no number. */
  #textAt(code: number): string | null {
    if (Number.isNaN(code)) return null;
    const from = this.#inputAt + Math.floor(-code / this.#inputBytes);
    return this.#memory.toString("utf8", from, from + (-code % this.#inputBytes));
  }
}

function areSmall(values: Float64Array): boolean {
  for (let row = 0; row < values.length; row++) if (Math.abs(values[row]) >= 2 ** 31) return false;
  return true;
}

function putBooleans(values: Float64Array, column: Value[], first: number): void {
  for (let row = 0; row < values.length; row++)
    column[first + row] = Number.isNaN(values[row]) ? null : values[row] === 1;
}

function putSmall(values: Float64Array, column: Value[], first: number): void {
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) column[first + row] = null;
    else column[first + row] = values[row] | 0;
  }
}

function putDoubles(values: Float64Array, column: Value[], first: number): void {
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) column[first + row] = null;
    else column[first + row] = values[row];
  }
}
