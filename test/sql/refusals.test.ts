import { expect, test } from "vitest";
import { MINUTES, markedError } from "./jobs.ts";

const COUNTS = "(SELECT k, COUNT(*) AS c FROM t GROUP BY k)";
const BY_WINDOW = "OVER (PARTITION BY window_start, window_end ORDER BY n)";

// biome-ignore format: a table
test.each([
  ["A lateral table", "SELECT k FROM t, §LATERAL TABLE(split(k))"],
  ["NATURAL JOIN", "SELECT k FROM t §NATURAL JOIN t"],
  ["UNNEST of several lists", "SELECT k FROM t, §UNNEST(ARRAY[1], ARRAY[2])"],
  ["LEFT JOIN UNNEST with a condition", "SELECT k FROM t LEFT JOIN UNNEST(ARRAY[1]) AS u (x) ON x §= n"],
  ["Both reading and writing `t`", "INSERT INTO §t SELECT * FROM t"],
  ["A greedy quantifier at the end", "SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts PATTERN (A §B+) DEFINE A AS n > 1)"],
  ["An alternative in a pattern", "SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts PATTERN (A{2,} B? §| C) DEFINE A AS n > 1)"],
  ["Without LIMIT, an ORDER BY that does not start with a time attribute", "SELECT k FROM t ORDER BY §ts DESC"],
  ["A subquery that may give several values", "SELECT §(SELECT n FROM t) FROM t"],
  ["OVER, or ORDER BY with no LIMIT, over rows that keep changing", `SELECT SUM(c) OVER §(ORDER BY PROCTIME()) FROM ${COUNTS}`],
  ["VALUES that is not joined to a table", "§SELECT * FROM (VALUES (1), (2))"],
  ["PERIOD FOR SYSTEM_TIME", "CREATE TABLE u (a INT, §PERIOD FOR SYSTEM_TIME)"],
  ["The changelog format 'canal-json'", "CREATE TABLE u (a INT) WITH (§'format' = 'canal-json'); SELECT a FROM u"],
  ["INTERSECT", "SELECT k FROM t §INTERSECT SELECT k FROM t"],
  ["EXCEPT", "SELECT k FROM t §EXCEPT SELECT k FROM t"],
  ["A STATE_TTL hint in a job that keeps other state too", "SELECT §/*+ STATE_TTL('t' = '1d') */ COUNT(*) OVER (ORDER BY ts) FROM t"],
  ["Giving STATE_TTL hints that disagree", "SELECT §/*+ STATE_TTL('t' = '1d', 'u' = '2d') */ k, COUNT(*) FROM t GROUP BY k"],
  ["'table.sql-dialect'", "SET §'table.sql-dialect' = 'hive'; SELECT k FROM t"],
  ["LEAD", "SELECT §LEAD(n) OVER (ORDER BY ts) FROM t"],
  ["RANK", `SELECT §RANK() ${BY_WINDOW} FROM ${MINUTES}`],
  ["DENSE_RANK", `SELECT §DENSE_RANK() ${BY_WINDOW} FROM ${MINUTES}`],
  ["NTILE", "SELECT §NTILE(4) OVER (ORDER BY ts) FROM t"],
  ["A frame with FOLLOWING", "SELECT SUM(n) OVER (ORDER BY ts ROWS BETWEEN 1 PRECEDING AND 1 §FOLLOWING) FROM t"],
  ["A frame with FOLLOWING", "SELECT SUM(n) OVER (ORDER BY ts ROWS BETWEEN CURRENT ROW AND UNBOUNDED §FOLLOWING) FROM t"],
  ["A frame that does not end at CURRENT ROW", "SELECT SUM(n) OVER §(ORDER BY ts ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING) FROM t"],
  ["LAG IGNORE NULLS", "SELECT LAG(n) §IGNORE NULLS OVER (ORDER BY ts) FROM t"],
  ["Subtracting times as an interval", "SELECT EXTRACT(SECOND FROM (ts - ts) §SECOND) FROM t"],
  ["A subquery here", "SELECT k FROM t WHERE n = 1 OR §EXISTS (SELECT n FROM t)"],
  ["INSERT OVERWRITE", "INSERT §OVERWRITE t SELECT * FROM t"],
  ["CREATE FUNCTION", "CREATE §FUNCTION f AS 'com.example.F'"],
  ["CREATE FUNCTION", "CREATE TEMPORARY §SYSTEM FUNCTION f AS 'com.example.F'"],
  ["CREATE TABLE ... LIKE", "CREATE TABLE u (a INT) §LIKE t"],
  ["CREATE TABLE ... LIKE", "CREATE TABLE u WITH ('connector' = 'print') §LIKE t"],
  ["CREATE TABLE ... AS", "CREATE TABLE u WITH ('connector' = 'print') §AS SELECT k FROM t"],
  ["The DROP statement", "§DROP MODEL m"],
  ["The EXPLAIN statement", "§EXPLAIN SELECT k FROM t"],
  ["The table function ML_PREDICT", "SELECT * FROM TABLE(§ML_PREDICT(TABLE t, MODEL m))"],
  ["SOURCE_WATERMARK", "CREATE TABLE u (a TIMESTAMP(3), WATERMARK FOR a AS §SOURCE_WATERMARK()); SELECT a FROM u"],
  ["An offset in months", "SELECT * FROM TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' YEAR, §INTERVAL '3' MONTH)"],
])("%s is refused by name: %s", (name, marked) => {
  const { message, place } = markedError(marked);
  expect(message.slice(0, place.length + name.length)).toBe(place + name);
  expect(message).toContain(" is not supported");
});
