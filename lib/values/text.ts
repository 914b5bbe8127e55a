/** Values as Flink spells them. */

import type { Exact } from "../numbers/exact.ts";
import { decimalText } from "../numbers/exact.ts";
import { dateText, timestampText, timeText } from "../time/format.ts";
import type { Column, SqlType, Value } from "./types.ts";

export type Serializer = (value: Value) => string;

/** Java's Double.toString. */
function doubleText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const [digits, exponent] = value.toExponential().split("e");
  return `${digits.includes(".") ? digits : `${digits}.0`}E${Number(exponent)}`;
}

/** The double with the fewest digits that still names this 32-bit float. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits < 9 && value !== 0; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return value === 0 ? value : Number(value.toPrecision(9));
}

/** A value that is not NULL as a table or CSV cell shows it: its JSON, less the quotes. */
export function plainSerializer(type: SqlType): Serializer {
  switch (type.kind) {
    case "DOUBLE":
      return (value) => doubleText(value as number);
    case "FLOAT":
      return (value) => doubleText(shortestFloat(value as number));
    case "DECIMAL":
      return (value) => decimalText(value as Exact, type.scale);
    case "DATE":
      return (value) => dateText(value as number);
    case "TIME":
      return (value) => timeText(value as number);
    case "TIMESTAMP":
      return (value) => timestampText(value as number);
    case "TIMESTAMP_LTZ":
      return (value) => `${timestampText(value as number)}Z`;
    case "ROW":
    case "ARRAY":
    case "MAP":
      return jsonSerializer(type);
    case "ANY":
      return (value) => (typeof value === "string" ? value : anyJson(value));
    default:
      return String;
  }
}

export function jsonSerializer(type: SqlType): Serializer {
  const serialize = presentJsonSerializer(type);
  return (value) => (value === null ? "null" : serialize(value));
}

function presentJsonSerializer(type: SqlType): Serializer {
  switch (type.kind) {
    case "STRING":
      return (value) => quote(value as string);
    case "DOUBLE":
    case "FLOAT": {
      const plain = plainSerializer(type);
      return (value) => (Number.isFinite(value) ? plain(value) : `"${value}"`);
    }
    case "DATE":
    case "TIME":
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ": {
      const plain = plainSerializer(type);
      return (value) => `"${plain(value)}"`;
    }
    case "ROW": {
      const serialize = rowSerializer(type.fields);
      return (value) =>
        serialize(
          (value as Value[]).map((field) => [field]),
          0,
        );
    }
    case "ARRAY": {
      const element = jsonSerializer(type.element);
      return (value) => `[${(value as Value[]).map(element).join(",")}]`;
    }
    case "MAP": {
      const [key, item] = [plainSerializer(type.key), jsonSerializer(type.value)];
      return (value) => `{${(value as Value[][]).map(([k, v]) => `${quote(key(k))}:${item(v)}`).join(",")}}`;
    }
    case "ANY":
      return anyJson;
    default:
      return plainSerializer(type);
  }
}

/** A column with this name is the whole row: a TypeScript job's `map` decides its fields. */
export const WHOLE_ROW = "";

export type RowSerializer = (columns: readonly (readonly Value[])[], row: number) => string;

/** One row of a batch as a JSON object. */
export function rowSerializer(schema: readonly Column[]): RowSerializer {
  if (schema[0]?.name === WHOLE_ROW) return (columns, row) => anyJson(columns[0][row]);
  const labels = schema.map(({ name }, n) => `${n === 0 ? "" : ","}${quote(name)}:`);
  const serializers = schema.map(({ type }) => jsonSerializer(type));
  // Neighbouring rows share their window bounds, which are also the dearest values to serialize.
  const lastValues: unknown[] = schema.map(() => undefined);
  const lastTexts: string[] = schema.map(() => "");
  return (columns, row) => {
    let text = "{";
    for (let n = 0; n < labels.length; n++) {
      const value = columns[n][row];
      if (value !== lastValues[n] || value === 0) {
        lastValues[n] = value;
        lastTexts[n] = labels[n] + serializers[n](value);
      }
      text += lastTexts[n];
    }
    return `${text}}`;
  };
}

const NEEDS_ESCAPE = /[^ !#-[\]-\ud7ff\ue000-\ufffd]/;

/** A JSON string that SQS accepts: it bans U+FFFE and U+FFFF, which JSON.stringify leaves raw. */
export function quote(text: string): string {
  if (!NEEDS_ESCAPE.test(text)) return `"${text}"`;
  return JSON.stringify(text).replaceAll("\ufffe", "\\ufffe").replaceAll("\uffff", "\\uffff");
}

/** JSON for a JavaScript value, with every digit of a bigint. */
function anyJson(value: unknown): string {
  if (value === null || value === undefined) return "null";
  if (typeof value === "string") return quote(value);
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : `"${value}"`;
  if (typeof value !== "object") return String(value);
  if (value instanceof Date) return JSON.stringify(value);
  if (Array.isArray(value) || value instanceof Set) return `[${[...value].map(anyJson).join(",")}]`;
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return `{${entries.map(([name, item]) => `${quote(String(name))}:${anyJson(item)}`).join(",")}}`;
}
