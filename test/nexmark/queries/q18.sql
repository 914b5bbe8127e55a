-- Find last bid: each person's latest bid in each auction.
SELECT auction, bidder, price, channel, url, bid_at, extra
FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY auction, bidder ORDER BY bid_at DESC) AS recency FROM bid)
WHERE recency = 1;
