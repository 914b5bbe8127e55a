/**
 * Decodes a stored object a chunk at a time, and can start again near where it stopped.
 *
 * A decoder's state cannot be saved, but it is much the same after any event: it knows the header, or that it is inside
 * a wrapper. So a new decoder is given the object's opening, up to the end of some event, and then the bytes that follow a
 * later event. A bookmark says where those are. It is given out only once such a decoder has read the next chunk just
 * as the first one did. Without a bookmark, the object is decoded from its start.
 */

import { isDeepStrictEqual } from "node:util";
import { InputError } from "../errors.ts";
import { Decoder } from "../formats/decoder.ts";
import type { Events } from "../formats/events.ts";
import { textOf } from "../formats/spans.ts";
import { INFLATED_BYTES_MAX } from "../limits.ts";
import type { Decoding } from "../plan/decoding.ts";
import { type Place, type StoredObject, startOf, streamFrom } from "./object-bytes.ts";

/** Chunks are known by their numbers, so changing this would make a repeat count twice across an upgrade. */
export const CHUNK_BYTES = 256 * 1024;

export interface Bookmark {
  /** The next chunk, and where it starts. */
  readonly chunk: number;
  readonly place: Place;
  /** The bytes before that chunk that the decoder had not yet used. */
  readonly tail: Buffer;
  readonly openingBytes: number;
  /** How many lines lie between the opening and the tail. */
  readonly linesSkipped: number;
}

interface Chunk {
  readonly number: number;
  /** The events that it completes. */
  readonly events: Events;
  /** Where to start so that this chunk comes first. Undefined if that does not work here. */
  bookmark(): Bookmark | undefined;
}

export async function* chunksOf(decoding: Decoding, object: StoredObject, from?: Bookmark): AsyncIterable<Chunk> {
  const start = await startOf(object);
  const stream = streamFrom(object, from?.place ?? start);
  const opening = new Opening(from && (await streamFrom(object, start).read(from.openingBytes)));
  const decoder = opening.bytes ? primed(decoding, opening.bytes) : new Decoder(decoding);
  let tail = from?.tail;
  for (let number = from?.chunk ?? 0, isLast = false; !isLast; number++) {
    const before = opening.bytes && tail && { opening: opening.bytes, tail, place: stream.place() };
    const bytes = await stream.read(CHUNK_BYTES);
    isLast = bytes.length === 0;
    const pushed = number === from?.chunk ? Buffer.concat([from.tail, bytes]) : bytes;
    const events = shifted(decoder.push(pushed, isLast), from?.linesSkipped ?? 0);
    const bookmark = (): Bookmark | undefined => {
      const again = before && trial(decoding, before.opening, Buffer.concat([before.tail, bytes]));
      if (!again || bytes.length === 0 || !isSame(again, events)) return undefined;
      const linesSkipped = events.lines[0] - again.lines[0];
      return {
        chunk: number,
        place: before.place,
        tail: before.tail,
        openingBytes: before.opening.length,
        linesSkipped,
      };
    };
    yield { number, events, bookmark };
    const usedBytes = bytes.length - decoder.pendingBytes;
    tail = events.lines.length > 0 && usedBytes >= 0 ? bytes.subarray(usedBytes) : undefined;
    opening.add(bytes, tail);
  }
}

/** The start of an object, to the end of an event. It is long enough for a decoder to have judged the format by it. */
class Opening {
  bytes: Buffer | undefined;
  readonly #chunks: Buffer[] = [];
  #hasSeenEvents = false;

  constructor(bytes: Buffer | undefined) {
    this.bytes = bytes;
  }

  add(chunk: Buffer, tail: Buffer | undefined): void {
    if (this.bytes || this.#chunks.length * CHUNK_BYTES > INFLATED_BYTES_MAX) return;
    this.#chunks.push(chunk);
    if (!tail) return;
    // The format was judged by all of the first chunk that gave events, so that one is not cut.
    if (this.#hasSeenEvents)
      this.bytes = Buffer.concat([...this.#chunks.slice(0, -1), chunk.subarray(0, chunk.length - tail.length)]);
    this.#hasSeenEvents = true;
  }
}

function primed(decoding: Decoding, opening: Buffer): Decoder {
  const decoder = new Decoder(decoding);
  decoder.push(opening);
  return decoder;
}

function trial(decoding: Decoding, opening: Buffer, bytes: Buffer): Events | undefined {
  try {
    return primed(decoding, opening).push(bytes);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function isSame(a: Events, b: Events): boolean {
  const contentOf = ({ columns, lines, spans, problems }: Events): unknown => ({
    columns,
    texts: Array.from(lines, (_, event) => textOf(spans, event)),
    problems: problems.map(({ text }) => text),
  });
  return a.lines.length > 0 && isDeepStrictEqual(contentOf(a), contentOf(b));
}

function shifted(events: Events, lines: number): Events {
  return {
    columns: events.columns,
    spans: events.spans,
    lines: events.lines.map((line) => line + lines),
    problems: events.problems.map((problem) => ({ ...problem, line: problem.line + lines })),
  };
}
