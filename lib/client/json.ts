/** JSON in both directions, with every digit kept. */

import { type Json, toPlainWith } from "../values/json.ts";
import type { KeyPart, ReadOptions } from "./options.ts";

/** As JSON.stringify, except that a bigint keeps its digits, and NaN, Sets and Maps do not vanish. */
export function eventJson(value: unknown): string {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number" && !Number.isFinite(value)) return `"${value}"`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
  if ("toJSON" in value && typeof value.toJSON === "function") return eventJson(value.toJSON());
  if (Array.isArray(value) || value instanceof Set) return `[${Array.from(value, eventJson).join(",")}]`;
  const fields = (value instanceof Map ? [...value] : Object.entries(value))
    .filter(([, item]) => item !== undefined && typeof item !== "function")
    .map(([name, item]) => `${JSON.stringify(String(name))}:${eventJson(item)}`);
  return `{${fields.join(",")}}`;
}

const significant = (text: string): string => text.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");

function exactNumber(text: string): number | bigint | string {
  const number = Number(text);
  if (/^-?\d+$/.test(text)) return Number.isSafeInteger(number) ? number : BigInt(text);
  return significant(String(number)) === significant(text) ? number : text;
}

export function rowOf(json: Json, { asText = [] }: ReadOptions = {}): unknown {
  if (!(json instanceof Map)) return toPlainWith(json, exactNumber);
  return Object.fromEntries(
    [...json].map(([name, item]) => [name, toPlainWith(item, asText.includes(name) ? String : exactNumber)]),
  );
}

export function keyText(part: KeyPart): string {
  if (part === null) return "\\N";
  return part instanceof Date ? part.toISOString() : `${part}`;
}
