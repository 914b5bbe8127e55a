import { readFileSync } from "node:fs";
import { JobError } from "../../lib/errors.ts";
import { planSql } from "../../lib/sql/script.ts";
import { JsonNumber, jsonText, parseJson } from "../../lib/values/json.ts";
import { typeName } from "../../lib/values/types.ts";
import { run } from "../support/run.ts";

export const read = (file) => readFileSync(new URL(file, import.meta.url), "utf8");
export const linesOf = (file) => read(file).split("\n").filter(Boolean);

const SETUP = `SET 'table.local-time-zone' = 'America/New_York';\n${read("table.sql")}`;
const EVENTS = read("events.jsonl");
const FAILS = "fails";

/** Flink's lengths of text and its quotes around names are left out. */
const plainType = (type) =>
  type
    .replace(/\b(VAR)?CHAR\(\d+\)/g, "STRING")
    .replace(/\b(VAR)?BINARY\(\d+\)/g, "BYTES")
    .replace(/TIME\(0\)|`/g, (text) => text.slice(0, -3));

/** Java's and JavaScript's logarithms and the like may differ in the last digit. */
const rounded = (value, type) =>
  type === "DOUBLE" && value instanceof JsonNumber
    ? new JsonNumber(String(Number(Number(value.text).toPrecision(14))))
    : value;

function answerOf(type, values) {
  const texts = values.map((value) => jsonText(rounded(value, type)));
  return `${plainType(type)}: ${(new Set(texts).size === 1 ? texts.slice(0, 1) : texts).join(" | ")}`;
}

/** Each expression with Flink's answer: its type and its value on each row, or that it fails. */
export const RECORDED = linesOf("recorded.jsonl").map((line) => {
  const { sql, type, values, error } = Object.fromEntries(parseJson(line));
  return [sql, error === undefined ? answerOf(type, values) : FAILS];
});

export const scriptOf = (sql) => SETUP + (sql.startsWith("SELECT") ? sql : `SELECT id, ${sql} AS c FROM edges`);

export function ownAnswer(sql) {
  try {
    const plan = planSql(scriptOf(sql), "job");
    const { rows, rejects } = run(plan, EVENTS);
    if (rejects.length > 0) return FAILS;
    const values = rows.sort().map((row) => parseJson(row).get("c"));
    return answerOf(typeName(plan.sinks[0].columns[1].type), values);
  } catch (error) {
    if (error instanceof JobError) return FAILS;
    throw error;
  }
}
