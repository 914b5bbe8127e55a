CREATE TABLE person (
  id BIGINT,
  name STRING,
  email STRING,
  credit_card STRING,
  city STRING,
  state STRING,
  joined_at TIMESTAMP(3),
  extra STRING,
  WATERMARK FOR joined_at AS joined_at - INTERVAL '4' SECOND
) WITH ('connector' = 'filesystem', 'path' = 'person.jsonl', 'format' = 'json');

CREATE TABLE auction (
  id BIGINT,
  item STRING,
  description STRING,
  initial_bid BIGINT,
  reserve BIGINT,
  opened_at TIMESTAMP(3),
  expires_at TIMESTAMP(3),
  seller BIGINT,
  category BIGINT,
  extra STRING,
  WATERMARK FOR opened_at AS opened_at - INTERVAL '4' SECOND
) WITH ('connector' = 'filesystem', 'path' = 'auction.jsonl', 'format' = 'json');

CREATE TABLE bid (
  auction BIGINT,
  bidder BIGINT,
  price BIGINT,
  channel STRING,
  url STRING,
  bid_at TIMESTAMP(3),
  extra STRING,
  WATERMARK FOR bid_at AS bid_at - INTERVAL '4' SECOND
) WITH ('connector' = 'filesystem', 'path' = 'bid.jsonl', 'format' = 'json');

CREATE TABLE side_input (
  id BIGINT,
  label STRING
) WITH ('connector' = 'filesystem', 'path' = 'side_input.jsonl', 'format' = 'json');
