/** A Bloom filter: it says "no" to about 99 in 100 keys that it was not made from. Stored data depends on these bits. */

import { hashText } from "../values/key.ts";

const BITS_PER_KEY = 10;
const PROBES = 7;

/** Two hashes of a key, from which every probe of every filter follows. */
type Probe = readonly [number, number];

export function probeOf(key: string): Probe {
  return [hashText(key, 0x51ed270b), hashText(key, 0x2545f491) | 1];
}

const bitOf = ([first, step]: Probe, n: number, bytes: number): number =>
  ((first + Math.imul(n, step)) >>> 0) % (8 * bytes);

export function filterOf(keys: readonly string[]): Uint8Array {
  const filter = new Uint8Array(Math.ceil((keys.length * BITS_PER_KEY) / 8) | 1);
  for (const key of keys) {
    const probe = probeOf(key);
    for (let n = 0; n < PROBES; n++) {
      const bit = bitOf(probe, n, filter.length);
      filter[bit >> 3] |= 1 << (bit & 7);
    }
  }
  return filter;
}

export function mayHold(filter: Uint8Array, probe: Probe): boolean {
  for (let n = 0; n < PROBES; n++) {
    const bit = bitOf(probe, n, filter.length);
    if ((filter[bit >> 3] & (1 << (bit & 7))) === 0) return false;
  }
  return true;
}
