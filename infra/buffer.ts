/** `buffer: true`: a stream between the ingest URL and the shards, so that small requests reach them as batches. */

import { Duration, Validations } from "aws-cdk-lib";
import type { ITable } from "aws-cdk-lib/aws-dynamodb";
import { Grant } from "aws-cdk-lib/aws-iam";
import { type IStream, Stream, StreamEncryption, StreamMode } from "aws-cdk-lib/aws-kinesis";
import { Construct } from "constructs";
import { VARIABLES } from "../functions/lambda/environment.ts";
import { FLUSH_PREFIX } from "../lib/job/buffer.ts";
import { QUEUE_RETENTION_MS } from "../lib/limits.ts";
import type { Attachment } from "./attachment.ts";
import type { InputHost, Reader } from "./input-site.ts";
import type { Storage } from "./queues.ts";
import { pollStream } from "./stream-input.ts";

export function createBuffer(scope: Construct, { removalPolicy, encryptionKey }: Storage): IStream {
  const stream = new Stream(new Construct(scope, "Buffer"), "Stream", {
    streamMode: StreamMode.ON_DEMAND,
    retentionPeriod: Duration.millis(QUEUE_RETENTION_MS),
    ...(encryptionKey ? { encryptionKey } : { encryption: StreamEncryption.MANAGED }),
    removalPolicy,
  });
  Validations.of(stream).acknowledge({
    id: "AwsSolutions-KDS3",
    reason: "The construct's `encryptionKey` is used if there is one.",
  });
  return stream;
}

export function attachBuffer(stream: IStream | undefined, actions: readonly string[]): Attachment[] {
  if (!stream) return [];
  return [
    {
      name: "buffer",
      attach(lambda) {
        stream.grant(lambda.addEnvironment(VARIABLES.buffer, stream.streamName), ...actions);
        stream.encryptionKey?.grant(lambda, "kms:GenerateDataKey");
      },
    },
  ];
}

export function readBuffer(stream: IStream, table: ITable, host: InputHost): Reader {
  const scope = stream.node.scope as Construct;
  const lambda = host.createReader(scope, "consume-buffer").addEnvironment(VARIABLES.table, table.tableName);
  Grant.addToPrincipal({
    grantee: lambda,
    actions: ["dynamodb:BatchGetItem", "dynamodb:BatchWriteItem"],
    resourceArns: [table.tableArn],
    conditions: { "ForAllValues:StringLike": { "dynamodb:LeadingKeys": [`${FLUSH_PREFIX}*`] } },
  });
  table.encryptionKey?.grantDecrypt(lambda);
  return pollStream(stream, "oldest", lambda, { ...host, scope });
}
