/** The grammar of MATCH_RECOGNIZE. Few scripts have it, so it is read by hand, which costs nothing at start-up. */

import { SQL_ITEMS_MAX } from "../limits.ts";
import type * as ast from "./ast.ts";
import type { PatternClause, Quantified } from "./ast.ts";
import { SqlFault, unsupported } from "./error.ts";
import { ExpressionGrammar } from "./expression-grammar.ts";

const VARIABLES_MAX = 100;
const SIGNS: Readonly<Record<string, readonly [least: number, most: number]>> = {
  "*": [0, Number.POSITIVE_INFINITY],
  "+": [1, Number.POSITIVE_INFINITY],
  "?": [0, 1],
};
const NOT_IN_PATTERNS: Readonly<Record<string, string>> = {
  "|": "An alternative",
  "(": "A group",
  "^": "An anchor",
  $: "An anchor",
  PERMUTE: "PERMUTE",
  "-": "An exclusion",
};

export abstract class PatternGrammar extends ExpressionGrammar {
  /** One item or more, with commas between. */
  protected several<T>(read: () => T): T[] {
    const items = [read()];
    while (this.skips(",")) {
      if (items.length >= SQL_ITEMS_MAX)
        throw new SqlFault(this.LA(0).startOffset, `This list may have ${SQL_ITEMS_MAX} items at most.`);
      items.push(read());
    }
    return items;
  }

  protected patternAfter(from: ast.From): ast.From {
    const at = this.LA(1).startOffset;
    if (!this.skips("MATCH_RECOGNIZE", "(")) return from;
    const partitionBy = this.skips("PARTITION", "BY") ? this.several(() => this.SUBRULE(this.expression)) : [];
    this.expects("ORDER", "BY");
    const orderBy = this.several(() => this.SUBRULE(this.orderItem));
    const measures = this.skips("MEASURES") ? this.several(() => this.#measure()) : [];
    if (this.seesWords("ALL", "ROWS"))
      throw unsupported(this.LA(1).startOffset, "ALL ROWS PER MATCH", "Use ONE ROW PER MATCH.");
    this.skips("ONE", "ROW", "PER", "MATCH");
    const skip = this.#skip();
    this.expects("PATTERN", "(");
    const variables = [this.#variable()];
    while (!this.skips(")")) {
      if (variables.push(this.#variable()) > VARIABLES_MAX)
        throw new SqlFault(at, `A pattern may have ${VARIABLES_MAX} variables at most.`);
    }
    const within = this.skips("WITHIN") ? this.SUBRULE(this.expression) : undefined;
    if (this.seesWords("SUBSET"))
      throw unsupported(this.LA(1).startOffset, "SUBSET", "Measure each variable by itself, and combine the results.");
    this.expects("DEFINE");
    const definitions = this.several(() => this.#definition());
    this.expects(")");
    return { kind: "pattern", at, from, partitionBy, orderBy, measures, skip, variables, within, definitions };
  }

  #measure(): [ast.Name, ast.Node] {
    // With one row for each match, the two words mean the same.
    if (this.LA(3).image === "(" && /^\w+$/.test(this.LA(2).image) && !this.skips("FINAL")) this.skips("RUNNING");
    const value = this.SUBRULE(this.expression);
    this.expects("AS");
    return [this.SUBRULE(this.name), value];
  }

  #definition(): [ast.Name, ast.Node] {
    const name = this.SUBRULE(this.name);
    this.expects("AS");
    return [name, this.SUBRULE(this.expression)];
  }

  #skip(): PatternClause["skip"] {
    if (!this.skips("AFTER", "MATCH", "SKIP") || this.skips("TO", "NEXT", "ROW")) return { to: "NEXT ROW" };
    if (this.skips("PAST", "LAST", "ROW")) return { to: "PAST LAST ROW" };
    this.expects("TO");
    const to = this.skips("FIRST") ? "FIRST" : "LAST";
    if (to === "LAST") this.skips("LAST");
    return { to, variable: this.SUBRULE(this.name) };
  }

  #variable(): Quantified {
    this.#refuseOtherSyntax();
    const name = this.SUBRULE(this.name);
    const sign = Object.keys(SIGNS).find((each) => this.skips(each));
    const [least, most] = sign ? SIGNS[sign] : this.skips("{") ? this.#range() : [1, 1];
    if (most < Math.max(1, least))
      throw new SqlFault(name.at, `\`${name.text}\` could take no row. In {n,m}, m is at least n, and at least 1.`);
    return { name, least, most, isReluctant: this.skips("?") };
  }

  #refuseOtherSyntax(): void {
    const { image, startOffset } = this.LA(1);
    const word = image.toUpperCase();
    if (Object.hasOwn(NOT_IN_PATTERNS, word))
      throw unsupported(
        startOffset,
        `${NOT_IN_PATTERNS[word]} in a pattern`,
        "List its variables in order, each with a quantifier.",
      );
  }

  #range(): [least: number, most: number] {
    this.#refuseOtherSyntax();
    const count = (): number | undefined => {
      const { image } = this.LA(1);
      return /^\d{1,9}$/.test(image) && this.skips(image) ? Number(image) : undefined;
    };
    const least = count() ?? 0;
    const most = this.skips(",") ? (count() ?? Number.POSITIVE_INFINITY) : least;
    this.expects("}");
    return [least, most];
  }
}
