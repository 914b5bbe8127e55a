/** Why a shard is not moving. It is kept beside the head, which may be just what cannot be read or written. */

import type { Delivery } from "../commit/queue.ts";
import { headKey } from "../commit/snapshot.ts";
import { messageOf } from "../errors.ts";
import { QUEUE_RETENTION_MS } from "../limits.ts";
import { type Address, addressText } from "./addresses.ts";
import type { Service } from "./service.ts";

export interface Stoppage {
  readonly error: string;
  readonly at: number;
  /** How many messages were in hand. */
  readonly waiting: number;
  /** The head's version at that time. A later one means that the shard has gone on. */
  readonly version: number;
}

const ERROR_LENGTH_MAX = 600;
const keyOf = (address: Address): string => `e/${addressText(address)}`;

/** It does what it can: the store may be the very thing that is down. */
export async function noteStoppage(
  { store, now }: Service,
  address: Address,
  error: unknown,
  waiting: readonly Delivery[],
): Promise<void> {
  try {
    const { version = 0 } = (await store.readHead(headKey(addressText(address)))) ?? {};
    const stoppage: Stoppage = {
      error: messageOf(error).slice(0, ERROR_LENGTH_MAX),
      at: now(),
      waiting: waiting.length,
      version,
    };
    const bytes = Buffer.from(JSON.stringify(stoppage));
    await store.write([{ key: keyOf(address), bytes, expiresAt: now() + QUEUE_RETENTION_MS }]);
  } catch {
    // The error itself has been logged.
  }
}

/** Each shard's last stoppage, by its address. */
export async function readStoppages({ store }: Service, addresses: readonly Address[]): Promise<Map<string, Stoppage>> {
  const found = await store.read(addresses.map(keyOf));
  return new Map(
    [...found].map(([key, bytes]) => [key.slice(2), JSON.parse(Buffer.from(bytes).toString()) as Stoppage]),
  );
}
