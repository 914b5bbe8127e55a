import { randomBytes } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { isBlob, layOut, type Node, parseNode } from "../../lib/commit/cell-tree.ts";
import { StateError } from "../../lib/errors.ts";
import { ITEM_BYTES_MAX } from "../../lib/limits.ts";
import { Cell, open } from "../../lib/state/cell.ts";
import { corruptions } from "../state/corruption.ts";
import { Shelf } from "../state/shelf.ts";

const trees = (bodyBytesMax: number) =>
  fc.letrec<{ node: Node }>((tie) => ({
    node: fc.record({
      body: fc
        .tuple(fc.oneof(fc.nat(20), fc.nat(bodyBytesMax)), fc.nat(255))
        .map(([size, fill]) => Buffer.alloc(size, fill)),
      children: fc.oneof(
        { maxDepth: 3 },
        fc.constant(0).map(() => []),
        fc.array(tie("node"), { maxLength: 5 }),
      ),
      settled: fc.boolean(),
    }),
  })).node;

function laidOut(tree: Node) {
  const blobs: Uint8Array[] = [];
  const head = layOut(tree, (bytes, branches) => ({
    version: 2 ** 40,
    attempt: 2 ** 42 - 1,
    index: blobs.push(bytes) - 1,
    parts: 1,
    branches,
  }));
  return { head, blobs };
}

test("a tree comes back whole from its head and blobs, and a reference says whether more lie under it", () => {
  const outline = (node, blobs: Uint8Array[] = []) => {
    if (!isBlob(node)) return [node.body.length, node.body[0], node.children.map((child) => outline(child, blobs))];
    const stored = parseNode(blobs[node.index]);
    const hasRefs = ({ children }) => children.some((child) => isBlob(child) || hasRefs(child));
    expect(node.branches).toBe(hasRefs(stored));
    return outline(stored, blobs);
  };
  fc.assert(
    fc.property(trees(1500), (tree) => {
      const expected = outline(tree);
      const { head, blobs } = laidOut(tree);
      expect(outline(parseNode(head), blobs)).toEqual(expected);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("a damaged item gives a StateError, if any error", () => {
  fc.assert(
    fc.property(corruptions(trees(30).map((tree) => laidOut(tree).head)), (bytes) => {
      try {
        parseNode(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(StateError);
      }
    }),
    { seed: 1, numRuns: 2000 },
  );
  expect(() => parseNode(Buffer.alloc(300_000, Buffer.of(0, 1, 0)))).toThrow(StateError);
});

test("a cell larger than an item is split, and a missing part is named", async () => {
  const bytes = randomBytes(2 * ITEM_BYTES_MAX + 1000);
  const shelf = await Shelf.of({ large: new Cell(bytes) });
  await shelf.commit();
  const sizes = shelf.blobs.map((key) => shelf.store.items.get(key).bytes.length);
  expect([sizes.length, Math.max(...sizes)]).toEqual([3, ITEM_BYTES_MAX]);
  expect(bytes.equals(await shelf.run(open(shelf.head.large)))).toBe(true);

  await shelf.commit();
  const [, lost] = shelf.blobs;
  await shelf.store.delete([lost]);
  await expect(shelf.run(open(shelf.head.large))).rejects.toThrow(`${lost} is missing`);
});
