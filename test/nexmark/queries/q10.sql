-- Log to file system: every bid, with the day and minute that would name its partition.
SELECT
  auction, bidder, price, bid_at, extra,
  DATE_FORMAT(bid_at, 'yyyy-MM-dd') AS bid_day,
  DATE_FORMAT(bid_at, 'HH:mm') AS bid_minute
FROM bid;
