/** Files and standard input as chunks of bytes, unpacked if need be. */

import { createReadStream, readdirSync, statSync } from "node:fs";
import { extname, join } from "node:path";
import type { Readable } from "node:stream";
import { InputError, messageOf } from "../errors.ts";
import type { Format } from "../formats/decoder.ts";
import { fileChunks } from "./file-chunks.ts";
import { CHUNK_BYTES, type Origin, unpacked } from "./unpack.ts";

export interface Input {
  readonly name: string;
  readonly format: Format | undefined;
  /** On disk, if known. */
  readonly bytes: number | undefined;
  /** `onRead` is told the bytes read from disk. If it `reuses` memory, a chunk may be overwritten by the next but one. */
  chunks(onRead?: (bytes: number) => void, reuses?: boolean): AsyncIterable<Buffer>;
}

/** What compression adds to a file's name. */
export const PACKED_ENDING = /(\.(gz|zstd?|br|zz|deflate))+$/i;

/** An error in reading an input, with the input's name. */
export function naming({ name }: Input, error: unknown): unknown {
  return error instanceof InputError ? new InputError(`${name}: ${error.message}`) : error;
}

/** A folder stands for the files in it, in order of name. */
export function inputsAt(path: string): Input[] {
  if (path === "-")
    return [
      {
        name: "standard input",
        format: undefined,
        bytes: undefined,
        chunks: (onRead) => chunksOf(process.stdin, {}, onRead),
      },
    ];
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new InputError(`Cannot read ${path}: there is no such file.`);
  if (stats.isDirectory())
    return readdirSync(path)
      .filter((name) => !/^[._]/.test(name))
      .sort()
      .flatMap((name) => inputsAt(join(path, name)));
  const name = path.replace(PACKED_ENDING, "");
  const format = /\.(jsonl?|ndjson)$/i.test(name) ? "json" : /\.[ct]sv$/i.test(name) ? "csv" : undefined;
  const bytes = stats.isFile() ? stats.size : undefined;
  const origin = { ending: extname(path).toLowerCase(), file: bytes === undefined ? undefined : { path, bytes } };
  const chunks: Input["chunks"] = (onRead, reuses = false) =>
    chunksOf(
      origin.file ? fileChunks(path, reuses) : createReadStream(path, { highWaterMark: CHUNK_BYTES }),
      origin,
      onRead,
    );
  return [{ name: path, format, bytes, chunks }];
}

async function* chunksOf(
  source: Readable | Iterable<Buffer>,
  origin: Origin,
  onRead: (bytes: number) => void = () => {},
): AsyncIterable<Buffer> {
  const counted = async function* (): AsyncGenerator<Buffer, void> {
    for await (const chunk of source) {
      onRead(chunk.length);
      yield chunk;
    }
  };
  const chunks = counted();
  try {
    yield* unpacked(chunks, origin, onRead);
  } catch (error) {
    throw new InputError(messageOf(error));
  } finally {
    if ("destroy" in source) source.destroy();
    else await chunks.return();
  }
}
