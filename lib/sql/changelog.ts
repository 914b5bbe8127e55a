/** `debezium-json`. The table's events are Debezium's envelopes, and an edge turns each into the rows that come and go. */

import { call, column, type Expr, literal } from "../expressions/expr.ts";
import type { Table, TableColumn } from "../plan/plan.ts";
import type { Flow } from "../plan/steps.ts";
import type { SqlType } from "../values/types.ts";
import { BIGINT, BOOLEAN, INT, STRING } from "../values/types.ts";
import type { TableElement } from "./ast.ts";
import { apply, coerce, type Scope } from "./bind.ts";
import { unsupported } from "./error.ts";

type DeclaredColumn = Extract<TableElement, { kind: "column" }>;

interface Changelog {
  readonly columns: TableColumn[];
  /** The declared columns of an event: those of its new row, or of the one that it deletes. */
  readonly ofEvent: Expr[];
  /** Its paths give the declared columns. */
  flowFrom(table: Table): Flow;
}

/** Flink's names for what an envelope has beside its rows. */
const METADATA: Readonly<Record<string, readonly string[]>> = {
  "ingestion-timestamp": ["ts_ms"],
  "source.timestamp": ["source", "ts_ms"],
  "source.database": ["source", "db"],
  "source.schema": ["source", "schema"],
  "source.table": ["source", "table"],
};

const rowOf = (fields: Readonly<Record<string, SqlType>>): SqlType => ({
  kind: "ROW",
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});

function fieldAt(row: Expr, name: string): Expr {
  const { fields } = row.type as Extract<SqlType, { kind: "ROW" }>;
  const place = fields.findIndex((field) => field.name === name);
  return call("FIELD", [row, literal(place, INT)], fields[place].type);
}

export function changelogOf(
  declared: readonly DeclaredColumn[],
  hasKey: boolean,
  hasSchema: boolean,
  scope: Scope,
): Changelog {
  const row: SqlType = {
    kind: "ROW",
    fields: declared.filter(({ metadata }) => !metadata).map(({ name, type }) => ({ name: name.text, type })),
  };
  const source = rowOf({ ts_ms: BIGINT, db: STRING, schema: STRING, table: STRING });
  const parts = {
    before: row,
    after: row,
    op: STRING,
    ...(declared.some(({ metadata }) => metadata) && { ts_ms: BIGINT, source }),
  };
  const outermost: Readonly<Record<string, SqlType>> = hasSchema ? { payload: rowOf(parts) } : parts;
  const columns = Object.entries(outermost).map(([name, type]): TableColumn => ({ name, type, required: false }));
  const part = (name: string): Expr =>
    hasSchema ? fieldAt(column(0, columns[0].type), name) : column(Object.keys(parts).indexOf(name), outermost[name]);

  function metadataOf({ name, type, metadataKey = name.text }: DeclaredColumn): Expr {
    const key = metadataKey.replace(/^value\./, "");
    if (!Object.hasOwn(METADATA, key))
      throw unsupported(
        name.at,
        `The metadata '${metadataKey}' of debezium-json`,
        `Use one of: ${Object.keys(METADATA).join(", ")}.`,
      );
    const [first, ...rest] = METADATA[key];
    const value = rest.reduce(fieldAt, part(first));
    return coerce(
      value.type === BIGINT ? apply("TO_TIMESTAMP_LTZ", [value, literal(3, INT)], name.at, scope) : value,
      type,
      name.at,
      scope,
    );
  }
  const declaredOf = (own: Expr): Expr[] =>
    declared.map((each) => (each.metadata ? metadataOf(each) : fieldAt(own, each.name.text)));

  const change = rowOf({ row, weight: INT });
  const list = call("CHANGES IN", [part("before"), part("after"), part("op"), literal(hasKey, BOOLEAN)], {
    kind: "ARRAY",
    element: change,
  });
  // The event time has the column after the table's own.
  const item = column(columns.length + 1, change);
  const transforms = [
    { filters: [], list, at: columns.length + 1, keepsEmpty: false },
    { filters: [], outputs: [...declaredOf(fieldAt(item, "row")), fieldAt(item, "weight")] },
  ];
  return {
    columns,
    ofEvent: declaredOf(call("COALESCE", [part("after"), part("before")], row)),
    flowFrom: (from) => ({ paths: [{ from, transforms, weight: column(declared.length, INT) }], filters: [] }),
  };
}
