import type { Random } from "./random.ts";

export const INTEGER_MAX = { TINYINT: 127, SMALLINT: 32_767, INT: 2 ** 31 - 1, BIGINT: 9.2e18 } as const;
type IntegerKind = keyof typeof INTEGER_MAX;
export type NumericKind = IntegerKind | "DECIMAL" | "FLOAT" | "DOUBLE";

/** An expression with a bound on its magnitude, which lets the generator stay clear of integer wrap. */
export interface Numeric {
  sql: string;
  kind: NumericKind;
  max: number;
}

export interface Column {
  name: string;
  type: string;
  /** JSON text, so that no digit passes through a double. */
  value(random: Random, row: number): string;
  required?: boolean;
  numeric?: Numeric;
}

export function isInteger(kind: NumericKind): kind is IntegerKind {
  return kind in INTEGER_MAX;
}

export function fits(kind: NumericKind, magnitude: number): boolean {
  return !isInteger(kind) || magnitude <= INTEGER_MAX[kind];
}

export function numerics(columns: Column[]): Numeric[] {
  return columns.flatMap((column) => column.numeric ?? []);
}

export function oneOf(name: string, type: string, values: readonly unknown[]): Column {
  return { name, type, value: (random) => JSON.stringify(random.pick(values)) };
}

export function numeric(name: string, kind: NumericKind, max: number, value: Column["value"]): Column {
  return { name, type: kind, value, numeric: { sql: name, kind, max } };
}

export function integer(name: string, kind: IntegerKind, max: number): Column {
  return numeric(name, kind, max, (random) => String(random.chance(0.08) ? 0 : random.int(-max, max)));
}

/** Beyond 2^53, yet eighty of them sum to less than 2^63. */
export function hugeInteger(name: string): Column {
  return numeric(name, "BIGINT", 1e17, (random) => `${sign(random)}${random.int(1, 9)}${random.digits(16)}`);
}

/** Quarters add up exactly in binary, so the order of a sum cannot show. */
export function quarters(name: string, kind: "FLOAT" | "DOUBLE", max: number): Column {
  return numeric(name, kind, max, (random) => String(random.int(-max, max * 4) / 4));
}

// biome-ignore format: one table row
export const DECIMAL_SHAPES: readonly (readonly [precision: number, scale: number])[] = [
  [3, 0], [4, 4], [5, 2], [9, 3], [10, 0], [10, 2], [12, 4], [18, 2], [18, 6], [19, 4], [20, 0], [24, 8],
  [30, 10], [38, 0], [38, 2], [38, 10], [38, 18],
];

export function decimal(random: Random, name: string): Column {
  const [precision, scale] = random.pick(DECIMAL_SHAPES);
  const wholeDigits = Math.min(precision - scale, random.pick([2, 4, 7, 17]));
  const value = (source: Random): string => {
    const whole = BigInt(`0${source.digits(source.int(0, wholeDigits))}`);
    const fraction = source.digits(source.chance(0.7) ? scale : source.int(0, scale));
    return `${sign(source)}${whole}${fraction && `.${fraction}`}`;
  };
  return { ...numeric(name, "DECIMAL", 10 ** wholeDigits, value), type: `DECIMAL(${precision}, ${scale})` };
}

function sign(random: Random): string {
  return random.chance(0.25) ? "-" : "";
}

/** The arrival position, from 1: it makes any ORDER BY total. */
export const ID: Column = { name: "id", type: "INT", required: true, value: (_, row) => String(row + 1) };

/** The source of every family that aggregates. Its keys are k, g and flag. */
export function measurementColumns(random: Random): Column[] {
  return [
    ID,
    oneOf("k", "STRING", random.some(["a", "b", "B", "", "Zoë", "東京", "a b", "o'k", "🙂"], 2, 5)),
    oneOf("g", "INT", [-1, 0, 7]),
    oneOf("flag", "BOOLEAN", [true, false]),
    oneOf("s", "STRING", ["tea", "Tea", "salt", "", "café", "米", "x,y", "10", "9"]),
    integer("ti", "TINYINT", 3),
    integer("si", "SMALLINT", 50),
    integer("i", "INT", 500),
    integer("bi", "BIGINT", 1_000_000),
    hugeInteger("huge"),
    quarters("f", "FLOAT", 40),
    quarters("d", "DOUBLE", 1000),
    decimal(random, "m1"),
    decimal(random, "m2"),
  ];
}
