/** The deployed functions' own code, and the traps of AWS that only a handler can avoid. */

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { aggregate } from "../../functions/aggregate.ts";
import { guard } from "../../functions/guard.ts";
import { ingest } from "../../functions/ingest.ts";
import { withoutContents } from "../../functions/lambda/telemetry.ts";
import { dynamoClient, sqsClient } from "../../lib/aws/clients.ts";
import { DynamoStore } from "../../lib/aws/dynamo-store.ts";
import { SqsQueue } from "../../lib/aws/sqs-queue.ts";
import { RowError, StateError } from "../../lib/errors.ts";
import { contextFor, pollOf } from "../../lib/serve/job-host.ts";
import { Deployment, httpEvent, MemoryStore } from "../support/memory.ts";

const SQL = readFileSync("test/deployed/jobs/clicks.sql", "utf8");
const CLICK = '{"name":"ann","ts":"2024-01-01 00:00:10"}';
const context = contextFor(() => 60_000);
const noSleep = async () => {};

async function onLoopback(answer) {
  const server = createServer(answer);
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

test("a shard that fails hands back all of its messages in a poll, and none of another shard's", async () => {
  const job = new Deployment(SQL, { shards: 2 });
  for (let n = 0; n < 3; n++) await job.accept(CLICK);
  const writeHead = job.store.writeHead.bind(job.store);
  job.store.writeHead = (key, head) => (key.endsWith("0-1") ? Promise.reject(new Error("down")) : writeHead(key, head));
  const { batchItemFailures } = await aggregate(job.service())(pollOf(job.queue), context);
  const own = job.queue.filter(({ group }) => group === "0-1");
  expect(own).toHaveLength(3);
  expect(batchItemFailures).toEqual(own.map(({ id }) => ({ itemIdentifier: id })));
});

test("ingest answers 503 when a 200 from SQS carries an entry that keeps failing", async () => {
  const client = { send: async () => ({ Failed: [{ Id: "0", SenderFault: false, Code: "InternalError" }] }) };
  const service = { ...new Deployment(SQL).service(), shardQueue: new SqsQueue(client, "queue", noSleep) };
  expect((await ingest(service)(httpEvent("POST", "/jobs/job/events", CLICK), context)).statusCode).toBe(503);
});

test("no two parts or ticks share a deduplication id, though their bodies are the same", async () => {
  const job = new Deployment(SQL, { shards: 2 });
  const [ids, service] = [[], job.service()];
  const send = async (messages) => void ids.push(...messages.map(({ id }) => id));
  job.service = () => ({ ...service, shardQueue: { ...service.shardQueue, send } });
  for (let n = 0; n < 2; n++) await Promise.all([job.accept(CLICK), job.flush("now")]);
  expect(new Set(ids).size).toBe(8);
});

test("reads are consistent, and an unprocessed key is asked for again", async () => {
  const [key, asked] = [{ pk: { S: "b" } }, []];
  const replies = [
    { UnprocessedKeys: { t: { Keys: [key] } } },
    { Responses: { t: [{ ...key, b: { B: Buffer.of(1) } }] } },
    {},
  ];
  const store = new DynamoStore({ send: async ({ input }) => replies[asked.push(input) - 1] }, "t", noSleep);
  expect([...(await store.read(["b"])).keys()]).toEqual(["b"]);
  await store.readHead("h");
  expect(asked.map((input) => (input.RequestItems?.t ?? input).ConsistentRead)).toEqual([true, true, true]);
});

test("a call that is never answered times out", async () => {
  const options = { endpoint: await onLoopback(() => {}), maxAttempts: 1 };
  const calls = [
    new DynamoStore(dynamoClient(options), "t", noSleep).readHead("h"),
    new SqsQueue(sqsClient(options), "q", noSleep).createdAt(),
  ];
  expect((await Promise.allSettled(calls)).map(({ reason }) => reason.name)).toEqual(["TimeoutError", "TimeoutError"]);
});

test("a logged error keeps its kind and place, and its message only if that cannot quote an event", () => {
  const thrownBy = (run) => {
    try {
      return run();
    } catch (error) {
      return error;
    }
  };
  const quoting = [
    thrownBy(() => JSON.parse("secret")),
    thrownBy(() => BigInt("secret")),
    new RowError("a\n    at secret"),
    "secret",
  ];
  for (const error of quoting) expect(withoutContents(error).stack).not.toContain("secret");
  expect(withoutContents(quoting[0]).stack).toMatch(/^SyntaxError: .*withheld.*functions\.test\.ts/s);
  const fromAws = Object.assign(new (class extends Error {})("kept"), { $metadata: {} });
  for (const error of [new StateError("kept"), new Error("kept"), fromAws])
    expect(withoutContents(error).message).toBe("kept");
});

async function guardOver(store, statuses = []) {
  const answers = [];
  const ResponseURL = await onLoopback(async (request, response) => {
    answers.push(await text(request));
    response.writeHead(statuses.shift() ?? 200).end();
  });
  return async (RequestType, facts) => {
    const Claim = Buffer.from(JSON.stringify({ name: "clicks", facts })).toString("base64");
    await guard(() => store, noSleep)({ RequestType, ResponseURL, ResourceProperties: { Table: "t", Claim } });
    return answers.at(-1);
  };
}

test("the guard's answer fits CloudFormation's 4 KB, and still says what changed and what to do", async () => {
  const store = new MemoryStore();
  const change = await guardOver(store);
  const facts = (letter) => Object.fromEntries([1, 2, 3, 4, 5].map((n) => [`fact ${n}`, letter.repeat(600)]));
  await store.writeHead("job", { version: 1, bytes: Buffer.from(JSON.stringify({ format: 1, facts: facts("界") })) });
  const answer = await change("Update", facts('"'));
  expect(Buffer.byteLength(answer)).toBeLessThanOrEqual(4096);
  expect(JSON.parse(answer).Reason).toMatch(/fact 1: was 界.*Undo the change/s);
});

test("the guard waits for its new role, repeats a lost answer, and answers even if the table is out of reach", async () => {
  const store = new MemoryStore();
  let refusals = 2;
  store.readHead = async () => (refusals-- > 0 ? Promise.reject(new Error("Access denied")) : undefined);
  const change = await guardOver(store, [500]);
  expect(JSON.parse(await change("Create", {})).Status).toBe("SUCCESS");
  refusals = 100;
  expect(JSON.parse(await change("Update", {}))).toMatchObject({ Status: "FAILED", Reason: "Access denied" });
  expect(JSON.parse(await change("Delete", {})).Status).toBe("SUCCESS");
});
