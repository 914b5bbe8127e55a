-- Each hour's views, the carts within 30 minutes of the user's view, and the purchases within 30 minutes of both.

CREATE TABLE steps (
  user_id STRING NOT NULL,
  step STRING NOT NULL,
  ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '1' MINUTE
);

CREATE VIEW recent AS
SELECT
  step,
  ts,
  SUM(IF(step = 'view', 1, 0)) OVER last_half_hour AS views,
  SUM(IF(step = 'cart', 1, 0)) OVER last_half_hour AS carts
FROM steps
WINDOW last_half_hour AS (PARTITION BY user_id ORDER BY ts RANGE BETWEEN INTERVAL '30' MINUTE PRECEDING AND CURRENT ROW);

SELECT
  window_start,
  COUNT(*) FILTER (WHERE step = 'view') AS viewed,
  COUNT(*) FILTER (WHERE step = 'cart' AND views > 0) AS carted,
  COUNT(*) FILTER (WHERE step = 'buy' AND views > 0 AND carts > 0) AS bought
FROM TABLE(TUMBLE(TABLE recent, DESCRIPTOR(ts), INTERVAL '1' HOUR))
GROUP BY window_start, window_end;
