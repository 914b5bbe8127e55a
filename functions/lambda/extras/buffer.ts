import { kinesisBuffer } from "../../../lib/aws/kinesis-buffer.ts";
import { kinesisClient } from "../../../lib/aws/kinesis-shards.ts";
import { variable } from "../environment.ts";
import type { Extra } from "../host.ts";

export function extra(): Extra {
  return { buffer: kinesisBuffer(kinesisClient(), variable("buffer")) };
}
