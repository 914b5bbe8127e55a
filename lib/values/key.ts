/** A grouping key as one string, so that it can be hashed, sorted and stored without knowing its types. */

import { narrow } from "../numbers/exact.ts";
import { isInteger, type SqlType, type Value } from "./types.ts";

const SEPARATOR = "\u0000";
const ESCAPE = "\u0001";
const NULL_PART = `${ESCAPE}n`;

export interface KeyCodec {
  /** The keys of `count` rows, from one column for each part. */
  encode(columns: readonly (readonly Value[])[], count: number): readonly string[];
  decode(keys: readonly string[]): (readonly Value[])[];
}

interface PartCodec {
  encode(value: Value): string;
  decode(text: string): Value;
}

export const keyCodecOf = (columns: readonly { readonly type: SqlType }[]): KeyCodec =>
  keyCodec(columns.map(({ type }) => type));

export function keyCodec(types: readonly SqlType[]): KeyCodec {
  if (types.length === 1 && types[0].kind === "STRING") return TEXT_KEY;
  const parts = types.map(partCodec);
  return {
    encode(columns, count) {
      if (parts.length === 0) return new Array<string>(count).fill("");
      const keys = new Array<string>(count);
      for (const [n, { encode }] of parts.entries()) {
        const column = columns[n];
        let text = "";
        for (let row = 0; row < count; row++) {
          const value = column[row];
          // Neighbours often share a part, such as a day or a window's end.
          if (row === 0 || value !== column[row - 1])
            text = (n > 0 ? SEPARATOR : "") + (value === null ? NULL_PART : encode(value));
          keys[row] = n > 0 ? keys[row] + text : text;
        }
      }
      return keys;
    },
    decode(keys) {
      if (parts.length <= 1)
        return parts.map(({ decode }) => keys.map((key) => (key === NULL_PART ? null : decode(key))));
      const split = keys.map(keyParts);
      return parts.map(({ decode }, n) => split.map((texts) => (texts[n] === NULL_PART ? null : decode(texts[n]))));
    },
  };
}

const isPlain = (text: Value): boolean => text !== null && (text === "" || (text as string).charCodeAt(0) !== 1);

function arePlain(texts: readonly Value[]): boolean {
  for (let n = 0; n < texts.length; n++) if (!isPlain(texts[n])) return false;
  return true;
}

/** The commonest key is its own encoding. With no separator to protect, only a leading escape needs care. */
const TEXT_KEY: KeyCodec = {
  encode: ([texts]) =>
    (arePlain(texts)
      ? texts
      : texts.map((text) => (isPlain(text) ? text : text === null ? NULL_PART : ESCAPE + text))) as string[],
  decode: (keys) => [
    arePlain(keys) ? keys : keys.map((key) => (isPlain(key) ? key : key === NULL_PART ? null : key.slice(1))),
  ],
};

/** What the keys whose first parts are these start with. There must be more parts to come. */
export function keyPrefix(types: readonly SqlType[], first: readonly Value[]): string {
  return first.map((value, n) => (value === null ? NULL_PART : partCodec(types[n]).encode(value)) + SEPARATOR).join("");
}

/** The encoded parts of a key that has several. */
export function keyParts(key: string): string[] {
  // For so few parts, this is several times faster than `split`.
  const parts: string[] = [];
  let from = 0;
  for (let to = key.indexOf(SEPARATOR); to >= 0; to = key.indexOf(SEPARATOR, from)) {
    parts.push(key.slice(from, to));
    from = to + 1;
  }
  parts.push(key.slice(from));
  return parts;
}

function partCodec(type: SqlType): PartCodec {
  if (isInteger(type) || type.kind === "DECIMAL") {
    return { encode: String, decode: (text) => (text.length <= 15 ? Number(text) : narrow(BigInt(text))) };
  }
  switch (type.kind) {
    case "STRING":
      return { encode: (value) => escapeText(value as string), decode: unescapeText };
    case "BOOLEAN":
      return { encode: String, decode: (text) => text === "true" };
    case "ROW":
    case "ARRAY":
    case "MAP":
    case "ANY":
      return { encode: taggedJson, decode: (text) => JSON.parse(text, untag) as Value };
    default:
      return { encode: String, decode: Number };
  }
}

function escapeText(text: string): string {
  if (!text.includes(ESCAPE) && !text.includes(SEPARATOR)) return text;
  return text.replaceAll(ESCAPE, `${ESCAPE}1`).replaceAll(SEPARATOR, `${ESCAPE}0`);
}

function unescapeText(text: string): string {
  return text.includes(ESCAPE) ? text.replaceAll(`${ESCAPE}0`, SEPARATOR).replaceAll(`${ESCAPE}1`, ESCAPE) : text;
}

/** JSON that also holds bigints and NaN. Equal values give equal text. */
export function taggedJson(value: Value): string {
  if (typeof value === "string") return JSON.stringify(value);
  return JSON.stringify(value, (_, item: unknown) => {
    if (typeof item === "bigint") return { $bigint: String(item) };
    return typeof item === "number" && !Number.isFinite(item) ? { $number: String(item) } : item;
  });
}

function untag(_: string, item: unknown): unknown {
  if (typeof item !== "object" || item === null) return item;
  if ("$bigint" in item) return BigInt(item.$bigint as string);
  return "$number" in item ? Number(item.$number) : item;
}

/** A well-mixed 32-bit hash. It routes keys and feeds sketches, so stored state depends on it: never change it. */
export function hashText(text: string, seed = 0): number {
  let hash = 0x811c9dc5 ^ seed;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}
