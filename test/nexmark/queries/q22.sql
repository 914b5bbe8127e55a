-- Get URL directories: the first three parts of the path of each bid's URL.
SELECT
  auction, bidder, price, channel,
  SPLIT_INDEX(url, '/', 3) AS first_part,
  SPLIT_INDEX(url, '/', 4) AS second_part,
  SPLIT_INDEX(url, '/', 5) AS third_part
FROM bid;
