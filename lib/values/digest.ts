import { hash } from "node:crypto";
import { taggedJson } from "./key.ts";
import type { Row } from "./types.ts";

/** 96 bits that stand for a row. Stored state and results' keys depend on it: never change it. */
export function rowDigest(row: Row): string {
  return hash("sha256", taggedJson(row), "base64url").slice(0, 16);
}

/** Null stands for no row. */
export function isSameRow(a: Row | null, b: Row | null): boolean {
  if (a === null || b === null) return a === b;
  return a.every(
    (value, n) => Object.is(value, b[n]) || (typeof value === "object" && taggedJson(value) === taggedJson(b[n])),
  );
}
