/** Each kind of target, over a stand-in for its client that fails now and then. */

import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { eventBus } from "../../lib/aws/event-bus.ts";
import { filesByDay } from "../../lib/aws/s3-files.ts";
import { snsTopic } from "../../lib/aws/sns-topic.ts";
import { Deployment } from "../support/memory.ts";
import { jsonLines } from "../support/run.ts";
import { at, per, SEAL, USAGE, used } from "./jobs.ts";

const EVENTS = ["10-01", "10-02"].flatMap((day) => Array.from({ length: 12 }, (_, n) => used(`c${n}`, "x", n, day)));
const noWait = async () => {};

/** Polls until every result has gone to the target, however often that fails. */
async function sendTo(target, job = USAGE + per("DAY")) {
  const deployment = new Deployment(job);
  deployment.targets = new Map([["job", target]]);
  await deployment.accept(jsonLines([...EVENTS, used("last", "x", 0, "10-09")]));
  while (deployment.queue.length > 0) await deployment.poll();
  expect(deployment.sink).toEqual([]);
  return deployment;
}

test("files by day hold each message once, though a write's reply is lost", async () => {
  const files = new Map();
  let calls = 0;
  async function send({ input: { Key, Body } }) {
    files.set(
      Key,
      gunzipSync(Body)
        .toString()
        .trimEnd()
        .split("\n")
        .map((line) => JSON.parse(line)),
    );
    if (++calls < 4) throw new Error("lost reply");
  }
  const { errors } = await sendTo(filesByDay({ send }, "bucket", "usage/"), SEAL + USAGE + per("DAY"));
  expect(errors).toHaveLength(2);
  expect(
    [...files].map(([key, messages]) => [
      key.replace(/[^/]+(?=\.jsonl)/, "ID"),
      messages.length,
      messages[0].row.window_start,
    ]),
  ).toEqual([
    ["usage/day=2024-10-01/ID.jsonl.gz", 24, "2024-10-01 00:00:00"],
    ["usage/day=2024-10-02/ID.jsonl.gz", 24, "2024-10-02 00:00:00"],
  ]);
});

test("a bus that is missing loses nothing, and entries that fail are sent again", async () => {
  const details = [];
  let [looks, entries] = [0, 0];
  async function send({ input: { Entries } }) {
    if (!Entries && ++looks < 3) throw new Error("ResourceNotFoundException");
    const taken = (entry) =>
      ++entries % 5 === 0 ? { ErrorCode: "InternalFailure" } : { EventId: `${details.push(entry)}` };
    return { Entries: Entries?.map(taken) };
  }
  await sendTo(eventBus({ send }, "arn:bus", "usage", noWait));
  expect(new Set(details.map(({ Detail }) => JSON.parse(Detail).key)).size).toBe(24);
  expect(details).toHaveLength(24);
  expect(details[0]).toMatchObject({ Source: "panewise", DetailType: "usage", EventBusName: "arn:bus" });
});

test("a FIFO topic gets each key's results in order, and one that it cannot hold is a reject", async () => {
  const published = [];
  let entries = 0;
  async function send({ input: { PublishBatchRequestEntries: batch } }) {
    const Failed = batch.filter(() => ++entries % 4 === 0);
    published.push(...batch.filter((entry) => !Failed.includes(entry)));
    return { Failed };
  }
  const job = USAGE + per("DAY", "REPEAT('é', IF(SUM(n) = 11, 150000, 1)) AS text");
  const { rejects } = await sendTo(snsTopic({ send }, "arn:topic.fifo", noWait), job);
  const own = published.filter(({ MessageGroupId }) => MessageGroupId === published[3].MessageGroupId);
  expect(own.map(({ Message }) => JSON.parse(Message).row.window_start)).toEqual(
    ["10-01", "10-02"].map((day) => at(day).replace("T", " ").slice(0, -1)),
  );
  expect([published.length, rejects.length, JSON.parse(rejects[0]).reason]).toEqual([
    22,
    2,
    expect.stringContaining("254 KB"),
  ]);
});
