import { closeSync, openSync, readSync } from "node:fs";
import { LINE_FEED } from "../formats/ascii.ts";
import { CHUNK_BYTES } from "./unpack.ts";

/**
 * A chunk ends with a line where it can, so that the decoder need not join it to the next. The rest is read again.
 * If it `reuses` memory, which is much faster, a chunk is overwritten by the next but one.
 */
export function* fileChunks(path: string, reuses: boolean): Iterable<Buffer> {
  const file = openSync(path, "r");
  const lastTwo: Buffer[] = [];
  try {
    for (let position = 0, turn = 0; ; turn = 1 - turn) {
      const chunk = (reuses && lastTwo[turn]) || Buffer.allocUnsafeSlow(CHUNK_BYTES);
      lastTwo[turn] = chunk;
      const read = readSync(file, chunk, 0, chunk.length, position);
      if (read === 0) return;
      const lineEnd = chunk.lastIndexOf(LINE_FEED, read - 1) + 1;
      const length = lineEnd > CHUNK_BYTES / 2 ? lineEnd : read;
      position += length;
      yield chunk.subarray(0, length);
    }
  } finally {
    closeSync(file);
  }
}
