/** Events in a form that is cheap to pass between threads: numbers in typed arrays, and each text only once. */

import type { Column, Value } from "../values/types.ts";
import type { Arena } from "./arena.ts";
import type { Events, Problem } from "./events.ts";
import type { LineScanner } from "./line-scanner.ts";
import { RecentTexts } from "./recent-texts.ts";
import type { Spans } from "./spans.ts";

type PackedColumn = Int32Array | Float64Array | PackedTexts | Value[];

interface PackedTexts {
  readonly ids: Int32Array;
  /** Those that are too long to be likely to recur, in order. Their id is `LOOSE_ID`. */
  readonly loose: readonly string[];
}

export interface PackedEvents {
  readonly columns: readonly PackedColumn[];
  /** The ids of the texts that are new in this batch start here. */
  readonly firstId: number;
  readonly texts: readonly string[];
  readonly lines: Float64Array;
  readonly spans: Spans;
  readonly problems: Problem[];
}

/** Past this many characters, counting some for each text's bookkeeping, the texts are numbered afresh. */
const DICTIONARY_SIZE_MAX = 8_000_000;
const TEXT_OVERHEAD = 24;
const NULL_ID = -1;
const LOOSE_ID = -2;

/** The batches must be unpacked in the order in which they were packed. */
export class Packer {
  /** For the decoder, which then puts ids in STRING columns and saves a look-up for each row. */
  readonly decoderOptions: { readonly cells: RecentTexts<Value>; readonly lineScanner: LineScanner | undefined };
  readonly #isText: readonly boolean[];
  readonly #ids = new Map<string, number>();
  #fresh: string[] = [];
  #size = 0;

  constructor(
    schema: readonly Column[],
    lineScannerOf: (represent: (text: string) => Value) => LineScanner | undefined,
  ) {
    const represent = (text: string): Value => this.#idOf(text);
    this.decoderOptions = { cells: new RecentTexts(represent), lineScanner: lineScannerOf(represent) };
    this.#isText = schema.map(({ type }) => type.kind === "STRING");
  }

  pack({ columns, lines, spans, problems }: Events, arena: Arena): PackedEvents {
    const packed = columns.map((column, n) =>
      this.#isText[n] ? this.#packTexts(column, arena) : packNumbers(column, arena),
    );
    const texts = this.#fresh;
    const firstId = this.#ids.size - texts.length;
    this.#fresh = [];
    if (this.#size > DICTIONARY_SIZE_MAX) {
      this.#ids.clear();
      this.decoderOptions.cells.clear();
      this.decoderOptions.lineScanner?.clearTexts();
      this.#size = 0;
    }
    const count = lines.length;
    return {
      columns: packed,
      firstId,
      texts,
      lines: filled(arena.doubles(count), lines),
      spans: {
        bytes: filled(arena.bytes(spans.bytes.length), spans.bytes),
        starts: filled(arena.integers(count), spans.starts),
        ends: filled(arena.integers(count), spans.ends),
      },
      problems,
    };
  }

  #packTexts(column: readonly Value[], arena: Arena): PackedColumn {
    const ids = arena.integers(column.length);
    const loose: string[] = [];
    for (let row = 0; row < column.length; row++) {
      const cell = column[row];
      ids[row] = typeof cell === "number" ? cell : cell === null ? NULL_ID : LOOSE_ID;
      if (typeof cell === "string") loose.push(cell);
    }
    return { ids, loose };
  }

  #idOf(text: string): number {
    const known = this.#ids.get(text);
    if (known !== undefined) return known;
    this.#ids.set(text, this.#ids.size);
    this.#size += text.length + TEXT_OVERHEAD;
    this.#fresh.push(text);
    return this.#ids.size - 1;
  }
}

function filled<List extends { set(values: ArrayLike<number>): void }>(list: List, values: ArrayLike<number>): List {
  list.set(values);
  return list;
}

function packNumbers(column: Value[], arena: Arena): PackedColumn {
  if (typeof column[0] !== "number") return column;
  const mayBeIntegers = Number.isInteger(column.at(0)) && Math.abs(column.at(0) as number) < 2 ** 31;
  return (mayBeIntegers ? packIntegers(column, arena) : undefined) ?? packDoubles(column, arena) ?? column;
}

/** A longer text is seldom a key that needs it. */
const INTERNED_LENGTH_MAX = 24;

/** V8 keeps one copy of each property name, and tells two such strings apart by their addresses alone. */
function interned(text: string): string {
  const holder: Record<string, null> = Object.create(null);
  holder[text] = null;
  return Object.keys(holder)[0];
}

export class Unpacker {
  readonly #texts: string[] = [];

  unpack({ columns, firstId, texts, lines, spans, problems }: PackedEvents): Events {
    this.#texts.length = firstId;
    this.#learn(texts);
    return {
      columns: columns.map((column) => {
        if (Array.isArray(column)) return column;
        if ("ids" in column) return this.#textsOf(column);
        return column instanceof Int32Array ? integersOf(column) : doublesOf(column);
      }),
      textIds: columns.map((column) => ("ids" in column ? column.ids : undefined)),
      lines,
      spans,
      problems,
    };
  }

  #learn(texts: readonly string[]): void {
    for (const text of texts) this.#texts.push(text.length <= INTERNED_LENGTH_MAX ? interned(text) : text);
  }

  #textsOf({ ids, loose }: PackedTexts): Value[] {
    const texts = new Array<Value>(ids.length);
    const known = this.#texts;
    for (let row = 0, next = 0; row < ids.length; row++)
      texts[row] = ids[row] >= 0 ? known[ids[row]] : ids[row] === NULL_ID ? null : loose[next++];
    return texts;
  }
}

const isSmall = (value: Value): boolean => typeof value === "number" && Object.is(value | 0, value);

// These pairs are alike on purpose. A loop that meets arrays of both kinds makes V8 convert them all to the slower one.
function packIntegers(column: readonly Value[], arena: Arena): Int32Array | undefined {
  const packed = arena.integers(column.length);
  for (let row = 0; row < column.length; row++) {
    if (!isSmall(column[row])) return undefined;
    packed[row] = column[row] as number;
  }
  return packed;
}

function packDoubles(column: readonly Value[], arena: Arena): Float64Array | undefined {
  const packed = arena.doubles(column.length);
  for (let row = 0; row < column.length; row++) {
    if (typeof column[row] !== "number") return undefined;
    packed[row] = column[row] as number;
  }
  return packed;
}

function integersOf(packed: Int32Array): number[] {
  const integers = new Array<number>(packed.length);
  for (let row = 0; row < packed.length; row++) integers[row] = packed[row];
  return integers;
}

function doublesOf(packed: Float64Array): number[] {
  const doubles = new Array<number>(packed.length);
  for (let row = 0; row < packed.length; row++) doubles[row] = packed[row];
  return doubles;
}
