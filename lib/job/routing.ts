import { isAttached, type Node, shardsOf } from "../plan/plan.ts";
import { hashText, keyParts } from "../values/key.ts";
import { isTimestamp } from "../values/types.ts";

/** A key without its window, which decides both its shard and its group in the sink. So its windows stay in order. */
export function partitionKey(node: {
  readonly key: Node["key"];
  readonly isAttached: boolean;
}): (key: string) => string {
  const { key: columns } = node;
  if (!node.isAttached) return (key) => key;
  return (key) =>
    keyParts(key)
      .filter((_, n) => !isTimestamp(columns[n].type))
      .join();
}

export function router(node: Node, shards: number): (key: string) => number {
  const [count, steady] = [
    shardsOf(node, shards),
    partitionKey({ key: node.key, isAttached: isAttached(node.operator) }),
  ];
  return (key) => (count === 1 ? 0 : hashText(steady(key)) % count);
}

/** The rows that go to each shard. */
export function partition(keys: readonly string[], node: Node, shards: number): number[][] {
  const route = router(node, shards);
  const parts = Array.from({ length: shardsOf(node, shards) }, (): number[] => []);
  for (let row = 0; row < keys.length; row++) parts[route(keys[row])].push(row);
  return parts;
}
