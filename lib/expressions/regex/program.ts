/** Turns a pattern's tree into the instructions that the backtracker follows. */

import { PATTERN_SIZE_MAX } from "../../limits.ts";
import { type CharacterSet, EVERYTHING, has, union } from "./sets.ts";
import type { Part, Repeat, Syntax } from "./syntax.ts";

export const Op = {
  /** Takes from `min` to `max` characters of a set, as many as it can, and gives them back one by one. */
  take: 0,
  /** Goes on at `next`, and at `other` if that fails. */
  fork: 1,
  /** Notes the position in `slot`. */
  note: 2,
  /** Gives group `slot` the text since the position noted in slot `min`. */
  capture: 3,
  /** Goes on at `other` if nothing was taken since the position noted in `slot`, since a loop would never end. */
  leaveIfEmpty: 4,
  /** Checks `part`, which is an anchor, a reference, a look-around or an atomic group. Its body starts at `other`. */
  check: 5,
  accept: 6,
} as const;

/** All instructions have all fields, which keeps the backtracker's loop fast. */
export interface Instruction {
  readonly op: (typeof Op)[keyof typeof Op];
  next: Instruction;
  other: Instruction;
  readonly slot: number;
  readonly min: number;
  readonly max: number;
  readonly set: FastSet;
  readonly part: Part | undefined;
}

/** A set with a table for ASCII. */
class FastSet {
  readonly #set: CharacterSet;
  readonly #ascii = new Int32Array(4);

  constructor(set: CharacterSet) {
    this.#set = set;
    for (let n = 0; n < set.length && set[n] < 128; n += 2) {
      for (let code = set[n]; code < Math.min(set[n + 1], 128); code++) this.#ascii[code >> 5] |= 1 << code;
    }
  }

  /** Passes over the ASCII characters that it does not have. */
  skipAscii(text: string, from: number): number {
    const ascii = this.#ascii;
    for (let at = from; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      if (unit > 127 || (ascii[unit >> 5] & (1 << unit)) !== 0) return at;
    }
    return text.length;
  }

  has(codePoint: number): boolean {
    return codePoint < 128 ? (this.#ascii[codePoint >> 5] & (1 << codePoint)) !== 0 : has(this.#set, codePoint);
  }
}

export interface Program {
  readonly start: Instruction;
  /** The first slots hold the start and end of each group, the whole match being group 0. */
  readonly slotCount: number;
  readonly groupCount: number;
  /** What a match can start with, unless it can be empty. */
  readonly firstCharacters: FastSet | undefined;
  readonly isAnchored: boolean;
}

const COUNT_MAX = 2 ** 30 - 1;
const NOTHING = new FastSet([]);

export function programOf({ root, groupCount }: Syntax): Program {
  let slotCount = 2 * (groupCount + 1);
  let size = 0;
  const fastSets = new Map<CharacterSet, FastSet>();

  function grow(): void {
    if (++size > PATTERN_SIZE_MAX) throw new Error("it is too large once its repeats are written out");
  }

  function instruction(op: Instruction["op"], fields: Partial<Instruction>): Instruction {
    const { next, other, slot = 0, min = 0, max = 0, set = NOTHING, part } = fields;
    return { op, next: next as Instruction, other: other as Instruction, slot, min, max, set, part };
  }

  function take(members: CharacterSet, min: number, max: number, next: Instruction): Instruction {
    const set = fastSets.get(members) ?? new FastSet(members);
    fastSets.set(members, set);
    return instruction(Op.take, { set, min, max: Math.min(max, COUNT_MAX), next });
  }

  /** Built from the end, so that each instruction knows the next. */
  function build(part: Part, next: Instruction): Instruction {
    grow();
    switch (part.kind) {
      case "set":
        return take(part.set, 1, 1, next);
      case "sequence":
        return part.parts.reduceRight((rest, item) => build(item, rest), next);
      case "choice":
        return part.parts
          .map((item) => build(item, next))
          .reduceRight((other, first) => instruction(Op.fork, { next: first, other }));
      case "group": {
        const slot = slotCount++;
        const body = build(part.body, instruction(Op.capture, { slot: 2 * part.index, min: slot, next }));
        return instruction(Op.note, { slot, next: body });
      }
      case "repeat":
        return part.body.kind === "set" && !part.isLazy
          ? take(part.body.set, part.min, part.max, next)
          : loop(part, next);
      case "atomic":
      case "look": {
        const [min, max] = lengths(part.body);
        return instruction(Op.check, {
          part,
          next,
          other: build(part.body, accept),
          min,
          max: Math.min(max, COUNT_MAX),
        });
      }
      default:
        return instruction(Op.check, { part, next });
    }
  }

  function loop({ body, min, max, isLazy }: Repeat, exit: Instruction): Instruction {
    const canBeEmpty = lengths(body)[0] === 0;
    const round = (next: Instruction): Instruction => {
      if (!canBeEmpty) return build(body, next);
      const slot = slotCount++;
      return instruction(Op.note, {
        slot,
        next: build(body, instruction(Op.leaveIfEmpty, { slot, next, other: exit })),
      });
    };
    const optional = (after: (fork: Instruction) => Instruction): Instruction => {
      const fork = instruction(Op.fork, { next: exit, other: exit });
      fork[isLazy ? "other" : "next"] = round(after(fork));
      return fork;
    };
    let first = Number.isFinite(max) ? exit : optional((fork) => fork);
    for (let n = min; n < max && Number.isFinite(max); n++) first = optional(() => first);
    for (let n = 0; n < min; n++) first = round(first);
    return first;
  }

  const accept = instruction(Op.accept, {});
  const start = build(root, accept);
  const firstCharacters = lengths(root)[0] > 0 ? new FastSet(union(firstSets(root))) : undefined;
  const opening = root.kind === "sequence" ? root.parts[0] : root;
  const isAnchored = opening?.kind === "anchor" && opening.place === "start";
  return { start, slotCount, groupCount, firstCharacters, isAnchored };
}

const knownLengths = new WeakMap<Part, readonly [number, number]>();

/** The fewest and the most code points that a part takes. */
export function lengths(part: Part): readonly [min: number, max: number] {
  const known = knownLengths.get(part) ?? measure(part);
  knownLengths.set(part, known);
  return known;
}

function measure(part: Part): readonly [number, number] {
  switch (part.kind) {
    case "set":
      return [1, 1];
    case "sequence":
      return part.parts.map(lengths).reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);
    case "choice":
      return part.parts.map(lengths).reduce((a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])]);
    case "group":
    case "atomic":
      return lengths(part.body);
    case "repeat": {
      const [min, max] = lengths(part.body);
      return [min * part.min, max * part.max || 0];
    }
    case "reference":
      return [0, Number.POSITIVE_INFINITY];
    default:
      return [0, 0];
  }
}

function firstSets(part: Part): CharacterSet[] {
  switch (part.kind) {
    case "set":
      return [part.set];
    case "sequence": {
      const firstNeeded = part.parts.findIndex((item) => lengths(item)[0] > 0);
      return part.parts.slice(0, firstNeeded + 1 || undefined).flatMap(firstSets);
    }
    case "choice":
      return part.parts.flatMap(firstSets);
    case "reference":
      return [EVERYTHING];
    case "anchor":
    case "look":
      return [];
    default:
      return firstSets(part.body);
  }
}
