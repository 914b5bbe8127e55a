-- Processing time windows: how many bids a person makes in each ten seconds of the clock.
CREATE VIEW arrivals AS
SELECT bidder, PROCTIME() AS arrived_at
FROM bid;

SELECT bidder, window_start, window_end, COUNT(*) AS bids
FROM TABLE(TUMBLE(TABLE arrivals, DESCRIPTOR(arrived_at), INTERVAL '10' SECOND))
GROUP BY bidder, window_start, window_end;
