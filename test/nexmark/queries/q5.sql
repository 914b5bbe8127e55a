-- Hot items: every two seconds, the auctions with the most bids in the last ten.
CREATE VIEW activity AS
SELECT window_start, window_end, auction, COUNT(*) AS bids
FROM TABLE(HOP(TABLE bid, DESCRIPTOR(bid_at), INTERVAL '2' SECOND, INTERVAL '10' SECOND))
GROUP BY window_start, window_end, auction;

CREATE VIEW peaks AS
SELECT window_start, window_end, MAX(bids) AS most_bids
FROM activity
GROUP BY window_start, window_end;

SELECT a.window_end, a.auction, a.bids
FROM activity AS a
JOIN peaks AS p ON p.window_start = a.window_start AND p.window_end = a.window_end AND a.bids >= p.most_bids;
