/** As much of a Kinesis stream as the suite calls. */

import { hash as digest } from "node:crypto";

export class KinesisStream {
  shards = [];
  #sequence = 49_500_000_000_000_000_000_000_000_000_000_000_000_000_000_000_000_000_000n;

  /** An on-demand stream starts with four shards. */
  constructor(shardCount = 4) {
    const width = 2n ** 128n / BigInt(shardCount);
    for (let n = 0n; n < shardCount; n++) this.#open(n * width, (n + 1n) * width);
  }

  #open(from: bigint, to: bigint, parent?) {
    const id = `shardId-${String(this.shards.length).padStart(12, "0")}`;
    this.shards.push({ id, from, to, parent, isOpen: true, records: [], checkpoint: 0 });
  }

  PutRecord({ Data, PartitionKey, ExplicitHashKey }) {
    const hash = BigInt(ExplicitHashKey ?? `0x${digest("md5", PartitionKey)}`);
    const shard = this.shards.find(({ isOpen, from, to }) => isOpen && from <= hash && hash < to);
    const sequenceNumber = String(++this.#sequence);
    shard.records.push({
      data: Data,
      partitionKey: PartitionKey,
      sequenceNumber,
      approximateArrivalTimestamp: Date.now() / 1000,
    });
    return { ShardId: shard.id, SequenceNumber: sequenceNumber };
  }

  SplitShard({ ShardToSplit, NewStartingHashKey }) {
    const parent = this.shards.find(({ id }) => id === ShardToSplit);
    parent.isOpen = false;
    this.#open(parent.from, BigInt(NewStartingHashKey), parent);
    this.#open(BigInt(NewStartingHashKey), parent.to, parent);
    return {};
  }

  ListShards() {
    const Shards = this.shards.map(({ id, from, to, parent, isOpen }) => ({
      ShardId: id,
      SequenceNumberRange: isOpen ? {} : { EndingSequenceNumber: String(this.#sequence) },
      ParentShardId: parent?.id,
      HashKeyRange: { StartingHashKey: String(from), EndingHashKey: String(to - 1n) },
    }));
    return { Shards };
  }

  DescribeStreamSummary() {
    return { StreamDescriptionSummary: { StreamStatus: "ACTIVE" } };
  }
}
