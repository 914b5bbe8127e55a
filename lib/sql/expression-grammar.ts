/** The grammar of expressions, from the loosest operator to the tightest. grammar.ts says how to read a rule. */

import { type IToken, type TokenType, tokenMatcher } from "chevrotain";
import { EXPRESSION_NODES_MAX } from "../limits.ts";
import { BOOLEAN, isNumeric, NULL, STRING } from "../values/types.ts";
import type * as ast from "./ast.ts";
import type { CallNode, Node, OrderItem, OverClause, Query } from "./ast.ts";
import { SqlFault, unsupported } from "./error.ts";
import { plainFunctionName, withNullTreatment } from "./function-names.ts";
import { type Rule, textOf } from "./grammar.ts";
import { type ClauseReader, JSON_CALLS } from "./json-clauses.ts";
import { bytesNode, constantNode, intervalNode, numberNode, timeNode, unitName } from "./literals.ts";
import { Additive, Comparison, Digits, Hex, Multiplicative, Text, t } from "./tokens.ts";
import { TypeGrammar } from "./type-grammar.ts";

const OPERATOR_NAMES: Readonly<Record<string, string>> = { "!=": "<>", "%": "MOD" };
const TO_UNIT: Readonly<Record<string, string>> = { FLOOR: "FLOOR_TIME", CEIL: "CEIL_TIME", CEILING: "CEIL_TIME" };
/** Functions whose first argument is a bare unit, which would otherwise read as a column. */
const UNIT_FIRST = ["TIMESTAMPADD", "TIMESTAMPDIFF"];

const call = (at: number, name: string, ...args: Node[]): CallNode => ({ kind: "call", at, name, args });
const operator = ({ startOffset, image }: IToken, ...args: Node[]): Node =>
  call(startOffset, OPERATOR_NAMES[image] ?? image, ...args);
const negated = (not: unknown, node: Node): Node => (not ? call(node.at, "NOT", node) : node);
const unitNode = (unit: ast.Name): Node => constantNode(unit.at, unitName(unit), STRING);

function periodOf(node: Node): readonly Node[] {
  if (node.kind === "call" && node.name === "ROW" && node.args.length === 2) return node.args;
  throw new SqlFault(node.at, "Each side of OVERLAPS is (start, end) or (start, interval).");
}

export abstract class ExpressionGrammar extends TypeGrammar {
  readonly expression: Rule<Node> = this.RULE("expression", () =>
    this.nested(() => this.#connected("OR", this.conjunction)),
  );

  readonly conjunction: Rule<Node> = this.RULE("conjunction", () => this.#connected("AND", this.negation));

  #connected(word: string, operand: Rule<Node>): Node {
    const operands = [this.SUBRULE(operand)];
    this.MANY(() => {
      this.take(word);
      operands.push(this.SUBRULE2(operand));
    });
    return this.ACTION(() => (operands.length === 1 ? operands[0] : { ...call(operands[0].at, word), args: operands }));
  }

  readonly negation: Rule<Node> = this.RULE("negation", () => {
    let nots = 0;
    this.MANY(() => {
      this.take("NOT");
      nots++;
    });
    const node = this.SUBRULE(this.predicate);
    // A run of NOTs becomes one or two, so that it cannot nest deeply.
    return this.ACTION(() => (nots === 0 ? node : negated(true, negated(nots % 2 === 0, node))));
  });

  /** A value and the tests after it. Each test is parsed into a function that takes the value on its left. */
  readonly predicate: Rule<Node> = this.RULE("predicate", () => {
    let left = this.SUBRULE(this.sum);
    const { at } = left;
    if (this.seesWords("OVERLAPS", "(") && this.skips("OVERLAPS"))
      left = call(at, "OVERLAPS", ...[left, this.SUBRULE2(this.sum)].flatMap(periodOf));
    this.MANY({
      GATE: () => !this.sees("NOT", "NULL"),
      DEF: () => {
        const extend = this.OR([
          { ALT: () => this.SUBRULE(this.comparison) },
          { ALT: () => this.SUBRULE(this.isTest) },
          { ALT: () => this.SUBRULE(this.membership) },
        ]);
        left = this.link(() => extend(left));
      },
    });
    return left;
  });

  readonly comparison: Rule<(left: Node) => Node> = this.RULE("comparison", () => {
    const [token, right] = [this.CONSUME(Comparison), this.SUBRULE(this.sum)];
    return (left: Node) => operator(token, left, right);
  });

  readonly isTest: Rule<(left: Node) => Node> = this.RULE("isTest", () => {
    const at = this.take("IS").startOffset;
    const not = this.maybe(0, "NOT");
    const test = (word: string, name: string) => (): [string, ...Node[]] => this.take(word) && [name];
    const found = this.OR<[string, ...Node[]]>([
      { ALT: test("NULL", "IS NULL") },
      { ALT: test("UNKNOWN", "IS NULL") },
      { ALT: test("TRUE", "IS TRUE") },
      { ALT: test("FALSE", "IS FALSE") },
      { ALT: () => this.take("DISTINCT", "FROM") && ["IS DISTINCT FROM", this.SUBRULE(this.sum)] },
      {
        ALT: () => {
          this.take("JSON");
          const [kind] = ["OBJECT", "ARRAY", "SCALAR"].filter((word, n) => this.maybe(1 + n, word));
          this.maybe(4, "VALUE");
          return [kind ? `IS JSON ${kind}` : "IS JSON"];
        },
      },
    ]);
    return (left: Node) => negated(not, call(at, found[0], left, ...(found.slice(1) as Node[])));
  });

  readonly membership: Rule<(left: Node) => Node> = this.RULE("membership", () => {
    const not = this.maybe(0, "NOT");
    const found = this.OR<Pick<CallNode, "at" | "name" | "args">>([
      {
        ALT: () => {
          const at = this.take("BETWEEN").startOffset;
          this.skips("ASYMMETRIC");
          const name = this.maybe(1, "SYMMETRIC") ? "BETWEEN SYMMETRIC" : "BETWEEN";
          return { at, name, args: [this.SUBRULE(this.sum), this.take("AND") && this.SUBRULE2(this.sum)] };
        },
      },
      {
        ALT: () => {
          const at = this.take("IN", "(").startOffset;
          const args = this.OR3<readonly Node[]>({
            IGNORE_AMBIGUITIES: true,
            ERR_MSG: "a value",
            DEF: [
              {
                GATE: () => this.#seesQuery(1),
                ALT: () => [{ kind: "subquery", at, query: this.SUBRULE(this.query), values: [] }],
              },
              { ALT: () => this.list(1, this.expression, EXPRESSION_NODES_MAX) },
            ],
          });
          return this.take(")") && { at, name: "IN", args };
        },
      },
      {
        ALT: () => {
          const word = this.OR2([{ ALT: () => this.take("LIKE") }, { ALT: () => this.take("SIMILAR", "TO") }]);
          const args = [this.SUBRULE3(this.sum)];
          this.OPTION2(() => this.take("ESCAPE") && args.push(this.SUBRULE4(this.sum)));
          return { at: word.startOffset, name: word.tokenType === t("LIKE") ? "LIKE" : "SIMILAR TO", args };
        },
      },
    ]);
    return (left: Node) => {
      const [first] = found.args;
      if (found.name !== "IN" || first.kind !== "subquery" || first.at !== found.at)
        return negated(not, { ...found, kind: "call", args: [left, ...found.args] });
      return negated(not, { ...first, values: left.kind === "call" && left.name === "ROW" ? left.args : [left] });
    };
  });

  abstract readonly query: Rule<Query>;

  #seesQuery(distance: number): boolean {
    return ["SELECT", "WITH"].some((word) => tokenMatcher(this.LA(distance), t(word)));
  }

  readonly exists: Rule<Node> = this.RULE("exists", (): Node => {
    const at = this.take("EXISTS", "(").startOffset;
    const query = this.SUBRULE(this.query);
    return this.take(")") && { kind: "subquery", at, query, values: [] };
  });

  readonly sum: Rule<Node> = this.RULE("sum", () => this.#chain(Additive, this.product));

  readonly product: Rule<Node> = this.RULE("product", () => this.#chain(Multiplicative, this.signed));

  #chain(operators: TokenType, operand: Rule<Node>): Node {
    let left = this.SUBRULE(operand);
    this.MANY(() => {
      const [token, right] = [this.CONSUME(operators), this.SUBRULE2(operand)];
      left = this.link(() => operator(token, left, right));
    });
    return left;
  }

  /** Signs before a value, and subscripts and their fields after it. */
  readonly signed: Rule<Node> = this.RULE("signed", () => {
    let negative = false;
    const at = this.ACTION(() => this.LA(1).startOffset);
    this.MANY(() => {
      negative = negative !== (this.CONSUME(Additive).image === "-");
    });
    const digits = this.ACTION(() => this.LA(1));
    let node = this.SUBRULE(this.primary);
    this.MANY2(() => {
      const index = this.take("[") && this.SUBRULE(this.expression);
      this.take("]");
      node = this.link(() => call(node.at, "ITEM", node, index));
      this.MANY3(() => {
        const name = this.take(".") && this.SUBRULE(this.name);
        node = this.link(() => ({ kind: "field", at: node.at, row: node, name }));
      });
    });
    return this.ACTION(() => {
      if (!negative) return node;
      // The sign is part of a number, so that -2147483648 is an INT.
      const isNumber = digits.tokenType === Digits && node.kind === "literal" && isNumeric(node.type);
      return isNumber ? numberNode(at, `-${digits.image}`) : call(at, "NEGATE", node);
    });
  });

  readonly primary: Rule<Node> = this.RULE("primary", () => {
    const next = (type: TokenType): boolean => tokenMatcher(this.LA(2), type);
    const constant = (word: string, value: boolean | null) => (): Node =>
      constantNode(this.take(word).startOffset, value, value === null ? NULL : BOOLEAN);
    return this.OR({
      IGNORE_AMBIGUITIES: true,
      ERR_MSG: "a value",
      DEF: [
        { ALT: () => this.#withToken(Digits, (token) => numberNode(token.startOffset, token.image)) },
        { ALT: () => this.#withToken(Text, (token) => constantNode(token.startOffset, textOf(token), STRING)) },
        { ALT: () => this.#withToken(Hex, (token) => bytesNode(token.startOffset, token.image.slice(2, -1))) },
        { GATE: () => next(t("(")), ALT: () => this.SUBRULE(this.exists) },
        { ALT: constant("TRUE", true) },
        { ALT: constant("FALSE", false) },
        { ALT: constant("NULL", null) },
        { ALT: () => this.SUBRULE(this.parenthesised) },
        { ALT: () => this.SUBRULE(this.caseWhen) },
        { ALT: () => this.SUBRULE(this.cast) },
        {
          GATE: () => next(Text) || next(Digits) || (next(Additive) && tokenMatcher(this.LA(3), Text)),
          ALT: () => this.SUBRULE(this.interval),
        },
        { GATE: () => next(Text), ALT: () => this.SUBRULE(this.timeLiteral) },
        { GATE: () => next(t("[")), ALT: () => this.SUBRULE(this.collection) },
        { GATE: () => next(t("(")), ALT: () => this.SUBRULE(this.specialCall) },
        { GATE: () => next(t("(")), ALT: () => this.SUBRULE(this.functionCall) },
        { ALT: () => this.SUBRULE(this.reference) },
      ],
    });
  });

  #withToken(type: TokenType, make: (token: IToken) => Node): Node {
    const token = this.CONSUME(type);
    return this.ACTION(() => make(token));
  }

  readonly reference: Rule<Node> = this.RULE("reference", () => {
    const parts = [this.SUBRULE(this.name)];
    this.MANY(() => this.take(".") && parts.push(this.SUBRULE2(this.name)));
    return this.ACTION((): Node => ({ kind: "name", at: parts[0].at, parts }));
  });

  readonly parenthesised: Rule<Node> = this.RULE("parenthesised", () => {
    const at = this.take("(").startOffset;
    const items: Node[] =
      this.seesWords("SELECT") || this.seesWords("WITH")
        ? [{ kind: "subquery", at, query: this.SUBRULE(this.query), values: [], isScalar: true }]
        : this.list(0, this.expression);
    this.take(")");
    return items.length === 1 ? items[0] : { ...call(at, "ROW"), args: items };
  });

  readonly caseWhen: Rule<Node> = this.RULE("caseWhen", () => {
    const at = this.take("CASE").startOffset;
    const subject = this.OPTION(() => this.SUBRULE(this.expression));
    const args: Node[] = subject ? [subject] : [];
    this.AT_LEAST_ONE(() => {
      const tests = this.take("WHEN") && this.list(1, this.expression);
      this.ACTION(() => {
        if (!subject && tests.length > 1)
          throw new SqlFault(tests[1].at, "WHEN takes one condition. Join them with OR.");
      });
      args.push(subject ? call(tests[0].at, "WHEN ONE OF", ...tests) : tests[0]);
      args.push(this.take("THEN") && this.SUBRULE2(this.expression));
    });
    args.push(this.OPTION2(() => this.take("ELSE") && this.SUBRULE3(this.expression)) ?? constantNode(at, null, NULL));
    return this.take("END") && { ...call(at, subject ? "CASE OF" : "CASE"), args };
  });

  readonly cast: Rule<Node> = this.RULE("cast", () => {
    const word = this.OR([{ ALT: () => this.take("CAST") }, { ALT: () => this.take("TRY_CAST") }]);
    const value = this.take("(") && this.SUBRULE(this.expression);
    const type = this.take("AS") && this.SUBRULE(this.type);
    this.take(")");
    return this.ACTION(
      (): Node => ({ kind: "cast", at: word.startOffset, name: word.image.toUpperCase(), value, type }),
    );
  });

  readonly interval: Rule<Node> = this.RULE("interval", () => {
    const at = this.take("INTERVAL").startOffset;
    const sign = this.OPTION4(() => this.CONSUME(Additive));
    const count = this.OR([{ ALT: () => this.CONSUME(Text) }, { ALT: () => this.CONSUME(Digits) }]);
    const from = this.SUBRULE(this.name);
    this.OPTION(() => this.SUBRULE(this.sizes));
    const to = this.OPTION2(() => {
      const unit = this.take("TO") && this.SUBRULE2(this.name);
      this.OPTION3(() => this.SUBRULE2(this.sizes));
      return unit;
    });
    return this.ACTION(() => {
      const node = intervalNode(at, count.tokenType === Text ? textOf(count) : count.image, from, to);
      return sign?.image === "-" ? call(at, "NEGATE", node) : node;
    });
  });

  readonly timeLiteral: Rule<Node> = this.RULE("timeLiteral", () => {
    const word = this.OR(["DATE", "TIME", "TIMESTAMP"].map((spelling) => ({ ALT: () => this.take(spelling) })));
    return this.#withToken(Text, (token) => timeNode(word.startOffset, word.image.toUpperCase(), textOf(token)));
  });

  readonly collection: Rule<Node> = this.RULE("collection", () => {
    const word = this.OR([{ ALT: () => this.take("ARRAY") }, { ALT: () => this.take("MAP") }]);
    const items = this.take("[") && this.list(0, this.expression);
    this.take("]");
    return this.ACTION(() => ({ ...call(word.startOffset, word.image.toUpperCase()), args: items }));
  });

  /** Functions whose arguments are set apart by keywords. The rules below leave the closing parenthesis to this one. */
  readonly specialCall: Rule<Node> = this.RULE("specialCall", () => {
    const node = this.OR<Node>([
      {
        ALT: () => {
          const at = this.take("EXTRACT", "(").startOffset;
          const [unit, time] = [this.SUBRULE(this.name), this.take("FROM") && this.SUBRULE(this.expression)];
          return this.ACTION(() => call(at, "EXTRACT", unitNode(unit), time));
        },
      },
      {
        ALT: () => {
          const at = this.take("POSITION", "(").startOffset;
          const args = [this.nested(() => this.SUBRULE(this.sum)), this.take("IN") && this.SUBRULE2(this.expression)];
          this.OPTION(() => this.take("FROM") && args.push(this.SUBRULE3(this.expression)));
          return call(at, "POSITION", ...args);
        },
      },
      { ALT: () => this.SUBRULE(this.trim) },
    ]);
    return this.take(")") && node;
  });

  readonly trim: Rule<Node> = this.RULE("trim", () => {
    const at = this.take("TRIM", "(").startOffset;
    const side = this.OPTION(() =>
      this.OR(["BOTH", "LEADING", "TRAILING"].map((word) => ({ ALT: () => this.take(word) }))),
    );
    const first = this.OPTION2(() => this.SUBRULE(this.expression));
    const second = this.OPTION3(() => this.take("FROM") && this.SUBRULE2(this.expression));
    const text = (value: string): Node => constantNode(at, value, STRING);
    return this.ACTION(() => {
      const given = [first, second].filter((node) => node !== undefined);
      return call(
        at,
        "TRIM",
        text(side?.image.toUpperCase() ?? "BOTH"),
        ...(given.length === 2 ? given : [text(" "), ...given]),
      );
    });
  });

  #clauseReader(): ClauseReader {
    return {
      skips: (...words) => this.skips(...words),
      sees: (...words) => this.seesWords(...words),
      expects: (...words) => this.expects(...words),
      expression: () => this.SUBRULE(this.expression),
      type: () => this.SUBRULE(this.type),
    };
  }

  /** Also `SUBSTRING(s FROM 2 FOR 3)`, `OVERLAY(s PLACING t FROM 2)` and `FLOOR(ts TO HOUR)`. */
  readonly functionCall: Rule<Node> = this.RULE("functionCall", () => {
    const word = this.SUBRULE(this.name);
    const name = this.ACTION(() => plainFunctionName(word));
    this.take("(");
    const distinct = this.maybe(0, "DISTINCT") !== undefined;
    this.maybe(1, "ALL");
    const json = this.ACTION(() => JSON_CALLS.get(name)?.(this.#clauseReader(), word.at));
    const star = this.maybe(2, "*") !== undefined;
    const args: Node[] = [];
    this.OPTION3({ GATE: () => !star && !json, DEF: () => args.push(...this.list(0, this.expression)) });
    for (const [n, separator] of ["PLACING", "FROM", "FOR"].entries()) {
      this.option(10 + n, {
        GATE: () => name === "SUBSTRING" || name === "OVERLAY",
        DEF: () => args.push(this.take(separator) && this.subrule(10 + n, this.expression)),
      });
    }
    const unit = this.OPTION4({
      GATE: () => Object.hasOwn(TO_UNIT, name) && args.length === 1,
      DEF: () => this.take("TO") && this.SUBRULE2(this.name),
    });
    const inside = this.OPTION7(() => this.SUBRULE(this.nullTreatment));
    this.take(")");
    const nulls =
      this.OPTION8({
        GATE: () => tokenMatcher(this.LA(2), t("NULLS")),
        DEF: () => this.SUBRULE2(this.nullTreatment),
      }) ?? inside;
    const filter = this.OPTION5({
      GATE: () => this.sees("FILTER", "("),
      DEF: () => {
        const condition = this.take("FILTER", "(", "WHERE") && this.SUBRULE2(this.expression);
        return this.take(")") && condition;
      },
    });
    const over = this.OPTION6(
      () =>
        this.take("OVER") &&
        this.OR<OverClause | ast.Name>([
          { ALT: () => this.SUBRULE(this.overClause) },
          { ALT: () => this.SUBRULE3(this.name) },
        ]),
    );
    return this.ACTION((): Node => {
      if (unit) return call(word.at, TO_UNIT[name], unitNode(unit), ...args);
      const [first, ...rest] = args;
      const given = UNIT_FIRST.includes(name) && first?.kind === "name" ? [unitNode(first.parts[0]), ...rest] : args;
      return {
        kind: "call",
        at: word.at,
        name: nulls ? withNullTreatment(name, nulls) : name,
        args: given,
        ...json,
        star,
        distinct,
        filter,
        over,
      };
    });
  });

  readonly nullTreatment: Rule<IToken> = this.RULE("nullTreatment", () =>
    this.OR([{ ALT: () => this.take("IGNORE", "NULLS") }, { ALT: () => this.take("RESPECT", "NULLS") }]),
  );

  readonly overClause: Rule<OverClause> = this.RULE("overClause", () => {
    const at = this.take("(").startOffset;
    const partitionBy = this.OPTION(() => this.take("PARTITION", "BY") && this.list(1, this.expression)) ?? [];
    const orderBy = this.OPTION2(() => this.take("ORDER", "BY") && this.list(2, this.orderItem)) ?? [];
    const frame = this.OPTION3(() => {
      const unit = this.OR<"rows" | "range">([
        { ALT: () => this.take("ROWS") && "rows" },
        { ALT: () => this.take("RANGE") && "range" },
      ]);
      const between = this.maybe(4, "BETWEEN") !== undefined;
      const preceding = this.SUBRULE(this.frameEdge);
      const end = this.OPTION5({ GATE: () => between, DEF: () => this.take("AND") && this.SUBRULE2(this.frameEdge) });
      this.ACTION(() => {
        if (between && !(end?.kind === "literal" && end.value === 0))
          throw unsupported(at, "A frame that does not end at CURRENT ROW");
      });
      return { unit, preceding };
    });
    this.take(")");
    return { at, partitionBy, orderBy, unit: frame?.unit ?? "range", preceding: frame?.preceding ?? null };
  });

  /** How far back the edge is: 0 for CURRENT ROW, and null for UNBOUNDED. */
  readonly frameEdge: Rule<Node | null> = this.RULE("frameEdge", () =>
    this.OR<Node | null>({
      IGNORE_AMBIGUITIES: true,
      DEF: [
        { ALT: () => constantNode(this.take("CURRENT", "ROW").startOffset, 0, NULL) },
        { ALT: () => this.take("UNBOUNDED", "PRECEDING") && null },
        {
          ALT: () => {
            const distance = this.nested(() => this.SUBRULE(this.primary));
            return this.take("PRECEDING") && distance;
          },
        },
      ],
    }),
  );

  readonly orderItem: Rule<OrderItem> = this.RULE("orderItem", () => {
    const value = this.SUBRULE(this.expression);
    const descending = this.maybe(0, "DESC") !== undefined;
    this.maybe(1, "ASC");
    const [first, last] = [this.maybe(2, "NULLS", "FIRST"), this.maybe(3, "NULLS", "LAST")];
    return { value, descending, nullsFirst: first || last ? first !== undefined : undefined };
  });
}
