/** The grammar of statements. grammar.ts says how to read a rule. */

import { EOF, tokenMatcher } from "chevrotain";
import { SQL_ITEMS_MAX } from "../limits.ts";
import type * as ast from "./ast.ts";
import type { Option, Select, Statement, TableDefinition, TableElement, View } from "./ast.ts";
import { SqlFault, unsupported } from "./error.ts";
import { type Rule, textOf } from "./grammar.ts";
import { withHints } from "./hints.ts";
import { otherDialectFault } from "./other-dialects.ts";
import { QueryGrammar } from "./query-grammar.ts";
import { syntaxFault } from "./syntax-errors.ts";
import { Digits, Name, Text, t, tokenize } from "./tokens.ts";

const phrases = (text: string): string[][] => text.split(/,\s+/).map((phrase) => phrase.split(" "));
const DROPS = phrases("DROP TABLE, DROP VIEW, DROP TEMPORARY TABLE, DROP TEMPORARY VIEW");
const SKIPPED =
  phrases(`USE, SHOW, DESCRIBE, DESC, CREATE CATALOG, CREATE DATABASE, DROP CATALOG, DROP DATABASE, DROP FUNCTION,
  DROP TEMPORARY FUNCTION, DROP TEMPORARY SYSTEM FUNCTION, ADD JAR, REMOVE JAR, QUIT, EXIT`);

export class SqlParser extends QueryGrammar {
  constructor(checksGrammar = false) {
    super(checksGrammar);
    this.performSelfAnalysis();
  }

  parse(sql: string): readonly Statement[] {
    const tokens = tokenize(sql);
    [this.input, this.depth] = [tokens, 0];
    try {
      const statements = this.script();
      if (this.errors.length > 0) throw syntaxFault(this.errors[0], tokens, sql);
      return withHints(statements, tokens, sql);
    } catch (error) {
      throw (error instanceof SqlFault && otherDialectFault(tokens)) || error;
    }
  }

  /** Reads by hand a statement that only looks after a SQL client's session, if one comes. */
  #housekeeping(): Statement[] {
    if (this.RECORDING_PHASE) return [];
    const at = this.LA(1).startOffset;
    if (this.seesWords("EXECUTE", "INSERT")) this.skips("EXECUTE");
    if (this.skips("RESET"))
      return [{ kind: "reset", at, name: this.#isAtStatementEnd() ? undefined : this.SUBRULE(this.optionText).text }];
    if (DROPS.some((words) => this.skips(...words))) {
      this.skips("IF", "EXISTS");
      return [{ kind: "drop", at, name: this.SUBRULE(this.tableName).text }];
    }
    const words = SKIPPED.find((each) => this.skips(...each));
    if (!words) return [];
    while (!this.#isAtStatementEnd()) {
      // A missing `;` must not swallow what follows.
      if (["CREATE", "SELECT", "INSERT"].some((word) => this.sees(word)) && words[0] !== "SHOW") this.expects(";");
      this.SKIP_TOKEN();
    }
    return [{ kind: "skipped", words: words.join(" ") }];
  }

  #isAtStatementEnd(): boolean {
    return this.sees(";") || this.LA(1).tokenType === EOF;
  }

  readonly script: Rule<Statement[]> = this.RULE("script", () => {
    const statements: Statement[] = [];
    const housekept = (): boolean => {
      const own = this.#housekeeping();
      statements.push(...own);
      return own.length > 0;
    };
    if (!housekept()) this.OPTION(() => statements.push(this.SUBRULE(this.statement)));
    this.MANY(() => {
      const at = this.take(";").startOffset;
      if (!housekept()) this.OPTION2(() => statements.push(this.SUBRULE2(this.statement)));
      if (statements.length > SQL_ITEMS_MAX)
        throw new SqlFault(at, `A script may have ${SQL_ITEMS_MAX} statements at most.`);
    });
    return statements;
  });

  readonly statement: Rule<Statement> = this.RULE("statement", () =>
    this.OR<Statement>([
      { ALT: () => this.take("SET") && { kind: "set", ...this.SUBRULE(this.setting) } },
      {
        ALT: () => {
          this.take("CREATE");
          const replaces = this.skips("OR", "REPLACE");
          this.maybe(0, "TEMPORARY");
          const skips = ["TABLE", "VIEW"].some((word) => this.seesWords(word, "IF", "NOT"));
          const declared = this.OR2<TableDefinition | View>([
            { ALT: () => this.SUBRULE(this.createTable) },
            { ALT: () => this.SUBRULE(this.createView) },
          ]);
          return { ...declared, ifDeclared: replaces ? "replace" : skips ? "skip" : undefined };
        },
      },
      { ALT: () => this.SUBRULE(this.insert) },
      { ALT: () => this.SUBRULE(this.statementSet) },
      { ALT: () => ({ kind: "select", query: this.SUBRULE2(this.query) }) },
    ]),
  );

  readonly insert: Rule<Select> = this.RULE("insert", (): Select => {
    const name = this.take("INSERT", "INTO") && this.SUBRULE(this.tableName);
    const columns =
      this.OPTION({ GATE: () => tokenMatcher(this.LA(2), Name), DEF: () => this.SUBRULE(this.names) }) ?? [];
    return { kind: "select", into: { name, columns }, query: this.SUBRULE(this.query) };
  });

  /** `EXECUTE STATEMENT SET BEGIN ... END`, or as Flink's SQL client has it, `BEGIN STATEMENT SET; ... END`. */
  readonly statementSet: Rule<Statement> = this.RULE("statementSet", (): Statement => {
    this.OR([
      { ALT: () => this.take("EXECUTE", "STATEMENT", "SET", "BEGIN") },
      { ALT: () => this.take("BEGIN", "STATEMENT", "SET", ";") },
    ]);
    const inserts: Select[] = [];
    this.AT_LEAST_ONE(() => inserts.push(this.SUBRULE(this.insert)) && this.take(";"));
    return this.take("END") && { kind: "statement set", inserts };
  });

  /** `'name' = 'value'`. Older dialects leave out the quotes. */
  readonly setting: Rule<Option> = this.RULE("setting", () => {
    const name = this.SUBRULE(this.optionText);
    const value = this.take("=") && this.SUBRULE2(this.optionText);
    return { name, value: value.text };
  });

  readonly optionText: Rule<ast.Name> = this.RULE("optionText", () => {
    const at = this.ACTION(() => this.LA(1).startOffset);
    let text = "";
    const append = (piece: string): void => {
      text += piece;
    };
    this.OR([
      { ALT: () => append(textOf(this.CONSUME(Text))) },
      {
        ALT: () =>
          this.AT_LEAST_ONE(() => {
            const types = [Name, Digits, ...["TABLE", "TRUE", "FALSE", ".", "-", "/"].map(t)];
            append(this.OR2(types.map((type) => ({ ALT: () => this.CONSUME(type) }))).image);
          }),
      },
    ]);
    return { at, text };
  });

  readonly createTable: Rule<TableDefinition> = this.RULE("createTable", () => {
    this.take("TABLE");
    this.maybe(0, "IF", "NOT", "EXISTS");
    const name = this.SUBRULE(this.tableName);
    const elements = this.OPTION1(() => {
      const listed = this.take("(") && this.list(1, this.tableElement);
      return this.take(")") && listed;
    });
    this.comment(2);
    this.OPTION3(() => this.take("PARTITIONED", "BY") && this.SUBRULE(this.names));
    const options: Option[] = [];
    this.OPTION4(() => {
      this.take("WITH", "(");
      this.MANY2(() => options.push(this.SUBRULE(this.setting)) && this.maybe(5, ","));
      this.take(")");
    });
    return this.ACTION((): TableDefinition => {
      const { startOffset: at, image } = this.LA(1);
      if (this.sees("AS") || this.sees("LIKE"))
        throw unsupported(at, `CREATE TABLE ... ${image.toUpperCase()}`, "Write out the columns.");
      if (!elements) throw new SqlFault(name.at, `List the columns of \`${name.text}\` in parentheses after its name.`);
      const primaryKey = elements.flatMap((each) =>
        Array.isArray(each) ? each : each.kind === "column" && each.isKey ? [each.name] : [],
      );
      return {
        kind: "table",
        name,
        elements: elements.flatMap((each) => (Array.isArray(each) ? [] : [each])),
        primaryKey,
        options,
      };
    });
  });

  /** Or the columns of the primary key. */
  readonly tableElement: Rule<TableElement | ast.Name[]> = this.RULE("tableElement", () => {
    const forIsAt = (distance: number): boolean => tokenMatcher(this.LA(distance), t("FOR"));
    return this.OR<TableElement | ast.Name[]>({
      IGNORE_AMBIGUITIES: true,
      ERR_MSG: "a name",
      DEF: [
        {
          GATE: () => forIsAt(2) || forIsAt(3),
          ALT: () => {
            this.take("WATERMARK");
            // Alibaba's dialect names the watermark.
            this.OPTION(() => this.SUBRULE(this.name));
            const name = this.take("FOR") && this.SUBRULE2(this.name);
            return { kind: "watermark", name, value: this.take("AS") && this.SUBRULE(this.expression) };
          },
        },
        {
          GATE: () =>
            this.sees("PRIMARY", "KEY") || (this.sees("CONSTRAINT") && tokenMatcher(this.LA(3), t("PRIMARY"))),
          ALT: () => {
            this.OPTION2(() => this.take("CONSTRAINT") && this.SUBRULE3(this.name));
            this.take("PRIMARY", "KEY");
            const names = this.SUBRULE(this.names);
            this.maybe(3, "NOT", "ENFORCED");
            return names;
          },
        },
        { ALT: () => this.SUBRULE(this.column) },
      ],
    });
  });

  readonly column: Rule<TableElement> = this.RULE("column", () => {
    const name = this.SUBRULE(this.name);
    const element = this.OR<TableElement>({
      ERR_MSG: "a type",
      DEF: [
        { ALT: () => ({ kind: "computed", name, value: this.take("AS") && this.SUBRULE(this.expression) }) },
        {
          ALT: () => {
            const type = this.SUBRULE(this.type);
            const required = this.maybe(0, "NOT", "NULL") !== undefined;
            this.maybe(1, "NULL");
            const metadata = this.maybe(2, "METADATA") !== undefined;
            const metadataKey = this.OPTION3(() => this.take("FROM") && textOf(this.CONSUME(Text)));
            this.maybe(4, "VIRTUAL");
            const isKey = this.maybe(5, "PRIMARY", "KEY") !== undefined;
            this.maybe(6, "NOT", "ENFORCED");
            return { kind: "column", name, type, required, metadata, metadataKey, isKey };
          },
        },
      ],
    });
    this.comment(7);
    return element;
  });

  readonly createView: Rule<View> = this.RULE("createView", () => {
    this.take("VIEW");
    this.maybe(0, "IF", "NOT", "EXISTS");
    return this.SUBRULE(this.view);
  });
}
