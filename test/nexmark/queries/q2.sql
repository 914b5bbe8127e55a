-- Selection: the prices bid in a few auctions, chosen by id.
SELECT auction, price
FROM bid
WHERE MOD(auction, 41) = 0;
