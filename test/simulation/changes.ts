/** A job that is deployed anew while it runs: old and new functions side by side, rollbacks, rebuilds and recomputes. */

import { SCHEDULED } from "../../functions/flush.ts";
import { claimOf, claimStore } from "../../lib/job/claims.ts";
import { planSql } from "../../lib/sql/script.ts";
import { DAY, MINUTE, SECOND } from "../../lib/time/calendar.ts";
import {
  type Deployed,
  type Event,
  editsFor,
  eventsOf,
  faultIn,
  firstSpec,
  type Spec,
  sqlOf,
} from "../changes/versions.ts";
import { inBatches } from "../support/memory.ts";
import { check, checkKept, firstDeliveries } from "./checks.ts";
import type { Cloud } from "./cloud.ts";
import { type Code, REJECTS, SINK } from "./container.ts";
import { flushUntil, isAnswered, keptRows, produce, untilDone } from "./producers.ts";
import type { Random } from "./random.ts";
import { END_OF_EVENTS, type Scenario, START } from "./scenario.ts";

const FUNCTIONS = ["ingest", "consume", "aggregate", "flush", "query", "sweep"];
const SOURCE = "stream/shardId-0";

interface Changing extends Scenario {
  readonly spec: Spec;
  readonly events: readonly Event[];
}

const codeOf = (spec: Spec): Code => ({ plan: planSql(sqlOf(spec), "job"), shards: spec.shards });

export function changingScenarioOf(random: Random): Changing {
  const spec = firstSpec(random, random.chance(0.65));
  const events = eventsOf(random, spec, START - DAY, random.between(15, 45));
  const input = random.pick(["keyed requests", "keyed requests", "Kinesis", "SQS"] as const);
  const batches = inBatches(events, input === "keyed requests" ? 5 : 2).map((lines) => ({ lines }));
  return {
    ...{ spec, events, input, ...codeOf(spec), size: "small", ending: "flush", keys: ["a"] },
    job: { name: JSON.stringify(spec), key: null, plan: () => codeOf(spec).plan },
    resultsPerCommit: random.pick([3, 12, 5000, 5000]),
    visibilityMs: random.pick([1, 3, 30]) * SECOND,
    givesBack: random.chance(0.5),
    sources: new Map([[SOURCE, batches]]),
  };
}

class Deployer {
  readonly versions: (Deployed & { readonly code: Code })[] = [];
  /** The highest event time that may have been sent. */
  sent = -Infinity;
  readonly #cloud: Cloud;

  constructor(cloud: Cloud) {
    this.#cloud = cloud;
  }

  /** The guard goes first. Then each function changes in its own time, and its old containers linger. */
  async deploy(spec: Spec, code: Code = codeOf(spec), mayRollBack = true): Promise<void> {
    const { clock, random } = this.#cloud;
    const before = this.versions.at(-1);
    let isRebuilt = false;
    await untilDone(this.#cloud, async () => {
      const claim = claimOf(code.plan, code.shards);
      // Only its clock can tell a guard that was given up on from a later one, so that is not skewed.
      const claimed = await this.#cloud.invoke("guard", ({ service }) =>
        claimStore(service.store, claim, "", { now: clock.now, mayBeStale: true }),
      );
      isRebuilt ||= claimed?.changes.some(({ how }) => how === "rebuilt") ?? false;
      return claimed !== undefined;
    });
    const version = { spec, code, isRebuilt, claimedAt: this.sent, settledAt: Infinity };
    this.versions.push(version);
    const rollsBack = mayRollBack && before && random.chance(0.2);
    const updates = FUNCTIONS.filter(() => !rollsBack || random.chance(0.5)).map(async (name) => {
      const wait = () => clock.sleep(before ? random.pick([0, 50, SECOND, 20 * SECOND]) : 0);
      await wait();
      this.#cloud.code.set(name, [...(this.#cloud.code.get(name) ?? []), code]);
      await wait();
      this.#cloud.code.set(name, [code]);
    });
    await Promise.all(updates);
    if (rollsBack) await this.deploy(before.spec, before.code, false);
    // A container from before the deploy that failed has the right code, and may not have learned of either.
    if (!mayRollBack) await clock.sleep(random.pick([0, SECOND, MINUTE])).then(() => this.#cloud.endContainers());
    version.settledAt = this.sent;
  }
}

export async function playChanges(cloud: Cloud, scenario: Changing): Promise<void> {
  const { clock, random, faults, sqs } = cloud;
  const deployer = new Deployer(cloud);
  await deployer.deploy(scenario.spec, scenario);
  let isScheduled = true;
  clock.spawn(cloud.schedule(() => isScheduled));
  const batches = scenario.sources.get(SOURCE);
  let deploying: Promise<void> | undefined;
  let mixesShards = false;
  await produce(cloud, SOURCE, batches, async (end) => {
    // A batch that an old function sent to fewer shards takes a longer way, and could be overtaken and made late.
    if (mixesShards)
      await Promise.race([deploying, clock.sleep(random.pick([0, 30 * SECOND]))]).then(() => cloud.atRest());
    deployer.sent = Math.max(
      deployer.sent,
      ...batches.slice(0, end).flatMap(({ lines }) => lines.map((line) => (line as Event).time)),
    );
    mixesShards &&= deploying !== undefined;
    if (deploying || !random.chance(0.4)) return;
    const { spec } = deployer.versions.at(-1);
    const next = { ...spec, ...random.pick(editsFor(spec))(spec, random) };
    mixesShards = next.shards !== spec.shards;
    deploying = deployer.deploy(next).then(() => (deploying = undefined));
    clock.spawn(deploying);
  });
  await deploying;
  // A flush that an old function sent would not reach the new shards.
  await clock.sleep(30 * MINUTE);
  await flushUntil(cloud, END_OF_EVENTS);
  const { spec, code } = deployer.versions.at(-1);
  const isRecomputed = spec.hasArchive && random.chance(0.3);
  if (isRecomputed)
    await untilDone(cloud, async () =>
      isAnswered(await cloud.request("recompute", { body: '{"from":"2020-01-01"}' }), 202),
    );
  await cloud.atRest();
  isScheduled = false;
  faults.stop();
  await clock.sleep(240 * MINUTE);
  for (const _ of [1, 2, 3]) await cloud.flush(SCHEDULED).then(() => cloud.atRest());

  const status = await cloud.request("");
  check(status?.statusCode === 200, `reply: the status is ${status?.body}`);
  const { rebuilding, counters } = JSON.parse(status.body);
  check(!rebuilding, `rebuild: it never finished: ${JSON.stringify(rebuilding)}`);
  check(sqs.sent(REJECTS).length === 0, `rejects: ${sqs.sent(REJECTS)[0]?.body}`);
  const messages = firstDeliveries(sqs.sent(SINK)).map(({ body }) => JSON.parse(body));
  const fault = faultIn(deployer.versions, scenario.events, messages, isRecomputed);
  check(
    fault === undefined,
    `results: ${fault}\n${deployer.versions.map(({ code: _, ...version }) => JSON.stringify(version)).join("\n")}`,
  );
  const isSteady = deployer.versions.every((version) => version.spec.hasSecondSink === spec.hasSecondSink);
  if (spec.keepsResults && isSteady) checkKept(sqs.sent(SINK), await keptRows(cloud, code.plan));
  const distinct = new Set(scenario.events).size;
  check(
    spec.hasArchive || !isSteady || counters.received === distinct,
    `counters: ${counters.received} received of ${distinct}`,
  );
}
