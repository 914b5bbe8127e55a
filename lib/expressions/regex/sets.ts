/** Sets of characters, and the names that Java's regular expressions have for some. */

/** Sorted bounds. The set holds the code points from the first up to the second, from the third up to the fourth, and so on. */
export type CharacterSet = readonly number[];

const CODE_POINT_END = 0x110000;
export const EVERYTHING: CharacterSet = [0, CODE_POINT_END];

export const range = (first: number, last: number = first): CharacterSet => [first, last + 1];

export function has(set: CharacterSet, codePoint: number): boolean {
  let [low, high] = [0, set.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (set[middle] <= codePoint) low = middle + 1;
    else high = middle;
  }
  return (low & 1) === 1;
}

export function rangesOf(set: CharacterSet): [start: number, end: number][] {
  return Array.from({ length: set.length / 2 }, (_, n) => [set[2 * n], set[2 * n + 1]]);
}

export function union(sets: readonly CharacterSet[]): CharacterSet {
  const bounds: number[] = [];
  for (const [start, end] of [...new Set(sets)].flatMap(rangesOf).sort((a, b) => a[0] - b[0])) {
    const last = bounds.length - 1;
    if (last > 0 && start <= bounds[last]) bounds[last] = Math.max(bounds[last], end);
    else bounds.push(start, end);
  }
  return bounds;
}

export function complement(set: CharacterSet): CharacterSet {
  const opened = set[0] === 0 ? set.slice(1) : [0, ...set];
  return opened.at(-1) === CODE_POINT_END ? opened.slice(0, -1) : [...opened, CODE_POINT_END];
}

export const intersection = (sets: readonly CharacterSet[]): CharacterSet => complement(union(sets.map(complement)));

/** From pairs of first and last characters, so that "azAZ" is the ASCII letters. */
function pairs(text: string): CharacterSet {
  return union(
    Array.from({ length: text.length / 2 }, (_, n) => range(text.charCodeAt(2 * n), text.charCodeAt(2 * n + 1))),
  );
}

export const LINE_BREAKS = pairs("\n\n\r\r\x85\x85\u2028\u2029");
export const VERTICAL_SPACE = pairs("\n\r\x85\x85\u2028\u2029");
export const HORIZONTAL_SPACE = pairs(
  "  \t\t\xa0\xa0\u1680\u1680\u180e\u180e\u2000\u200a\u202f\u202f\u205f\u205f\u3000\u3000",
);

const scanned = new Map<string, CharacterSet>();

/** The members of a class in JavaScript's syntax, which is how its Unicode tables are borrowed. */
function scan(members: string): CharacterSet {
  const known = scanned.get(members);
  if (known) return known;
  const member = new RegExp(`[${members}]`, "u");
  const bounds: number[] = [];
  for (let codePoint = 0; codePoint < CODE_POINT_END; codePoint++) {
    if (member.test(String.fromCodePoint(codePoint)) !== (bounds.length % 2 === 1)) bounds.push(codePoint);
  }
  if (bounds.length % 2 === 1) bounds.push(CODE_POINT_END);
  scanned.set(members, bounds);
  return bounds;
}

/** Each class in ASCII, and as the flag `U` widens it. */
const POSIX_CLASSES: ReadonlyMap<string, readonly [CharacterSet, string]> = new Map([
  ["Lower", [pairs("az"), String.raw`\p{Lowercase}`]],
  ["Upper", [pairs("AZ"), String.raw`\p{Uppercase}`]],
  ["Alpha", [pairs("azAZ"), String.raw`\p{Alphabetic}`]],
  ["Digit", [pairs("09"), String.raw`\p{Nd}`]],
  ["Alnum", [pairs("azAZ09"), String.raw`\p{Alphabetic}\p{Nd}`]],
  ["XDigit", [pairs("afAF09"), String.raw`\p{Nd}\p{Hex_Digit}`]],
  ["Punct", [pairs("!/:@[`{~"), String.raw`\p{P}`]],
  ["Graph", [pairs("!~"), String.raw`^\p{Z}\p{Cc}\p{Cs}\p{Cn}`]],
  ["Print", [pairs(" ~"), String.raw`^\p{Zl}\p{Zp}\p{Cc}\p{Cs}\p{Cn}`]],
  ["Cntrl", [pairs("\0\x1f\x7f\x7f"), String.raw`\p{Cc}`]],
  ["Space", [pairs("  \t\r"), String.raw`\p{White_Space}`]],
  ["Blank", [pairs("  \t\t"), String.raw`\p{Zs}\t`]],
  ["ASCII", [pairs("\0\x7f"), String.raw`\p{ASCII}`]],
  ["Word", [pairs("azAZ09__"), String.raw`\p{Alphabetic}\p{M}\p{Nd}\p{Pc}\p{Join_Control}`]],
]);

/** Names that JavaScript spells otherwise, in lower case and without underscores. */
const PROPERTIES: ReadonlyMap<string, string> = new Map([
  ["javalowercase", String.raw`\p{Lowercase}`],
  ["javauppercase", String.raw`\p{Uppercase}`],
  ["javaalphabetic", String.raw`\p{Alphabetic}`],
  ["javaletter", String.raw`\p{L}`],
  ["javadigit", String.raw`\p{Nd}`],
  ["javaletterordigit", String.raw`\p{L}\p{Nd}`],
  ["javaspacechar", String.raw`\p{Z}`],
  ["javawhitespace", String.raw`\t-\r\x1c-\x20\u1680\u2000-\u2006\u2008-\u200a\u2028\u2029\u205f\u3000`],
  ["iswhitespace", String.raw`\p{White_Space}`],
  ["ishexdigit", String.raw`\p{Nd}\p{Hex_Digit}`],
  ["inbasiclatin", String.raw`\0-\x7f`],
  ["ingreek", String.raw`\u0370-\u03ff`],
  ["incyrillic", String.raw`\u0400-\u04ff`],
  ["inhebrew", String.raw`\u0590-\u05ff`],
  ["inarabic", String.raw`\u0600-\u06ff`],
  ["inhiragana", String.raw`\u3040-\u309f`],
  ["inkatakana", String.raw`\u30a0-\u30ff`],
  ["incombiningdiacriticalmarks", String.raw`\u0300-\u036f`],
  ["incjkunifiedideographs", String.raw`\u4e00-\u9fff`],
]);

/** What `\p{name}` stands for, if it is known. */
export function namedSet(name: string, isUnicode: boolean): CharacterSet | undefined {
  const bare = name.replace(/^(?:Is|(?:script|sc|general_category|gc)=)/i, "");
  const posix = POSIX_CLASSES.get(bare);
  if (posix) return isUnicode || bare !== name ? scan(posix[1]) : posix[0];
  const members = PROPERTIES.get(name.toLowerCase().replaceAll("_", ""));
  if (members) return scan(members);
  if (!/^\w+$/.test(bare)) return undefined;
  const titled = bare.toLowerCase().replace(/(?<=^|_)./g, (letter) => letter.toUpperCase());
  const property = [bare, titled, `Script=${titled}`].map((spelling) => `\\p{${spelling}}`).find(isKnownToJavaScript);
  return property === undefined ? undefined : scan(property);
}

function isKnownToJavaScript(property: string): boolean {
  try {
    return Boolean(new RegExp(property, "u"));
  } catch {
    return false;
  }
}

export type Folding = "none" | "ascii" | "unicode";

/** One form for all cases of a letter. */
export function folded(codePoint: number, folding: Folding): number {
  if (folding === "none") return codePoint;
  if (codePoint < 0x80 || folding === "ascii")
    return codePoint >= 0x41 && codePoint <= 0x5a ? codePoint + 32 : codePoint;
  const single = (text: string, otherwise: string): string => ([...text].length === 1 ? text : otherwise);
  const character = String.fromCodePoint(codePoint);
  const upper = single(character.toUpperCase(), character);
  return upper.toLowerCase().codePointAt(0) as number;
}

const families = new Map<Folding, Map<number, number[]>>();

/** For each letter that has cases, all of them. */
function caseFamilies(folding: Folding): ReadonlyMap<number, readonly number[]> {
  const known = families.get(folding);
  if (known) return known;
  const byLetter = new Map<number, number[]>();
  for (const [start, end] of rangesOf(
    folding === "ascii" ? pairs("azAZ") : scan(String.raw`\p{Changes_When_Casemapped}`),
  )) {
    for (let letter = start; letter < end; letter++) {
      const form = folded(letter, folding);
      const family = byLetter.get(form) ?? [];
      family.push(letter);
      byLetter.set(form, family).set(letter, family);
    }
  }
  families.set(folding, byLetter);
  return byLetter;
}

/** The set with every case of its letters. */
export function inAnyCase(set: CharacterSet, folding: Folding): CharacterSet {
  if (folding === "none") return set;
  const byLetter = caseFamilies(folding);
  const isOneCharacter = set.length === 2 && set[1] === set[0] + 1;
  const letters = isOneCharacter ? [set[0]] : [...byLetter.keys()].filter((letter) => has(set, letter));
  return union([set, ...letters.flatMap((letter) => byLetter.get(letter) ?? []).map((letter) => range(letter))]);
}
