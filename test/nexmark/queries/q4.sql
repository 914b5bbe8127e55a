-- Average price for a category: the mean of its auctions' winning prices.
WITH sales AS (
  SELECT lot.category, lot.id, MAX(offer.price) AS winning_price
  FROM auction AS lot
  JOIN bid AS offer ON offer.auction = lot.id AND offer.bid_at >= lot.opened_at AND offer.bid_at <= lot.expires_at
  GROUP BY lot.category, lot.id
)
SELECT category, AVG(winning_price) AS mean_price
FROM sales
GROUP BY category;
