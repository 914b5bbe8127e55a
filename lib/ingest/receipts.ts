import { createHash, hash } from "node:crypto";

/** Up to this, joining the parts is quicker than setting up a hash that takes them in turn. */
const JOINED_BYTES_MAX = 2048;

/** The id by which a repeated request or record is recognised. */
export function receiptOf(...parts: (string | Uint8Array)[]): string {
  const pieces: Uint8Array[] = [];
  for (const part of parts)
    if (typeof part === "string") pieces.push(Buffer.from(`${part.length}:${part}`));
    else pieces.push(Buffer.from(`${part.length}:`), part);
  const digest = pieces.every(({ length }) => length <= JOINED_BYTES_MAX)
    ? hash("sha256", Buffer.concat(pieces), "base64url")
    : pieces.reduce((hasher, piece) => hasher.update(piece), createHash("sha256")).digest("base64url");
  return digest.slice(0, 22);
}
