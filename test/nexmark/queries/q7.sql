-- Highest bid: the bids at the top price of each ten seconds.
WITH peaks AS (
  SELECT window_start AS opens, window_end AS closes, MAX(price) AS top_price
  FROM TABLE(TUMBLE(TABLE bid, DESCRIPTOR(bid_at), INTERVAL '10' SECOND))
  GROUP BY window_start, window_end
)
SELECT offer.auction, offer.bidder, offer.price, offer.bid_at, offer.extra
FROM peaks
JOIN bid AS offer ON offer.price = peaks.top_price AND offer.bid_at >= peaks.opens AND offer.bid_at < peaks.closes;
