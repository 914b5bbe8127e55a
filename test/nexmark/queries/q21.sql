-- Add channel id: a fixed id for the four big channels, and the URL's for the rest. Bids with neither are left out.
SELECT *
FROM (
  SELECT
    auction, bidder, price, channel,
    CASE LOWER(channel)
      WHEN 'apple' THEN 'A'
      WHEN 'baidu' THEN 'B'
      WHEN 'facebook' THEN 'F'
      WHEN 'google' THEN 'G'
      ELSE REGEXP_EXTRACT(url, '[?&]channel_id=([0-9]+)', 1)
    END AS channel_id
  FROM bid
)
WHERE channel_id IS NOT NULL;
