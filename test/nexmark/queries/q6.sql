-- Average selling price by seller: the mean winning price of each seller's ten auctions that close last.
WITH sales AS (
  SELECT lot.seller, lot.id, lot.expires_at, MAX(offer.price) AS winning_price
  FROM auction AS lot
  JOIN bid AS offer ON offer.auction = lot.id AND offer.bid_at >= lot.opened_at AND offer.bid_at <= lot.expires_at
  GROUP BY lot.seller, lot.id, lot.expires_at
)
SELECT seller, AVG(winning_price) AS mean_price
FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY seller ORDER BY expires_at DESC, id DESC) AS recency FROM sales)
WHERE recency <= 10
GROUP BY seller;
