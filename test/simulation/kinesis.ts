/** The stream behind `buffer: true`. */

import { ListShardsCommand, PutRecordCommand } from "@aws-sdk/client-kinesis";
import type { KinesisStreamRecord } from "aws-lambda";
import { hashText } from "../../lib/values/key.ts";
import { type Command, demand, type SimulatedService } from "./aws.ts";

export class SimulatedKinesis implements SimulatedService {
  /** `checkpoint` is how many of its records Lambda knows to have been taken. */
  readonly shards = [0, 1].map((n) => ({
    id: `shardId-${n}`,
    records: [] as KinesisStreamRecord[],
    checkpoint: 0,
    isPolled: false,
  }));

  get isRead(): boolean {
    return this.shards.every(({ records, checkpoint }) => checkpoint === records.length);
  }

  handle(command: Command): unknown {
    if (command instanceof ListShardsCommand)
      return {
        Shards: this.shards.map(({ id }, n) => ({ ShardId: id, HashKeyRange: { StartingHashKey: String(n) } })),
      };
    demand(command instanceof PutRecordCommand, "only puts and lists of shards are simulated");
    const { Data, PartitionKey, ExplicitHashKey = hashText(PartitionKey) } = command.input;
    const { id, records } = this.shards[Number(ExplicitHashKey) % this.shards.length];
    const kinesis = { data: Buffer.from(Data).toString("base64") };
    records.push({ eventID: `${id}:${records.length}`, kinesis } as KinesisStreamRecord);
    return { ShardId: id };
  }
}
