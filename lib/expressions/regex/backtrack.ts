/** Matches as Java does, by trying each way in turn, but counts its steps and stops when they run out. */

import { type Instruction, Op, type Program } from "./program.ts";
import { type CharacterSet, type Folding, folded, has } from "./sets.ts";
import type { Part, Place } from "./syntax.ts";

/** The start and end of each group in turn, or -1 twice for a group that took no part. */
export type Bounds = readonly number[];

/** Bounds the memory that one search can claim, to some tens of megabytes. */
const TRAIL_MAX = 500_000;
const FAILED = -1;

/** A search through one text. */
export class Backtracker {
  /** Negative once the search has stopped. Its last answer then means nothing. */
  stepsLeft: number;
  readonly #program: Program;
  readonly #text: string;
  readonly #slots: number[];
  /**
   * The trail has the ways not yet tried: an instruction, and the highest and lowest position at which to try it.
   * An entry with no instruction has a slot, and the value to put back in it.
   */
  readonly #trailInstructions: (Instruction | undefined)[] = [];
  readonly #trailNumbers: number[] = [];
  #trailLength = 0;
  #previousEnd = 0;

  constructor(program: Program, text: string, steps: number) {
    this.#program = program;
    this.#text = text;
    this.#slots = new Array<number>(program.slotCount).fill(-1);
    this.stepsLeft = steps;
  }

  /** The same search with new steps. */
  restarted(steps: number): Backtracker {
    const fresh = new Backtracker(this.#program, this.#text, steps);
    fresh.#previousEnd = this.#previousEnd;
    return fresh;
  }

  /** The first match that starts at or after `from`. */
  find(from: number): Bounds | undefined {
    const { start, firstCharacters, isAnchored, groupCount } = this.#program;
    const text = this.#text;
    const last = isAnchored ? 0 : text.length;
    for (let at = from; at <= last && this.stepsLeft >= 0; at++) {
      if (firstCharacters && !isAnchored) at = firstCharacters.skipAscii(text, at);
      const codePoint = at < text.length ? (text.codePointAt(at) as number) : 0;
      const end = firstCharacters?.has(codePoint) === false ? FAILED : this.#run(start, at, FAILED);
      if (end !== FAILED && this.stepsLeft >= 0) {
        const bounds = this.#slots.slice(0, 2 * groupCount + 2);
        bounds[0] = at;
        bounds[1] = this.#previousEnd = end;
        this.#undo(0);
        this.stepsLeft = Math.max(0, this.stepsLeft - groupCount);
        return bounds;
      }
      if (codePoint > 0xffff) at++;
    }
    return undefined;
  }

  /** Gives the end of the first way that is accepted, which must be `requiredEnd` if that is a position. */
  #run(start: Instruction, from: number, requiredEnd: number): number {
    const text = this.#text;
    const slots = this.#slots;
    const base = this.#trailLength;
    let step = start;
    let at = from;
    while (--this.stepsLeft >= 0) {
      let next = step.next;
      switch (step.op) {
        case Op.take: {
          const { set, min, max } = step;
          let count = 0;
          let least = at;
          while (count < max && at < text.length) {
            const codePoint = text.codePointAt(at) as number;
            if (!set.has(codePoint)) break;
            at += codePoint > 0xffff ? 2 : 1;
            if (++count === min) least = at;
          }
          this.stepsLeft -= count;
          if (count < min) at = FAILED;
          else if (at > least) this.#push(next, this.#before(at), least);
          break;
        }
        case Op.fork:
          this.#push(step.other, at, at);
          break;
        case Op.note:
          this.#write(step.slot, at);
          break;
        case Op.capture:
          this.#write(step.slot, slots[step.min]);
          this.#write(step.slot + 1, at);
          break;
        case Op.leaveIfEmpty:
          if (slots[step.slot] === at) next = step.other;
          break;
        case Op.check:
          at = this.#check(step, at);
          break;
        case Op.accept:
          if (requiredEnd === FAILED || at === requiredEnd) return at;
          at = FAILED;
      }
      while (at === FAILED) {
        if (this.#trailLength === base) return FAILED;
        const top = --this.#trailLength;
        const untried = this.#trailInstructions[top];
        const first = this.#trailNumbers[2 * top];
        const second = this.#trailNumbers[2 * top + 1];
        if (untried) {
          next = untried;
          at = first;
          if (first > second) this.#push(untried, this.#before(first), second);
        } else slots[first] = second;
      }
      step = next;
    }
    return FAILED;
  }

  #check(step: Instruction, at: number): number {
    const part = step.part as Part;
    if (part.kind === "anchor") return this.#isAt(part.place, part.breaks, at) ? at : FAILED;
    if (part.kind === "reference") return this.#repeatGroup(part.index, part.folding, at);
    const base = this.#trailLength;
    const end = part.kind === "look" && part.isBehind ? this.#lookBehind(step, at) : this.#run(step.other, at, FAILED);
    if (part.kind === "look" && part.isNegated) {
      this.#undo(base);
      return end === FAILED ? at : FAILED;
    }
    this.#forgetWays(base);
    return part.kind === "atomic" || end === FAILED ? end : at;
  }

  #lookBehind({ other, min, max }: Instruction, at: number): number {
    for (let from = at, length = 0; from >= 0 && length <= max && --this.stepsLeft >= 0; length++) {
      if (length >= min && this.#run(other, from, at) !== FAILED) return at;
      from = this.#before(from);
    }
    return FAILED;
  }

  #repeatGroup(index: number, folding: Folding, at: number): number {
    if (index > this.#program.groupCount) return FAILED;
    const [start, end] = [this.#slots[2 * index], this.#slots[2 * index + 1]];
    if (start < 0 || at + end - start > this.#text.length) return FAILED;
    const characterAt = (position: number): number => folded(this.#text.charCodeAt(position), folding);
    for (let n = 0; n < end - start; n++, this.stepsLeft--) {
      if (characterAt(start + n) !== characterAt(at + n)) return FAILED;
    }
    return at + end - start;
  }

  #isAt(place: Place, breaks: CharacterSet, at: number): boolean {
    const text = this.#text;
    if (place === "start") return at === 0;
    if (place === "end") return at === text.length;
    if (place === "previous match end") return at === this.#previousEnd;
    if (place === "word edge" || place === "no word edge") {
      return (this.#isInWord(this.#before(at)) !== this.#isInWord(at)) === (place === "word edge");
    }
    if (at === text.length) return place !== "line start";
    if (place === "last line end" && at < text.length - 2) return false;
    // A carriage return and a line feed are one break.
    const isPair = (start: number): boolean => start >= 0 && text.startsWith("\r\n", start) && has(breaks, 13);
    if (isPair(at - 1)) return false;
    if (place === "line start") return at === 0 || has(breaks, text.charCodeAt(at - 1));
    return has(breaks, text.charCodeAt(at)) && (place === "line end" || at === text.length - 1 || isPair(at));
  }

  /** Unlike `\w`, Java's `\b` knows the letters of every script, and the accents that follow them. */
  #isInWord(position: number): boolean {
    for (let at = position; at >= 0 && at < this.#text.length; at = this.#before(at), this.stepsLeft--) {
      const character = String.fromCodePoint(this.#text.codePointAt(at) as number);
      if (!/\p{Mn}/u.test(character)) return /[\p{L}\p{Nd}]/u.test(character) || (character === "_" && at === position);
    }
    return false;
  }

  #before(at: number): number {
    return at >= 2 && (this.#text.codePointAt(at - 2) as number) > 0xffff ? at - 2 : at - 1;
  }

  #push(instruction: Instruction | undefined, first: number, second: number): void {
    const top = this.#trailLength++;
    this.#trailInstructions[top] = instruction;
    this.#trailNumbers[2 * top] = first;
    this.#trailNumbers[2 * top + 1] = second;
    if (top === TRAIL_MAX) this.stepsLeft = -1;
  }

  #write(slot: number, value: number): void {
    this.#push(undefined, slot, this.#slots[slot]);
    this.#slots[slot] = value;
  }

  #undo(base: number): void {
    while (this.#trailLength > base) {
      const top = --this.#trailLength;
      if (!this.#trailInstructions[top]) this.#slots[this.#trailNumbers[2 * top]] = this.#trailNumbers[2 * top + 1];
    }
  }

  /** Keeps only the entries that put a slot back. */
  #forgetWays(base: number): void {
    const end = this.#trailLength;
    this.#trailLength = base;
    this.stepsLeft -= end - base;
    for (let n = base; n < end; n++) {
      if (!this.#trailInstructions[n]) this.#push(undefined, this.#trailNumbers[2 * n], this.#trailNumbers[2 * n + 1]);
    }
  }
}
