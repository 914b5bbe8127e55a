/** The job's clients, which keep the rules that docs/guarantees.md sets them and no more. */

import type { KinesisStreamRecord, SQSRecord } from "aws-lambda";
import { consume } from "../../functions/consume.ts";
import { MINUTE, SECOND } from "../../lib/time/calendar.ts";
import { check } from "./checks.ts";
import type { Cloud } from "./cloud.ts";
import { type Batch, LAST_EVENT, LAST_EVENTS, START, tableOf } from "./scenario.ts";

/** After this long a client stops waiting and tries again, though its first try may yet go through. */
const PATIENCE_MS = 29 * SECOND;

const POLL_RECORDS_MAX = 7;

const bodyOf = ({ lines }: Batch): string => lines.map(({ text }) => `${text}\n`).join("");

/** Is told how far the source will have got before each request or poll, which waits for it. */
type Pacer = (end: number) => Promise<void>;

export function produce(cloud: Cloud, source: string, batches: readonly Batch[], pace?: Pacer): Promise<void> {
  return (cloud.scenario.input.endsWith("requests") ? postBatches : pollRecords)(cloud, source, batches, pace);
}

export function flushUntil(cloud: Cloud, time: number): Promise<void> {
  const body = JSON.stringify({ until: new Date(time).toISOString() });
  return untilDone(cloud, async () => isAnswered(await cloud.request("flush", { body }), 202));
}

/** The first source goes on alone, until the other sources and tables are idle. */
export async function outlastOthers(cloud: Cloud): Promise<void> {
  const { sources, plan } = cloud.scenario;
  const [source] = sources.keys();
  const request = {
    body: LAST_EVENT,
    headers: { "panewise-source": source },
    rawQueryString: `table=${plan.tables[0].name}`,
  };
  for (let n = 0; n < LAST_EVENTS; n++) {
    check(isAnswered(await cloud.request("events", request), 202), "reply: ingest failed with no fault");
    await cloud.atRest();
    // Longer than two clocks can differ by.
    await cloud.clock.sleep(200 * MINUTE);
  }
}

export function isAnswered(reply: { statusCode?: number; body?: string } | undefined, status: number): boolean {
  if (reply === undefined || reply.statusCode === 503) return false;
  check(reply.statusCode === status, `reply: wanted ${status}, got ${reply.statusCode} ${reply.body}`);
  return true;
}

export async function untilDone({ clock }: Cloud, attempt: () => Promise<boolean>): Promise<void> {
  for (let waitMs = 200; ; waitMs = Math.min(waitMs * 3, MINUTE)) {
    const trying = attempt();
    clock.spawn(trying);
    if (await Promise.race([trying, clock.sleep(PATIENCE_MS)])) return;
    await clock.sleep(waitMs);
  }
}

/** Gaps let paused workers wake in mid-stream. They are also when the operator does harm. */
async function between(cloud: Cloud): Promise<void> {
  const { clock, random, faults, scenario } = cloud;
  if (faults.strikes("sink down")) cloud.takeSinkDown();
  if (faults.strikes("rate-limited sink")) cloud.limitSink();
  if (scenario.input !== "unkeyed requests" && faults.strikes("recreated queue")) clock.spawn(cloud.recreateQueue());
  await clock.sleep(random.pick([0, 0, 0, 0, 5, 50, 200, SECOND, scenario.visibilityMs, MINUTE]));
}

async function postBatches(cloud: Cloud, source: string, batches: readonly Batch[], pace?: Pacer): Promise<void> {
  const rawQueryString = `table=${tableOf(cloud.scenario, source).name}`;
  const post = async (n: number, key?: string): Promise<boolean> => {
    const headers = { "content-type": "application/x-ndjson", "panewise-source": source, "idempotency-key": key };
    const reply = await cloud.request(
      "events",
      { body: bodyOf(batches[n]), headers, rawQueryString },
      key === undefined,
    );
    const isUnusable = batches[n].lines.every(({ flaw }) => flaw === "unreadable");
    return isAnswered(reply, isUnusable ? 400 : 202);
  };
  const postKeyed = (n: number): Promise<boolean> => post(n, `${source} ${n}`);
  for (const [n, { until }] of batches.entries()) {
    if (pace) await pace(n + 1);
    // Without a key a retry would count twice, so those requests meet only the faults that ingest itself must hide.
    if (cloud.scenario.input === "unkeyed requests") check(await post(n), "reply: ingest gave up after two faults");
    else {
      await untilDone(cloud, () => postKeyed(n));
      if (cloud.faults.strikes("repeated input")) cloud.clock.spawn(postKeyed(cloud.random.between(0, n)));
    }
    if (until !== undefined) await flushUntil(cloud, until);
    await between(cloud);
  }
}

/** Lambda's poller: it goes on from its checkpoint, and a poll that comes again has other bounds. */
async function pollRecords(cloud: Cloud, source: string, batches: readonly Batch[], pace?: Pacer): Promise<void> {
  const { random, faults, scenario } = cloud;
  const table = scenario.plan.tables.length > 1 ? tableOf(scenario, source).name : undefined;
  const recordOf = scenario.input === "Kinesis" ? kinesisRecord : queueRecord;
  const records = batches.map((batch, n) => recordOf(source, n, bodyOf(batch)));
  for (let checkpoint = 0; checkpoint < records.length; await between(cloud)) {
    const from = checkpoint;
    if (pace) await pace(Math.min(records.length, from + POLL_RECORDS_MAX));
    await untilDone(cloud, async () => {
      const end = Math.min(records.length, from + random.between(1, POLL_RECORDS_MAX));
      const Records = records.slice(from, end);
      if (faults.strikes("repeated input")) {
        const old = random.between(0, from);
        // A stream goes back to an older checkpoint. A queue repeats any message, anywhere.
        if (scenario.input === "Kinesis") Records.unshift(...records.slice(old, from));
        else Records.splice(random.between(1, Records.length), 0, records[old]);
      }
      const isDone = await cloud.invoke("consume", ({ service }, context) =>
        consume(service, { table })({ Records }, context).then(() => true),
      );
      if (isDone) checkpoint = Math.max(checkpoint, end);
      return isDone ?? false;
    });
  }
}

function kinesisRecord(source: string, n: number, body: string): KinesisStreamRecord {
  const [stream, shard] = source.split("/");
  // The numbers gain a digit on the way, and differ only where a double has none.
  const sequenceNumber = String(10n ** 55n - 3n + BigInt(n));
  return {
    eventID: `${shard}:${sequenceNumber}`,
    eventSourceARN: `arn:aws:kinesis:us-east-1:000000000000:stream/${stream}`,
    kinesis: { sequenceNumber, data: Buffer.from(body).toString("base64") },
  } as KinesisStreamRecord;
}

function queueRecord(source: string, n: number, body: string): SQSRecord {
  // Odd records have no time, so that both kinds of receipt are met.
  const attributes = n % 2 === 0 ? { SentTimestamp: String(START) } : {};
  const messageAttributes: SQSRecord["messageAttributes"] = {
    "Panewise-Source": { dataType: "String", stringValue: source },
  };
  return {
    messageId: `${source} ${n}`,
    body,
    attributes,
    messageAttributes,
    eventSourceARN: "arn:aws:sqs:us-east-1:000000000000:input",
  } as SQSRecord;
}

/** Every page of `/rows`, for every sink. */
export async function keptRows(cloud: Cloud, { sinks } = cloud.scenario.plan) {
  const rows = [];
  for (const { name } of sinks) {
    for (let after = ""; after !== null; ) {
      const reply = await cloud.request("rows", { rawQueryString: `sink=${name}${after && `&after=${after}`}` });
      const page = JSON.parse(reply.body);
      rows.push(...page.rows);
      after = page.next;
    }
  }
  return rows;
}
