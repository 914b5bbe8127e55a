/** A page's `next`, which is opaque to its reader. */

import { InputError } from "../errors.ts";

export function writeCursor(parts: readonly unknown[]): string {
  return Buffer.from(JSON.stringify(parts)).toString("base64url");
}

export function readCursor<Cursor>(text: string, isValid: (parts: readonly unknown[]) => boolean): Cursor {
  try {
    const parts: unknown = JSON.parse(Buffer.from(text, "base64url").toString());
    if (Array.isArray(parts) && isValid(parts)) return parts as Cursor;
  } catch {
    // It is refused below.
  }
  throw new InputError("`after` must be the `next` of an earlier page.");
}
