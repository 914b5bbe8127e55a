/**
 * A cell is a part of the state that can be loaded by itself. DynamoDB bills writes by the kilobyte, so a cell is stored
 * inside its parent if that starts no new kilobyte, and otherwise as a blob.
 */

import { ITEM_BYTES_MAX } from "../limits.ts";
import { ByteReader, ByteWriter, damaged } from "../state/bytes.ts";

/** A blob is named for the version that commits it and the attempt that wrote it, so no name is ever written twice. */
export interface BlobRef {
  readonly version: number;
  readonly attempt: number;
  readonly index: number;
  /** How many items it takes. */
  readonly parts: number;
  /** Whether it refers to other blobs. */
  readonly branches: boolean;
}

/** A cell's encoded content, and the cells in it. */
export interface EncodedCell {
  readonly body: Uint8Array;
  readonly children: (EncodedCell | BlobRef)[];
  /** Unchanged by this commit, and so likely to stay so. */
  readonly settled?: boolean;
}

export const isBlob = (child: EncodedCell | BlobRef): child is BlobRef => "attempt" in child;

const KILOBYTE = 1024;
/** An item's key, attribute names and checksum, which are billed too. */
const ITEM_OVERHEAD = 48;
const REF_BYTES = 11;
/** Tiny cells are better moved out with their parent than at a write each. */
const TINY_BYTES = 64;
const NODE_DEPTH_MAX = 100;

export const BLOB_PREFIX = "b/";

export function blobKeys(shard: string, { version, attempt, index, parts }: BlobRef): string[] {
  const name = `${BLOB_PREFIX}${shard}/${version}/${attempt.toString(36)}/${index}`;
  return Array.from({ length: parts }, (_, part) => (part === 0 ? name : `${name}.${part}`));
}

export function parseBlobKey(key: string): { shard: string; version: number } {
  const [, shard, version] = key.split("/");
  return { shard, version: Number(version) };
}

export function splitBlob(bytes: Uint8Array): Uint8Array[] {
  const parts = Math.ceil(bytes.length / ITEM_BYTES_MAX);
  return Array.from({ length: parts }, (_, part) => bytes.subarray(part * ITEM_BYTES_MAX, (part + 1) * ITEM_BYTES_MAX));
}

export function refsIn(node: EncodedCell): BlobRef[] {
  return node.children.flatMap((child) => (isBlob(child) ? [child] : refsIn(child)));
}

const ownBytes = ({ body, children }: EncodedCell): number =>
  body.length + 4 + children.filter(isBlob).length * REF_BYTES;

/**
 * The bytes of a node, after moving enough of its descendants out, through `spill`, for it to fit the kilobytes that it
 * would take alone. Big and settled ones go first.
 */
export function layOut(root: EncodedCell, spill: (bytes: Uint8Array, branches: boolean) => BlobRef): Uint8Array {
  interface Inline {
    readonly node: EncodedCell;
    readonly parent: Inline | undefined;
    readonly place: number;
    bytes: number;
    gone: boolean;
  }
  const all: Inline[] = [];
  const visit = (node: EncodedCell, parent: Inline | undefined, place: number): Inline => {
    const inline: Inline = { node, parent, place, bytes: ownBytes(node), gone: false };
    for (const [n, child] of node.children.entries()) if (!isBlob(child)) inline.bytes += visit(child, inline, n).bytes;
    all.push(inline);
    return inline;
  };
  const top = visit(root, undefined, 0);
  const least = root.body.length + root.children.length * REF_BYTES + ITEM_OVERHEAD;
  const budget = Math.ceil(least / KILOBYTE) * KILOBYTE - ITEM_OVERHEAD;
  const urgency = ({ node }: Inline): number => ownBytes(node) * (node.settled && ownBytes(node) > TINY_BYTES ? 3 : 1);
  for (const inline of top.bytes <= budget ? [] : all.slice(0, -1).sort((a, b) => urgency(b) - urgency(a))) {
    if (top.bytes <= budget) break;
    const ancestors: Inline[] = [];
    for (let above = inline.parent; above; above = above.parent) ancestors.push(above);
    if (ancestors.some(({ gone }) => gone) || inline.bytes <= REF_BYTES) continue;
    const bytes = layOut(inline.node, spill);
    ancestors[0].node.children[inline.place] = spill(bytes, refsIn(inline.node).length > 0);
    inline.gone = true;
    for (const above of ancestors) above.bytes -= inline.bytes - REF_BYTES;
  }
  const writer = new ByteWriter();
  writeNode(writer, root);
  return writer.finish();
}

function writeNode(writer: ByteWriter, { body, children }: EncodedCell): void {
  writer.bytes(body);
  writer.unsigned(children.length);
  for (const child of children) {
    writer.unsigned(isBlob(child) ? child.parts * 2 + Number(child.branches) : 0);
    if (isBlob(child)) for (const field of [child.version, child.attempt, child.index]) writer.unsigned(field);
    else writeNode(writer, child);
  }
}

export function parseNode(bytes: Uint8Array): EncodedCell {
  const reader = new ByteReader(bytes);
  const read = (depth: number): EncodedCell => {
    if (depth > NODE_DEPTH_MAX) throw damaged("it nests too deep");
    const body = reader.bytes();
    const children = Array.from({ length: reader.expect(reader.unsigned()) }, (): EncodedCell | BlobRef => {
      const tag = reader.unsigned();
      if (tag === 0) return read(depth + 1);
      if (tag === 1 || tag > 2 ** 16) throw damaged("a reference is invalid");
      return {
        version: reader.unsigned(),
        attempt: reader.unsigned(),
        index: reader.unsigned(),
        parts: tag >> 1,
        branches: tag % 2 === 1,
      };
    });
    return { body, children };
  };
  return read(0);
}
