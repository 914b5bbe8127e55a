CREATE TABLE usage (customer STRING, tokens BIGINT, seconds INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' HOUR);

SELECT DATE_FORMAT(window_start, 'yyyy-MM') AS billing_month, customer, SUM(tokens) AS tokens
FROM TABLE(TUMBLE(TABLE usage, DESCRIPTOR(ts), INTERVAL '1' MONTH))
GROUP BY window_start, window_end, customer;
