CREATE TABLE t (k STRING, v INT, price DECIMAL(10, 2), ms BIGINT, ts AS TO_TIMESTAMP_LTZ(ms, 3), WATERMARK FOR ts AS ts - INTERVAL '200' SECOND(3));
CREATE TABLE sizes (events BIGINT, customers BIGINT, most DECIMAL(10, 2));
CREATE TABLE leaders (place BIGINT, k STRING, v INT);
CREATE TABLE labels (k STRING, label STRING);
CREATE VIEW totals AS SELECT k, COUNT(*) AS n, MAX(price) AS most, MAX(v) AS latest FROM t GROUP BY k;
INSERT INTO sizes SELECT n, COUNT(*), MAX(most) FROM totals GROUP BY n;
INSERT INTO leaders SELECT place, k, v FROM (
  SELECT t.k, t.v, ROW_NUMBER() OVER (ORDER BY t.price DESC, t.v) AS place FROM t JOIN totals ON t.k = totals.k AND t.v < totals.latest
) WHERE place <= 5;
INSERT INTO labels SELECT k, label FROM totals JOIN (VALUES (8, 'busy'), (11, 'very busy')) AS c (least, label) ON n >= least;
