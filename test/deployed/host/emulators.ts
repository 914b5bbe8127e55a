/** dynalite and fauxqs on loopback, holding the template's tables and queues. */

import { once } from "node:events";
import dynalite from "dynalite";
import { buildApp } from "fauxqs";
import { callAws, send, signedBy } from "../wire.ts";
import { arn, type Template } from "./template.ts";

const QUEUE_ATTRIBUTES = [
  "FifoQueue",
  "DeduplicationScope",
  "FifoThroughputLimit",
  "VisibilityTimeout",
  "DelaySeconds",
];

export async function startEmulators(template: Template) {
  const [dynamo, queues] = [dynalite({ createTableMs: 0 }), buildApp({ logger: false })];
  await once(dynamo.listen(0, "127.0.0.1"), "listening");
  const endpoints = {
    dynamodb: `http://127.0.0.1:${dynamo.address().port}`,
    sqs: await queues.listen({ host: "127.0.0.1", port: 0 }),
  };
  for (const { ref: TableName, properties } of template.all("AWS::DynamoDB::Table")) {
    const { KeySchema, AttributeDefinitions, BillingMode, GlobalSecondaryIndexes } = properties;
    await callAws(endpoints.dynamodb, "dynamodb", "CreateTable", {
      TableName,
      KeySchema,
      AttributeDefinitions,
      BillingMode,
      GlobalSecondaryIndexes,
    });
  }
  const queueUrls = new Map<string, string>();
  for (const { ref, properties } of template.all("AWS::SQS::Queue")) {
    const set = QUEUE_ATTRIBUTES.filter((name) => name in properties);
    const Attributes = Object.fromEntries(set.map((name) => [name, String(properties[name])]));
    const { QueueUrl } = await callAws(endpoints.sqs, "sqs", "CreateQueue", { QueueName: nameIn(ref), Attributes });
    queueUrls.set(ref, QueueUrl);
  }
  // fauxqs is S3 too.
  const s3 = (method, path, headers = {}, body = "") =>
    send(endpoints.sqs, method, endpoints.sqs + path, { ...signedBy("test", "s3"), ...headers }, body);
  for (const { ref } of template.all("AWS::S3::Bucket")) await s3("PUT", `/${ref}`);
  const inOwnTerms = (input) => JSON.stringify({ ...input, QueueUrl: queueUrls.get(input.QueueUrl) });
  return {
    /** Passes a call on as it came, and returns the emulator's reply as it is. */
    forward(service: "dynamodb" | "sqs", headers, input) {
      const { "content-length": _, host: __, ...kept } = headers;
      return send(endpoints[service], "POST", endpoints[service], kept, inOwnTerms(input));
    },
    sqs: (action, input) => callAws(endpoints.sqs, "sqs", action, JSON.parse(inOwnTerms(input))),
    s3,
    async stop() {
      for (const server of [dynamo, queues.server]) server.closeAllConnections();
      await Promise.all([queues.close(), new Promise((closed) => dynamo.close(closed))]);
    },
  };
}

const nameIn = (queueUrl) => queueUrl.split("/").at(-1);

/** The IAM action that a call needs, and on what. */
export function permissionFor(service, operation, input) {
  if (service === "sqs") return [`sqs:${operation.replace(/Batch$/, "")}`, [arn("sqs", nameIn(input.QueueUrl))]];
  if (service === "kinesis")
    return [`kinesis:${operation}`, [input.StreamARN ?? arn("kinesis", `stream/${input.StreamName}`)]];
  const tables = input.RequestItems ? Object.keys(input.RequestItems) : [input.TableName];
  const index = input.IndexName ? `/index/${input.IndexName}` : "";
  return [`${service}:${operation}`, tables.map((table) => arn(service, `table/${table}${index}`))];
}
