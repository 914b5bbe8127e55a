-- Expand bid with auction: the bids in category 10, each with its auction's details.
SELECT
  offer.auction, offer.bidder, offer.price, offer.channel, offer.bid_at,
  lot.item, lot.description, lot.initial_bid, lot.reserve, lot.opened_at, lot.expires_at, lot.seller
FROM auction AS lot
JOIN bid AS offer ON offer.auction = lot.id
WHERE lot.category = 10;
