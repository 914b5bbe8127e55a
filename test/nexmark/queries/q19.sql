-- Auction top ten: the ten highest bids in each auction.
SELECT auction, place, bidder, price, channel, bid_at
FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY auction ORDER BY price DESC) AS place FROM bid)
WHERE place <= 10;
