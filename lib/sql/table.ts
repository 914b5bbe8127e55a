/** CREATE TABLE, as a source of the job. */

import { call, column, type Expr, readsColumn, rewrite } from "../expressions/expr.ts";
import { constant, type Environment } from "../expressions/function.ts";
import { TIME_UNITS } from "../expressions/times.ts";
import type { EventTime, Table, TableColumn } from "../plan/plan.ts";
import { flowFrom } from "../plan/steps.ts";
import { isInteger, isTimestamp, type SqlType, STRING, typeName } from "../values/types.ts";
import { type Name, type Node, nameNode, type TableDefinition } from "./ast.ts";
import { bind, bindField, coerce, type Scope } from "./bind.ts";
import { changelogOf } from "./changelog.ts";
import { SqlFault } from "./error.ts";
import { eventIdOf } from "./event-id.ts";
import type { Field, Relation } from "./relation.ts";
import { optionsOf } from "./table-options.ts";
import { withUpserts } from "./top-rows.ts";

/** Flink does not hold a source column's values to its declared length. */
const unbounded = (type: SqlType): SqlType => (type.kind === "STRING" && !type.binary ? STRING : type);

export function sourceRelation(
  table: TableDefinition,
  environment: Environment,
): { relation: Relation; notices: string[] } {
  const names = table.elements.filter(({ kind }) => kind !== "watermark").map(({ name }) => name);
  const repeated = names.find(({ text }, n) => names.findIndex((other) => other.text === text) < n);
  if (repeated) throw new SqlFault(repeated.at, `The column \`${repeated.text}\` is declared twice.`);
  const declared = table.elements.filter((element) => element.kind === "column");
  const { options, ignored, changes } = optionsOf(table);
  const changelog =
    changes &&
    changelogOf(
      declared.map((each) => ({ ...each, type: unbounded(each.type) })),
      table.primaryKey.length > 0,
      changes.hasSchema,
      { environment, fields: [] },
    );
  const ownColumns = declared.map(
    ({ name, type, required, metadata, metadataKey = name.text }): TableColumn => ({
      name: name.text,
      type: unbounded(type),
      required,
      ...(metadata && !declared.some((other) => other.name.text === metadataKey) && { alias: metadataKey }),
      ...(metadata &&
        isTimestamp(type) &&
        /^(timestamp|ingestion-time)$/.test(metadataKey) && { defaultsToArrival: true }),
    }),
  );
  const columns = changelog?.columns ?? ownColumns;
  let fields = fieldsOf(
    table,
    ownColumns.map(({ type }, index) => column(index, type)),
    environment,
  );
  const ofEvent = { environment, fields: changelog ? fieldsOf(table, changelog.ofEvent, environment) : fields };

  const eventId = eventIdOf(table, ofEvent);
  const [watermark, another] = table.elements.filter((element) => element.kind === "watermark");
  if (another) throw new SqlFault(another.name.at, "A table may have one WATERMARK.");
  const eventTime = watermark && eventTimeOf(watermark.name, watermark.value, ofEvent, columns);
  if (eventTime) {
    // Each row of a change has a time of its own.
    const expr = changelog
      ? eventTimeOf(watermark.name, watermark.value, { environment, fields }, ownColumns).expr
      : column(columns.length, eventTime.expr.type);
    fields = fields.map((field) => (field.name === watermark.name.text ? { ...field, expr, role: "rowtime" } : field));
  }
  const metadata = declared.filter((element) => element.metadata && !changelog).map(({ name }) => name.text);
  const notices = [
    ...(ignored.length > 0 ? [`Ignoring these options of \`${table.name.text}\`: ${ignored.join(", ")}.`] : []),
    ...(metadata.length > 0
      ? [
          `METADATA columns are read from each event, under their own name or the one after FROM: ${metadata.join(", ")}.`,
        ]
      : []),
  ];
  const source: Table = {
    name: table.name.text,
    columns,
    options,
    ...(eventId && { eventId }),
    ...(eventTime && { eventTime }),
    ...(changelog && { isChangelog: true }),
  };
  // A primary key that names an unknown column is ignored.
  const key = table.primaryKey.flatMap(({ text }) => fields.find(({ name }) => name === text)?.expr ?? []);
  const time = fields.find(({ role }) => role === "rowtime")?.expr;
  const keyed = key.length > 0 && key.length === table.primaryKey.length ? { key, time } : undefined;
  if (!changelog) return { relation: { ...flowFrom(source), fields, keyed }, notices };
  for (const name of table.primaryKey) bindField(nameNode(name), { environment, fields });
  return { relation: withUpserts({ ...changelog.flowFrom(source), fields, keyed }, table.name.at), notices };
}

/** `values` are those of the columns that are not computed. */
function fieldsOf({ name, elements }: TableDefinition, values: readonly Expr[], environment: Environment): Field[] {
  const declared = elements.filter((element) => element.kind === "column");
  const physical = declared.map((element, n): Field => ({ name: element.name.text, expr: values[n] }));
  return elements.flatMap((element): Field[] => {
    if (element.kind === "watermark") return [];
    const bound =
      element.kind === "computed"
        ? bindField(element.value, { environment, fields: physical })
        : physical[declared.indexOf(element)];
    return [{ ...bound, name: element.name.text, table: name.text }];
  });
}

function eventTimeOf(name: Name, strategy: Node, scope: Scope, columns: readonly TableColumn[]): EventTime {
  const field = bindField(nameNode(name), scope);
  const { type } = field.expr;
  if (!isTimestamp(type) || field.role === "proctime") {
    const fix = `ts AS ${isInteger(type) ? `TO_TIMESTAMP_LTZ(${name.text}, 3)` : `TO_TIMESTAMP(${name.text})`}`;
    throw new SqlFault(
      name.at,
      `A watermark needs a TIMESTAMP from the event, which \`${name.text}\` is not. Add a column such as \`${fix}\`.`,
    );
  }
  const lenient = rewrite(field.expr, (node) =>
    node.kind === "call" &&
    node.name === "TO_TIMESTAMP" &&
    node.args.length === 1 &&
    node.args[0].type.kind === "STRING"
      ? { ...node, name: "READ_TIMESTAMP" }
      : undefined,
  );
  const origin = columns.find((_, index) => readsColumn(lenient, index));
  // Event time counts in milliseconds.
  const expr = type.precision > 3 ? call("CAST", [lenient], { ...type, precision: 3 }) : lenient;
  const own = { column: origin?.name ?? name.text, expr };
  const delayMs = delayOf(name, strategy, scope);
  if (delayMs !== undefined) return { ...own, delayMs };
  const fields = scope.fields.map((other) =>
    other.name === name.text ? { ...other, expr: column(columns.length, expr.type) } : other,
  );
  const watermark = bind(strategy, { ...scope, fields });
  if (isTimestamp(watermark.type))
    return { ...own, delayMs: 0, watermark: coerce(watermark, expr.type, strategy.at, scope) };
  throw new SqlFault(
    strategy.at,
    `A watermark is a TIMESTAMP, such as \`${name.text} - INTERVAL '5' SECOND\`, not ${typeName(watermark.type)}.`,
  );
}

/** Undefined unless the watermark is the time less a constant. */
function delayOf(name: Name, strategy: Node, scope: Scope): number | undefined {
  const isTime = (node: Node | undefined): boolean =>
    node?.kind === "name" && node.parts.length === 1 && node.parts[0].text === name.text;
  if (isTime(strategy)) return 0;
  if (strategy.kind === "call" && strategy.name === "TIMESTAMPADD" && isTime(strategy.args[2])) {
    const [unit, count] = strategy.args.map((arg) => constant(bind(arg, scope)));
    const length = Object.hasOwn(TIME_UNITS, String(unit)) ? TIME_UNITS[String(unit)] : undefined;
    // Binding the whole call checks that the count is an integer.
    bind(strategy, scope);
    if (length && "ms" in length && typeof count === "number" && count <= 0) return 0 - count * length.ms;
  }
  if (strategy.kind === "call" && strategy.args.length === 2 && isTime(strategy.args[0])) {
    const delay = bind(strategy.args[1], scope);
    const fits =
      strategy.name === "-" ? delay.type.kind === "INTERVAL" : strategy.name === "WITHOFFSET" && isInteger(delay.type);
    if (fits && delay.kind === "literal" && typeof delay.value === "number" && delay.value >= 0) return delay.value;
  }
  return undefined;
}
