/** Lambda's event does not say which hash keys a record's shard owns, so the stream is asked. */

import { KinesisClient, ListShardsCommand, type Shard } from "@aws-sdk/client-kinesis";
import { NodeHttpHandler } from "@smithy/node-http-handler";
import { type ClientOptions, TIMEOUTS } from "./clients.ts";

interface HashRange {
  readonly first: bigint;
  readonly last: bigint;
}

/** Undefined unless resharding made the shard, since only then can a producer have meant its records for another. */
export type HashRanges = (streamArn: string, shardId: string) => Promise<HashRange | undefined>;

export function kinesisClient(options: ClientOptions = {}): KinesisClient {
  // Its default is HTTP/2, which only subscriptions need.
  return new KinesisClient({ ...options, requestHandler: new NodeHttpHandler(TIMEOUTS) });
}

/** A shard's range never changes, so each is asked for once. */
export function kinesisHashRanges(client: Pick<KinesisClient, "send">): HashRanges {
  const known = new Map<string, HashRange | undefined>();
  return async (streamArn, shardId) => {
    const key = `${streamArn} ${shardId}`;
    if (known.has(key)) return known.get(key);
    let token: string | undefined;
    do {
      const request = token ? { NextToken: token } : { StreamARN: streamArn };
      const { Shards = [], NextToken } = await client.send(new ListShardsCommand(request));
      for (const shard of Shards) known.set(`${streamArn} ${shard.ShardId}`, rangeOf(shard));
      token = NextToken;
    } while (token);
    return known.get(key);
  };
}

function rangeOf({ ParentShardId, HashKeyRange: range }: Shard): HashRange | undefined {
  if (!ParentShardId || !range?.StartingHashKey || !range.EndingHashKey) return undefined;
  return { first: BigInt(range.StartingHashKey), last: BigInt(range.EndingHashKey) };
}
