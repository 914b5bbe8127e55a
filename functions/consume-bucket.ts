/**
 * Reads a bucket's new objects. Its queue holds S3's notifications, and the steps that it leaves for itself when an object
 * takes longer than one invocation. If it throws, the message comes again.
 */

import { deserialize, serialize } from "node:v8";
import type { S3Event, SQSEvent } from "aws-lambda";
import type { ObjectVersion, ReadRange } from "../lib/aws/s3-objects.ts";
import { PLACE_FORMAT } from "../lib/ingest/object-bytes.ts";
import { ingestObject, type NewObject, type Progress } from "../lib/ingest/objects.ts";
import type { Service } from "../lib/job/service.ts";
import { type InputOptions, sourceOfGroup, targetOf } from "./input.ts";
import { type Handler, handler } from "./invocation.ts";

interface BucketOptions extends InputOptions {
  readonly readRange: ReadRange;
  /** Puts a message on the queue that this function reads. */
  sendStep(body: string): Promise<void>;
}

interface Step {
  readonly object: ObjectVersion & { readonly size: number; readonly arrivedAt: number | undefined };
  readonly chunk: number;
  /** In base64. */
  readonly bookmark?: { readonly format: string; readonly bytes: string } | undefined;
}

export function consumeBucket(service: Service, options: BucketOptions): Handler<SQSEvent, void> {
  return handler(service, async ({ Records }: SQSEvent, hasTime) => {
    for (const step of Records.flatMap(({ body }) => stepsIn(body))) {
      const next = await ingestObject(service, objectOf(service, step, options), progressOf(step), hasTime);
      if (!next) continue;
      const bookmark = next.bookmark && { format: PLACE_FORMAT, bytes: serialize(next.bookmark).toString("base64") };
      await options.sendStep(JSON.stringify({ step: { ...step, chunk: next.chunk, bookmark } satisfies Step }));
    }
  });
}

/** S3 starts with a test event, which has no records. An empty object may stand for a folder. */
function stepsIn(body: string): Step[] {
  const { step, Records = [] } = JSON.parse(body) as Partial<S3Event> & { step?: Step };
  if (step) return [step];
  return Records.filter(({ s3 }) => s3.object.size > 0).map(({ eventTime, s3: { bucket, object } }) => ({
    object: {
      bucket: bucket.name,
      key: decodeURIComponent(object.key.replaceAll("+", " ")),
      eTag: object.eTag,
      versionId: object.versionId ?? undefined,
      size: object.size,
      arrivedAt: Date.parse(eventTime) || undefined,
    },
    chunk: 0,
  }));
}

/** Without its bookmark a step is only slower, so one that another release wrote is left out. */
function progressOf({ chunk, bookmark }: Step): Progress {
  return bookmark?.format === PLACE_FORMAT
    ? { chunk, bookmark: deserialize(Buffer.from(bookmark.bytes, "base64")) }
    : { chunk };
}

function objectOf({ plan }: Service, { object }: Step, options: BucketOptions): NewObject {
  const { table, settings } = targetOf(plan, options);
  const { bucket, key, eTag, size, arrivedAt } = object;
  return {
    name: `s3://${bucket}/${key}`,
    id: JSON.stringify([bucket, key, eTag]),
    // Objects come in no order and overlap in time, so each has a watermark of its own.
    source: { ...sourceOfGroup(bucket, key, settings), table },
    size,
    arrivedAt,
    read: (from, to) => options.readRange(object, from, to),
  };
}
