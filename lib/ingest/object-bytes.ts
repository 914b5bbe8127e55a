/** The bytes of a stored object, unpacked, as a stream whose place can be saved and taken up by another invocation. */

import { NO_BYTES } from "../formats/ascii.ts";
import { isGzip, isZlib, isZstandard, LAYERS_MAX, SIGNATURE_BYTES } from "../formats/encoding.ts";
import { parquetLines } from "../formats/parquet.ts";
import { unzstd } from "../formats/zstandard.ts";
import { GUNZIP_STATE_FORMAT, Gunzip, type GunzipState, newGunzipState } from "./gunzip.ts";

export interface StoredObject {
  readonly size: number;
  /** Throws an InputError if the object can never be read. */
  read(from: number, to: number): Promise<Buffer>;
}

/** Zstandard can be entered only at its start, and Parquet at a row group. `skip` is the bytes given since then. */
export type Place =
  | { readonly kind: "plain"; readonly offset: number }
  | { readonly kind: "gzip"; readonly packed: Place; readonly state: GunzipState }
  | { readonly kind: "zstandard"; readonly packed: Place; readonly skip: number }
  | { readonly kind: "parquet"; readonly rowGroup: number; readonly skip: number };

/** Changes whenever a saved place would no longer mean the same. */
export const PLACE_FORMAT = `1, ${GUNZIP_STATE_FORMAT}`;

interface ByteStream {
  /** Gives fewer bytes only at the end. */
  read(count: number): Promise<Buffer>;
  place(): Place;
}

const RANGE_BYTES = 4 * 1024 * 1024;
/** Enough to see through every layer. A block of Zstandard is up to 128 KB. */
const SNIFFED_BYTES = 256 * 1024;

/** The start of an object, under as many layers of compression as it has. */
export async function startOf(object: StoredObject): Promise<Place> {
  const start = await object.read(0, Math.min(object.size, SNIFFED_BYTES));
  if (start.toString("latin1", 0, SIGNATURE_BYTES) === "PAR1") return { kind: "parquet", rowGroup: 0, skip: 0 };
  const sniffed: StoredObject = { size: start.length, read: async (from, to) => start.subarray(from, to) };
  let place: Place = { kind: "plain", offset: 0 };
  for (let layer = 0; layer < LAYERS_MAX; layer++) {
    const signature = await streamFrom(sniffed, place).read(SIGNATURE_BYTES);
    if (isGzip(signature) || isZlib(signature)) place = { kind: "gzip", packed: place, state: newGunzipState() };
    else if (isZstandard(signature)) place = { kind: "zstandard", packed: place, skip: 0 };
    else break;
  }
  return place;
}

export function streamFrom(object: StoredObject, place: Place): ByteStream {
  switch (place.kind) {
    case "plain": {
      const pieces = new Pieces(rangesOf(object, place.offset), 0);
      return { read: pieces.read, place: () => ({ ...place, offset: place.offset + pieces.passed }) };
    }
    case "gzip": {
      const packed = streamFrom(object, place.packed);
      const gunzip = new Gunzip(packed.read, place.state);
      return {
        read: (count) => gunzip.read(count),
        place: () => ({ ...place, packed: packed.place(), state: gunzip.save() }),
      };
    }
    case "zstandard": {
      const pieces = new Pieces(unzstd(piecesOf(streamFrom(object, place.packed))), place.skip);
      return { read: pieces.read, place: () => ({ ...place, skip: pieces.passed }) };
    }
    case "parquet": {
      let [rowGroup, groupStart] = [place.rowGroup, 0];
      const onGroupEnd = (): void => {
        [rowGroup, groupStart] = [rowGroup + 1, pieces.passed];
      };
      const pieces: Pieces = new Pieces(linesOfParquet(object, rowGroup, onGroupEnd), place.skip);
      return { read: pieces.read, place: () => ({ ...place, rowGroup, skip: pieces.passed - groupStart }) };
    }
  }
}

/** Turns pieces of any length into reads of a given length. It takes a piece only once the one before is used up. */
class Pieces {
  /** The bytes skipped and read. */
  passed: number;
  readonly #pieces: AsyncIterator<Buffer>;
  #skip: number;
  #piece: Buffer = NO_BYTES;

  constructor(pieces: AsyncIterable<Buffer>, skip: number) {
    this.#pieces = pieces[Symbol.asyncIterator]();
    this.#skip = skip;
    this.passed = skip;
  }

  readonly read = async (count: number): Promise<Buffer> => {
    const parts: Buffer[] = [];
    for (let wanted = count; wanted > 0; ) {
      if (this.#piece.length === 0) {
        const { done, value } = await this.#pieces.next();
        if (done) break;
        this.#piece = value.subarray(this.#skip);
        this.#skip = Math.max(0, this.#skip - value.length);
      }
      const part = this.#piece.subarray(0, wanted);
      parts.push(part);
      this.#piece = this.#piece.subarray(part.length);
      this.passed += part.length;
      wanted -= part.length;
    }
    return Buffer.concat(parts);
  };
}

async function* rangesOf(object: StoredObject, start: number): AsyncIterable<Buffer> {
  for (let from = start; from < object.size; from += RANGE_BYTES)
    yield await object.read(from, Math.min(object.size, from + RANGE_BYTES));
}

async function* piecesOf({ read }: ByteStream): AsyncIterable<Buffer> {
  for (let piece = await read(SNIFFED_BYTES); piece.length > 0; piece = await read(SNIFFED_BYTES)) yield piece;
}

async function* linesOfParquet(
  object: StoredObject,
  firstGroup: number,
  onGroupEnd: () => void,
): AsyncIterable<Buffer> {
  // The Parquet reader takes any error for damage, and a read that fails may well succeed next time.
  const failures: unknown[] = [];
  const slice = async (from: number, to: number = object.size): Promise<ArrayBuffer> => {
    const end = Math.min(to, object.size);
    if (!(from >= 0 && from < end)) return new ArrayBuffer(0);
    try {
      return new Uint8Array(await object.read(from, end)).buffer;
    } catch (error) {
      failures.push(error);
      throw error;
    }
  };
  try {
    yield* parquetLines({ byteLength: object.size, slice }, onGroupEnd, firstGroup);
  } catch (error) {
    throw failures[0] ?? error;
  }
}
