/** The grammar of queries. grammar.ts says how to read a rule. */

import { tokenMatcher } from "chevrotain";
import { NODES_MAX } from "../limits.ts";
import type * as ast from "./ast.ts";
import type { From, JoinClause, OverClause, Query, SelectItem, View, WindowTable } from "./ast.ts";
import { selectAllFrom } from "./ast.ts";
import { SqlFault, unsupported } from "./error.ts";
import type { Rule } from "./grammar.ts";
import { PatternGrammar } from "./pattern-grammar.ts";
import { Alias, Name, Text, t } from "./tokens.ts";
import { checkWindowName } from "./window-shape.ts";

type WindowArgument =
  | { readonly kind: "table"; readonly table: From; readonly partitionBy: readonly ast.Node[] }
  | { readonly kind: "time"; readonly time: ast.Name }
  | { readonly kind: "value"; readonly name: ast.Name | undefined; readonly value: ast.Node };

export abstract class QueryGrammar extends PatternGrammar {
  /** A catalog and database before the name change nothing. */
  readonly tableName: Rule<ast.Name> = this.RULE("tableName", () => {
    let name = this.SUBRULE(this.name);
    this.MANY(() => {
      name = this.take(".") && this.SUBRULE2(this.name);
    });
    return name;
  });

  readonly names: Rule<ast.Name[]> = this.RULE("names", () => {
    const names = this.take("(") && this.list(0, this.name);
    return this.take(")") && names;
  });

  protected comment(index: number): void {
    this.option(index, () => this.take("COMMENT") && this.consume(index, Text));
  }

  readonly view: Rule<View> = this.RULE("view", () => {
    const name = this.SUBRULE(this.tableName);
    const columns = this.OPTION(() => this.SUBRULE(this.names)) ?? [];
    this.comment(1);
    return { kind: "view", name, columns, query: this.take("AS") && this.SUBRULE(this.query) } as const;
  });

  readonly query: Rule<Query> = this.RULE("query", () =>
    this.nested(() => {
      const views = this.OPTION(() => this.take("WITH") && this.list(1, this.view)) ?? [];
      const branches = [this.SUBRULE(this.branch)];
      let distinctUpTo = 0;
      this.MANY2(() => {
        this.take("UNION");
        const all = this.maybe(3, "ALL");
        if (!all) this.skips("DISTINCT");
        branches.push(this.SUBRULE2(this.branch));
        if (!all) distinctUpTo = branches.length;
      });
      const orderBy = this.OPTION4(() => this.take("ORDER", "BY") && this.list(4, this.orderItem)) ?? [];
      return this.ACTION((): Query => {
        const [first] = branches;
        const unionOf = (own: Query[]): Query => (own.length > 1 ? { at: first.at, views: [], branches: own } : own[0]);
        // The last UNION without ALL drops the repeats of everything before it.
        const distinct = branches.splice(0, distinctUpTo);
        if (distinct.length > 0)
          branches.unshift({ ...selectAllFrom({ kind: "query", query: unionOf(distinct) }, first.at), distinct: true });
        const unsorted = unionOf(branches);
        const limit = this.#limit();
        if (orderBy.length > 0 || limit) return { at: first.at, views, unsorted, orderBy, limit };
        return { ...unsorted, views: [...views, ...unsorted.views] };
      });
    }),
  );

  /** `LIMIT n OFFSET m`, or `OFFSET m ROWS FETCH NEXT n ROWS ONLY`. */
  #limit(): ast.Limit | undefined {
    const at = this.LA(1).startOffset;
    const countAfter = (...words: string[]): number | undefined => {
      if (!this.skips(...words)) return undefined;
      const count = /^\d{1,15}$/.test(this.LA(1).image) ? Number(this.LA(1).image) : undefined;
      if (count === undefined) throw new SqlFault(this.LA(0).startOffset, `${words[0]} takes a whole number of rows.`);
      this.SKIP_TOKEN();
      if (!this.skips("ROWS")) this.skips("ROW");
      return count;
    };
    const [limit, offset] = [countAfter("LIMIT"), countAfter("OFFSET")];
    const count = limit ?? countAfter("FETCH", "FIRST") ?? countAfter("FETCH", "NEXT");
    if (count !== limit) this.expects("ONLY");
    return count === undefined && offset === undefined ? undefined : { at, offset: offset ?? 0, count };
  }

  #seesStar(): boolean {
    let distance = 1;
    while (tokenMatcher(this.LA(distance), Name) && tokenMatcher(this.LA(distance + 1), t("."))) distance += 2;
    return tokenMatcher(this.LA(distance), t("*"));
  }

  readonly branch: Rule<Query> = this.RULE("branch", () => {
    if (!this.skips("VALUES"))
      return this.OR([{ ALT: () => this.SUBRULE(this.select) }, { ALT: () => this.SUBRULE(this.subquery) }]);
    const at = this.LA(0).startOffset;
    return selectAllFrom({ kind: "values", at, rows: this.several(() => this.SUBRULE(this.expression)) }, at);
  });

  readonly subquery: Rule<Query> = this.RULE("subquery", () => {
    const query = this.take("(") && this.SUBRULE(this.query);
    return this.take(")") && query;
  });

  readonly select: Rule<Query> = this.RULE("select", () => {
    const at = this.take("SELECT").startOffset;
    const distinct = this.maybe(0, "DISTINCT") !== undefined;
    this.maybe(1, "ALL");
    const items = this.list(1, this.selectItem);
    const from = this.take("FROM") && this.SUBRULE(this.joins);
    const where = this.OPTION2(() => this.take("WHERE") && this.SUBRULE(this.expression));
    const groupBy = this.OPTION3(() => this.take("GROUP", "BY") && this.list(2, this.groupItem));
    const having = this.OPTION4(() => this.take("HAVING") && this.SUBRULE3(this.expression));
    const windows = this.OPTION5(() => this.take("WINDOW") && this.list(4, this.namedWindow));
    const qualify = this.OPTION6(() => this.take("QUALIFY") && this.SUBRULE5(this.expression));
    return this.ACTION(() => ({
      at,
      views: [],
      distinct,
      items,
      from,
      where,
      groupBy,
      having,
      windows: new Map(windows),
      qualify,
    }));
  });

  /** GROUPING SETS is given as a call of that name, and `()` as a ROW of nothing. */
  readonly groupItem: Rule<ast.Node> = this.RULE("groupItem", () =>
    this.OR<ast.Node>({
      IGNORE_AMBIGUITIES: true,
      ERR_MSG: "a value",
      DEF: [
        {
          GATE: () => this.sees("GROUPING", "SETS"),
          ALT: () => {
            const at = this.take("GROUPING", "SETS", "(").startOffset;
            const args = this.nested(() => this.list(0, this.groupItem));
            return this.take(")") && { kind: "call", at, name: "GROUPING SETS", args };
          },
        },
        {
          GATE: () => this.sees("(", ")"),
          ALT: () => ({ kind: "call", at: this.take("(", ")").startOffset, name: "ROW", args: [] }),
        },
        { ALT: () => this.SUBRULE(this.expression) },
      ],
    }),
  );

  readonly namedWindow: Rule<[string, OverClause]> = this.RULE("namedWindow", (): [string, OverClause] => [
    this.SUBRULE(this.name).text,
    this.take("AS") && this.SUBRULE(this.overClause),
  ]);

  readonly selectItem: Rule<SelectItem> = this.RULE("selectItem", () =>
    this.OR<SelectItem>({
      IGNORE_AMBIGUITIES: true,
      ERR_MSG: "a value",
      DEF: [
        {
          GATE: () => this.#seesStar(),
          ALT: () => {
            const names: ast.Name[] = [];
            this.MANY(() => names.push(this.SUBRULE(this.name)) && this.take("."));
            return { kind: "star", table: names[0], path: names.slice(1), at: this.take("*").startOffset };
          },
        },
        { ALT: () => ({ kind: "value", value: this.SUBRULE(this.expression), alias: this.#alias() }) },
      ],
    }),
  );

  #alias(): ast.Name | undefined {
    return this.OPTION8({
      GATE: () => this.sees("AS") || tokenMatcher(this.LA(1), Alias),
      DEF: () => {
        this.maybe(9, "AS");
        return this.SUBRULE9(this.name);
      },
    });
  }

  readonly joins: Rule<From> = this.RULE("joins", (): From => {
    let left = this.SUBRULE(this.from);
    let count = 0;
    this.MANY(() => {
      const at = this.ACTION(() => this.LA(1).startOffset);
      if (++count > NODES_MAX) throw new SqlFault(at, `FROM may have ${NODES_MAX} joins at most.`);
      const type = this.SUBRULE(this.joinType);
      const right = this.SUBRULE2(this.from);
      const on = this.OPTION(() => this.take("ON") && this.SUBRULE(this.expression));
      const using = this.OPTION2(() => this.take("USING") && this.SUBRULE(this.names)) ?? [];
      left = { kind: "join", at, type, left, right, on, using };
    });
    return left;
  });

  readonly joinType: Rule<JoinClause["type"]> = this.RULE("joinType", () => {
    const outer = (index: number, type: JoinClause["type"]) => (): JoinClause["type"] => {
      this.take(type.toUpperCase());
      this.maybe(index, "OUTER");
      return this.take("JOIN") && type;
    };
    return this.OR<JoinClause["type"]>([
      { ALT: () => this.take(",") && "inner" },
      { ALT: () => this.take("JOIN") && "inner" },
      { ALT: () => this.take("INNER", "JOIN") && "inner" },
      { ALT: () => this.take("CROSS", "JOIN") && "inner" },
      { ALT: outer(0, "left") },
      { ALT: outer(1, "right") },
      { ALT: outer(2, "full") },
    ]);
  });

  readonly unnest: Rule<From> = this.RULE("unnest", (): From => {
    this.maybe(0, "LATERAL");
    const at = this.take("UNNEST", "(").startOffset;
    const lists = this.list(0, this.expression);
    this.take(")");
    const hasOrdinality = this.maybe(1, "WITH", "ORDINALITY") !== undefined;
    return this.ACTION((): From => {
      if (lists.length > 1) throw unsupported(at, "UNNEST of several lists", "Join an UNNEST for each.");
      return { kind: "unnest", at, list: lists[0], hasOrdinality };
    });
  });

  readonly from: Rule<From> = this.RULE("from", (): From => {
    const table = this.OR<From>({
      IGNORE_AMBIGUITIES: true,
      ERR_MSG: "a name",
      DEF: [
        { ALT: () => ({ kind: "query", query: this.SUBRULE(this.subquery) }) },
        {
          ALT: () => {
            const window = this.take("TABLE", "(") && this.SUBRULE(this.windowTable);
            return this.take(")") && window;
          },
        },
        {
          GATE: () => this.sees("UNNEST", "(") || this.sees("LATERAL", "UNNEST"),
          ALT: () => this.SUBRULE(this.unnest),
        },
        { GATE: () => tokenMatcher(this.LA(2), t("(")), ALT: () => this.SUBRULE2(this.windowTable) },
        { ALT: () => ({ kind: "table", name: this.SUBRULE(this.tableName) }) },
      ],
    });
    const from = this.ACTION((): From => {
      if (table.kind === "table" && table.name.text.toUpperCase() === "LATERAL")
        throw unsupported(
          table.name.at,
          "A lateral table",
          "For the items of a list, use UNNEST. For a row's version, FOR SYSTEM_TIME AS OF.",
        );
      const at = this.LA(1).startOffset;
      if (!this.skips("FOR")) return this.patternAfter(table);
      this.expects("SYSTEM_TIME", "AS", "OF");
      return { kind: "versioned", at, from: table, time: this.SUBRULE(this.expression) };
    });
    const name = this.#alias();
    const columns = this.OPTION({ GATE: () => name !== undefined, DEF: () => this.SUBRULE(this.names) }) ?? [];
    return name ? { kind: "alias", from, name, columns } : from;
  });

  readonly windowTable: Rule<WindowTable> = this.RULE("windowTable", () => {
    const name = this.SUBRULE(this.name);
    this.ACTION(() => checkWindowName(name));
    const given = this.take("(") && this.list(0, this.windowArgument);
    this.take(")");
    return this.ACTION((): WindowTable => {
      const [table, time] = [given.find((arg) => arg.kind === "table"), given.find((arg) => arg.kind === "time")];
      if (!table || !time)
        throw new SqlFault(
          name.at,
          `${name.text} starts with a table and its time: ${name.text}(TABLE events, DESCRIPTOR(ts), ...).`,
        );
      const args = given.filter((arg) => arg.kind === "value");
      return { kind: "window", name, table: table.table, partitionBy: table.partitionBy, time: time.time, args };
    });
  });

  readonly windowArgument: Rule<WindowArgument> = this.RULE("windowArgument", () => {
    const name = this.OPTION({
      GATE: () => tokenMatcher(this.LA(2), t("=>")),
      DEF: () => {
        const parameter = this.SUBRULE(this.name);
        return this.take("=>") && parameter;
      },
    });
    return this.OR<WindowArgument>({
      IGNORE_AMBIGUITIES: true,
      DEF: [
        {
          ALT: () => {
            const table = this.OR2<From>([
              { ALT: () => this.take("TABLE") && { kind: "table", name: this.SUBRULE(this.tableName) } },
              { ALT: () => ({ kind: "query", query: this.SUBRULE(this.subquery) }) },
            ]);
            const partitionBy = this.OPTION2(() => this.take("PARTITION", "BY") && this.SUBRULE(this.primary));
            const isList = partitionBy?.kind === "call" && partitionBy.name === "ROW";
            return { kind: "table", table, partitionBy: isList ? partitionBy.args : partitionBy ? [partitionBy] : [] };
          },
        },
        {
          ALT: () => {
            const time = this.take("DESCRIPTOR", "(") && this.SUBRULE2(this.tableName);
            return this.take(")") && { kind: "time", time };
          },
        },
        { ALT: () => ({ kind: "value", name, value: this.SUBRULE(this.expression) }) },
      ],
    });
  });
}
