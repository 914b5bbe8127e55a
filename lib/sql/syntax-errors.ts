/** Turns the place where parsing stopped into an error that says what to do. */

import {
  EOF,
  type IParserErrorMessageProvider,
  type IRecognitionException,
  type IToken,
  type TokenType,
  tokenLabel,
  tokenMatcher,
} from "chevrotain";
import { excerpt } from "../errors.ts";
import { TIME_UNITS } from "../expressions/times.ts";
import { nearest } from "../suggest.ts";
import { SqlFault, unsupported } from "./error.ts";
import { KEYWORDS, Name, OpenComment, Stray, Word } from "./tokens.ts";

const EXPECTED_SHOWN_MAX = 5;

function oneOf(paths: readonly (readonly TokenType[])[]): string {
  const labels = [...new Set(paths.flatMap(([first]) => (first ? [tokenLabel(first)] : [])))];
  return labels.length > EXPECTED_SHOWN_MAX ? "a value" : labels.join(" or ");
}

/** Each message is just what was expected. */
export const SYNTAX_ERRORS: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => tokenLabel(expected),
  buildNotAllInputParsedMessage: () => "the statement to go on, or `;`",
  buildNoViableAltMessage: ({ expectedPathsPerAlt, customUserDescription }) =>
    customUserDescription ?? oneOf(expectedPathsPerAlt.flat()),
  buildEarlyExitMessage: ({ expectedIterationPaths }) => oneOf(expectedIterationPaths),
};

const OWN_FUNCTION = ["CREATE FUNCTION", "For code of your own, write the job in TypeScript."] as const;

/** Flink features by the word at which parsing stops. */
const REFUSED: Readonly<Record<string, readonly [what: string, instead?: string]>> = {
  NATURAL: ["NATURAL JOIN", "Name the columns with USING or ON."],
  INTERSECT: ["INTERSECT", "Use SELECT DISTINCT with IN or EXISTS."],
  EXCEPT: ["EXCEPT", "Use SELECT DISTINCT with NOT EXISTS."],
  FOLLOWING: ["A frame with FOLLOWING", "End it at CURRENT ROW."],
  FUNCTION: OWN_FUNCTION,
  SYSTEM: OWN_FUNCTION,
  OVERWRITE: ["INSERT OVERWRITE", "Use INSERT INTO."],
  ...Object.fromEntries(
    ["DROP", "ALTER", "UPDATE", "DELETE", "EXPLAIN"].map((word) => [word, [`The ${word} statement`]]),
  ),
};

const STRAY: Readonly<Record<string, string>> = {
  "'": "This text has no closing quote.",
  "`": "This name has no closing backtick.",
  '"': "Double quotes mean nothing in Flink SQL. Use 'single quotes' for text and `backticks` for names.",
};

const CLAUSES = [
  "SELECT",
  "FROM",
  "WHERE",
  "GROUP",
  "HAVING",
  "CREATE",
  "TABLE",
  "INSERT",
  "WATERMARK",
  "INTERVAL",
  "WITH",
  "PARTITION",
  "ORDER",
];

export function syntaxFault(
  { token, message: expected }: IRecognitionException,
  tokens: readonly IToken[],
  sql: string,
): SqlFault {
  const atEnd = token.tokenType === EOF;
  const index = atEnd ? tokens.length : tokens.indexOf(token);
  const at = atEnd ? sql.trimEnd().length : token.startOffset;
  const word = token.image.toUpperCase();
  const previous = tokens[index - 1]?.image.toUpperCase();
  if (token.tokenType === OpenComment) return new SqlFault(at, "This comment has no closing */.");
  if (token.tokenType === Stray) {
    const stray = String.fromCodePoint(sql.codePointAt(at) as number);
    return new SqlFault(
      at,
      STRAY[stray] ?? `${excerpt(stray)} cannot stand here. Put a name that has it in backticks.`,
    );
  }
  if (word === "FOR" && previous === "PERIOD")
    return unsupported(
      tokens[index - 1].startOffset,
      "PERIOD FOR SYSTEM_TIME",
      "Give the table a PRIMARY KEY, and post its rows as events.",
    );
  if (previous === ")" && expected === "`)`" && Object.hasOwn(TIME_UNITS, word))
    return unsupported(at, "Subtracting times as an interval", "Use TIMESTAMPDIFF.");
  if (word === "SELECT" && previous === "(") return new SqlFault(at, "A subquery needs parentheses of its own.");
  const isMisplacedName = /^a (name|value)$/.test(expected) && KEYWORDS.includes(word) && !tokenMatcher(token, Name);
  if (Object.hasOwn(REFUSED, word) && !isMisplacedName) return unsupported(at, ...REFUSED[word]);

  // A misspelt keyword reads as an alias, so parsing may stop a word later.
  for (const suspect of [token, tokens[index - 1]]) {
    const candidates = [...KEYWORDS.filter((keyword) => expected.split(" ").includes(keyword)), ...CLAUSES];
    const meant =
      suspect?.tokenType === Word && suspect.image.length > 2 ? nearest(suspect.image, candidates) : undefined;
    if (meant && Math.abs(meant.length - suspect.image.length) <= 1) {
      return new SqlFault(suspect.startOffset, `Unexpected \`${suspect.image}\`: did you mean \`${meant}\`?`);
    }
  }
  const found = atEnd ? "the end of the script" : `\`${token.image.slice(0, 40)}\``;
  let fix = "";
  if (isMisplacedName)
    fix = previous === "," ? " Remove the comma before it." : " If it is a name, put it in backticks.";
  else if (expected === "FROM" && (tokenMatcher(token, Name) || word === "("))
    fix = " Is a comma missing before this column?";
  return new SqlFault(at, `Expected ${expected}, but found ${found}.${fix}`);
}
