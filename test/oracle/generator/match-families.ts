import { predicate } from "./aggregates.ts";
import { type GraphFamily, nest } from "./job.ts";
import type { Random } from "./random.ts";
import { EVENTS_MAX, interval, type Table } from "./source.ts";
import { keyedTables, stageAggregate, stageWindow } from "./streaming.ts";
import { numbered } from "./tables.ts";

interface Variable {
  name: string;
  quantifier: string;
  rowsMin: number;
  greedy: boolean;
}

type Quantifier = [text: string, rowsMin: number];
// biome-ignore format: one table row
const FIXED: Quantifier[] = [["", 1], ["", 1], ["", 1], ["", 1], ["{2}", 2]];
// biome-ignore format: one table row
const GREEDY: Quantifier[] = [["+", 1], ["+", 1], ["*", 0], ["?", 0], ["{2,}", 2], ["{1,3}", 1], ["{2,4}", 2], ["{0,2}", 0]];
// biome-ignore format: one table row
const RELUCTANT: Quantifier[] = [["+?", 1], ["+?", 1], ["*?", 0], ["{2,}?", 2], ["{1,3}?", 1]];

/** Flink refuses a pattern that ends greedily, can match nothing, or has an optional variable after a greedy one. */
function randomPattern(random: Random): Variable[] {
  const count = random.pick([1, 2, 2, 2, 3, 3, 3, 3, 4]);
  const pattern: Variable[] = [];
  for (const name of "ABCD".slice(0, count)) {
    const last = pattern.length === count - 1;
    const required = last || pattern.at(-1)?.greedy;
    const choices = random.pick(last ? [FIXED, FIXED, FIXED, RELUCTANT] : [FIXED, GREEDY, GREEDY, RELUCTANT]);
    const [quantifier, rowsMin] = random.pick(choices.filter(([, min]) => min > 0 || !required));
    pattern.push({ name, quantifier, rowsMin, greedy: choices === GREEDY });
  }
  return pattern;
}

/** A condition on the row alone, on the variable's earlier rows, or on an earlier variable. */
function definition(random: Random, { name: v }: Variable, earlier: Variable[], aggregates: boolean): string {
  // biome-ignore format: a word list
  const alone = [
    `${v}.i > 0`, `${v}.i <= 100`, `i > -250`, `${v}.flag`, `flag IS NOT TRUE`, `${v}.g <> 7`, `MOD(${v}.id, 3) <> 0`,
    `${v}.d BETWEEN 0 AND 700`, `${v}.s LIKE '%a%' OR ${v}.si > 0`,
  ];
  // biome-ignore format: a word list
  const kinds = [alone, [
    `LAST(${v}.i, 1) IS NULL OR ${v}.i > LAST(${v}.i, 1)`, `${v}.i > -300 AND (LAST(${v}.d, 2) IS NULL OR ${v}.d < LAST(${v}.d, 2))`,
    `${v}.i >= FIRST(${v}.i)`, `COALESCE(FIRST(${v}.si, 1), 0) < 25`, `LAST(${v}.i) < 250`,
  ]];
  const u = earlier.length > 0 && random.pick(earlier).name;
  // biome-ignore format: a word list
  if (u) kinds.push([
    `${v}.i > ${u}.i`, `${v}.i < LAST(${u}.i)`, `${v}.d >= FIRST(${u}.d)`, `${v}.g <> ${u}.g`,
    `${u}.id IS NULL OR ${v}.si < ${u}.si`, `${v}.i < COALESCE(LAST(${u}.i, 1), 200)`,
  ]);
  if (!aggregates || random.chance(0.3)) return random.pick(random.pick([alone, ...kinds]));
  // biome-ignore format: a word list
  const totals = [
    `SUM(${v}.d) < 900`, `SUM(${v}.i) > -200`, `COUNT(${v}.id) <= 3`, `AVG(${v}.i) < 150`,
    `MAX(${v}.i) - MIN(${v}.i) < 450`, `SUM(${v}.i * ${v}.ti) < 400`, `${v}.d >= AVG(${v}.d)`,
  ];
  if (u) totals.push(`${v}.i > AVG(${u}.i)`, `COUNT(${v}.id) <= COUNT(${u}.id)`, `${v}.d < MAX(${u}.d)`);
  return random.pick(totals);
}

function measure(random: Random, pattern: Variable[], aggregates: boolean): string {
  const v = random.pick(pattern).name;
  const column = `${v}.${random.pick(["id", "i", "m1", "s", "d"])}`;
  const number = `${v}.${random.pick(["i", "m1", "d", "bi"])}`;
  // biome-ignore format: a word list
  return random.pick(aggregates && random.chance(0.75) ? [
    `COUNT(${column})`, `SUM(${number})`, `AVG(${number})`, `MIN(${column})`, `MAX(${column})`, "SUM(i)", "COUNT(*)",
    `SUM(${v}.i * ${v}.si)`, `MAX(${v}.i) - MIN(${v}.i)`,
  ] : [
    column, `FIRST(${column})`, `LAST(${column})`, `FIRST(${column}, ${random.int(1, 2)})`,
    `LAST(${column}, ${random.int(1, 2)})`, `LAST(${v}.i) - FIRST(${v}.i)`, `FIRST(${v}.ts)`, `COUNT(${v}.id)`,
  ]);
}

/** Flink fails on a skip to the match's first row or to a variable with no rows, so neither is ever possible here. */
function afterMatch(random: Random, pattern: Variable[]): string[] {
  const toVariables = pattern.flatMap(({ name, rowsMin }, index) => {
    const preceded = pattern.slice(0, index).some((variable) => variable.rowsMin > 0);
    if (rowsMin > 0 && preceded) return [`TO FIRST ${name}`, `TO LAST ${name}`, `TO ${name}`];
    return rowsMin > 1 ? [`TO LAST ${name}`] : [];
  });
  if (toVariables.length > 0 && random.chance(0.45)) return [`AFTER MATCH SKIP ${random.pick(toVariables)}`];
  if (random.chance(0.15)) return [];
  return [`AFTER MATCH SKIP ${random.pick(["PAST LAST ROW", "PAST LAST ROW", "TO NEXT ROW"])}`];
}

function matchRowtime({ time }: Table): string {
  // With no argument, its type is TIMESTAMP whatever the table's is.
  return time === "epoch" || time === "instant" ? "MATCH_ROWTIME(ts)" : "MATCH_ROWTIME()";
}

/** One table, whose late rows and ties the pattern meets in a fixed order. */
function matchedTable(random: Random): Table {
  const [table] = keyedTables(random, 1, { onTime: random.chance(0.7) });
  return { ...table, eventCount: random.int(50, EVENTS_MAX) };
}

interface Match {
  pattern: Variable[];
  keys: string[];
  measures: string[];
  /** Whether DEFINE has aggregates. */
  aggregates: boolean;
}

function matchQuery(random: Random, table: Table, { pattern, keys, measures, aggregates }: Match): string {
  const definitions = pattern.flatMap((variable, index) => {
    // A variable with no definition matches any row, so a greedy one would never end. DEFINE needs one entry.
    const open = index > 0 && !variable.greedy && random.chance(pattern[index - 1]?.greedy ? 0.4 : 0.15);
    return open ? [] : `${variable.name} AS ${definition(random, variable, pattern.slice(0, index), aggregates)}`;
  });
  const within = random.chance(0.35) ? ` WITHIN ${interval(table.unitMs * random.pick([2, 4, 6, 12]))}` : "";
  const clauses = [
    ...(keys.length > 0 ? [`PARTITION BY ${keys.join(", ")}`] : []),
    `ORDER BY ${random.pick(["ts", "ts", "ts, id", "ts ASC, id DESC"])}`,
    `MEASURES\n    ${measures.join(",\n    ")}`,
    ...random.some(["ONE ROW PER MATCH"], 0, 1),
    ...afterMatch(random, pattern),
    `PATTERN (${pattern.map(({ name, quantifier }) => name + quantifier).join(" ")})${within}`,
    `DEFINE\n    ${definitions.join(",\n    ")}`,
  ];
  const from = random.chance(0.15) ? `(SELECT * FROM t1 WHERE ${predicate(random)})` : "t1";
  return `SELECT *\nFROM ${from}\nMATCH_RECOGNIZE (\n  ${clauses.join("\n  ")}\n)${random.pick(["", " AS m"])}`;
}

function matches(aggregates: boolean): GraphFamily {
  return (random) => {
    const table = matchedTable(random);
    const pattern = randomPattern(random);
    const values = random.repeat(2, 4, () => measure(random, pattern, aggregates));
    if (random.chance(0.2)) values.push(matchRowtime(table));
    // Each variable's last row shows how the match was divided.
    const measures = [
      ...pattern.map(({ name }) => `LAST(${name}.id) AS last_${name.toLowerCase()}`),
      ...numbered(values),
    ];
    const keys = random.pick([[], [], ["k"], ["k"], ["k"], ["g"], ["flag"], ["k", "flag"]]);
    return { tables: [table], statements: [matchQuery(random, table, { pattern, keys, measures, aggregates })] };
  };
}

export const matchRows = matches(false);
export const matchAggregates = matches(true);

/** A window on the time of each match, or an aggregate with no window. */
export const matchThenMore: GraphFamily = (random) => {
  const table = matchedTable(random);
  const pattern = randomPattern(random);
  const any = (): string => random.pick(pattern).name;
  const measures = [
    `${matchRowtime(table)} AS rt`,
    `COUNT(${any()}.id) AS n`,
    `SUM(${any()}.i) AS total`,
    `FIRST(${any()}.m1) AS money`,
    `LAST(${any()}.id) AS peak`,
  ];
  const inner = matchQuery(random, table, { pattern, keys: ["k"], measures, aggregates: random.chance(0.3) });
  const windowed = random.chance(0.8);
  const outer = (name: string): string =>
    windowed ? stageWindow(random, name, table.unitMs) : stageAggregate(random, name);
  return { tables: [table], statements: nest(random, inner, outer) };
};
