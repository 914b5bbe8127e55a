/** What a scalar function is: a rule for its types, and a way to compute it. */

import type { TimeHints } from "../time/parse.ts";
import type { SqlType, Value } from "../values/types.ts";
import { widensTo } from "./common-type.ts";
import type { Expr } from "./expr.ts";

export type Columns = readonly (readonly Value[])[];
export type Evaluator = (columns: Columns, row: number) => Value;

/** What expressions may read besides the row. */
export interface Environment extends TimeHints {
  /** The processing time of the batch at hand. */
  now: number;
  /** CAST gives NULL where it fails, keeps the length of a text, and spells some values otherwise. */
  readonly isLegacyCast?: boolean;
}

/** One call of a function, once its arguments have the types that it asked for. */
export interface Site {
  readonly args: readonly Expr[];
  readonly type: SqlType;
  readonly environment: Environment;
}

export interface Signature {
  /** The arguments are cast to these. */
  readonly parameters: readonly SqlType[];
  readonly result: SqlType;
}

export type Resolver = (types: readonly SqlType[], args: readonly Expr[]) => Signature | undefined;

export interface ScalarFunction {
  /** What it takes, in words, for the error when `resolve` finds no signature. */
  readonly takes: string;
  readonly resolve: Resolver;
  compile(args: readonly Evaluator[], site: Site): Evaluator;
}

export type Library = Readonly<Record<string, ScalarFunction>>;

/** A function of values. Its parameters are `never` so that each one can declare what its signature guarantees. */
export type Body = (...values: never[]) => Value;

/** A function that gives NULL when any argument is NULL. */
export function strict(takes: string, resolve: Resolver, body: (site: Site) => Body): ScalarFunction {
  return { takes, resolve, compile: (args, site) => skippingNulls(args, body(site) as (...values: Value[]) => Value) };
}

/** A function that also sees NULL arguments. */
export function lenient(takes: string, resolve: Resolver, body: (site: Site) => Body): ScalarFunction {
  return {
    takes,
    resolve,
    compile(args, site) {
      const run = body(site) as (...values: Value[]) => Value;
      return (columns, row) => run(...args.map((arg) => arg(columns, row)));
    },
  };
}

/** A strict function with one signature, whose last `optional` parameters may be left out. */
export function plain(parameters: readonly SqlType[], result: SqlType, body: Body, optional = 0): ScalarFunction {
  return strict(parameterText(parameters, optional), fixed(parameters, result, optional), () => body);
}

function parameterText(parameters: readonly SqlType[], optional = 0): string {
  const names = parameters.map(({ kind }, n) => (n < parameters.length - optional ? kind : `optional ${kind}`));
  return names.length === 0 ? "no arguments" : `(${names.join(", ")})`;
}

export function fixed(parameters: readonly SqlType[], result: SqlType, optional = 0): Resolver {
  return (types) => {
    if (types.length > parameters.length || types.length < parameters.length - optional) return undefined;
    if (!types.every((type, n) => widensTo(type, parameters[n]))) return undefined;
    return { parameters: parameters.slice(0, types.length), result };
  };
}

/** The value of an argument that is written as a constant. */
export function constant(expr: Expr | undefined): Value | undefined {
  return expr?.kind === "literal" ? expr.value : undefined;
}

/** Prepares a pattern or path once. A constant one is prepared at once, so that its faults show in the job's check. */
export function prepared<T>(expr: Expr | undefined, prepare: (text: string) => T): (text: string) => T {
  const known = constant(expr);
  let last = typeof known === "string" ? { text: known, result: prepare(known) } : undefined;
  return (text) => {
    if (last?.text !== text) last = { text, result: prepare(text) };
    return last.result;
  };
}

function skippingNulls(args: readonly Evaluator[], run: (...values: Value[]) => Value): Evaluator {
  const [first, second, third] = args;
  if (args.length === 1) {
    return (columns, row) => {
      const value = first(columns, row);
      return value === null ? null : run(value);
    };
  }
  if (args.length === 2) {
    return (columns, row) => {
      const a = first(columns, row);
      const b = second(columns, row);
      return a === null || b === null ? null : run(a, b);
    };
  }
  if (args.length === 3) {
    return (columns, row) => {
      const a = first(columns, row);
      const b = second(columns, row);
      const c = third(columns, row);
      return a === null || b === null || c === null ? null : run(a, b, c);
    };
  }
  return (columns, row) => {
    const values = args.map((arg) => arg(columns, row));
    return values.includes(null) ? null : run(...values);
  };
}
