/** Takes a poll of the job's own buffer. If it throws, the whole poll comes again. */

import type { KinesisStreamEvent } from "aws-lambda";
import { readBuffered } from "../lib/ingest/buffering.ts";
import type { Service } from "../lib/job/service.ts";
import { type Handler, handler } from "./invocation.ts";

export function consumeBuffer(service: Service): Handler<KinesisStreamEvent, void> {
  return handler(service, async ({ Records }: KinesisStreamEvent) => {
    // A poll is from one shard.
    const [shard] = Records[0].eventID.split(":");
    const records = Records.map(({ eventID, kinesis }) => ({
      id: eventID,
      bytes: Buffer.from(kinesis.data, "base64"),
    }));
    await readBuffered(service, `buffer/${shard}`, records);
  });
}
