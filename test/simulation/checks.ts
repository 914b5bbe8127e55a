/** The promises, as checks. Each failure starts with the name of the promise that broke. */

import { isDeepStrictEqual } from "node:util";
import type { Reply } from "../../functions/http.ts";
import { Conflict } from "../../lib/commit/snapshot.ts";
import type { Counters } from "../../lib/engine/counters.ts";
import type { Reject } from "../../lib/engine/rejects.ts";
import { messageOf } from "../../lib/errors.ts";
import { decodeMessage } from "../../lib/job/message.ts";
import type { Status } from "../../lib/query/status-reply.ts";
import { InvalidRequest, ServiceError } from "./aws.ts";
import type { Clock } from "./clock.ts";
import type { SinkTraits } from "./jobs.ts";
import type { Expected } from "./model.ts";
import type { Scenario } from "./scenario.ts";
import type { Sent } from "./sqs.ts";

class Violation extends Error {
  override readonly name: string = "Violation";
}

export function check(holds: unknown, broken: string): asserts holds {
  if (!holds) throw new Violation(broken);
}

/** Handlers may fail because a service did, or a rival won. Any other error is a bug, even if a retry would hide it. */
export function checkExpected(clock: Clock, error: unknown): void {
  if (error instanceof ServiceError || error instanceof Conflict || /entries undone/.test(messageOf(error))) return;
  const promise = error instanceof InvalidRequest ? "limits" : "errors";
  clock.fail(error instanceof Violation ? error : new Violation(`${promise}: ${messageOf(error)}`, { cause: error }));
}

export function checkRead({ statusCode, body = "" }: Reply): void {
  check(statusCode === 200 || statusCode === 503, `reply: a read got ${statusCode} ${body}`);
  const { counters } = JSON.parse(body) as { counters?: Counters };
  if (!counters) return;
  const { received, aggregated, filtered, late, failed } = counters;
  check(received === aggregated + filtered + late + failed, `counters: they do not add up in ${body}`);
}

function checkSame(promise: string, actual: readonly string[], expected: readonly string[]): void {
  const missing = [...expected];
  if (isDeepStrictEqual(actual.toSorted(), missing.sort())) return;
  const extra = actual.filter((item) => !missing.includes(item) || !missing.splice(missing.indexOf(item), 1));
  const shown = (items: string[]): string =>
    items
      .slice(0, 4)
      .map((item) => `\n    ${item.slice(0, 400)}`)
      .join("");
  throw new Violation(
    `${promise}: ${missing.length} missing, ${extra.length} extra\n  missing:${shown(missing)}\n  extra:${shown(extra)}`,
  );
}

/** What a consumer keeps, which drops the ids that it has seen. Repeats that SQS dropped must agree too. */
export function firstDeliveries(sent: readonly Sent[]): Sent[] {
  const first = new Map<string, Sent>();
  for (const message of sent) {
    const { id } = JSON.parse(message.body) as { id: string };
    const { body, group, dropped } = first.get(id) ?? message;
    check(
      body === message.body && group === message.group,
      `one answer: ${id} has two contents\n    ${body.slice(0, 400)}\n    ${message.body.slice(0, 400)}`,
    );
    check(!dropped, `one answer: SQS took ${id} for a repeat of another message`);
    if (!first.has(id)) first.set(id, message);
  }
  return [...first.values()];
}

function grouped<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item)))?.push(item);
  return groups;
}

interface Result {
  readonly key: string;
  readonly sink: string;
  readonly kind: string;
  readonly revision: number;
  readonly row: string;
  readonly group: string;
}

/** Returns how many results each sink had. */
export function checkResults({ job, plan }: Scenario, sent: readonly Sent[], expected: Expected): number[] {
  const results = firstDeliveries(sent).map(
    ({ body, group }): Result => ({ ...JSON.parse(body), group, row: body.slice(body.indexOf(',"row":') + 7, -1) }),
  );
  for (const [key, own] of grouped(results, (result) => result.key))
    check(
      own.every(({ sink }) => sink === own[0].sink),
      `one answer: two sinks have the key ${key}`,
    );
  return plan.sinks.map(({ name }) => {
    const own = results.filter(({ sink }) => sink === name);
    checkSeals(plan, own);
    const unsealed = own.filter(({ kind }) => kind !== "sealed");
    checkSink({ ...job, ...job.sinks?.[name] }, unsealed, expected.rowsOf(name));
    return own.length;
  });
}

function checkSeals({ settings }: Scenario["plan"], results: readonly Result[]): void {
  for (const [key, own] of grouped(results, (result) => result.key)) {
    const [last, before] = own.toSorted((a, b) => b.revision - a.revision);
    // A row with no window starts as an update, and is never sealed.
    const isOwed = settings.seal && own[0].kind !== "update" && last.kind !== "delete";
    const seals = own.filter(({ kind }) => kind === "sealed");
    check(seals.length === (isOwed ? 1 : 0), `sealed: ${key} has ${seals.length} seals`);
    const isLast =
      seals[0] === last && last === own.at(-1) && last.row === before?.row && last.revision > before.revision;
    check(!isOwed || isLast, `sealed: the seal of ${key} is not its last revision, or changes its row`);
  }
}

/** `kept` is every page of `/rows`, for every sink. */
export function checkKept(sent: readonly Sent[], kept: readonly { readonly id: string }[]): void {
  const messages = firstDeliveries(sent).map(({ body }) => JSON.parse(body));
  const standing = [...grouped(messages, ({ key }) => key).values()]
    .map((own) => own.reduce((a, b) => (b.revision > a.revision ? b : a)))
    .filter(({ kind }) => kind !== "delete");
  checkSame(
    "kept",
    kept.map((each) => JSON.stringify(each)),
    standing.map((each) => JSON.stringify(each)),
  );
}

function checkSink(job: SinkTraits, results: readonly Result[], expected: readonly string[]): void {
  const standing = [...grouped(results, ({ key }) => key)].flatMap(([key, revisions]) => {
    const numbers = revisions.map(({ revision }) => revision);
    check(
      numbers.every((revision, n) => (job.skipsRevisions ? n === 0 || revision > numbers[n - 1] : revision === n)),
      `order: the revisions of ${key} came as ${numbers}`,
    );
    const { kind, row } = revisions[revisions.length - 1];
    check(kind !== "early", `results: ${key} never became final`);
    return kind === "delete" ? [] : [row];
  });

  const keyOf = (row: string): string => (job.key === null ? "" : JSON.stringify(JSON.parse(row)[job.key]));
  const totals = (rows: readonly string[]): string[] =>
    [...grouped(rows, keyOf)].map(([key, own]) => `${key} ${own.reduce((total, row) => total + JSON.parse(row).n, 0)}`);
  if (job.followsClock) checkSame("results", totals(standing), totals(expected));
  else checkSame("results", standing, expected);

  if (job.isUnordered) return;
  const inOrder = grouped(expected, keyOf);
  for (const [key, own] of grouped(results, ({ row }) => keyOf(row))) {
    check(
      own.every(({ group }) => group === own[0].group),
      `order: the key ${key} is in two message groups`,
    );
    const isInOrder = job.revises || job.followsClock || own.every(({ row }, n) => row === inOrder.get(key)?.[n]);
    check(isInOrder, `order: the windows of the key ${key} came out of order`);
  }
}

export function checkRejects({ fansOut }: Scenario["job"], sent: readonly Sent[], expected: Expected): void {
  const gist = ({ kind, event, result }: Expected["rejects"][number]): string =>
    `${kind} ${event ?? (result && "result")}`;
  const found = firstDeliveries(sent).map(({ body }) => gist(JSON.parse(body) as Reject));
  checkSame("rejects", fansOut ? [...new Set(found)] : found, expected.rejects.map(gist));
}

/** Each event that reached the shard queue is received once, and is a duplicate every other time. */
export function checkCounters(
  status: Status,
  expected: Expected,
  bySink: readonly number[],
  queued: readonly Sent[],
): void {
  const { counters: actual, tables, sinks } = status;
  const results = bySink.reduce((a, b) => a + b);
  check(
    isDeepStrictEqual(
      sinks.map(({ counters }) => counters.results),
      bySink,
    ),
    "counters: a sink's are not its own",
  );
  check(
    tables.reduce((sum, { counters }) => sum + counters.received, 0) === actual.received,
    "counters: the tables' do not add up",
  );
  const events = queued
    .flatMap(({ body, dropped }) => {
      const message = dropped ? undefined : decodeMessage(body, { level: 0, shard: 0 });
      return message?.kind === "events" ? message.records : [];
    })
    .reduce((total, { counted, filtered, failed }) => total + counted + filtered + failed.length, 0);
  const wanted = { ...expected.counters, results, duplicates: events - expected.counters.received };
  check(isDeepStrictEqual(actual, wanted), `counters: wanted ${JSON.stringify(wanted)}, got ${JSON.stringify(actual)}`);
}
