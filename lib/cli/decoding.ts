/** An input as batches of events, decoded on this thread. */

import { Decoder, type DecoderOptions, declaredFormat } from "../formats/decoder.ts";
import type { Events } from "../formats/events.ts";
import type { Input } from "../load/input.ts";
import type { Decoding } from "../plan/decoding.ts";

export interface Listener {
  /** Bytes read from disk. */
  onRead(bytes: number): void;
  onWarning(text: string): void;
}

/** How often the clock moves while a pipe is silent. */
const TICK_MS = 200;

/** Each batch must be done with before the next is asked for. */
export async function* decodeInput(
  decoding: Decoding,
  input: Input,
  { onRead, onWarning }: Listener,
  options: Pick<DecoderOptions, "cells" | "lineScanner"> = {},
): AsyncIterable<Events> {
  const decoder = new Decoder(decoding, {
    format: input.format ?? declaredFormat(decoding.table.options),
    ...options,
  });
  const chunks = input.chunks(onRead, true);
  for await (const chunk of input.bytes === undefined ? withTicks(chunks) : chunks) {
    yield chunk ? decoder.push(chunk) : decoder.flush();
  }
  yield decoder.push(Buffer.alloc(0), true);
  for (const warning of decoder.warnings()) onWarning(warning);
}

/** Gives undefined now and then, so that a slow pipe's first rows are read and processing-time windows close. */
async function* withTicks(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer | undefined> {
  const iterator = chunks[Symbol.asyncIterator]();
  let tickAt = performance.now() + TICK_MS;
  for (let next = iterator.next(); ; ) {
    let timer: NodeJS.Timeout | undefined;
    const tick = new Promise<undefined>((ring) => {
      timer = setTimeout(ring, Math.max(1, tickAt - performance.now()), undefined);
    });
    const step = await Promise.race([next, tick]).finally(() => clearTimeout(timer));
    if (step?.done) return;
    yield step?.value;
    if (step) next = iterator.next();
    else tickAt = performance.now() + TICK_MS;
  }
}
