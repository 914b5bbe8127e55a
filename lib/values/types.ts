import type { Exact } from "../numbers/exact.ts";

/**
 * How each type is held:
 * - integers as `Exact`, and DECIMAL as an `Exact` count of its smallest unit;
 * - times as milliseconds (microseconds are the fraction): TIMESTAMP_LTZ since the epoch, the others on the wall clock;
 * - BYTES as a STRING of their base64;
 * - ROW and ARRAY as arrays, MAP as an array of pairs, and MULTISET as a MAP from each value to its count;
 * - ANY as the JavaScript value that a TypeScript job gave.
 */
export type Value = null | boolean | number | bigint | string | object;
export type Row = Value[];

export type IntegerKind = "TINYINT" | "SMALLINT" | "INT" | "BIGINT";
type PlainKind = "NULL" | "BOOLEAN" | "FLOAT" | "DOUBLE" | "DATE" | "TIME" | "INTERVAL" | "MONTHS" | "ANY";

export interface DecimalType {
  readonly kind: "DECIMAL";
  readonly precision: number;
  readonly scale: number;
}

interface TimestampType {
  readonly kind: "TIMESTAMP" | "TIMESTAMP_LTZ";
  readonly precision: number;
}

export type SqlType =
  | { readonly kind: PlainKind | IntegerKind }
  | { readonly kind: "STRING"; readonly length?: number; readonly padded?: boolean; readonly binary?: boolean }
  | DecimalType
  | TimestampType
  | { readonly kind: "ROW"; readonly fields: readonly Column[] }
  | { readonly kind: "ARRAY"; readonly element: SqlType }
  | { readonly kind: "MAP"; readonly key: SqlType; readonly value: SqlType; readonly isMultiset?: boolean };

export interface Column {
  readonly name: string;
  readonly type: SqlType;
}

export const NULL: SqlType = { kind: "NULL" };
export const BOOLEAN: SqlType = { kind: "BOOLEAN" };
export const INT: SqlType = { kind: "INT" };
export const BIGINT: SqlType = { kind: "BIGINT" };
export const DOUBLE: SqlType = { kind: "DOUBLE" };
export const STRING: SqlType = { kind: "STRING" };
export const BYTES: SqlType = { kind: "STRING", binary: true };
export const DATE: SqlType = { kind: "DATE" };
export const TIME: SqlType = { kind: "TIME" };
export const INTERVAL: SqlType = { kind: "INTERVAL" };
export const MONTHS: SqlType = { kind: "MONTHS" };
export const ANY: SqlType = { kind: "ANY" };
export const TIMESTAMP: TimestampType = { kind: "TIMESTAMP", precision: 3 };
export const TIMESTAMP_LTZ: TimestampType = { kind: "TIMESTAMP_LTZ", precision: 3 };

export const DECIMAL_PRECISION_MAX = 38;

export const INTEGERS: Readonly<Record<IntegerKind, { digits: number; min: Exact; max: Exact }>> = {
  TINYINT: { digits: 3, min: -128, max: 127 },
  SMALLINT: { digits: 5, min: -32_768, max: 32_767 },
  INT: { digits: 10, min: -2_147_483_648, max: 2_147_483_647 },
  BIGINT: { digits: 19, min: -(2n ** 63n), max: 2n ** 63n - 1n },
};

export function decimal(precision: number, scale: number): DecimalType {
  return { kind: "DECIMAL", precision, scale };
}

export function multisetOf(element: SqlType): SqlType {
  return { kind: "MAP", key: element, value: INT, isMultiset: true };
}

export function isBytes(type: SqlType): boolean {
  return type.kind === "STRING" && type.binary === true;
}

export function isInteger(type: SqlType): type is { kind: IntegerKind } {
  return type.kind in INTEGERS;
}

export function isFloating(type: SqlType): boolean {
  return type.kind === "DOUBLE" || type.kind === "FLOAT";
}

export function isNumeric(type: SqlType): boolean {
  return isInteger(type) || isFloating(type) || type.kind === "DECIMAL";
}

export function isTimestamp(type: SqlType): type is TimestampType {
  return type.kind === "TIMESTAMP" || type.kind === "TIMESTAMP_LTZ";
}

export function isNested(type: SqlType): boolean {
  return type.kind === "ROW" || type.kind === "ARRAY" || type.kind === "MAP";
}

export function scaleOf(type: SqlType): number {
  return type.kind === "DECIMAL" ? type.scale : 0;
}

/** An exact type seen as the DECIMAL that holds all of its values. */
export function asDecimal(type: SqlType): DecimalType {
  if (type.kind === "DECIMAL") return type;
  return decimal(isInteger(type) ? INTEGERS[type.kind].digits : 1, 0);
}

export function typeName(type: SqlType): string {
  switch (type.kind) {
    case "STRING":
      if (type.binary) return type.length === undefined ? "BYTES" : `${type.padded ? "" : "VAR"}BINARY(${type.length})`;
      return type.length === undefined ? "STRING" : `${type.padded ? "CHAR" : "VARCHAR"}(${type.length})`;
    case "DECIMAL":
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ":
      return `${type.kind}(${type.precision})`;
    case "MONTHS":
      return "INTERVAL MONTH";
    case "ROW":
      return `ROW<${type.fields.map((field) => `${field.name} ${typeName(field.type)}`).join(", ")}>`;
    case "ARRAY":
      return `ARRAY<${typeName(type.element)}>`;
    case "MAP":
      return type.isMultiset
        ? `MULTISET<${typeName(type.key)}>`
        : `MAP<${typeName(type.key)}, ${typeName(type.value)}>`;
    default:
      return type.kind;
  }
}

export function sameType(a: SqlType, b: SqlType): boolean {
  return typeName(a) === typeName(b);
}
