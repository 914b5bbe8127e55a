-- Bounded side input join: every bid, with a label from a small table that never changes.
SELECT offer.auction, offer.bidder, offer.price, offer.bid_at, shelf.label
FROM bid AS offer
JOIN side_input AS shelf ON shelf.id = MOD(offer.auction, 100);
