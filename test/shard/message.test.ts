import fc from "fast-check";
import { expect, test } from "vitest";
import { StateError } from "../../lib/errors.ts";
import { decodeMessage, encodeMessage, type Message } from "../../lib/job/message.ts";
import { corruptions } from "../state/corruption.ts";
import { Deployment, MemoryStore } from "../support/memory.ts";
import { jsonLines } from "../support/run.ts";

const PREFIX = "panewise:2:";
const JOB = `CREATE TABLE t (k STRING, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
  SELECT k, SUM(v) AS total FROM t GROUP BY k, TUMBLE(ts, INTERVAL '1' MINUTE);`;
const EVENTS = jsonLines(["a", "b", "c", "a"].map((k, v) => ({ k, v, ts: `2024-01-01 00:0${v}:00` })));

const watermark = fc.oneof(fc.maxSafeInteger(), fc.constant(Number.NEGATIVE_INFINITY));
const row = fc.tuple(fc.double({ noNaN: true }), fc.string({ unit: "binary" }), fc.option(fc.bigInt()), watermark);
const messages = fc.tuple(fc.array(row), watermark, fc.nat()).map(
  ([rows, watermark, position]): Message => ({
    kind: "handover",
    fingerprint: "fingerprint",
    stampedAt: position,
    from: 0,
    position,
    watermark,
    rows: {
      times: rows.map(([time]) => time),
      keys: rows.map(([, key]) => key),
      args: [rows.map(([, , argument]) => argument)],
      watermarks: rows.map(([, , , before]) => before),
    },
  }),
);

test("a message comes back as it went in, and is text that SQS takes", () => {
  fc.assert(
    fc.property(messages, (message) => {
      expect(encodeMessage(message)).toMatch(/^[ -~]+$/);
      expect(decodeMessage(encodeMessage(message), { level: 0, shard: 0 })).toEqual(message);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test.each(["", "hello", '{"k":"a"}', PREFIX, `${PREFIX}!!!`, `${PREFIX}AAA=`])(
  "a stranger's message %j goes to the rejects, and blocks nothing",
  async (body) => {
    const job = new Deployment(JOB);
    await job.service().shardQueue.send([{ group: "0-0", id: "stranger", body }]);
    await job.post(EVENTS);
    expect(job.rejects.map((reject) => JSON.parse(reject))).toMatchObject([{ kind: "failed", event: body }]);
    expect(job.rows).toHaveLength(3);
  },
);

test("a damaged message is rejected or gives a StateError, and is never counted wrongly", async () => {
  const sound = new Deployment(JOB);
  await sound.accept(EVENTS);
  const [delivery] = sound.queue;
  await sound.drain();
  const damaged = corruptions(fc.constant(Buffer.from(delivery.body.slice(PREFIX.length), "base64")));
  const isNoticed = async (bytes: Uint8Array) => {
    const job = new Deployment(sound.plan);
    job.queue.push({ ...delivery, body: PREFIX + Buffer.from(bytes).toString("base64") });
    await job.poll();
    for (const error of job.errors) expect(error).toBeInstanceOf(StateError);
    if (job.errors.length + job.rejects.length === 0) expect(job.rows).toEqual(sound.rows);
  };
  await fc.assert(fc.asyncProperty(damaged, isNoticed), { seed: 1, numRuns: 300, endOnFailure: true });
});

test("a damaged head gives a StateError, and is never counted wrongly", async () => {
  const sound = new Deployment(JOB);
  await sound.post(EVENTS);
  const items = structuredClone((sound.store as MemoryStore).items);
  const head = items.get("h/0-0");
  sound.sink.length = 0;
  await sound.flush("now");
  const isNoticed = async (bytes: Uint8Array) => {
    const store = Object.assign(new MemoryStore(), { items: new Map(items).set("h/0-0", { ...head, bytes }) });
    const job = new Deployment(sound.plan, { store });
    job.queue.push({
      id: "tick",
      group: "0-0",
      sequence: "9",
      sentAt: job.now,
      body: encodeMessage({
        kind: "tick",
        until: new Map([["", job.now]]),
        stampedAt: job.now,
        print: job.service().version.print,
      }),
    });
    await job.poll();
    for (const error of job.errors) expect(error).toBeInstanceOf(StateError);
    if (job.errors.length === 0) expect(job.rows).toEqual(sound.rows);
  };
  const damaged = corruptions(fc.constant(head.bytes));
  await fc.assert(fc.asyncProperty(damaged, isNoticed), { seed: 1, numRuns: 300, endOnFailure: true });
});
