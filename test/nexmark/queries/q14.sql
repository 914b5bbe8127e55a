-- Calculation: bids in a range of euro prices, with the part of the day and the count of one letter in their note.
SELECT
  auction, bidder, euros, bid_at,
  CASE WHEN HOUR(bid_at) < 6 THEN 'night' WHEN HOUR(bid_at) < 18 THEN 'day' ELSE 'evening' END AS day_part,
  CHAR_LENGTH(extra) - CHAR_LENGTH(REPLACE(extra, 'c', '')) AS letters
FROM (SELECT *, price * 0.92 AS euros FROM bid)
WHERE euros BETWEEN 1000000 AND 50000000;
