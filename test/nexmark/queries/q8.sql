-- Monitor new users: people who joined and opened an auction in the same ten seconds.
CREATE VIEW newcomers AS
SELECT window_start, window_end, id, name
FROM TABLE(TUMBLE(TABLE person, DESCRIPTOR(joined_at), INTERVAL '10' SECOND))
GROUP BY window_start, window_end, id, name;

CREATE VIEW sellers AS
SELECT window_start, window_end, seller
FROM TABLE(TUMBLE(TABLE auction, DESCRIPTOR(opened_at), INTERVAL '10' SECOND))
GROUP BY window_start, window_end, seller;

SELECT n.window_start, n.id, n.name
FROM newcomers AS n
JOIN sellers AS s ON s.window_start = n.window_start AND s.window_end = n.window_end AND s.seller = n.id;
