/** Text functions. Positions count code points from 1, as in Flink. */

import { RowError } from "../errors.ts";
import { ROW_BYTES_MAX, SEND_BYTES_MAX } from "../limits.ts";
import { BOOLEAN, INT, isNested, STRING, type Value } from "../values/types.ts";
import { parseDouble } from "./cast.ts";
import { fixed, type Library, lenient, plain, type Resolver, type ScalarFunction, strict } from "./function.ts";

const SURROGATE = /[\ud800-\udfff]/;

/** The UTF-16 units of the code point at a position. A long text is walked by this, since a list of its characters is huge. */
const widthAt = (text: string, at: number): number => ((text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);

function length(text: string): number {
  if (!SURROGATE.test(text)) return text.length;
  let count = 0;
  for (let at = 0; at < text.length; at += widthAt(text, at)) count++;
  return count;
}

function slice(text: string, from: number, to?: number): string {
  if (!SURROGATE.test(text)) return text.slice(from, to);
  const offsetOf = (position: number): number => {
    let at = 0;
    for (let left = position < 0 ? length(text) + position : position; left > 0 && at < text.length; left--)
      at += widthAt(text, at);
    return at;
  };
  return text.slice(offsetOf(from), to === undefined ? undefined : offsetOf(to));
}

function substring(text: string, position: number, count = Number.POSITIVE_INFINITY): string | null {
  if (count < 0) return null;
  const from = position < 0 ? length(text) + Number(position) : Math.max(Number(position) - 1, 0);
  return from < 0 ? "" : slice(text, from, from + Number(count));
}

function locate(needle: string, text: string, from = 1): number {
  if (needle === "") return 1;
  const at = text.indexOf(needle, slice(text, 0, Math.max(Number(from) - 1, 0)).length);
  return at < 0 ? 0 : length(text.slice(0, at)) + 1;
}

/** The place of the nth time that the needle occurs. A negative start searches backwards from that far before the end. */
function instr(text: string, needle: string, start = 1, nth = 1): number {
  if (nth <= 0) throw new RowError(`INSTR counts occurrences from 1, not ${nth}.`);
  if (start === 0 || needle === "") return Number(start !== 0);
  if (start < 0) {
    const place = instr(reverse(text), reverse(needle), -start, nth);
    return place === 0 ? 0 : length(text) + 2 - place - length(needle);
  }
  let at = slice(text, 0, Number(start) - 1).length - 1;
  for (let n = 0; n < nth && (n === 0 || at >= 0); n++) at = text.indexOf(needle, at + 1);
  return at < 0 ? 0 : length(text.slice(0, at)) + 1;
}

function charactersOf(text: string): string[] {
  checkResultLength(text.length);
  return [...text];
}

const reverse = (text: string): string => charactersOf(text).reverse().join("");

function trim(side: string, characters: string, text: string): string {
  const unwanted = new Set(characters);
  const isUnwanted = (at: number): boolean => unwanted.has(text.slice(at, at + widthAt(text, at)));
  let [from, to] = [0, text.length];
  while (side !== "TRAILING" && from < to && isUnwanted(from)) from += widthAt(text, from);
  while (side !== "LEADING" && from < to && isUnwanted(to - widthAt(text, to - 2))) to -= widthAt(text, to - 2);
  return text.slice(from, to);
}

/** As in Flink, a position outside the text changes nothing, and a count of zero replaces all that follows. */
function overlay(text: string, replacement: string, position: number, count = length(replacement)): string {
  if (position < 1 || position > length(text)) return text;
  const from = Number(position) - 1;
  return slice(text, 0, from) + replacement + (count > 0 ? slice(text, from + Number(count)) : "");
}

function translate(text: string | null, from: string | null, to: string | null): string | null {
  if (text === null || from === null) return text;
  const replacements = charactersOf(to ?? "");
  // Reversed, so that a repeated character keeps its first replacement.
  const table = new Map(
    charactersOf(from)
      .map((character, n) => [character, replacements[n] ?? ""] as const)
      .reverse(),
  );
  return charactersOf(text)
    .map((character) => table.get(character) ?? character)
    .join("");
}

export function checkLength(characters: number): void {
  if (characters > ROW_BYTES_MAX) throw new RowError(`a computed text would be over ${ROW_BYTES_MAX} characters.`);
}

/** For a function that keeps all of its text, which may be an aggregate's. No result can carry more than this. */
export function checkResultLength(characters: number): void {
  if (characters > SEND_BYTES_MAX) throw new RowError(`a computed text would be over ${SEND_BYTES_MAX} characters.`);
}

export function joined(parts: readonly string[], separator: string): string {
  checkLength(parts.reduce((size, part) => size + part.length + separator.length, 0));
  return parts.join(separator);
}

/** Gives `replacement` for each match in a text, until the text has grown too long. */
function replacingWith(replacement: string, text: string): (match: string) => string {
  let size = text.length;
  return (match) => {
    size += replacement.length - match.length;
    if (size > text.length) checkLength(size);
    return replacement;
  };
}

function padding(pad: (text: string, size: number, filler: string) => string): ScalarFunction {
  return plain([STRING, INT, STRING], STRING, (text: string, size: number, filler: string) => {
    if (size < 0 || filler === "") return null;
    checkLength(size);
    return pad(text.slice(0, size), size, filler).toWellFormed();
  });
}

const texts: Resolver = (types) =>
  types.length > 0 && !types.some(isNested) ? { parameters: types.map(() => STRING), result: STRING } : undefined;

const CONCAT = strict("texts", texts, () => {
  return (...parts: string[]) => joined(parts, "");
});
const SUBSTRING = plain([STRING, INT, INT], STRING, substring, 1);
const CHAR_LENGTH = plain([STRING], INT, length);
const trimming = (side: string): ScalarFunction =>
  plain([STRING, STRING], STRING, (text: string, characters = " ") => trim(side, characters, text), 1);
const predicate = (holds: (text: string) => boolean): ScalarFunction =>
  lenient(
    "a text",
    (types) => (types.length === 1 ? { parameters: [STRING], result: BOOLEAN } : undefined),
    () => (text: string | null) => text !== null && holds(text),
  );

export const STRINGS: Library = {
  "||": CONCAT,
  CONCAT,
  CONCAT_WS: lenient("a separator, then texts", texts, () => {
    return (separator: string | null, ...parts: (string | null)[]) =>
      separator === null
        ? null
        : joined(
            parts.filter((part) => part !== null),
            separator,
          );
  }),
  UPPER: plain([STRING], STRING, (text: string) => text.toUpperCase()),
  LOWER: plain([STRING], STRING, (text: string) => text.toLowerCase()),
  INITCAP: plain([STRING], STRING, (text: string) =>
    text.replace(/[A-Za-z0-9]+/g, (word) => word[0].toUpperCase() + word.slice(1).toLowerCase()),
  ),
  CHAR_LENGTH,
  CHARACTER_LENGTH: CHAR_LENGTH,
  SUBSTRING,
  SUBSTR: SUBSTRING,
  LEFT: plain([STRING, INT], STRING, (text: string, count: number) => (count > 0 ? slice(text, 0, Number(count)) : "")),
  RIGHT: plain([STRING, INT], STRING, (text: string, count: number) => (count > 0 ? slice(text, -Number(count)) : "")),
  TRIM: plain([STRING, STRING, STRING], STRING, trim),
  BTRIM: trimming("BOTH"),
  LTRIM: trimming("LEADING"),
  RTRIM: trimming("TRAILING"),
  LPAD: padding((text, size, filler) => text.padStart(size, filler)),
  RPAD: padding((text, size, filler) => text.padEnd(size, filler)),
  POSITION: plain([STRING, STRING, INT], INT, locate, 1),
  LOCATE: plain([STRING, STRING, INT], INT, locate, 1),
  INSTR: plain([STRING, STRING, INT, INT], INT, instr, 2),
  STARTSWITH: plain([STRING, STRING], BOOLEAN, (text: string, start: string) => text.startsWith(start)),
  ENDSWITH: plain([STRING, STRING], BOOLEAN, (text: string, end: string) => text.endsWith(end)),
  REPLACE: plain([STRING, STRING, STRING], STRING, (text: string, old: string, replacement: string) =>
    text.replaceAll(old, replacingWith(replacement, text)).toWellFormed(),
  ),
  REPEAT: plain([STRING, INT], STRING, (text: string, times: number) => {
    checkLength(text.length * Number(times));
    return text.repeat(Math.max(0, Number(times)));
  }),
  OVERLAY: plain([STRING, STRING, INT, INT], STRING, overlay, 1),
  TRANSLATE: lenient("(STRING, STRING, STRING)", fixed([STRING, STRING, STRING], STRING), () => translate),
  SPLIT: plain([STRING, STRING], { kind: "ARRAY", element: STRING }, (text: string, separator: string) =>
    text === "" || separator === "" ? charactersOf(text) : text.split(separator),
  ),
  REVERSE: plain([STRING], STRING, reverse),
  SPLIT_INDEX: strict(
    "(text, separator or its character code, index from 0)",
    (types, args) =>
      fixed([STRING, STRING, INT], STRING)(types, args) ?? fixed([STRING, INT, INT], STRING)(types, args),
    () => (text: string, given: string | number, index: number) => {
      const separator =
        typeof given === "string" ? given : given >= 1 && given <= 255 ? String.fromCharCode(given) : null;
      if (text === "" || separator === null || index < 0) return null;
      if (separator === "") return text.split(/\s/, Number(index) + 1)[index] ?? null;
      let from = 0;
      for (let passed = 0; passed < index; passed++) {
        const at = text.indexOf(separator, from);
        if (at < 0) return null;
        from = at + separator.length;
      }
      const to = text.indexOf(separator, from);
      return text.slice(from, to < 0 ? undefined : to);
    },
  ),
  ELT: lenient(
    "a position from 1, then texts",
    (types, args) =>
      types.length > 1 ? fixed([INT, ...types.slice(1).map(() => STRING)], STRING)(types, args) : undefined,
    () =>
      (position: number | null, ...choices: Value[]) =>
        choices[Number(position) - 1] ?? null,
  ),
  ASCII: plain([STRING], INT, (text: string) => text.codePointAt(0) ?? 0),
  CHR: plain([INT], STRING, (code: number) => (code < 0 ? "" : String.fromCharCode(Number(code) % 256))),
  IS_DIGIT: predicate((text) => /^\p{Nd}+$/u.test(text)),
  IS_DECIMAL: predicate((text) => parseDouble(text.trim()) !== undefined),
  IS_ALPHA: predicate((text) => /^\p{L}+$/u.test(text)),
};
