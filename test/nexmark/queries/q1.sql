-- Currency conversion: each bid's price in euros.
SELECT auction, bidder, price * 0.92 AS euros, bid_at, extra
FROM bid;
