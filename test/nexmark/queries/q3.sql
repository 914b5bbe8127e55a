-- Local item suggestion: who sells in category 10 from Oregon, Idaho or California?
SELECT seller.name, seller.city, seller.state, lot.id AS auction_id
FROM person AS seller
JOIN auction AS lot ON lot.seller = seller.id
WHERE seller.state IN ('OR', 'ID', 'CA') AND lot.category = 10;
