/** With 'panewise.archive': every batch that was accepted, as it was sent, in order of arrival. */

import type { Reject } from "../engine/rejects.ts";
import { StateError } from "../errors.ts";
import type { Format } from "../formats/decoder.ts";
import { sealed, unsealed } from "../state/bytes.ts";
import { decode, encode } from "../state/codec.ts";

/** A bucket, or a file of `serve`. A list shows every put that has finished. */
export interface Archive {
  put(name: string, bytes: Uint8Array): Promise<void>;
  /** Undefined once it has expired. */
  get(name: string): Promise<Uint8Array | undefined>;
  /** The next names in order. None means that there are no more. */
  list(after: string): Promise<string[]>;
}

/** A request, or one record of a stream. */
export interface ArchivedRecord {
  readonly receipt: string;
  readonly position: string | null;
  readonly sentAt?: number | undefined;
  readonly arrivedAt?: number | undefined;
  readonly bytes: Uint8Array;
  /** For a request: what it said of its format, which of its lines were its own, and the rows that its reply refused. */
  readonly request?:
    | { readonly format: Format | undefined; readonly lines: string | undefined; readonly refused: readonly string[] }
    | undefined;
  /** For part of something larger, which cannot be read alone: its bytes are its events as JSON Lines, and these were not events. */
  readonly unreadable?: readonly Reject[] | undefined;
}

export interface ArchivedBatch {
  readonly table: string;
  readonly source: string;
  readonly hasSiblings: boolean;
  readonly arrivedAt?: number | undefined;
  readonly stampedAt: number;
  readonly records: readonly ArchivedRecord[];
}

const ARCHIVE_FORMAT = 1;

export function encodeBatch(batch: ArchivedBatch): Uint8Array {
  return Buffer.concat([Buffer.of(ARCHIVE_FORMAT), sealed(encode(batch, { level: 1, above: 0 }).bytes)]);
}

export function decodeBatch(name: string, bytes: Uint8Array): ArchivedBatch {
  if (bytes[0] === ARCHIVE_FORMAT) return decode(unsealed(bytes.subarray(1))) as ArchivedBatch;
  throw new StateError(
    `The archive's ${name} is in format ${bytes[0]}, and this Panewise reads ${ARCHIVE_FORMAT}. Upgrade Panewise.`,
  );
}

/** What the names of the batches from an instant on sort after, such as `2024-10-01/235959.999`. */
export function nameAt(instant: number): string {
  return instant > 0 ? new Date(instant).toISOString().replace("T", "/").replace(/[:Z]/g, "") : "";
}

export function timeIn(name: string): number {
  return Date.parse(name.replace(/\/(\d\d)(\d\d)(\d\d\.\d+).*/, "T$1:$2:$3Z"));
}

/** An item that says which of a batch's records were repeats. A batch that has none never counted. */
export const ledgerKey = (name: string): string => `a/${name}`;
