/** One run: a seed picks a job, its input and its faults. The real handlers take them, and every promise is checked. */

import { SCHEDULED } from "../../functions/flush.ts";
import { messageOf } from "../../lib/errors.ts";
import { RECEIPT_LIFE_MS } from "../../lib/limits.ts";
import { DAY, MINUTE } from "../../lib/time/calendar.ts";
import { deleteOrphans } from "../../lib/worker/sweep.ts";
import { changingScenarioOf, playChanges } from "./changes.ts";
import { check, checkCounters, checkKept, checkRejects, checkResults } from "./checks.ts";
import { Cloud, type Trace } from "./cloud.ts";
import { REJECTS, SHARDS, SINK } from "./container.ts";
import type { Fault } from "./faults.ts";
import { checkFloor } from "./floor.ts";
import { modelOf } from "./model.ts";
import { flushUntil, keptRows, outlastOthers, produce } from "./producers.ts";
import { Random } from "./random.ts";
import { describe, END_OF_EVENTS, type Scenario, STATE_TTL_DAYS, scenarioOf } from "./scenario.ts";

export interface Run {
  readonly seed: number;
  readonly scenario: Scenario;
  readonly faults: ReadonlyMap<Fault, number>;
  readonly calls: number;
  /** Two runs with the same digest did the same things at the same times. */
  readonly digest: string;
  readonly failure?: { readonly error: unknown; readonly report: string };
}

/** With `changes`, the job is deployed anew as it runs. */
export async function simulate(seed: number, trace?: Trace, changes = false): Promise<Run> {
  const random = new Random(seed);
  const changing = changes ? changingScenarioOf(random) : undefined;
  const scenario = changing ?? scenarioOf(random);
  const cloud = new Cloud(scenario, random, trace);
  const failure = await cloud.clock.run(changing ? playChanges(cloud, changing) : play(cloud)).then(
    () => undefined,
    (error: unknown) => ({
      error,
      report: `Seed ${seed} failed (${describe(scenario)}).\n${messageOf(error)}\nReplay it: npm run simulate -- ${changes ? "--changes " : ""}--seed ${seed} --trace`,
    }),
  );
  const calls = [cloud.dynamo, cloud.sqs].flatMap(({ usage }) => Object.values(usage.calls)).reduce((a, b) => a + b, 0);
  return { seed, scenario, faults: cloud.faults.struck, calls, digest: cloud.digest, failure };
}

async function play(cloud: Cloud): Promise<void> {
  const { clock, scenario, faults, sqs, dynamo } = cloud;
  let isScheduled = true;
  clock.spawn(cloud.schedule(() => isScheduled));
  await Promise.all([...scenario.sources].map(([source, batches]) => produce(cloud, source, batches)));
  if (scenario.ending === "flush") await flushUntil(cloud, END_OF_EVENTS);
  await cloud.atRest();
  isScheduled = false;
  faults.stop();

  // Requests that were given up for lost land meanwhile, and windows on the most skewed clock end.
  await clock.sleep(240 * MINUTE);
  if (scenario.ending === "idle source") await outlastOthers(cloud);
  // In a cascade, what one tick closes may leave a later node something to wait for.
  for (const _ of scenario.plan.nodes) await tick(cloud);
  const late = sqs
    .sent(REJECTS)
    .map(({ body }) => JSON.parse(body))
    .filter(({ kind }) => kind === "late");
  const expected = modelOf(scenario, new Set(late.map(({ event }) => event)));
  const results = checkResults(scenario, sqs.sent(SINK), expected);
  checkRejects(scenario.job, sqs.sent(REJECTS), expected);
  if (scenario.plan.settings.keepResultsMs) checkKept(sqs.sent(SINK), await keptRows(cloud));
  const status = await cloud.request("");
  checkCounters(JSON.parse(status?.body ?? "{}"), expected, results, sqs.sent(SHARDS));

  // Keys that no window ends expire first, and then receipts.
  await clock.sleep((STATE_TTL_DAYS + 1) * DAY);
  await tick(cloud);
  await clock.sleep(RECEIPT_LIFE_MS + DAY);
  await tick(cloud);
  // That commit may have moved the last request's receipt from the head into an item.
  await clock.sleep(RECEIPT_LIFE_MS + DAY);
  dynamo.expire();
  await cloud.invoke("audit", async ({ service }) => {
    // The first may only finish a sweep that was cut short.
    const orphans = (await deleteOrphans(service)) + (await deleteOrphans(service));
    // A worker that outlasts its message's visibility meets a rival with no fault struck.
    check(
      orphans === 0 || faults.struck.size + dynamo.lostRaces > 0,
      `floor: ${orphans} blobs were orphaned with no fault`,
    );
    if (!scenario.job.keepsState) await checkFloor(service, dynamo);
  });
}

async function tick(cloud: Cloud): Promise<void> {
  await cloud.flush(SCHEDULED);
  await cloud.atRest();
}
