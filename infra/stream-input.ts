import { Annotations } from "aws-cdk-lib";
import type { IStream } from "aws-cdk-lib/aws-kinesis";
import { Alias, EventSourceMapping, type Function as Lambda, StartingPosition } from "aws-cdk-lib/aws-lambda";
import type { Reader, Site } from "./input-site.ts";
import { grantSending, RECORDS_PER_POLL } from "./queues.ts";

export interface StreamInput {
  readonly stream: IStream;
  /** @default "oldest" */
  readonly from?: "oldest" | "latest";
  /**
   * Whether to drop packed records that resharding put on the wrong shard. The Kinesis Producer Library sends those
   * again. Set it to false for a producer that packs records in that format but does not.
   *
   * @default true
   */
  readonly dropMisrouted?: boolean;
}

export function readStream({ stream, from = "oldest", dropMisrouted = true }: StreamInput, site: Site): Reader {
  return pollStream(stream, from, site.createReader(site.scope, dropMisrouted ? "consume-stream" : "consume"), site);
}

export function pollStream(
  stream: IStream,
  from: StreamInput["from"],
  lambda: Lambda,
  site: Omit<Site, "table">,
): Reader {
  if (site.plan.settings.idleTimeoutMs === 0) {
    Annotations.of(lambda).addWarningV2(
      "panewise:closedShards",
      "With 'table.exec.source.idle-timeout' at 0, a Kinesis shard that resharding closes holds the watermark for ever.",
    );
  }
  stream.grantRead(lambda);
  const skipped = site.skippedQueue();
  grantSending(skipped, lambda);
  // A new starting position replaces the mapping. CloudFormation makes the new one before it deletes the old, and Lambda
  // refuses two mappings from one stream to one function. So each position has a target of its own.
  const target =
    from === "oldest"
      ? lambda
      : new Alias(lambda, "FromLatest", { aliasName: "from-latest", version: lambda.latestVersion });
  new EventSourceMapping(lambda, "Stream", {
    target,
    eventSourceArn: stream.streamArn,
    startingPosition: from === "oldest" ? StartingPosition.TRIM_HORIZON : StartingPosition.LATEST,
    batchSize: RECORDS_PER_POLL,
    // A repeat is known by its sequence number, so a shard's polls must come one at a time, and none may be skipped.
    parallelizationFactor: 1,
    retryAttempts: -1,
    onFailure: { bind: () => ({ destination: skipped.queueArn }) },
  });
  const metric = lambda.metric("IteratorAge", { statistic: "Maximum" });
  return { scope: site.scope, lambda, lag: { metric, unitMs: 1 } };
}
