/** JSON paths, with the meaning that Flink's library, Jayway JsonPath, gives them. */

import { excerpt, RowError } from "../errors.ts";
import { JSON_PATH_STEPS_MAX, NESTING_MAX } from "../limits.ts";
import { compare } from "../values/compare.ts";
import { type Json, JsonNumber } from "../values/json.ts";
import { plainSerializer } from "../values/text.ts";
import { DOUBLE } from "../values/types.ts";
import { parseDouble } from "./cast.ts";

interface JsonPath {
  /** A lax path takes what it cannot find for empty, and a strict one takes it for an error. */
  readonly isLax: boolean;
  /** What the path leads to, if anything. A path that can lead to several values gives an array of them. */
  find(root: Json): Json | undefined;
}

/** One search of one document. */
interface Search {
  readonly root: Json;
  stepsLeft: number;
}

interface Step {
  /** Undefined if the node has no such part. */
  select(node: Json, search: Search): Json[] | undefined;
  readonly canBranch: boolean;
  /** It takes the values of all branches as one array. */
  readonly joinsBranches?: boolean;
}

type Operand = (node: Json, search: Search) => Json | undefined;
type Condition = (node: Json, search: Search) => boolean;

const childrenOf = (node: Json): Json[] => (Array.isArray(node) ? node : node instanceof Map ? [...node.values()] : []);
const listed = (node: Json | undefined): Json[] | undefined => (node === undefined ? undefined : [node]);
const withDescendants = (node: Json): Json[] => [node, ...childrenOf(node).flatMap(withDescendants)];
const one = (get: (node: Json) => Json | undefined): Step => ({
  select: (node) => listed(get(node)),
  canBranch: false,
});
const several = (select: Step["select"]): Step => ({ select, canBranch: true });

function ofNumbers(compute: (numbers: number[]) => number): (node: Json) => Json | undefined {
  return (node) => {
    const numbers = (Array.isArray(node) ? node : []).flatMap((item) =>
      item instanceof JsonNumber ? Number(item.text) : [],
    );
    return numbers.length === 0 ? undefined : new JsonNumber(plainSerializer(DOUBLE)(compute(numbers)));
  };
}

const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b);
const size = (node: Json): Json =>
  Array.isArray(node) || node instanceof Map ? new JsonNumber(String(childrenOf(node).length)) : null;

const FUNCTIONS: ReadonlyMap<string, (node: Json) => Json | undefined> = new Map([
  ["length", size],
  ["size", size],
  ["keys", (node: Json) => (node instanceof Map ? [...node.keys()] : null)],
  ["first", (node: Json) => (Array.isArray(node) ? node[0] : undefined)],
  ["last", (node: Json) => (Array.isArray(node) ? node.at(-1) : undefined)],
  ["sum", ofNumbers(sum)],
  ["avg", ofNumbers((numbers) => sum(numbers) / numbers.length)],
  ["min", ofNumbers((numbers) => numbers.reduce((a, b) => Math.min(a, b)))],
  ["max", ofNumbers((numbers) => numbers.reduce((a, b) => Math.max(a, b)))],
]);

function follow(steps: readonly Step[], start: Json, search: Search, isLax: boolean): Json | undefined {
  let [nodes, hasBranched] = [[start], false];
  for (const step of steps) {
    if (step.joinsBranches && hasBranched) [nodes, hasBranched] = [[nodes], false];
    const selections = nodes.map((node) => {
      const selected = step.select(node, search);
      search.stepsLeft -= 1 + (selected?.length ?? 0);
      if (search.stepsLeft < 0) throw new RowError(`a JSON path visits over ${JSON_PATH_STEPS_MAX} values. Narrow it.`);
      return selected;
    });
    // Once a path has branched, a branch that leads nowhere is only left out.
    if (!hasBranched && !isLax && selections[0] === undefined) return undefined;
    nodes = selections.flatMap((selected) => selected ?? []);
    hasBranched ||= step.canBranch;
  }
  return hasBranched ? nodes : nodes[0];
}

/** Text is equal to the number that it spells, but is in no order with it. */
function orderOf(a: Json | undefined, b: Json | undefined, takesText: boolean): number {
  if (typeof a === "string" && typeof b === "string") return compare(a, b);
  const [x, y] = [a, b].map((item) =>
    item instanceof JsonNumber
      ? Number(item.text)
      : takesText && typeof item === "string"
        ? parseDouble(item)
        : undefined,
  );
  if (x !== undefined && y !== undefined) return compare(x, y);
  return takesText && a === b ? 0 : Number.NaN;
}

const RELATIONS: Readonly<Record<string, (order: number) => boolean>> = {
  "==": (order) => order === 0,
  "!=": (order) => order !== 0,
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  ">": (order) => order > 0,
  ">=": (order) => order >= 0,
};

class PathReader {
  readonly #written: string;
  #rest: string;
  #depth = 0;

  constructor(written: string, body: string) {
    this.#written = written;
    this.#rest = body;
  }

  read(): Step[] {
    const steps = this.#steps(/^[^.[\]*\s(]+/);
    if (this.#rest !== "") throw this.#fault();
    return steps;
  }

  #steps(name: RegExp): Step[] {
    const steps: Step[] = [];
    for (let dots = this.#take(/^(?:\.\.?|(?=\[))/); dots; dots = this.#take(/^(?:\.\.?|(?=\[))/)) {
      if (dots[0] === "..") steps.push(several(withDescendants));
      steps.push(this.#take(/^\[\s*/) ? this.#bracketed() : this.#dotted(name));
    }
    return steps;
  }

  #dotted(namePattern: RegExp): Step {
    if (this.#take(/^\*/)) return several(childrenOf);
    const [name] = this.#expect(namePattern);
    if (!this.#take(/^\(\)/)) return one((node) => (node instanceof Map ? node.get(name) : undefined));
    const compute = FUNCTIONS.get(name);
    if (!compute) throw this.#fault();
    return { ...one(compute), joinsBranches: ["sum", "avg", "min", "max"].includes(name) };
  }

  #bracketed(): Step {
    const step = this.#take(/^\*/)
      ? several(childrenOf)
      : this.#take(/^\?\s*(?=\()/)
        ? this.#filter()
        : (this.#positions() ?? this.#names());
    this.#expect(/^\s*\]/);
    return step;
  }

  #positions(): Step | undefined {
    const slice = this.#take(/^(-?\d*)\s*:\s*(-?\d*)/);
    if (slice)
      return several((node) =>
        Array.isArray(node) ? node.slice(Number(slice[1]), slice[2] ? Number(slice[2]) : undefined) : undefined,
      );
    const indexes = this.#take(/^-?\d[-\d,\s]*/)?.[0]
      .split(",")
      .map(Number);
    if (!indexes) return undefined;
    if (indexes.some(Number.isNaN)) throw this.#fault();
    if (indexes.length === 1) return one((node) => (Array.isArray(node) ? node.at(indexes[0]) : undefined));
    return several((node) =>
      Array.isArray(node) ? indexes.flatMap((index) => listed(node.at(index)) ?? []) : undefined,
    );
  }

  /** Several names give an object of them, or at any step but the last, each value. */
  #names(): Step {
    const names: (string | undefined)[] = [];
    do names.push(this.#text());
    while (this.#take(/^\s*,\s*/));
    if (!names.every((name) => name !== undefined)) throw this.#fault();
    if (names.length === 1) return one((node) => (node instanceof Map ? node.get(names[0]) : undefined));
    const picked = (node: Json): Map<string, Json> | undefined =>
      node instanceof Map
        ? new Map(names.filter((name) => node.has(name)).map((name) => [name, node.get(name) as Json]))
        : undefined;
    return /^\s*\][.[]/.test(this.#rest) ? several((node) => childrenOf(picked(node) ?? null)) : one(picked);
  }

  #filter(): Step {
    const holds = this.#term();
    return several((node, search) => {
      if (!Array.isArray(node) && !(node instanceof Map)) return undefined;
      return (Array.isArray(node) ? node : [node]).filter((item) => holds(item, search));
    });
  }

  #condition(): Condition {
    const choices = [[this.#term()]];
    for (let word = this.#take(/^\s*(&&|\|\|)/); word; word = this.#take(/^\s*(&&|\|\|)/)) {
      if (word[1] === "||") choices.push([]);
      choices[choices.length - 1].push(this.#term());
    }
    return (node, search) => choices.some((terms) => terms.every((term) => term(node, search)));
  }

  #term(): Condition {
    if (++this.#depth > NESTING_MAX) throw this.#fault();
    const isNegated = this.#take(/^\s*!/) !== null;
    const isGroup = this.#take(/^\s*\(/) !== null;
    const holds = isGroup ? this.#condition() : this.#relation();
    if (isGroup) this.#expect(/^\s*\)/);
    this.#depth--;
    return (node, search) => {
      search.stepsLeft--;
      return holds(node, search) !== isNegated;
    };
  }

  #relation(): Condition {
    const left = this.#operand();
    const symbol = this.#take(/^\s*([=!]=|[<>]=?)/)?.[1];
    if (!symbol) return (node, search) => left(node, search) !== undefined;
    const [right, takesText] = [this.#operand(), symbol === "==" || symbol === "!="];
    return (node, search) => RELATIONS[symbol](orderOf(left(node, search), right(node, search), takesText));
  }

  #operand(): Operand {
    const start = this.#take(/^\s*([@$])?/)?.[1];
    if (start) {
      const steps = this.#steps(/^[^.[\]*\s()<>=!&|]+/);
      return (node, search) => follow(steps, start === "@" ? node : search.root, search, false);
    }
    const number = this.#take(/^-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/);
    const value = number
      ? new JsonNumber(number[0])
      : (this.#text() ?? (JSON.parse(this.#expect(/^(?:true|false|null)/)[0]) as Json));
    return () => value;
  }

  #text(): string | undefined {
    return this.#take(/^(['"])((?:\\.|(?!\1)[^\\])*)\1/s)?.[2].replace(/\\(.)/gs, "$1");
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    const match = pattern.exec(this.#rest);
    if (match) this.#rest = this.#rest.slice(match[0].length);
    return match;
  }

  #expect(pattern: RegExp): RegExpExecArray {
    const match = this.#take(pattern);
    if (!match) throw this.#fault();
    return match;
  }

  #fault(): RowError {
    const place = this.#rest === "" ? "its end" : excerpt(this.#rest);
    return new RowError(
      `the JSON path ${excerpt(this.#written)} is not supported, at ${place}. Write it like '$.items[0].id'.`,
    );
  }
}

const PATH_LENGTH_MAX = 10_000;

export function parseJsonPath(written: string): JsonPath {
  if (written.length > PATH_LENGTH_MAX) throw new RowError(`a JSON path is over ${PATH_LENGTH_MAX} characters long.`);
  const [start, mode = "", root] = /^\s*(?:(lax|strict)\s+)?([$@])?/i.exec(written) as RegExpExecArray;
  const steps = new PathReader(written, (root ? "" : ".") + written.slice(start.length).trimEnd()).read();
  const isLax = mode.toLowerCase() === "lax";
  return { isLax, find: (json) => follow(steps, json, { root: json, stepsLeft: JSON_PATH_STEPS_MAX }, isLax) };
}
