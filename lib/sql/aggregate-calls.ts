import type { AggregateCall, AggregateFunction } from "../aggregates/aggregate.ts";
import { AGGREGATE_FUNCTIONS } from "../aggregates/library.ts";
import { type Expr, exprText, literal } from "../expressions/expr.ts";
import { decimalToDouble, type Exact } from "../numbers/exact.ts";
import {
  BOOLEAN,
  type Column,
  DOUBLE,
  INT,
  isInteger,
  isNumeric,
  NULL,
  type SqlType,
  typeName,
  type Value,
} from "../values/types.ts";
import type { CallNode } from "./ast.ts";
import { apply, bind, bindCondition, checkOrderable, coerce, type Scope } from "./bind.ts";
import { SqlFault, unsupported } from "./error.ts";
import { unknownFunction } from "./function-names.ts";

export const isAggregate = (node: CallNode): boolean => AGGREGATE_FUNCTIONS.has(node.name) && !node.over;

/** Gathers a step's aggregates and their arguments, each different one once. */
export class AggregateCalls {
  readonly calls: AggregateCall[] = [];
  readonly columns: Column[] = [];
  readonly args: Expr[];
  readonly #scope: Scope;
  /** The places of calls and of arguments, by their text. */
  readonly #callPlaces = new Map<string, number>();
  readonly #argPlaces: Map<string, number>;

  constructor(scope: Scope, args: readonly Expr[] = []) {
    this.#scope = scope;
    this.args = [...args];
    this.#argPlaces = new Map(args.map((arg, n) => [exprText(arg), n]));
  }

  /** Returns the call's place among the aggregates. */
  add(node: CallNode, alias: string | undefined): number {
    const { name, at, distinct = false } = node;
    const definition = AGGREGATE_FUNCTIONS.get(name);
    if (!definition) throw unknownFunction(node, "an aggregate", AGGREGATE_FUNCTIONS.keys());
    if (/^(LAG|(DENSE_)?RANK)$/.test(name) && !node.over) throw new SqlFault(at, `${name} needs an OVER clause.`);
    const [value, ...constants] = this.#operands(node);
    const parameters = constants.map(constantValue);
    const isWellFormed = (value !== undefined || (name === "COUNT" && !distinct)) && !parameters.includes(undefined);
    const type = isWellFormed ? definition.resultType(value?.type ?? NULL, parameters as Value[]) : undefined;
    if (!type) {
      const given = node.args.map((arg) => typeName(bind(arg, this.#scope).type)).join(", ");
      throw new SqlFault(at, `${name} takes ${definition.takes}, not (${node.star ? "*" : given}).`);
    }
    const call: AggregateCall = {
      name,
      argument: this.#argument(node, value),
      distinct,
      parameters: parameters as Value[],
    };
    const place = placeIn(this.calls, this.#callPlaces, JSON.stringify(call), call);
    this.columns[place] ??= { name: alias ?? `${name.toLowerCase()}_${place + 1}`, type };
    return place;
  }

  #operands({ name, args, at, distinct }: CallNode): (Expr | undefined)[] {
    const bound = args.map((arg) => bind(arg, this.#scope));
    checkOrderable(name, bound, at);
    const { operands } = AGGREGATE_FUNCTIONS.get(name) as AggregateFunction;
    if (operands !== undefined) {
      if (distinct) throw unsupported(at, `${name} with DISTINCT`);
      return bound.length === operands ? [apply("ROW", bound, at, this.#scope)] : [];
    }
    if (name === "PERCENTILE") return this.#percentileOperands(bound, at);
    if (name !== "LAG" || bound.length < 1 || bound.length > 3) return bound;
    const [value, offset = literal(1, INT), fallback = literal(null, NULL)] = bound;
    return [apply("ARRAY", [value, fallback], at, this.#scope), offset];
  }

  /** The number travels with its count, and the fractions are constants. */
  #percentileOperands([value, fractions, count = literal(1, INT), extra]: readonly Expr[], at: number): Expr[] {
    if (!fractions || extra || !isNumeric(value.type) || !isInteger(count.type)) return [];
    const pair = [value, count].map((expr) => coerce(expr, DOUBLE, at, this.#scope));
    const fractionsType: SqlType = fractions.type.kind === "ARRAY" ? { kind: "ARRAY", element: DOUBLE } : DOUBLE;
    return [apply("ROW", pair, at, this.#scope), coerce(fractions, fractionsType, at, this.#scope)];
  }

  #argument({ name, filter, distinct, at }: CallNode, value: Expr | undefined): number | null {
    const countsAll = name === "COUNT" && !distinct && (!value || (value.kind === "literal" && value.value !== null));
    if (countsAll && !filter) return null;
    if (filter && (name === "ARRAY_AGG" || name === "LAG"))
      throw new SqlFault(filter.at, `${name} with FILTER is not supported.`);
    const kept = value ?? literal(true, BOOLEAN);
    const argument = filter
      ? apply("CASE", [bindCondition(filter, this.#scope), kept, literal(null, NULL)], at, this.#scope)
      : kept;
    return this.placeOf(argument);
  }

  /** Adds an argument if it is new. */
  placeOf(argument: Expr): number {
    return placeIn(this.args, this.#argPlaces, exprText(argument), argument);
  }
}

/** Adds an item to the list unless one with its text is there. */
function placeIn<T>(list: T[], places: Map<string, number>, text: string, item: T): number {
  const place = places.get(text) ?? list.push(item) - 1;
  places.set(text, place);
  return place;
}

function constantValue(expr: Expr | undefined): Value | undefined {
  if (expr?.kind !== "literal" || typeof expr.value === "bigint") return undefined;
  return expr.type.kind === "DECIMAL" && expr.value !== null
    ? decimalToDouble(expr.value as Exact, expr.type.scale)
    : expr.value;
}
