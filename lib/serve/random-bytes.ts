import { randomBytes as fresh } from "node:crypto";

const POOL_BYTES = 4096;

let pool = Buffer.alloc(0);

/** Asking the system for a few bytes takes as long as asking for a few thousand, and every request needs some. */
export function randomBytes(count: number): Uint8Array {
  if (pool.length < count) pool = fresh(Math.max(count, POOL_BYTES));
  const bytes = pool.subarray(0, count);
  pool = pool.subarray(count);
  return bytes;
}
