-- Auction statistics: each auction's bids and prices by day.
SELECT
  auction,
  bid_day,
  COUNT(*) AS bids,
  COUNT(*) FILTER (WHERE price < 10000) AS low_bids,
  COUNT(*) FILTER (WHERE price BETWEEN 10000 AND 999999) AS middle_bids,
  COUNT(*) FILTER (WHERE price > 999999) AS high_bids,
  MIN(price) AS lowest,
  MAX(price) AS highest,
  AVG(price) AS mean,
  SUM(price) AS total
FROM (SELECT *, DATE_FORMAT(bid_at, 'yyyy-MM-dd') AS bid_day FROM bid)
GROUP BY auction, bid_day;
