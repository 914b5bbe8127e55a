import { InputError } from "../errors.ts";
import { INFLATED_BYTES_MAX } from "../limits.ts";
import { LINE_FEED, NO_BYTES } from "./ascii.ts";
import { SIGNATURE_BYTES, type Transcoder, transcoderFor } from "./encoding.ts";
import { EVENTS_PATH } from "./event-shape.ts";

const LAST_LINE_END = Buffer.of(LINE_FEED);

/** The part of a file that has come but is not yet used, in UTF-8. A chunk may end in the middle of a row. */
export class PendingBytes {
  /** The file's first bytes, while they are too few to tell its encoding. */
  #opening = NO_BYTES;
  #transcode: Transcoder | undefined;
  #rest = NO_BYTES;

  get rest(): Buffer {
    return this.#rest;
  }

  /** The rest, and this chunk after it. The last chunk gets a line feed. */
  followedBy(chunk: Buffer, isLast: boolean): Buffer {
    let fresh = chunk;
    if (!this.#transcode) {
      if (this.#opening.length > 0) fresh = Buffer.concat([this.#opening, chunk]);
      if (fresh.length < SIGNATURE_BYTES && !isLast) {
        this.#opening = fresh;
        return NO_BYTES;
      }
      this.#transcode = transcoderFor(fresh);
    }
    const text = this.#transcode(fresh, isLast);
    if (isLast) return Buffer.concat([this.#rest, text, LAST_LINE_END]);
    return this.#rest.length === 0 ? text : Buffer.concat([this.#rest, text]);
  }

  /** Holds the bytes that were not used, which start on `line`. */
  keep(rest: Buffer, line: number): void {
    this.#rest = rest;
    if (rest.length > INFLATED_BYTES_MAX)
      throw new InputError(
        `Line ${line} starts a row of over ${INFLATED_BYTES_MAX >> 20} MB. Give one event a line. If they are in a JSON wrapper, say where with the table option '${EVENTS_PATH}'.`,
      );
  }
}
