/** Events as they were sent. Only one that is rejected needs its text, so until then they stay as bytes. */

import { isUtf8 } from "node:buffer";
import { ROW_BYTES_MAX } from "../limits.ts";
import { CARRIAGE_RETURN, LINE_FEED } from "./ascii.ts";
import { legacyText } from "./encoding.ts";

/** Where each event lies in some bytes. */
export interface Spans {
  readonly bytes: Uint8Array;
  readonly starts: readonly number[] | Int32Array;
  readonly ends: readonly number[] | Int32Array;
}

/** A line end between two events is cheaper to copy along than to leave out. */
const GAP_MAX = 2;

/** A row's text without its line end, cut at the limit of a row. Tabs and spaces stay: they may be empty cells or part of one. */
export function textBetween(bytes: Uint8Array, start: number, end: number): string {
  let last = end;
  while (last > start && (bytes[last - 1] === LINE_FEED || bytes[last - 1] === CARRIAGE_RETURN)) last--;
  const row = Buffer.from(bytes.buffer, bytes.byteOffset + start, last - start);
  return isUtf8(row) ? row.toString("utf8", 0, ROW_BYTES_MAX) : legacyText(row.subarray(0, ROW_BYTES_MAX));
}

export function textOf({ bytes, starts, ends }: Spans, event: number): string {
  return textBetween(bytes, starts[event], ends[event]);
}

/** Some events, in rising order, without the bytes of the others. */
export function pickSpans({ bytes, starts, ends }: Spans, events: readonly number[]): Spans {
  const picked = { starts: [] as number[], ends: [] as number[] };
  const stretches: Uint8Array[] = [];
  let length = 0;
  for (let n = 0; n < events.length; ) {
    const from = starts[events[n]];
    let to = from;
    for (; n < events.length && starts[events[n]] <= to + GAP_MAX; n++) {
      to = ends[events[n]];
      picked.starts.push(length + starts[events[n]] - from);
      picked.ends.push(length + to - from);
    }
    stretches.push(bytes.subarray(from, to));
    length += to - from;
  }
  return { bytes: stretches.length === 1 ? stretches[0] : Buffer.concat(stretches), ...picked };
}

export function joinSpans(parts: readonly Spans[]): Spans {
  const joined = { starts: [] as number[], ends: [] as number[] };
  let length = 0;
  for (const { bytes, starts, ends } of parts) {
    for (const start of starts) joined.starts.push(length + start);
    for (const end of ends) joined.ends.push(length + end);
    length += bytes.length;
  }
  return { bytes: Buffer.concat(parts.map(({ bytes }) => bytes)), ...joined };
}
