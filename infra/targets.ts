/** Where each sink's results go, if not to the sink queue. */

import type { IEventBus } from "aws-cdk-lib/aws-events";
import { Grant } from "aws-cdk-lib/aws-iam";
import type { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { IQueue } from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { targetVariable } from "../functions/lambda/environment.ts";
import { namesOf } from "../lib/plan/names.ts";
import type { Plan } from "../lib/plan/plan.ts";
import type { Attachment } from "./attachment.ts";
import type { ExtraName } from "./handlers.ts";
import { grantSending } from "./queues.ts";

/**
 * One of: a FIFO queue; an EventBridge bus; an SNS topic; or a bucket, for gzipped JSON Lines under
 * `PREFIX/day=2024-10-01/`. The default prefix is the sink's name.
 */
export type SinkTarget =
  | { readonly queue: IQueue }
  | { readonly eventBus: IEventBus }
  | { readonly topic: ITopic }
  | { readonly bucket: IBucket; readonly prefix?: string };

const KINDS = ["queue", "eventBus", "topic", "bucket"];

export function attachTargets(
  scope: Construct,
  { sinks }: Plan,
  targets: Readonly<Record<string, SinkTarget>> = {},
): Attachment[] {
  return Object.entries(targets).map(([sink, target]): Attachment => {
    const fail = (fault: string): never => {
      throw new Error(`${scope.node.path}: sinks.${sink} ${fault}`);
    };
    // The variable follows the sink's name, which no reordering of the job or of the props changes.
    const place = sinks
      .map(({ name }) => name)
      .sort()
      .indexOf(sink);
    if (place < 0) fail(`is not a sink of the job. It has: ${namesOf(sinks)}.`);
    if (KINDS.filter((kind) => kind in target).length !== 1) fail(`must have one of: ${KINDS.join(", ")}.`);
    if ("queue" in target && !target.queue.fifo) fail("must be a FIFO queue, to keep each key's results in order.");
    const [name, address, grant] = wiring(sink, target);
    return {
      name,
      target: { sink, place },
      attach: (lambda) => grant(lambda.addEnvironment(targetVariable(place), address)),
    };
  });
}

function wiring(sink: string, target: SinkTarget): [ExtraName, address: string, grant: (lambda: Lambda) => void] {
  if ("queue" in target) return ["queue", target.queue.queueUrl, (lambda) => grantSending(target.queue, lambda)];
  if ("topic" in target) return ["topic", target.topic.topicArn, (lambda) => target.topic.grantPublish(lambda)];
  if ("eventBus" in target) {
    const [arn, actions] = [target.eventBus.eventBusArn, ["events:PutEvents", "events:DescribeEventBus"]];
    return ["event-bus", arn, (grantee) => Grant.addToPrincipal({ grantee, actions, resourceArns: [arn] })];
  }
  const { bucket } = target;
  const prefix = (target.prefix ?? encodeURIComponent(sink).replaceAll("*", "%2A")).replace(/(?<=[^/])$/, "/");
  return [
    "bucket",
    `${bucket.bucketName}/${prefix}`,
    (lambda) => grantOnObjects(bucket, lambda, ["s3:PutObject"], prefix),
  ];
}

export function grantOnObjects(bucket: IBucket, grantee: Lambda, actions: string[], prefix: string): void {
  Grant.addToPrincipal({ grantee, actions, resourceArns: [bucket.arnForObjects(`${prefix}*`)] });
  bucket.encryptionKey?.grant(grantee, "kms:Decrypt", "kms:GenerateDataKey");
}
