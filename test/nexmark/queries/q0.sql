-- Pass through: every bid, unchanged.
SELECT auction, bidder, price, bid_at, extra
FROM bid;
