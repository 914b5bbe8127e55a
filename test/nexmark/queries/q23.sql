-- Three-way join: every bid, with its bidder and its auction.
SELECT offer.auction, offer.price, offer.bid_at, buyer.name, buyer.state, lot.item, lot.seller
FROM bid AS offer
JOIN person AS buyer ON buyer.id = offer.bidder
JOIN auction AS lot ON lot.id = offer.auction;
