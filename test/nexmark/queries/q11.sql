-- User sessions: how many bids a person makes before pausing for ten seconds.
SELECT bidder, window_start, window_end, COUNT(*) AS bids
FROM TABLE(SESSION(TABLE bid PARTITION BY bidder, DESCRIPTOR(bid_at), INTERVAL '10' SECOND))
GROUP BY bidder, window_start, window_end;
