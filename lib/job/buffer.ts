/** With `buffer: true`, requests wait in a stream, whose reader makes batches of them. These are its records. */

import { StateError } from "../errors.ts";
import { sealed, unsealed } from "../state/bytes.ts";
import { decode, encode } from "../state/codec.ts";
import type { ArchivedRecord } from "./archive.ts";

export interface RequestBuffer {
  /** Records with one partition key keep their order. */
  put(partitionKey: string, bytes: Uint8Array): Promise<void>;
  /** Puts a record behind all that the stream holds. It may be begun again, each time with the shards as they then are. */
  putInEveryShard(records: (shards: number) => Uint8Array[]): Promise<void>;
}

export interface BufferedRequest extends Pick<ArchivedRecord, "receipt" | "sentAt" | "bytes" | "request"> {
  readonly kind: "request";
  readonly table: string;
  /** It was the job's only table, so a new name does not make it another. */
  readonly isOnlyTable: boolean;
  /** Null if the request named none. */
  readonly source: string | null;
  readonly arrivedAt: number;
}

/** One of the records that a flush sends down the stream's shards. It takes effect when all have been read. */
export interface BufferedFlush {
  readonly kind: "flush";
  readonly id: string;
  readonly part: number;
  readonly parts: number;
  readonly until: number;
}

type Buffered = BufferedRequest | BufferedFlush;

const BUFFER_FORMAT = 1;

export function encodeBuffered(record: Buffered): Uint8Array {
  return Buffer.concat([Buffer.of(BUFFER_FORMAT), sealed(encode(record, { level: 1, above: 1024 }).bytes)]);
}

/** Undefined if Panewise did not write it. */
export function decodeBuffered(bytes: Uint8Array): Buffered | undefined {
  let record: Buffered;
  try {
    record = decode(unsealed(bytes.subarray(1))) as Buffered;
  } catch {
    return undefined;
  }
  if (bytes[0] === BUFFER_FORMAT) return record;
  throw new StateError(
    `A buffered request is in format ${bytes[0]}, and this Panewise reads ${BUFFER_FORMAT}. Upgrade Panewise.`,
  );
}

/** The items that say which parts of a flush have been read. */
export const FLUSH_PREFIX = "f/";
