-- Winning bids: each auction with the highest bid made while it was open. Of equal bids, the earlier wins.
WITH valid_bids AS (
  SELECT lot.id, lot.item, lot.reserve, lot.expires_at, lot.seller, lot.category, offer.bidder, offer.price, offer.bid_at
  FROM auction AS lot
  JOIN bid AS offer ON offer.auction = lot.id AND offer.bid_at >= lot.opened_at AND offer.bid_at <= lot.expires_at
)
SELECT id, item, reserve, expires_at, seller, category, bidder, price, bid_at
FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY id ORDER BY price DESC, bid_at) AS place FROM valid_bids)
WHERE place = 1;
