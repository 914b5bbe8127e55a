-- Four meters over CloudEvents, by calendar month. An event may come twice, and up to three days after its month.

-- No 'panewise.idle-flush' here: an outage must delay an invoice, never shorten it.
SET 'table.exec.emit.late-fire.enabled' = 'true';
SET 'table.exec.emit.allow-lateness' = '3 d';
SET 'panewise.seal' = 'true';
SET 'panewise.keep-results' = '400 d';
-- For `export` and `recompute`. A gauge is worked out from its first level, so its events must never expire.
SET 'panewise.archive' = 'forever';

CREATE TABLE usage (
  id STRING NOT NULL,
  source STRING NOT NULL,
  type STRING NOT NULL,
  subject STRING NOT NULL,
  `time` TIMESTAMP_LTZ(3),
  data ROW<model STRING, tokens BIGINT, user_id STRING, gb DECIMAL(12, 3)>,
  WATERMARK FOR `time` AS `time` - INTERVAL '5' MINUTE
) WITH ('panewise.event-id' = 'source, id');

CREATE TABLE tokens (billing_month STRING, customer STRING, model STRING, tokens BIGINT);
CREATE TABLE users (billing_month STRING, customer STRING, users BIGINT);
CREATE TABLE storage (billing_month STRING, customer STRING, gb_hours DECIMAL(20, 3));
CREATE TABLE alerts (hour_start TIMESTAMP(3), customer STRING, tokens BIGINT);

CREATE VIEW months AS SELECT * FROM TABLE(TUMBLE(TABLE usage, DESCRIPTOR(`time`), INTERVAL '1' MONTH));

INSERT INTO tokens
SELECT DATE_FORMAT(window_start, 'yyyy-MM'), subject, data.model, SUM(data.tokens)
FROM months WHERE type = 'completion'
GROUP BY window_start, window_end, subject, data.model;

INSERT INTO users
SELECT DATE_FORMAT(window_start, 'yyyy-MM'), subject, COUNT(DISTINCT data.user_id)
FROM months WHERE type = 'completion'
GROUP BY window_start, window_end, subject;

-- A customer reports its storage when that changes, and is billed for it in every month until it does again.
INSERT INTO storage
SELECT DATE_FORMAT(window_start, 'yyyy-MM'), subject, TIME_WEIGHTED_SUM(data.gb) / 3600
FROM months WHERE type = 'storage'
GROUP BY window_start, window_end, subject;

INSERT INTO alerts
SELECT window_start, subject, SUM(data.tokens)
FROM TABLE(TUMBLE(TABLE usage, DESCRIPTOR(`time`), INTERVAL '1' HOUR)) WHERE type = 'completion'
GROUP BY window_start, window_end, subject
HAVING SUM(data.tokens) > 1000000;
