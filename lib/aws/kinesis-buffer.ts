import { type KinesisClient, ListShardsCommand, PutRecordCommand, type Shard } from "@aws-sdk/client-kinesis";
import { inLanes } from "../commit/lanes.ts";
import { NotReadyError } from "../errors.ts";
import type { RequestBuffer } from "../job/buffer.ts";

const PUTS_AT_ONCE = 16;
const TRIES_MAX = 3;

export function kinesisBuffer(client: Pick<KinesisClient, "send">, StreamName: string): RequestBuffer {
  async function openShards(): Promise<Shard[]> {
    const shards: Shard[] = [];
    let NextToken: string | undefined;
    do {
      const page = await client.send(new ListShardsCommand(NextToken ? { NextToken } : { StreamName }));
      shards.push(...(page.Shards ?? []).filter((shard) => !shard.SequenceNumberRange?.EndingSequenceNumber));
      NextToken = page.NextToken;
    } while (NextToken);
    return shards;
  }

  return {
    async put(PartitionKey, Data) {
      await client.send(new PutRecordCommand({ StreamName, PartitionKey, Data }));
    },
    async putInEveryShard(recordsFor) {
      for (let tries = 0; tries < TRIES_MAX; tries++) {
        const shards = await openShards();
        const records = recordsFor(shards.length);
        let isResharded = false;
        await inLanes([...shards.entries()], PUTS_AT_ONCE, async ([n, { ShardId, HashKeyRange }]) => {
          const input = {
            StreamName,
            PartitionKey: "flush",
            ExplicitHashKey: HashKeyRange?.StartingHashKey,
            Data: records[n],
          };
          // A shard that has just been split leaves one of its children without a record.
          if ((await client.send(new PutRecordCommand(input))).ShardId !== ShardId) isResharded = true;
        });
        if (!isResharded) return;
      }
      throw new NotReadyError("The buffer's stream is being resharded. Try again in a moment.");
    },
  };
}
