CREATE TABLE t (k STRING, v INT, price DECIMAL(10, 2), ms BIGINT, ts AS TO_TIMESTAMP_LTZ(ms, 3), WATERMARK FOR ts AS ts - INTERVAL '200' SECOND(3));
CREATE TABLE pairs (v INT, other INT);
CREATE TABLE priced (v INT, price DECIMAL(10, 2));
CREATE TABLE rises (k STRING, v INT, total BIGINT);
CREATE VIEW prices AS SELECT * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY ts DESC) AS place FROM t WHERE MOD(v, 5) = 0) WHERE place = 1;
INSERT INTO pairs
  SELECT a.v, b.v FROM (SELECT * FROM t WHERE MOD(v, 4) = 0) a LEFT JOIN t b
  ON MOD(a.v, 3) = MOD(b.v, 3) AND a.price > 20 * b.price AND b.ts BETWEEN a.ts AND a.ts + INTERVAL '1' MINUTE;
INSERT INTO priced SELECT t.v, p.price FROM t JOIN prices FOR SYSTEM_TIME AS OF t.ts AS p ON t.k = p.k WHERE MOD(t.v, 4) = 1;
INSERT INTO rises SELECT * FROM t MATCH_RECOGNIZE (
  PARTITION BY k ORDER BY ts, v MEASURES A.v AS v, SUM(B.v) AS total PATTERN (A B+ C) DEFINE B AS B.price > A.price
);
