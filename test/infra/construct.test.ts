/** The template, from one synth that must also pass the CDK's own validation and cdk-nag. */

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { App, Duration, Stack, Validations } from "aws-cdk-lib";
import { HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import { HttpJwtAuthorizer } from "aws-cdk-lib/aws-apigatewayv2-authorizers";
import { Table } from "aws-cdk-lib/aws-dynamodb";
import { EventBus } from "aws-cdk-lib/aws-events";
import { Role } from "aws-cdk-lib/aws-iam";
import { Stream } from "aws-cdk-lib/aws-kinesis";
import { Key } from "aws-cdk-lib/aws-kms";
import { Bucket } from "aws-cdk-lib/aws-s3";
import { Topic } from "aws-cdk-lib/aws-sns";
import { Queue } from "aws-cdk-lib/aws-sqs";
import { AwsSolutionsChecks } from "cdk-nag";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { WindowAggregator } from "../../infra/index.ts";
import { MESSAGE_BYTES_MAX } from "../../lib/limits.ts";
import { pathOf } from "../deployed/host/template.ts";

const folder = mkdtempSync(join(tmpdir(), "panewise-construct-"));
const CLICKS = "test/deployed/jobs/clicks.sql";
const BILLING = "examples/billing/billing.sql";
const authorizer = new HttpJwtAuthorizer("Jwt", "https://issuer.example", { jwtAudience: ["panewise"] });

function jobFile(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

let template: Record<string, object>;
/** A stack of its own, for a job that keeps its results and its events. */
let kept: Record<string, object>;
let odd: WindowAggregator;
let billing: WindowAggregator;

beforeAll(() => {
  const context = { ...JSON.parse(readFileSync("cdk.json", "utf8")).context, "aws:cdk:enable-path-metadata": true };
  const app = new App({ outdir: join(folder, "out"), context });
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
  const stack = new Stack(app, "Shop");
  // The user's own resources are imported, so that every finding would be the construct's.
  const own = (service, name) => `arn:aws:${service}:us-east-1:123456789012:${name}`;
  const clicks = new WindowAggregator(stack, "Clicks", {
    job: CLICKS,
    input: { stream: Stream.fromStreamArn(stack, "Stream", own("kinesis", "stream/clicks")) },
  });
  const api = HttpApi.fromHttpApiAttributes(stack, "Api", { httpApiId: "abc123" });
  clicks.addRoutes(api, { authorizer, scopes: { send: ["clicks/send"], read: ["clicks/read"] } });
  const keyArn = Key.fromKeyArn(stack, "Key", own("kms", "key/1234")).keyArn;
  const marked = readFileSync(CLICKS, "utf8").replace("COUNT(*)", `MAX(name || '{{resolve:ssm:x}} \${Token[A.1]}')`);
  odd = new WindowAggregator(stack, "Odd", {
    job: jobFile("odd (é).sql", `${marked}\n-- ${"x".repeat(10_000)}`),
    input: { queue: Queue.fromQueueAttributes(stack, "In", { queueArn: own("sqs", "in"), keyArn }) },
    sinkQueue: Queue.fromQueueAttributes(stack, "Out", { queueArn: own("sqs", "out.fifo"), keyArn }),
    maxDelay: Duration.minutes(2),
    memorySize: 2048,
    dashboard: false,
  });
  const books = new Stack(app, "Books");
  billing = new WindowAggregator(books, "Billing", {
    job: jobFile("billing.sql", readFileSync(BILLING, "utf8").replace("'forever'", "'90 d'")),
    sinks: {
      tokens: { queue: Queue.fromQueueArn(books, "Invoices", own("sqs", "invoices.fifo")) },
      users: { topic: Topic.fromTopicArn(books, "Topic", own("sns", "users")) },
      storage: { bucket: Bucket.fromBucketName(books, "Lake", "lake") },
      alerts: { eventBus: EventBus.fromEventBusArn(books, "Bus", own("events", "event-bus/ops")) },
    },
    restoredTable: Table.fromTableName(books, "Restored", "billing-restored"),
    dashboard: false,
  });
  Validations.of(billing).acknowledge({
    id: "AwsSolutions-IAM5[Resource::arn:<AWS::Partition>:s3:::lake/storage/*]",
    reason: "It is the user's bucket, so the user acknowledges the wildcard on its objects.",
  });
  const reader = Role.fromRoleName(books, "Reader", "reader");
  Validations.of(reader).acknowledge({ id: "AwsSolutions-IAM5", reason: "It is the user's role." });
  billing.grantRead(reader);
  const assembly = app.synth();
  [template, kept] = ["Shop", "Books"].map((name) => assembly.getStackByName(name).template);
});
afterAll(() => rmSync(folder, { recursive: true }));

const all = (type, within = template) =>
  Object.entries(within.Resources)
    .filter(([, { Type }]) => Type === type)
    .map(([id, resource]) => ({ id, path: pathOf(resource), ...resource, ...resource.Properties }));
const at = (type, path) => [...all(type), ...all(type, kept)].find((each) => each.path === path);
const lambda = (path) => at("AWS::Lambda::Function", path);
const queue = (path) => at("AWS::SQS::Queue", path);
const mapping = (path) => at("AWS::Lambda::EventSourceMapping", path);
const actionsOf = (role) =>
  at("AWS::IAM::Policy", `${role}/DefaultPolicy`)
    .PolicyDocument.Statement.flatMap(({ Action }) => Action)
    .filter((action) => !action.startsWith("logs:"));

describe("the template", () => {
  test("keeps state in an on-demand table that can be restored and outlives the stack", () => {
    expect(at("AWS::DynamoDB::Table", "Clicks/Table")).toMatchObject({
      BillingMode: "PAY_PER_REQUEST",
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
      TimeToLiveSpecification: { AttributeName: "ttl", Enabled: true },
      DeletionPolicy: "RetainExceptOnCreate",
    });
  });

  test("runs each function on arm64 and Node.js 24, and keeps their logs for a month", () => {
    expect(new Set(all("AWS::Lambda::Function").map((each) => `${each.Runtime} ${each.Architectures}`))).toEqual(
      new Set(["nodejs24.x arm64"]),
    );
    expect(at("AWS::Logs::LogGroup", "Clicks/Logs").RetentionInDays).toBe(30);
    expect(lambda("Odd/Aggregate").MemorySize).toBe(2048);
  });

  test("puts IAM auth on each URL, and gives the URLs as outputs", () => {
    expect(all("AWS::Lambda::Url").map(({ AuthType }) => AuthType)).toEqual(Array(6).fill("AWS_IAM"));
    expect(Object.keys(template.Outputs).flatMap((id) => /^Clicks(.+)[0-9A-F]{8}$/.exec(id)?.[1] ?? [])).toEqual([
      "IngestUrl",
      "FlushUrl",
      "QueryUrl",
      "SinkQueueUrl",
      "RejectsQueueUrl",
      "LogGroup",
    ]);
  });

  test("lets ingest only send, query only read, and only the sweep scan", () => {
    expect(actionsOf("Clicks/IngestRole")).toEqual(["sqs:SendMessage"]);
    expect(actionsOf("Clicks/QueryRole").sort()).toEqual(["dynamodb:BatchGetItem", "dynamodb:GetItem"]);
    const scanners = all("AWS::IAM::Role").filter(({ path }) => actionsOf(path).includes("dynamodb:Scan"));
    expect(scanners.map(({ path }) => path)).toEqual(["Clicks/SweepRole", "Odd/SweepRole"]);
  });

  test("grants the keys of the user's own encrypted queues", () => {
    expect(actionsOf("Odd/AggregateRole")).toContain("kms:GenerateDataKey");
    expect(actionsOf("Odd/ConsumeRole")).toContain("kms:Decrypt");
    expect(queue("Odd/SinkQueue")).toBeUndefined();
  });

  test("changes no function until the job has been checked against the stored state", () => {
    const { id } = at("Custom::PanewiseJob", "Clicks/JobCheck");
    const waiting = all("AWS::Lambda::Function").filter(({ DependsOn }) => DependsOn.includes(id));
    expect(waiting.map(({ path }) => path.replace("Clicks/", "")).join()).toBe(
      "Ingest,Aggregate,Flush,Sweep,Query,Consume",
    );
  });

  test("adds to an HTTP API only the routes that have a scope", () => {
    const routes = all("AWS::ApiGatewayV2::Route");
    expect(routes.map((route) => `${route.RouteKey} ${route.AuthorizationType} ${route.AuthorizationScopes}`)).toEqual([
      "POST /jobs/clicks/events JWT clicks/send",
      "GET /jobs/clicks/events JWT clicks/read",
      "GET /jobs/clicks JWT clicks/read",
      "GET /jobs/clicks/windows JWT clicks/read",
      "GET /jobs/clicks/rows JWT clicks/read",
    ]);
  });

  test("has a dashboard unless told not to, and a section of the runbook for each alarm", () => {
    expect(all("AWS::CloudWatch::Dashboard").map(({ path }) => path)).toEqual(["Clicks/Dashboard"]);
    const names = odd.alarms.map(({ node }) => node.id);
    expect(names).toEqual(["StuckWatermark", "OldBacklog", "Errors", "Rejects", "Unread", "InputLag", "Throttles"]);
    for (const name of [...names, "SkippedInput"])
      expect(readFileSync("docs/runbook.md", "utf8")).toContain(`\n## ${name}\n`);
    const thresholds = ["Odd/StuckWatermark", "Odd/InputLag", "Clicks/InputLag"];
    expect(thresholds.map((path) => at("AWS::CloudWatch::Alarm", path).Threshold)).toEqual([120, 120, 900_000]);
  });

  test("keeps two constructs apart: no fixed names, and metrics of their own", () => {
    expect(JSON.stringify(template)).not.toMatch(/"(Queue|Table|Role|Alarm|Dashboard|LogGroup)Name":"/);
    const services = ["Clicks", "Odd"].map((id) => lambda(`${id}/Flush`).Environment.Variables.POWERTOOLS_SERVICE_NAME);
    expect(services[0]).not.toBe(services[1]);
    expect(odd.metric("Late").dimensions).toEqual({ service: services[1] });
  });

  test("holds none of the job's text where CloudFormation would read it", () => {
    expect(JSON.stringify(template)).not.toMatch(/resolve:|Token\[/);
    const claim = JSON.parse(Buffer.from(at("Custom::PanewiseJob", "Odd/JobCheck").Claim, "base64").toString());
    expect(claim).toMatchObject({
      name: "odd (é)",
      facts: { aggregates: expect.stringContaining("{{resolve:ssm:x}}") },
    });
  });
});

describe("a job that keeps its results and its events", () => {
  const variablesOf = (name) => Object.values(lambda(`Billing/${name}`).Environment.Variables);
  /** By function, its actions on resources that hold this text. */
  const grantsOn = (text) =>
    Object.fromEntries(
      all("AWS::IAM::Policy", kept).flatMap(({ path, PolicyDocument: { Statement } }) => {
        const own = Statement.filter(({ Resource }) => JSON.stringify(Resource).includes(text));
        const name = path.replace(/^Billing\/|(Role)?\/\w*Policy$/g, "");
        return own.length > 0 ? [[name, own.flatMap(({ Action }) => Action).sort()]] : [];
      }),
    );

  test.each([
    [":invoices.fifo", "/invoices.fifo", ["sqs:SendMessage"]],
    [":users", ":users", ["sns:Publish"]],
    [":::lake/storage/*", "lake/storage/", ["s3:PutObject"]],
    [":event-bus/ops", ":event-bus/ops", ["events:DescribeEventBus", "events:PutEvents"]],
  ])("lets aggregate alone send to %s", (resource, address, actions) => {
    expect(grantsOn(resource)).toEqual({ Aggregate: actions });
    expect(JSON.stringify(variablesOf("Aggregate"))).toContain(`${address}"`);
  });

  test("has a table of results, which `grantRead` covers", () => {
    const table = at("AWS::DynamoDB::Table", "Billing/Results");
    expect(table).toMatchObject({
      KeySchema: [{ AttributeName: "pk" }, { AttributeName: "sk" }],
      GlobalSecondaryIndexes: [{ Projection: { ProjectionType: "ALL" } }],
      TimeToLiveSpecification: { AttributeName: "ttl", Enabled: true },
      DeletionPolicy: "RetainExceptOnCreate",
    });
    const { Reader, ...functions } = grantsOn(table.id);
    expect(functions).toEqual({ Aggregate: ["dynamodb:PutItem", "dynamodb:Query"], Query: ["dynamodb:Query"] });
    expect([Reader.includes("dynamodb:Query"), Reader.includes("dynamodb:PutItem")]).toEqual([true, false]);
    expect([billing.resultsTable.node.id, odd.resultsTable]).toEqual(["Results", undefined]);
  });

  test("has a private archive that outlives the stack, which only ingest writes and nothing deletes from", () => {
    const bucket = at("AWS::S3::Bucket", "Billing/Archive");
    expect(bucket).toMatchObject({
      PublicAccessBlockConfiguration: { BlockPublicAcls: true, BlockPublicPolicy: true },
      LifecycleConfiguration: { Rules: [{ ExpirationInDays: 91 }] },
      DeletionPolicy: "RetainExceptOnCreate",
    });
    const reading = ["s3:GetObject", "s3:ListBucket"];
    expect(grantsOn(bucket.id)).toEqual({ Ingest: ["s3:PutObject"], Aggregate: reading, Query: reading });
    expect([billing.archiveBucket.node.id, odd.archiveBucket]).toEqual(["Archive", undefined]);
  });

  test("uses a restored table in place of its own, which stays", () => {
    expect(grantsOn(at("AWS::DynamoDB::Table", "Billing/Table").id)).toEqual({});
    expect(Object.keys(grantsOn("table/billing-restored")).sort().join()).toBe("Aggregate,Flush,Guard,Query,Sweep");
    for (const name of ["Aggregate", "Flush", "Query", "Sweep"])
      expect(variablesOf(name)).toContain("billing-restored");
    expect(at("Custom::PanewiseJob", "Billing/JobCheck")).toMatchObject({
      Table: "billing-restored",
      Restored: "true",
    });
    expect(at("Custom::PanewiseJob", "Clicks/JobCheck").Restored).toBeUndefined();
  });
});

describe("the traps of AWS", () => {
  test.each(["ShardQueue", "SinkQueue", "RejectsQueue"])("%s keeps its messages as long as SQS can, in order", (id) => {
    expect(queue(`Clicks/${id}`)).toMatchObject({
      FifoQueue: true,
      DeduplicationScope: "messageGroup",
      FifoThroughputLimit: "perMessageGroupId",
      MessageRetentionPeriod: 14 * 86_400,
      SqsManagedSseEnabled: true,
      DeletionPolicy: "RetainExceptOnCreate",
    });
    expect(queue(`Clicks/${id}`).RedrivePolicy).toBeUndefined();
    const watching = all("AWS::CloudWatch::Alarm").map((alarm) => JSON.stringify(alarm));
    const isOnAge = (alarm) =>
      alarm.includes("ApproximateAgeOfOldestMessage") && alarm.includes(queue(`Clicks/${id}`).id);
    expect(watching.some(isOnAge)).toBe(true);
  });

  test("a partial batch response is honoured, and a full poll fits Lambda's payload", () => {
    const { FunctionResponseTypes, BatchSize, MaximumBatchingWindowInSeconds } = mapping("Clicks/Aggregate/Shards");
    expect(FunctionResponseTypes).toEqual(["ReportBatchItemFailures"]);
    expect(MaximumBatchingWindowInSeconds).toBeUndefined();
    expect(BatchSize * (MESSAGE_BYTES_MAX + 2048)).toBeLessThan(6 * 2 ** 20);
  });

  test.each([
    ["ShardQueue", "Aggregate"],
    ["WakeQueue", "Flush"],
  ])("%s hides a message for as long as %s may run, and little longer", (id, reader) => {
    const spare = queue(`Clicks/${id}`).VisibilityTimeout - lambda(`Clicks/${reader}`).Timeout;
    expect(spare).toBeGreaterThan(0);
    expect(spare).toBeLessThanOrEqual(10);
  });

  test("loops are allowed in the two functions that feed themselves", () => {
    const looping = all("AWS::Lambda::Function").filter(({ RecursiveLoop }) => RecursiveLoop === "Allow");
    expect(looping.map(({ path }) => path)).toEqual(["Clicks/Aggregate", "Clicks/Flush", "Odd/Aggregate", "Odd/Flush"]);
  });

  test("wake-ups go through a standard queue, and the schedule is a rule", () => {
    expect(queue("Clicks/WakeQueue").FifoQueue).toBeUndefined();
    expect(at("AWS::Events::Rule", "Clicks/EachMinute").ScheduleExpression).toBe("rate(1 minute)");
  });

  test("a long job leaves the environment far below its 4 KB", () => {
    expect(JSON.stringify(lambda("Odd/Aggregate").Environment).length).toBeLessThan(1024);
  });

  test("a Kinesis shard is read in order, and no record is given up on", () => {
    expect(mapping("Clicks/Consume/Stream")).toMatchObject({
      ParallelizationFactor: 1,
      MaximumRetryAttempts: -1,
      StartingPosition: "TRIM_HORIZON",
    });
  });
});

test("a stream under a job whose sources never go idle gets a warning about resharding", () => {
  const stack = new Stack(new App({ outdir: join(folder, "warned") }), "Shop");
  const job = jobFile("patient.sql", `SET 'table.exec.source.idle-timeout' = '0';\n${readFileSync(CLICKS, "utf8")}`);
  const { node } = new WindowAggregator(stack, "Job", { job, input: { stream: new Stream(stack, "Stream") } });
  expect(node.findChild("Consume").node.metadata).toContainEqual(
    expect.objectContaining({ type: "aws:cdk:warning", data: expect.stringContaining("holds the watermark for ever") }),
  );
});

describe("a mistake stops the synth", () => {
  const stack = () => new Stack(new App({ outdir: join(folder, "refused") }), "Shop");
  const adding = (props) => () => {
    const scope = stack();
    return new WindowAggregator(scope, "Job", { job: CLICKS, ...props(scope) });
  };

  test.each([
    [
      /bad\.sql.*did you mean `?FROM/is,
      () => ({ job: jobFile("bad.sql", readFileSync(CLICKS, "utf8").replace("FROM", "FORM")) }),
    ],
    [/Cannot read the job nowhere\.sql/, () => ({ job: "nowhere.sql" })],
    [/default export is not a job/, () => ({ job: jobFile("empty.ts", "export default 1;") })],
    [/shards must be from 1 to/, () => ({ shards: 0 })],
    [/Shop\/Job: sinkQueue must be a FIFO queue/, (scope) => ({ sinkQueue: new Queue(scope, "Out") })],
    [/sinks.nope is not a sink of the job. It has: .?clicks/, () => ({ sinks: { nope: {} } })],
    [/sinks.clicks must be a FIFO queue/, (scope) => ({ sinks: { clicks: { queue: new Queue(scope, "Out") } } })],
    [/`archive` needs SET 'panewise.archive'/, (scope) => ({ archive: { bucket: new Bucket(scope, "Own") } })],
    [/Shop\/Job: input must be either/, () => ({ input: {} })],
    [
      /Shop\/In hides messages for 5 s.*30 s or more/,
      (scope) => ({ input: { queue: new Queue(scope, "In", { visibilityTimeout: Duration.seconds(5) }) } }),
    ],
  ])("%s", (message, props) => expect(adding(props)).toThrow(message));

  test("a name that an HTTP API cannot route", () => {
    expect(() => odd.addRoutes(new HttpApi(stack(), "Api"), { authorizer })).toThrow(
      /cannot be part of an HTTP API route/,
    );
  });
});
