/** What is deployed, used from outside. The tests of one job build on each other, so they run in order. */

import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { CASES } from "../conformance/cases.ts";
import { packedByKey } from "../support/kpl.ts";
import { inBatches, standingRows } from "../support/memory.ts";
import { expectSameRows } from "../support/rows.ts";
import { DeployedJob, jsonLines } from "./deployed-job.ts";
import { deploy, isLocalStack, type Target } from "./targets.ts";
import { callAws, send } from "./wire.ts";

if (isLocalStack) vi.setConfig({ testTimeout: 600_000, hookTimeout: 1_800_000 });

/** These need to steer Lambda, or need IAM enforced or an HTTP API. LocalStack's free image does none of that. */
const onHost = test.skipIf(isLocalStack);

let target: Target;
let jobs: Record<string, DeployedJob>;
const stops = [];

beforeAll(async () => {
  target = await deploy((stop) => stops.unshift(stop));
  const names = {
    Clicks: "clicks",
    Quiet: "quiet",
    Prompt: "prompt",
    Cascade: "job",
    Streamed: "streamed",
    Queued: "queued",
    Fed: "fed",
  };
  jobs = Object.fromEntries(Object.entries(names).map(([id, name]) => [id, new DeployedJob(target, id, name)]));
});
afterEach(() => expect(target.host?.faults ?? []).toEqual([]));
afterAll(async () => {
  for (const stop of stops) await stop();
});

const click = (name, time) => ({ name, ts: `2024-01-01 00:${time}` });
const aws = (service, operation, input) => callAws(target.endpoint, service, operation, input);
const resource = (type, path) => target.host.template.all(type).find((each) => each.path === path);
const logsOf = (construct) =>
  target.host.functions.filter(({ path }) => path.startsWith(construct)).flatMap(({ logs }) => logs);
const metricsOf = (construct, name) =>
  logsOf(construct).flatMap((line) => (line.startsWith('{"_aws"') ? (JSON.parse(line)[name] ?? []) : []));
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

describe("a hopping job on two shards", () => {
  test("takes a batch, and names its bad row", async () => {
    const body = `${jsonLines([click("ann", "00:10"), click("bob", "00:20")])}\n{"name":"eve","ts":"a secret"}`;
    expect(await jobs.Clicks.post(body, { "content-type": "application/x-ndjson" })).toMatchObject({
      accepted: 2,
      rejected: [{ line: 3, column: "ts" }],
    });
    await jobs.Clicks.reaches({ job: "clicks", counters: { received: 2, aggregated: 2 } });
  });

  test("shows a key's open windows", async () => {
    expect((await jobs.Clicks.get("/windows?key=ann")).windows).toEqual([
      { window_start: "2023-12-31 23:59:30", name: "ann", clicks: 1 },
      { window_start: "2024-01-01 00:00:00", name: "ann", clicks: 1 },
    ]);
  });

  test("counts a retried request once, whether its body came as text or in base64", async () => {
    const [body, key] = [JSON.stringify([click("ann", "00:25")]), { "idempotency-key": "batch-2" }];
    await jobs.Clicks.post(body, { ...key, "content-type": "application/json" });
    await jobs.Clicks.post(gzipSync(body), { ...key, "content-type": "application/gzip" });
    await jobs.Clicks.reaches({ counters: { received: 3, duplicates: 1 } });
  });

  test("sends the windows that the watermark passes, once, though Lambda delivers the poll again", async () => {
    target.host?.loseAnswers("Clicks/Aggregate/Shards", 3);
    await jobs.Clicks.post([click("ann", "01:05")]);
    expect(await jobs.Clicks.rows(4)).toEqual([
      "2023-12-31 23:59:30 ann 2",
      "2023-12-31 23:59:30 bob 1",
      "2024-01-01 00:00:00 ann 2",
      "2024-01-01 00:00:00 bob 1",
    ]);
  });

  test("sends a late row, whole, to the rejects queue", async () => {
    await jobs.Clicks.post([click("a secret", "00:01")]);
    const [reject] = (await jobs.Clicks.take("Rejects", 1)).map((body) => JSON.parse(body));
    expect(reject).toMatchObject({ job: "clicks", kind: "late", event: JSON.stringify(click("a secret", "00:01")) });
    await jobs.Clicks.reaches({ counters: { received: 5, aggregated: 4, late: 1, results: 4 } });
  });

  test("closes windows on request, and delivers characters that SQS bans when they are raw", async () => {
    await jobs.Clicks.post([click("\uFFFE\uFFFF", "01:10")]);
    await jobs.Clicks.flush("2024-01-01T00:01:30Z");
    const bodies = await jobs.Clicks.take("Sink", 2);
    expect(bodies.join()).not.toMatch(/[\uFFFE\uFFFF]/);
    expect(bodies.map((body) => JSON.parse(body).row.name).sort()).toEqual(["ann", "\uFFFE\uFFFF"]);
  });

  onHost("keeps its input while the sink is down, and counts the error", async () => {
    target.host.isDown = (operation, { QueueUrl }) =>
      operation === "SendMessageBatch" && QueueUrl === jobs.Clicks.output("SinkQueueUrl");
    await jobs.Clicks.flush("2024-01-01T00:02:00Z");
    await jobs.Clicks.eventually(() => expect(sum(metricsOf("Clicks/Aggregate", "Errors"))).toBeGreaterThan(1));
    target.host.isDown = () => false;
    expect(await jobs.Clicks.rows(2)).toEqual(["2024-01-01 00:01:00 ann 1", "2024-01-01 00:01:00 \uFFFE\uFFFF 1"]);
    expect(logsOf("Clicks/Aggregate").join()).toMatch(/stopped, and will try again.*ServiceUnavailable/);
  });

  onHost("gives a producer, a reader and an operator one right each", async () => {
    const routes = [
      ["POST", "IngestUrl", "/events", jsonLines([click("ann", "05:00")])],
      ["GET", "QueryUrl", "", ""],
      ["POST", "FlushUrl", "/flush", ""],
    ];
    const statuses = async (as) => {
      const replies = routes.map(([method, url, path, body]) =>
        jobs.Clicks.request(method, jobs.Clicks.output(url), path, { as, body }),
      );
      return (await Promise.all(replies)).map(({ status }) => status);
    };
    const role = (path) => resource("AWS::IAM::Role", path).id;
    expect(await statuses(role("Producer"))).toEqual([202, 403, 403]);
    expect(await statuses(role("Reader"))).toEqual([403, 200, 403]);
    expect(await statuses(role("Operator"))).toEqual([403, 403, 202]);
    expect(await statuses("stranger")).toEqual([403, 403, 403]);
    const viaIngest = await jobs.Clicks.request("POST", jobs.Clicks.output("IngestUrl"), "/flush", {
      as: role("Producer"),
    });
    expect(viaIngest).toMatchObject({ status: 404, headers: { "content-type": "application/problem+json" } });
  });

  onHost("serves every route on an HTTP API", async () => {
    const call = (method, path, body) => jobs.Clicks.request(method, target.outputs.ApiUrl, path, { body });
    expect((await call("POST", "/events", jsonLines([click("cy", "05:01")]))).json.accepted).toBe(1);
    await jobs.Clicks.eventually(async () =>
      expect((await call("GET", "/windows?key=cy")).json.windows).toHaveLength(2),
    );
    expect((await call("POST", "/flush")).status).toBe(202);
    expect((await call("GET", "")).json.job).toBe("clicks");
  });

  onHost("fails a deploy that its state cannot follow, lets the rollback through, and goes on", async () => {
    const [own, other] = ["Clicks/JobCheck", "Queued/JobCheck"].map((path) => resource("Custom::", path));
    const changed = { ...own, properties: { ...own.properties, Claim: other.properties.Claim } };
    const refusal = await target.host.change("Update", changed);
    expect(refusal).toMatchObject({ Status: "FAILED", LogicalResourceId: own.id });
    expect(refusal.Reason).toMatch(/shards: was 2, now 1.+window: was .+, now .+another WindowAggregator/s);
    const { PhysicalResourceId } = refusal;
    expect(await target.host.change("Update", own)).toMatchObject({ Status: "SUCCESS", PhysicalResourceId });
    expect(await target.host.change("Delete", changed)).toMatchObject({ Status: "SUCCESS", PhysicalResourceId });
    await jobs.Clicks.post([click("cy", "05:02")]);
    await jobs.Clicks.reaches({ counters: { received: 9 } });
  });

  onHost("works with panewise send, status and tail", async () => {
    // The commands connect to the host in their URL, so each function's URL gets a loopback port in front of it.
    const onLoopback = async (output) => {
      const server = createServer(async (request, response) => {
        const { host: _, ...headers } = request.headers;
        const url = new URL(request.url, jobs.Clicks.output(output)).href;
        const {
          status,
          headers: answered,
          text,
        } = await send(target.endpoint, request.method, url, headers, await buffer(request));
        response.writeHead(status, answered).end(text);
      });
      stops.unshift(() => server.close());
      await once(server.listen(0, "127.0.0.1"), "listening");
      return ["--url", `http://127.0.0.1:${server.address().port}/`, "--region", "us-east-1"];
    };
    const panewise = async (args, input = "") => {
      const env = { ...process.env, AWS_ENDPOINT_URL: target.endpoint };
      const running = promisify(execFile)(process.execPath, ["dist/cli.js", ...args], { env });
      running.child.stdin.end(input);
      return (await running).stdout;
    };
    await panewise(["send", "clicks", "-", ...(await onLoopback("IngestUrl"))], jsonLines([click("dee", "05:40")]));
    await jobs.Clicks.reaches({ counters: { received: 10, results: 10 } });
    const status = await panewise(["status", "clicks", "--json", ...(await onLoopback("QueryUrl"))]);
    expect(JSON.parse(status).watermark).toBe("2024-01-01T00:05:38.000Z");
    const tail = ["tail", "clicks", "--queue", jobs.Clicks.output("SinkQueueUrl"), "--consume", "--no-follow"];
    expect(await panewise(tail)).toContain('"row":{"window_start":"2024-01-01 00:04:30","name":"cy","clicks":2}');
  });

  onHost("reports a window that is overdue", async () => {
    await target.host.fire("Clicks", "rate(1 minute)");
    await jobs.Clicks.eventually(() => expect(metricsOf("Clicks/Flush", "WindowOverdue")[0]).toBeGreaterThan(86_400));
  });
});

describe("time passing", () => {
  test("the schedule closes the last window of a job with idle-flush", async () => {
    await jobs.Quiet.post([click("ann", "00:00.250"), click("bob", "00:00.500")]);
    await jobs.Quiet.reaches({ counters: { received: 2 } });
    await target.host?.fire("Quiet", "rate(1 minute)");
    expect(await jobs.Quiet.rows(1)).toEqual(["2024-01-01 00:00:00 2"]);
  });

  test("a TypeScript job's processing-time window closes without waiting for the schedule", async () => {
    await jobs.Prompt.post([{ name: "ann" }, { name: "ann" }]);
    const [body] = await jobs.Prompt.take("Sink", 1);
    expect(JSON.parse(body)).toMatchObject({ job: "prompt", kind: "final", row: { name: "ann", clicks: 2 } });
  });
});

test("a cascade gives Flink's rows, on the user's own sink queue", async () => {
  const { events, expected, types } = CASES.find(({ name }) => name === "cascade-tumble-tumble");
  for (const batch of inBatches(events, 50)) await jobs.Cascade.post(batch.join("\n"));
  await jobs.Cascade.flush("now");
  expectSameRows(standingRows(await jobs.Cascade.take("Sink", expected.length)), expected, types);
  expect(jobs.Cascade.output("SinkQueueUrl")).toContain("OwnSink");
});

describe("a Kinesis stream", () => {
  const kinesis = (operation, input) => aws("kinesis", operation, { StreamName: target.outputs.StreamName, ...input });
  const [LOW, MIDDLE] = ["0", String(2n ** 127n)];
  const put = (ExplicitHashKey, data) =>
    kinesis("PutRecord", { ExplicitHashKey, PartitionKey: "any", Data: Buffer.from(data).toString("base64") });

  test("counts each record once, though a poll comes again, and rejects one that is not an event", async () => {
    target.host?.loseAnswers("Streamed/Consume/Stream", 2);
    await put(LOW, jsonLines([click("ann", "00:10")]));
    await put(LOW, '{"name": "a secret", "ts": ');
    await put(MIDDLE, gzipSync(jsonLines([click("ann", "00:20"), click("bob", "00:30")])));
    await jobs.Streamed.reaches({ counters: { received: 4, aggregated: 3, failed: 1 } });
    expect(JSON.parse((await jobs.Streamed.take("Rejects", 1))[0])).toMatchObject({ kind: "failed" });
  });

  test("loses nothing when a shard is split and one child runs ahead", async () => {
    await kinesis("SplitShard", { ShardToSplit: "shardId-000000000000", NewStartingHashKey: MIDDLE });
    await jobs.Streamed.eventually(async () =>
      expect((await kinesis("DescribeStreamSummary")).StreamDescriptionSummary.StreamStatus).toBe("ACTIVE"),
    );
    await put(LOW, jsonLines([click("ann", "05:00")]));
    await jobs.Streamed.reaches({ counters: { received: 5 } });
    await put(MIDDLE, jsonLines([click("bob", "00:40")]));
    await jobs.Streamed.reaches({ counters: { received: 6, late: 0 } });
    const { sources } = await jobs.Streamed.get();
    expect(sources.filter(({ name }) => name.includes("/shardId-"))).toHaveLength(3);
    await jobs.Streamed.flush("2024-01-01T00:01:00Z");
    expect(await jobs.Streamed.rows(2)).toEqual(["2024-01-01 00:00:00 ann 2", "2024-01-01 00:00:00 bob 2"]);
  });

  test("counts once what the Kinesis Producer Library packed for the closed shard, and then sent again", async () => {
    // The key "a" belongs on the lower child, and "b" on the upper.
    const [a, b] = ["a", "b"].map((key) => [key, jsonLines([click(key, "05:10")])]);
    await put(LOW, packedByKey(a, b));
    await put(MIDDLE, packedByKey(b));
    await jobs.Streamed.reaches({ counters: { received: 8 } });
    if (target.host)
      await jobs.Streamed.eventually(() => expect(metricsOf("Streamed/", "MisroutedRecords")).toEqual([1]));
  });
});

describe("a plain SQS queue", () => {
  const enqueue = (events) =>
    aws("sqs", "SendMessage", {
      QueueUrl: target.outputs.QueueUrl,
      MessageBody: jsonLines(events),
      MessageAttributes: { "Panewise-Source": { DataType: "String", StringValue: "shop" } },
    });

  test("counts each message once, though a poll comes again", async () => {
    target.host?.loseAnswers("Queued/Consume/Queue", 2);
    for (const time of ["00:10", "00:11", "00:12"]) await enqueue([click("ann", time)]);
    await jobs.Queued.reaches({ heldBy: "shop", counters: { received: 3 } });
    await enqueue([click("ann", "02:00")]);
    expect(await jobs.Queued.rows(1)).toEqual(["2024-01-01 00:00:00 ann 3"]);
    if (target.host) expect((await jobs.Queued.get()).counters.duplicates).toBeGreaterThan(0);
  });

  onHost("with state too big for its head, starts cold, answers queries and sweeps only orphans", async () => {
    const name = (n) => createHash("sha256").update(String(n)).digest("hex");
    // Many sources make the flush read more than the head, and many panes do that to the sweep.
    for (let n = 0; n < 40; n++) {
      const events = Array.from({ length: 20 }, (_, m) => click(name(n * 20 + m), `${n + 10}:01`));
      await jobs.Queued.post(events, { "panewise-source": name(n) + name(-n) });
    }
    await jobs.Queued.reaches({ counters: { received: 804 } });
    const TableName = resource("AWS::DynamoDB::Table", "Queued/Table").ref;
    const keys = async () => (await aws("dynamodb", "Scan", { TableName })).Items.map(({ pk }) => pk.S).sort();
    await aws("dynamodb", "PutItem", { TableName, Item: { pk: { S: "b/0-0/1/crashed/0" }, b: { B: "AA==" } } });
    await target.host.fire("Queued", "rate(1 day)");
    expect(await keys()).not.toContain("b/0-0/1/crashed/0");
    // The idle-flush is near but not due, so this sets the alarm clock.
    await target.host.fire("Queued", "rate(1 minute)");
    await target.host.functions.find(({ path }) => path === "Queued/Aggregate").stop();
    await jobs.Queued.post([click(name(7), "10:02")]);
    await jobs.Queued.eventually(async () =>
      expect((await jobs.Queued.get(`/windows?key=${name(7)}`)).windows).toMatchObject([{ clicks: 2 }]),
    );
  });
});

describe("two tables with an input of each kind between them, each of which repeats itself", () => {
  const logged = (message, count, from = 0) =>
    Array.from({ length: count }, (_, n) => ({
      id: String(from + n),
      timestamp: Date.UTC(2024, 0) + (from + n) * 10,
      message,
    }));
  const loseAnswers = (kind, count) => {
    const { path } = target.host.template
      .all("AWS::Lambda::EventSourceMapping")
      .find(({ path }) => path.startsWith("Fed/") && path.endsWith(`/${kind}`));
    target.host.loseAnswers(path, count);
  };
  const has = (counters) => jobs.Fed.reaches({ counters });

  onHost("a Kinesis stream", async () => {
    loseAnswers("Stream", 2);
    const StreamName = resource("AWS::Kinesis::Stream", "Feeds/Stream").ref;
    const Data = Buffer.from(jsonLines([click("stream", "00:01Z"), click("stream", "00:02Z")])).toString("base64");
    await aws("kinesis", "PutRecord", { StreamName, Data, PartitionKey: "any", ExplicitHashKey: "0" });
    await jobs.Fed.eventually(async () => expect((await jobs.Fed.get()).counters.duplicates).toBeGreaterThan(0));
    await has({ aggregated: 2 });
  });

  onHost("a FIFO queue", async () => {
    loseAnswers("Queue", 2);
    const QueueUrl = resource("AWS::SQS::Queue", "Feeds/Queue").ref;
    for (const group of ["eu", "us"]) {
      const MessageBody = jsonLines(logged("queue", 2));
      await aws("sqs", "SendMessage", { QueueUrl, MessageBody, MessageGroupId: group, MessageDeduplicationId: group });
    }
    await has({ aggregated: 6 });
    const { sources } = (await jobs.Fed.get()).tables.find(({ name }) => name === "logs");
    expect(sources.filter(({ name }) => /\.fifo\/(eu|us)$/.test(name))).toHaveLength(2);
  });

  onHost("a log group, through an outage", async () => {
    const deliver = (...args) =>
      target.host.deliverLogs(resource("AWS::Logs::LogGroup", "LogGroup").ref, "web-1", ...args);
    await deliver(logged("CWL CONTROL MESSAGE", 1), "CONTROL_MESSAGE");
    await deliver(logged("log", 3));
    await deliver(logged("log", 3, 1));
    await has({ aggregated: 10 });
    const QueueUrl = resource("AWS::SQS::Queue", "Fed/ShardQueue").ref;
    // The SDK tries three times.
    let refusals = 3;
    target.host.isDown = (_, input) => input.QueueUrl === QueueUrl && refusals-- > 0;
    await deliver(logged("log", 2, 4));
    await has({ aggregated: 12 });
    expect(refusals).toBeLessThan(0);
  });

  onHost("a bucket, whose larger objects take several steps", async () => {
    const bucket = resource("AWS::S3::Bucket", "Bucket").ref;
    const put = (key, content, versionId?) => target.host.putObject(bucket, key, Buffer.from(content), versionId);
    target.host.functions.find(({ path }) => /^Fed.*Bucket.*Consume$/.test(path)).isHurried = true;
    loseAnswers("Objects", 3);
    const wide = logged("gzip", 1500).map((event) => ({ ...event, unused: "x".repeat(1000) }));
    const announcements = [
      await put("logs/a b+é.json.gz", gzipSync(jsonLines(wide))),
      await put("logs/trail.json", JSON.stringify({ Records: logged("wrapped", 2) }), "version-1"),
      await put("logs/gone", "{}"),
      await put("other/ignored", jsonLines(logged("ignored", 1))),
    ];
    await target.host.deleteObject(bucket, "logs/gone");
    for (const announce of [...announcements, ...announcements]) await announce();
    await has({ aggregated: 1514, failed: 1 });
    expect(JSON.parse((await jobs.Fed.take("Rejects", 1))[0])).toMatchObject({ event: `s3://${bucket}/logs/gone` });
  });

  onHost("all count once", async () => {
    const queues = target.host.template
      .all("AWS::SQS::Queue")
      .filter(({ path }) => /^Fed.*(Object|Retry)Queue$/.test(path));
    for (const { ref: QueueUrl } of queues) {
      const AttributeNames = ["ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"];
      await jobs.Fed.eventually(async () =>
        expect(
          Object.values((await aws("sqs", "GetQueueAttributes", { QueueUrl, AttributeNames })).Attributes),
        ).toEqual(["0", "0"]),
      );
    }
    await jobs.Fed.flush("2024-01-01T00:01:00Z");
    expect((await jobs.Fed.rows(5)).map((row) => row.split(" ").slice(2).join(" "))).toEqual([
      "gzip 1500",
      "log 6",
      "queue 4",
      "stream 2",
      "wrapped 2",
    ]);
  });
});

describe("after all that", () => {
  onHost("the logs hold no event contents, and the metrics no zeros", () => {
    const logs = logsOf("");
    expect(logs.join("\n")).not.toMatch(/secret|\b(ann|bob)\b/);
    const published = logs.filter((line) => line.startsWith('{"_aws"')).map((line) => JSON.parse(line));
    const values = published.flatMap((line) =>
      line._aws.CloudWatchMetrics[0].Metrics.flatMap(({ Name }) => line[Name]),
    );
    expect(Math.min(...values)).toBeGreaterThan(0);
    expect(sum(metricsOf("Streamed/", "Received"))).toBe(8);
  });

  onHost("the alarm on the watermark watches the metric that is published", () => {
    const { Namespace, MetricName, Dimensions } = resource(
      "AWS::CloudWatch::Alarm",
      "Clicks/StuckWatermark",
    ).properties;
    const line = logsOf("Clicks/Flush")
      .map((each) => JSON.parse(each))
      .find((each) => each[MetricName]);
    expect(line._aws.CloudWatchMetrics).toMatchObject([
      { Namespace, Dimensions: [Dimensions.map(({ Name }) => Name)] },
    ]);
    expect(line[Dimensions[0].Name]).toBe(Dimensions[0].Value);
  });

  // A refused call fails the suite, so with this, taking any one grant out of the construct does.
  onHost("every grant has been needed", () => {
    const resources = target.host.template.all("AWS::");
    const kindOf = (name) =>
      resources
        .find(({ id, arn }) => name === id || name === arn || name.startsWith(`${arn}/`))
        .path.split("/")
        .at(-1);
    // The grants on a stream are the CDK's own set for a reader.
    const grants = target.host.iam.grants.filter(({ action }) => !action.startsWith("kinesis:"));
    const kinds = (some) =>
      new Set(some.map(({ role, action, resource }) => `${kindOf(role)} ${action} ${kindOf(resource)}`));
    expect(kinds(grants.filter(({ isUsed }) => isUsed))).toEqual(kinds(grants));
  });
});
