/**
 * Plain data to bytes and back. DynamoDB bills by the kilobyte, so a list of like things is stored as columns: integers
 * as varints, sorted text without its shared prefixes, records field by field. Deflate then finds much more to remove.
 *
 * The tags are part of the stored format. Add to them, but never renumber them.
 */

import { deflateRawSync, inflateRawSync } from "node:zlib";
import { ByteReader, ByteWriter, damaged } from "./bytes.ts";
import { Cell } from "./cell.ts";

const CONSTANTS: readonly unknown[] = [
  null,
  undefined,
  false,
  true,
  Number.POSITIVE_INFINITY,
  Number.NEGATIVE_INFINITY,
];
const VALUE = {
  integer: 6,
  double: 7,
  bigint: 8,
  text: 9,
  bytes: 10,
  date: 11,
  cell: 12,
  list: 13,
  set: 14,
  map: 15,
  record: 16,
};
const LIST = { mixed: 0, integers: 1, deltas: 2, texts: 3, tuples: 4, records: 5, lists: 6, sets: 7, gapped: 8 };
const PACKING = { plain: 0, deflated: 1 };

const DEPTH_MAX = 2000;
/** Below this, columns and compression cost more than they save. */
const COLUMN_ITEMS_MIN = 3;
const STATE_COMPRESSION: Compression = { level: 6, above: 32 };

/**
 * Text that deflate may refer to without storing it: the field names in every head, which would otherwise take a fifth of
 * its kilobyte. Stored data refers to them by their distance from the end, so add only at the start, and change nothing.
 */
const DICTIONARY = Buffer.from(
  "batchsenderpartssinksnamecolumnssinkstatestimerslivestalepagespiecesindexrunafterleftfromuntilidsrunsmergearrivedAt" +
    "rowPrintdroppedseengatheringchoresDueinputssharestablesstampOffsetMsannounced" +
    "jobschemafirstResultresultsfirstRejectrejectshandoverscolumnskeyschangeswindow_startendtypekindprecisionTIMESTAMP" +
    "STRINGBIGINTstartendaccumulatorsclosedsendAtshownkeyspagesalarmskeysvalueskeyscolumnssavednodesmergeuntidynextcursor" +
    "namewatermarkseenAtexcusedpositiondefaultfingerprintepochmarkscursorreceiptssourceslastInputstageoperatordueclockDue" +
    "outboxdeliveredrejectshandoverscountersqueuesequenceatwatermarkclockfirstArrivalhasExpiredKeyspassed" +
    "receivedaggregatedfilteredlatefailedduplicatesresultsjectedResults",
);

type Fields = Record<string, unknown>;

interface Encoded {
  readonly bytes: Uint8Array;
  /** The cells that the data holds, in the order that `decode` wants them. Their content is not in `bytes`. */
  readonly cells: Cell<unknown>[];
}

/** Deflate's level, and the size above which to use it. */
interface Compression {
  readonly level: number;
  readonly above: number;
}

export function encode(data: unknown, { level, above }: Compression = STATE_COMPRESSION): Encoded {
  const encoder = new Encoder();
  encoder.writer.byte(PACKING.plain);
  encoder.value(data);
  const plain = encoder.writer.finish();
  if (plain.length <= above) return { bytes: plain, cells: encoder.cells };
  const deflated = Buffer.concat([
    Buffer.of(PACKING.deflated),
    deflateRawSync(plain.subarray(1), { level, dictionary: DICTIONARY }),
  ]);
  return { bytes: deflated.length < plain.length ? deflated : plain, cells: encoder.cells };
}

export function decode(bytes: Uint8Array, cells: readonly Cell<unknown>[] = []): unknown {
  let plain = bytes.subarray(1);
  if (bytes[0] === PACKING.deflated) {
    try {
      plain = inflateRawSync(plain, { dictionary: DICTIONARY });
    } catch {
      throw damaged("it does not inflate");
    }
  } else if (bytes[0] !== PACKING.plain) throw damaged("its packing is unknown");
  return new Decoder(plain, cells).value(0);
}

const isInteger = (item: unknown): item is number => Number.isSafeInteger(item) && (item !== 0 || 1 / item > 0);

/** Reused, since making a typed array takes as long as filling a short one. */
const SCRATCH = new Float64Array(8192);

/** A list's integers, and the places of its other items. Lists come in several of V8's kinds, so only this loop meets them. */
function integersIn(items: readonly unknown[]): { readonly integers: Float64Array; readonly gaps: number[] } {
  const integers = items.length <= SCRATCH.length ? SCRATCH : new Float64Array(items.length);
  const gaps: number[] = [];
  let count = 0;
  for (let n = 0; n < items.length; n++) {
    const item = items[n];
    if (isInteger(item)) integers[count++] = item;
    else gaps.push(n);
  }
  return { integers: integers.subarray(0, count), gaps };
}

const isRecord = (item: unknown): item is Fields =>
  typeof item === "object" && item !== null && Object.getPrototypeOf(item) === Object.prototype;

/** Of the start that two texts share. Stopping at a surrogate keeps each pair whole. */
function sharedLength(a: string, b: string): number {
  const limit = Math.min(a.length, b.length);
  let length = 0;
  while (length < limit && a.charCodeAt(length) === b.charCodeAt(length) && b.charCodeAt(length) < 0xd800) length++;
  return length;
}

class Encoder {
  readonly writer = new ByteWriter();
  readonly cells: Cell<unknown>[] = [];

  value(item: unknown): void {
    const { writer } = this;
    if (isInteger(item)) this.#tag(VALUE.integer).signed(item);
    else if (typeof item === "string") this.#tag(VALUE.text).text(item);
    else if (CONSTANTS.includes(item)) writer.byte(CONSTANTS.indexOf(item));
    else if (typeof item === "number") this.#tag(VALUE.double).double(item);
    else if (typeof item === "bigint") this.#tag(VALUE.bigint).text(String(item));
    else if (item instanceof Uint8Array) this.#tag(VALUE.bytes).bytes(item);
    else if (item instanceof Date) this.#tag(VALUE.date).double(item.getTime());
    else if (Array.isArray(item)) this.#lists(VALUE.list, item);
    else if (item instanceof Set) this.#lists(VALUE.set, [...item]);
    else if (item instanceof Map) this.#lists(VALUE.map, [...item.keys()], [...item.values()]);
    else if (item instanceof Cell) {
      writer.byte(VALUE.cell);
      this.cells.push(item);
    } else this.#lists(VALUE.record, Object.keys(item as Fields), Object.values(item as Fields));
  }

  #tag(tag: number): ByteWriter {
    this.writer.byte(tag);
    return this.writer;
  }

  /** Lists of one length. */
  #lists(tag: number, ...lists: (readonly unknown[])[]): void {
    this.#tag(tag).unsigned(lists[0].length);
    for (const list of lists) this.#items(list);
  }

  #items(items: readonly unknown[]): void {
    if (items.length < COLUMN_ITEMS_MIN) this.#mixed(items);
    else if (items.every((item) => typeof item === "string")) this.#texts(items);
    else if (items.every(Array.isArray)) this.#arrays(items);
    else if (items.every((item) => item instanceof Set)) {
      this.#ragged(
        LIST.sets,
        items.map((set) => [...set]),
      );
    } else if (items.every(isRecord)) this.#records(items);
    else this.#numbers(items);
  }

  /** Integers may have a few other values among them, such as NULL or no watermark yet. */
  #numbers(items: readonly unknown[]): void {
    const { integers, gaps } = integersIn(items);
    if (integers.length < COLUMN_ITEMS_MIN * (gaps.length + 1)) this.#mixed(items);
    else if (gaps.length === 0) this.#integers(integers);
    else {
      // Encoding the gaps uses the scratch list again.
      const own = integers.slice();
      const others = gaps.map((n) => items[n]);
      this.#lists(LIST.gapped, gaps, others);
      this.#integers(own);
    }
  }

  #mixed(items: readonly unknown[]): void {
    if (items.length > 0) this.writer.byte(LIST.mixed);
    for (const item of items) this.value(item);
  }

  /** It may overwrite them. */
  #integers(items: Float64Array): void {
    let sizes = 0;
    let steps = 0;
    let largest = Math.abs(items[0]);
    for (let n = 1; n < items.length; n++) {
      sizes += Math.abs(items[n]);
      steps += Math.abs(items[n] - items[n - 1]);
      largest = Math.max(largest, Math.abs(items[n]));
    }
    const deltas = steps < sizes / 4 && largest < 2 ** 52;
    for (let n = items.length - 1; deltas && n > 0; n--) items[n] -= items[n - 1];
    this.#tag(deltas ? LIST.deltas : LIST.integers).allSigned(items);
  }

  #texts(items: readonly string[]): void {
    const writer = this.#tag(LIST.texts);
    const shared = new Array<number>(items.length);
    for (let n = 0; n < items.length; n++) {
      shared[n] = n === 0 ? 0 : sharedLength(items[n - 1], items[n]);
      writer.unsigned(shared[n]);
    }
    for (let n = 0; n < items.length; n++) writer.unsigned(items[n].length - shared[n]);
    writer.tails(items, shared);
  }

  #arrays(items: readonly unknown[][]): void {
    const width = items[0].length;
    if (width > 0 && width < items.length && items.every((item) => item.length === width)) {
      this.#tag(LIST.tuples).unsigned(width);
      for (let n = 0; n < width; n++) this.#items(items.map((item) => item[n]));
    } else if (items.every((item) => item.length < items.length)) this.#ragged(LIST.lists, items);
    // A few long lists are columns already.
    else this.#mixed(items);
  }

  #ragged(tag: number, items: readonly unknown[][]): void {
    const writer = this.#tag(tag);
    const flat: unknown[] = [];
    for (const item of items) {
      writer.unsigned(item.length);
      for (const member of item) flat.push(member);
    }
    this.#items(flat);
  }

  #records(items: readonly Fields[]): void {
    const names = Object.keys(items[0]);
    const alike = (item: Fields): boolean => {
      const own = Object.keys(item);
      return own.length === names.length && own.every((name, n) => name === names[n]);
    };
    if (names.length > 0 && items.every(alike)) {
      this.#lists(LIST.records, names);
      for (const name of names) this.#items(items.map((item) => item[name]));
    } else this.#mixed(items);
  }
}

class Decoder {
  readonly #reader: ByteReader;
  readonly #cells: Iterator<Cell<unknown>, undefined>;

  constructor(bytes: Uint8Array, cells: readonly Cell<unknown>[]) {
    this.#reader = new ByteReader(bytes);
    this.#cells = cells.values();
  }

  value(depth: number): unknown {
    const reader = this.#reader;
    const tag = reader.byte();
    if (tag < CONSTANTS.length) return CONSTANTS[tag];
    switch (tag) {
      case VALUE.integer:
        return reader.signed();
      case VALUE.double:
        return reader.double();
      case VALUE.bigint:
        return this.#bigint();
      case VALUE.text:
        return reader.text();
      case VALUE.bytes:
        return new Uint8Array(reader.bytes());
      case VALUE.date:
        return new Date(reader.double());
      case VALUE.cell:
        return this.#cell();
      case VALUE.list:
        return this.#items(reader.unsigned(), depth);
      case VALUE.set:
        return new Set(this.#items(reader.unsigned(), depth));
      case VALUE.map:
      case VALUE.record: {
        const keys = this.#items(reader.unsigned(), depth);
        const values = this.#items(keys.length, depth);
        return tag === VALUE.map ? new Map(keys.map((key, n) => [key, values[n]])) : record(keys, (n) => values[n]);
      }
      default:
        throw damaged(`tag ${tag} is unknown`);
    }
  }

  #bigint(): bigint {
    const digits = this.#reader.text();
    if (!/^-?\d+$/.test(digits)) throw damaged("an integer has no digits");
    return BigInt(digits);
  }

  #cell(): Cell<unknown> {
    const { value } = this.#cells.next();
    if (!value) throw damaged("a reference is missing");
    return value;
  }

  #items(count: number, outerDepth: number): unknown[] {
    const reader = this.#reader;
    if (reader.expect(count) === 0) return [];
    const depth = outerDepth + 1;
    if (depth > DEPTH_MAX) throw damaged("it nests too deep");
    const tag = reader.byte();
    switch (tag) {
      case LIST.mixed:
        return times(count, () => this.value(depth));
      case LIST.integers:
      case LIST.deltas:
        return tag === LIST.deltas ? reader.runningTotals(count) : reader.allSigned(count);
      case LIST.texts:
        return this.#texts(count);
      case LIST.tuples: {
        const columns = times(reader.expect(reader.unsigned()), () => this.#items(count, depth));
        return times(count, (n) => columns.map((column) => column[n]));
      }
      case LIST.records: {
        const names = this.#items(reader.unsigned(), depth);
        const columns = names.map(() => this.#items(count, depth));
        return times(count, (n) => record(names, (field) => columns[field][n]));
      }
      case LIST.gapped:
        return this.#gapped(count, depth);
      case LIST.lists:
        return this.#ragged(count, depth);
      case LIST.sets:
        return this.#ragged(count, depth).map((members) => new Set(members));
      default:
        throw damaged(`list tag ${tag} is unknown`);
    }
  }

  #gapped(count: number, depth: number): unknown[] {
    const gaps = this.#items(this.#reader.unsigned(), depth);
    const others = this.#items(gaps.length, depth);
    const integers = this.#items(count - gaps.length, depth);
    // The commonest gap is the watermark before a batch's first row.
    if (gaps.length === 1) {
      integers.splice(gaps[0] as number, 0, others[0]);
      return integers;
    }
    let gap = 0;
    return times(count, (n) => (gaps[gap] === n ? others[gap++] : integers[n - gap]));
  }

  #texts(count: number): string[] {
    const [shared, lengths] = [this.#reader.allUnsigned(count), this.#reader.allUnsigned(count)];
    const rests = this.#reader.text();
    const texts = new Array<string>(count);
    for (let n = 0, previous = "", at = 0; n < count; at += lengths[n++]) {
      previous = previous.slice(0, shared[n]) + rests.slice(at, at + lengths[n]);
      texts[n] = previous;
    }
    return texts;
  }

  #ragged(count: number, depth: number): unknown[][] {
    const lengths = this.#reader.allUnsigned(count);
    const flat = this.#items(
      lengths.reduce((total, length) => total + length, 0),
      depth,
    );
    let at = 0;
    return lengths.map((length) => {
      at += length;
      return flat.slice(at - length, at);
    });
  }
}

function times<T>(count: number, make: (n: number) => T): T[] {
  const items: T[] = [];
  for (let n = 0; n < count; n++) items.push(make(n));
  return items;
}

function record(names: readonly unknown[], valueAt: (n: number) => unknown): Fields {
  const fields: Fields = {};
  for (let n = 0; n < names.length; n++) {
    const name = names[n];
    if (typeof name !== "string") throw damaged("a field has no name");
    // Assigning is several times quicker, but under this one name it would set the prototype.
    if (name === "__proto__") return Object.fromEntries(names.map((each, at) => [each, valueAt(at)]));
    fields[name] = valueAt(n);
  }
  return fields;
}
