/** From a Flink SQL script to a plan. */

import { assemble, type SinkParts } from "../plan/assemble.ts";
import { memoised, nodesBehind } from "../plan/graph.ts";
import { type Node, type Plan, revises } from "../plan/plan.ts";
import { applySetting, DEFAULT_SETTINGS, environmentOf, type Settings } from "../plan/settings.ts";
import { columnsOf, inletsOf, isOfEvents, isUpdating } from "../plan/steps.ts";
import { didYouMean } from "../suggest.ts";
import type { Name, Select, Statement, TableDefinition } from "./ast.ts";
import { checkedAt, locate, SqlFault, unsupported } from "./error.ts";
import { checkTtlHint } from "./hints.ts";
import { standingStatements } from "./housekeeping.ts";
import { SqlParser } from "./parser.ts";
import { type Catalog, planQuery, withView } from "./query.ts";
import type { Relation } from "./relation.ts";
import { enforced, intoSink } from "./sink.ts";
import { sourceRelation } from "./table.ts";
import { checkLimits } from "./top-rows.ts";
import { NO_TABLE } from "./values.ts";
import { withPass, withWindowsAssigned } from "./window-steps.ts";

let parser: SqlParser | undefined;

/** Throws a JobError that shows the line at fault. `file` is what the error calls the script. */
export function planSql(script: string, name: string, file = `${name}.sql`): Plan {
  const sql = script.replace(/^\ufeff/, "").toWellFormed();
  parser ??= new SqlParser();
  try {
    return planStatements(parser.parse(sql), name, sql.trimEnd().length);
  } catch (error) {
    throw error instanceof SqlFault ? locate(error, sql, file) : error;
  }
}

function planStatements(written: readonly Statement[], name: string, end: number): Plan {
  const statements = standingStatements(
    written.flatMap((each): readonly Statement[] => (each.kind === "statement set" ? each.inserts : [each])),
  );
  const selects = statements.filter((statement): statement is Select => statement.kind === "select");
  if (selects.length === 0) throw new SqlFault(end, "The script has no query. End it with a SELECT or an INSERT INTO.");
  const [bare, another] = selects.filter(({ into }) => !into);
  if (another) throw new SqlFault(another.query.at, "Only one query may go without a sink. Give each an INSERT INTO.");
  const { settings, ignored } = settingsOf(statements);
  const { catalog, tables, notices } = declarations(statements, selects, settings);

  const sinks = new Map<string, SinkParts>();
  for (const select of selects) {
    const sink = select.into && declared(tables, select.into.name);
    if (bare && sink?.name.text === name)
      throw new SqlFault(
        bare.query.at,
        `This query's sink would have the job's name, as \`${name}\` does. Give it an INSERT INTO.`,
      );
    const { columns, inputs } = planSelect(select, sink, catalog);
    checkLimits(inputs);
    const own = sinks.get(sink?.name.text ?? name) ?? { name: sink?.name.text ?? name, columns, inputs: [] };
    sinks.set(own.name, { ...own, inputs: [...own.inputs, ...inputs] });
    if (
      sink?.options.some(({ name: option, value }) => /^(connector|type)$/i.test(option.text) && value !== "filesystem")
    )
      notices.add(`Ignoring the options of \`${sink.name.text}\`: results go to Panewise's own sink.`);
  }
  if (ignored.length > 0) notices.add(`Ignoring these settings: ${ignored.join(", ")}.`);
  const skipped = statements.flatMap((each) => (each.kind === "skipped" ? each.words : []));
  if (skipped.length > 0) notices.add(`Ignoring these statements: ${[...new Set(skipped)].join(", ")}.`);
  if (settings.runtimeMode === "BATCH")
    notices.add(
      "In batch mode, `run` treats no row as late. A stream has no end, so there the watermark still closes windows.",
    );
  const plan = assemble({ name, sinks: [...sinks.values()], settings, notices: [...notices] });
  if (plan.tables.includes(NO_TABLE))
    throw unsupported(
      selects[0].query.at,
      "VALUES that is not joined to a table",
      "Join it as it is, with no grouping or UNION before the join.",
    );
  checkTtlHint(statements, plan);
  checkEmitIsUsed(plan, selects[0].query.at);
  const order = [...tables.keys()];
  return {
    ...plan,
    notices: [...plan.notices, ...latenessWarnings(plan)],
    tables: plan.tables.toSorted((a, b) => order.indexOf(a.name) - order.indexOf(b.name)),
  };
}

interface Declarations {
  readonly catalog: Catalog;
  readonly tables: ReadonlyMap<string, TableDefinition>;
  /** It grows as tables are read. */
  readonly notices: Set<string>;
}

function declarations(statements: readonly Statement[], selects: readonly Select[], settings: Settings): Declarations {
  const environment = environmentOf(settings);
  const [tables, notices] = [new Map<string, TableDefinition>(), new Set<string>()];
  const sourceOf = memoised((table: TableDefinition): Relation => {
    const { text } = table.name;
    const written = selects.find(({ into }) => into?.name.text === text)?.into;
    if (written)
      throw unsupported(
        written.name.at,
        `Both reading and writing \`${text}\``,
        "To use a query's results again, make it a view.",
      );
    const { relation, notices: own } = sourceRelation(table, environment);
    for (const notice of own) notices.add(notice);
    return relation;
  });
  let catalog: Catalog = { settings, environment, relations: new Map() };
  for (const statement of statements) {
    if (statement.kind !== "table" && statement.kind !== "view") continue;
    const { text, at } = statement.name;
    if (catalog.relations.has(text)) throw new SqlFault(at, `\`${text}\` is declared twice.`);
    if (statement.kind === "view") catalog = withView(catalog, statement);
    else {
      tables.set(text, statement);
      catalog = { ...catalog, relations: new Map([...catalog.relations, [text, () => sourceOf(statement)]]) };
    }
  }
  return { catalog, tables, notices };
}

function declared(tables: Declarations["tables"], { text, at }: Name): TableDefinition {
  const table = tables.get(text);
  if (table) return table;
  throw new SqlFault(
    at,
    `There is no table \`${text}\`.${didYouMean(text, tables.keys()) || " Declare it, or leave out INSERT INTO."}`,
  );
}

function planSelect(
  { query, into }: Select,
  sink: TableDefinition | undefined,
  catalog: Catalog,
): Omit<SinkParts, "name"> {
  const { at } = query;
  const planned = withWindowsAssigned(planQuery(query, catalog));
  const relation =
    isOfEvents(planned) && planned.paths.length === 1 && !isUpdating(planned) ? withPass(planned, at) : planned;
  const { result, filters } = sink
    ? enforced(intoSink(relation.fields, sink, into?.columns ?? [], at, catalog.environment), sink, catalog.settings)
    : { result: relation.fields, filters: [] };
  const interval = result.find(({ expr }) => expr.type.kind === "INTERVAL" || expr.type.kind === "MONTHS");
  if (interval) throw unsupported(at, `An INTERVAL as the result column \`${interval.name}\``, "Use TIMESTAMPDIFF.");
  return {
    columns: columnsOf(result),
    inputs: inletsOf(
      { ...relation, filters: [...relation.filters, ...filters] },
      result.map(({ expr }) => expr),
    ),
  };
}

function latenessWarnings({ nodes }: Plan): string[] {
  const dropsLateRows = ({ operator, time }: Node): boolean => operator.kind === "over" && time === "event";
  const isDefeated = (node: Node): boolean =>
    node.operator.kind === "window" &&
    node.operator.emit.latenessMs !== undefined &&
    nodesBehind(node).some(dropsLateRows);
  if (!nodes.some(isDefeated)) return [];
  return [
    "Warning: an OVER or ROW_NUMBER() that is ordered by event time drops late events before the window sees them, so " +
      "allowed lateness does not hold for them. To drop repeats and keep late events, ORDER BY a PROCTIME() column.",
  ];
}

function checkEmitIsUsed({ nodes, settings }: Plan, at: number): void {
  const windows = nodes.map(({ operator }) => operator).filter((operator) => operator.kind === "window");
  if ((settings.earlyFire || settings.lateFire) && !windows.some(revises))
    throw unsupported(at, "Early or late firing without a window aggregate", "Remove the 'table.exec.emit' settings.");
  if (settings.emptyWindowsMs && !windows.some(({ emit }) => emit.emptyMs))
    throw unsupported(at, "'panewise.empty-windows' without a window aggregate over the source");
}

function settingsOf(statements: readonly Statement[]): { settings: Settings; ignored: string[] } {
  let settings = DEFAULT_SETTINGS;
  const ignored: string[] = [];
  for (const statement of statements) {
    if (statement.kind !== "set") continue;
    const { name, value } = statement;
    const applied = checkedAt(name.at, () => applySetting(settings, name.text, value));
    if (applied) settings = applied;
    else ignored.push(name.text);
    if (settings.legacyCast === "ENABLED" && (settings.lengthEnforcer ?? "IGNORE") !== "IGNORE")
      throw unsupported(name.at, "'table.exec.sink.type-length-enforcer' with legacy casts", "Remove one of the two.");
  }
  return { settings, ignored };
}
