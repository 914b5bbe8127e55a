import { expect, test } from "vitest";
import { planSql } from "../../lib/sql/script.ts";
import { pattern, RISE, TABLES, TIME } from "./jobs.ts";

const CHANGES = `CREATE TABLE changes (id INT, sku STRING, n INT, ${TIME}) WITH ('format' = 'debezium-json');`;
const HOURLY = "INTERVAL '1' HOUR";
const versions = (join: string) => `SELECT o.id FROM orders o ${join}`;
const defined = (condition: string) => pattern(`PATTERN (A B) DEFINE B AS ${condition}`);
const shaped = (shape: string) => pattern(`${shape} DEFINE B AS n > 1`);

// § marks the place that the error names.
test.each([
  [versions("§FULL JOIN prices FOR SYSTEM_TIME AS OF o.ts p ON o.sku = p.sku"), "Use JOIN or LEFT JOIN"],
  [versions("JOIN payments FOR SYSTEM_TIME AS OF o.ts §p ON o.id = p.id"), "needs a table with a PRIMARY KEY"],
  [versions("JOIN products FOR SYSTEM_TIME AS OF §o.ts p ON o.sku = p.sku"), "Give them a WATERMARK"],
  [versions("JOIN prices FOR SYSTEM_TIME AS OF §p.ts p ON o.sku = p.sku"), "a time of the join's left side"],
  [versions("§JOIN prices FOR SYSTEM_TIME AS OF o.ts p ON o.n = p.price"), "`sku` is missing"],
  [
    `SELECT COUNT(*) FROM orders o JOIN products p ON o.sku = p.sku GROUP BY TUMBLE(§o.ts, ${HOURLY})`,
    "interval or temporal join",
  ],
  ["§SELECT * FROM (VALUES (1)) t (a)", "Join it as it is"],
  ["SELECT id FROM orders JOIN (§VALUES (1), (TRUE)) t (a) ON a = id", "Add a CAST"],
  ["SELECT §(SELECT paid FROM payments) FROM orders", "Select one aggregate"],
  ["SELECT (SELECT MAX(paid) FROM payments p WHERE p.id §> o.id) FROM orders o", "by = alone"],
  ["SELECT §(SELECT COUNT(*) + 1 FROM payments p WHERE p.id = o.id) FROM orders o", "Do that outside it"],
  ["SELECT id, §ROW_NUMBER() OVER (ORDER BY n) FROM orders", "WHERE place <= 3"],
  ["SELECT id FROM orders ORDER BY n §LIMIT 10001", "first 10000 places"],
  ["SELECT id FROM orders §INTERSECT SELECT id FROM payments", "with IN or EXISTS"],
  ["SELECT id FROM orders §EXCEPT SELECT id FROM payments", "with NOT EXISTS"],
  [`§SELECT SUM(n) FROM changes GROUP BY TUMBLE(ts, ${HOURLY})`, "Only the corrections of another window"],
  ["SELECT SUM(n) OVER §(ORDER BY ts) FROM changes", "Give it events"],
  [pattern(RISE).replace("orders ", "changes §"), "Give it events"],
  [pattern(RISE, "§ts DESC"), "ordered by its time, ascending"],
  [shaped("PATTERN (A §| B)"), "List its variables in order"],
  [shaped("PATTERN (A §B+)"), "put ? after the quantifier"],
  [shaped("PATTERN (A* §B?)"), "Make one variable take a row"],
  [shaped("PATTERN (A B §A)"), "Use another variable"],
  [shaped("PATTERN (A B) §SUBSET U = (A, B)"), "Measure each variable"],
  [shaped("PATTERN (A B) WITHIN §5"), "such as INTERVAL"],
  [shaped("§ALL ROWS PER MATCH PATTERN (A B)"), "Use ONE ROW PER MATCH"],
  [shaped("AFTER MATCH SKIP TO §C PATTERN (A B)"), "has no variable `C`"],
  [defined("n > §PREV(n)"), "Use LAST(x, 1)"],
  [defined("§MATCH_NUMBER() > 1"), "Tell matches apart"],
  [defined("§SUM(A.n + B.n) > 1"), "Use one for each"],
  [defined("§TIME_WEIGHTED_SUM(n) > 1"), "Use it in a window"],
])("%s is refused at its place, with a fix", (query, fix) => {
  const plan = () => planSql(`${TABLES}${CHANGES}\n${query.replace("§", "")}`, "job");
  expect(plan).toThrow(`job.sql:2:${query.indexOf("§") + 1}: `);
  expect(plan).toThrow(fix);
});
