/** A whole request or stream record, decoded within fixed bounds. */

import { unzipSync } from "node:zlib";
import { InputError, TooLargeError } from "../errors.ts";
import { BATCH_ROWS_MAX, INFLATED_BYTES_MAX, REPLY_PROBLEMS_MAX } from "../limits.ts";
import type { Decoding } from "../plan/decoding.ts";
import { Decoder, type Format } from "./decoder.ts";
import { isGzip, isZlib, LAYERS_MAX } from "./encoding.ts";
import type { Events } from "./events.ts";
import type { LineScanner } from "./line-scanner.ts";

/** A smaller body is read before the scanner has been told its table. */
const SCANNED_BYTES_MIN = 4096;

interface Body {
  /** After gunzip. */
  readonly bytes: Buffer;
  readonly events: Events;
  readonly warnings: string[];
}

export function decodeBody(decoding: Decoding, sent: Buffer, format: Format | undefined, scanner?: LineScanner): Body {
  let bytes = sent;
  for (let layer = 0; layer < LAYERS_MAX && (isGzip(bytes) || isZlib(bytes)); layer++) bytes = inflate(bytes);
  const lineScanner = bytes.length >= SCANNED_BYTES_MIN ? scanner : undefined;
  const decoder = new Decoder(decoding, {
    format,
    lineScanner,
    limits: { rows: BATCH_ROWS_MAX, problems: REPLY_PROBLEMS_MAX },
  });
  return { bytes, events: decoder.push(bytes, true), warnings: decoder.warnings() };
}

function inflate(bytes: Buffer): Buffer {
  try {
    return unzipSync(bytes, { maxOutputLength: INFLATED_BYTES_MAX });
  } catch (error) {
    if (error instanceof RangeError)
      throw new TooLargeError(
        `The body is over ${INFLATED_BYTES_MAX >> 20} MB once unzipped. Send it in smaller parts.`,
      );
    throw new InputError(
      "The body starts like gzip, but is damaged or cut short. Send it whole, with a binary content type such as application/gzip.",
    );
  }
}
