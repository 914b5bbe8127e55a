-- Channel statistics: each channel's bids, bidders and auctions by day, in all and in three bands of price.
SELECT
  channel,
  bid_day,
  MAX(DATE_FORMAT(bid_at, 'HH:mm')) AS last_minute,
  COUNT(*) AS bids,
  COUNT(*) FILTER (WHERE price < 10000) AS low_bids,
  COUNT(*) FILTER (WHERE price BETWEEN 10000 AND 999999) AS middle_bids,
  COUNT(*) FILTER (WHERE price > 999999) AS high_bids,
  COUNT(DISTINCT bidder) AS bidders,
  COUNT(DISTINCT bidder) FILTER (WHERE price < 10000) AS low_bidders,
  COUNT(DISTINCT bidder) FILTER (WHERE price BETWEEN 10000 AND 999999) AS middle_bidders,
  COUNT(DISTINCT bidder) FILTER (WHERE price > 999999) AS high_bidders,
  COUNT(DISTINCT auction) AS auctions,
  COUNT(DISTINCT auction) FILTER (WHERE price < 10000) AS low_auctions,
  COUNT(DISTINCT auction) FILTER (WHERE price BETWEEN 10000 AND 999999) AS middle_auctions,
  COUNT(DISTINCT auction) FILTER (WHERE price > 999999) AS high_auctions
FROM (SELECT *, DATE_FORMAT(bid_at, 'yyyy-MM-dd') AS bid_day FROM bid)
GROUP BY channel, bid_day;
