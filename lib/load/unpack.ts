/** Takes the compression off an input, layer by layer, and turns Parquet into JSON Lines. */

import { open } from "node:fs/promises";
import { pipeline, Readable, type Transform } from "node:stream";
import { createBrotliDecompress, createUnzip } from "node:zlib";
import { InputError, messageOf } from "../errors.ts";
import { isGzip, isZlib, isZstandard, LAYERS_MAX, SIGNATURE_BYTES } from "../formats/encoding.ts";

/** Small enough that a chunk's columns die young, which is what keeps garbage collection cheap. */
export const CHUNK_BYTES = 512 * 1024;

/** Parquet is read from its end, so one that is not a plain file must fit in memory. */
const PIPED_PARQUET_BYTES_MAX = 1024 * 1024 * 1024;

export interface Origin {
  /** Brotli and Hadoop's Snappy and LZ4 have no signature, so only the ending of a file's name can tell. */
  readonly ending?: string;
  /** Set if the chunks are those of a file on disk. */
  readonly file?: { readonly path: string; readonly bytes: number } | undefined;
}

export async function* unpacked(
  packed: AsyncIterable<Buffer>,
  { ending, file }: Origin,
  onRead: (bytes: number) => void,
): AsyncIterable<Buffer> {
  let chunks = packed;
  for (let layer = 0; ; layer++) {
    const [start, all] = await peek(chunks);
    const options = { chunkSize: CHUNK_BYTES };
    if (start.toString("latin1", 0, 4) === "PAR1")
      return yield* file && layer === 0 ? parquetFile(file, start.length, onRead) : parquetInMemory(all);
    if (layer === LAYERS_MAX) return yield* all;
    if (isGzip(start) || isZlib(start)) chunks = through(all, createUnzip(options), isGzip(start) ? "gzip" : "zlib");
    else if (isZstandard(start)) chunks = (await import("../formats/zstandard.ts")).unzstd(copied(all));
    else if (ending === ".br" && layer === 0) chunks = through(all, createBrotliDecompress(options), "Brotli");
    else if ((ending === ".snappy" || ending === ".lz4") && start.subarray(0, 64).includes(0))
      throw new InputError(
        `The input is compressed with ${ending === ".lz4" ? "LZ4" : "Snappy"}. Unpack it, or use gzip.`,
      );
    else return yield* all;
  }
}

/** The first bytes, and all the chunks again. A short first line of a live input is not held back. */
async function peek(chunks: AsyncIterable<Buffer>): Promise<[Buffer, AsyncIterable<Buffer>]> {
  const rest = chunks[Symbol.asyncIterator]();
  let start: Buffer = Buffer.alloc(0);
  while (start.length < SIGNATURE_BYTES && !start.includes("\n")) {
    const step = await rest.next();
    if (step.done) break;
    start = start.length === 0 ? step.value : Buffer.concat([start, step.value]);
  }
  const all = async function* (): AsyncIterable<Buffer> {
    if (start.length > 0) yield start;
    yield* { [Symbol.asyncIterator]: () => rest };
  };
  return [start, all()];
}

/** An unpacker reads ahead, and a file's chunks may share their memory. */
async function* copied(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

async function* through(chunks: AsyncIterable<Buffer>, unpacker: Transform, name: string): AsyncIterable<Buffer> {
  try {
    yield* pipeline(Readable.from(copied(chunks)), unpacker, () => {});
  } catch (error) {
    const isDamage = /^(Z_|ERR__ERROR)/.test(String((error as NodeJS.ErrnoException).code));
    throw isDamage ? new InputError(`Its ${name} data is damaged or cut short (${messageOf(error)}).`) : error;
  }
}

async function* parquetFile(
  { path, bytes }: NonNullable<Origin["file"]>,
  bytesCounted: number,
  onRead: (bytes: number) => void,
): AsyncIterable<Buffer> {
  const { parquetLines } = await import("../formats/parquet.ts");
  const handle = await open(path);
  const slice = async (from: number, to: number = bytes): Promise<ArrayBuffer> => {
    const part = new Uint8Array(Math.min(to, bytes) - from);
    await handle.read(part, 0, part.length, from);
    return part.buffer;
  };
  try {
    yield* parquetLines({ byteLength: bytes, slice }, (share) => onRead(share * (bytes - bytesCounted)));
  } finally {
    await handle.close();
  }
}

async function* parquetInMemory(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    size += chunk.length;
    if (size > PIPED_PARQUET_BYTES_MAX)
      throw new InputError(
        "It is Parquet of over 1 GB, which cannot be read from a pipe or an archive. Save it as a file.",
      );
  }
  const whole = Buffer.concat(parts.splice(0));
  const slice = (from: number, to?: number): ArrayBuffer => new Uint8Array(whole.subarray(from, to)).buffer;
  yield* (await import("../formats/parquet.ts")).parquetLines({ byteLength: size, slice }, () => {});
}
