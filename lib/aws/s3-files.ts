import { gzipSync } from "node:zlib";
import { PutObjectCommand, type S3Client } from "@aws-sdk/client-s3";
import { inLanes } from "../commit/lanes.ts";
import type { Destination, Outgoing } from "../commit/queue.ts";
import { DAY } from "../time/calendar.ts";
import { dateText } from "../time/format.ts";

const FILES_AT_ONCE = 16;

/**
 * Gzipped JSON Lines under `day=2024-10-01/`, which Athena takes for a partition. An outbox is always cut into the same
 * slices, and a file is named for its first message, so sending again overwrites it and no result is there twice.
 */
export function filesByDay(client: Pick<S3Client, "send">, bucket: string, prefix: string): Destination {
  return {
    send(messages) {
      const days = new Map<number, Outgoing[]>();
      for (const message of messages) {
        const day = Math.floor((message.day ?? 0) / DAY) * DAY;
        if (!days.get(day)?.push(message)) days.set(day, [message]);
      }
      return inLanes([...days], FILES_AT_ONCE, async ([day, own]) => {
        const Key = `${prefix}day=${dateText(day)}/${own[0].id}.jsonl.gz`;
        const Body = gzipSync(own.map(({ body }) => `${body}\n`).join(""));
        await client.send(new PutObjectCommand({ Bucket: bucket, Key, Body, ContentType: "application/gzip" }));
      });
    },
  };
}
