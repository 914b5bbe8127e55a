import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { vi } from "vitest";
import { DynamoStore } from "../../lib/aws/dynamo-store.ts";
import { endpointBackend } from "../../lib/aws/endpoint.ts";
import { SqsInbox } from "../../lib/aws/sqs-inbox.ts";
import { SqsQueue } from "../../lib/aws/sqs-queue.ts";
import { sqliteBackend } from "../../lib/local/sqlite.ts";
import { clientOf, NO_WHIMS } from "../simulation/aws.ts";
import { SimulatedDynamo } from "../simulation/dynamodb.ts";
import { Random } from "../simulation/random.ts";
import { SimulatedSqs } from "../simulation/sqs.ts";
import { awsEnvironment, startEmulators } from "../support/emulators.ts";

async function sqlite() {
  const folder = mkdtempSync(join(tmpdir(), "panewise-contract-"));
  return {
    open: async (name) => sqliteBackend(join(folder, `${name}.db`)),
    stop: async () => rmSync(folder, { recursive: true }),
  };
}

async function emulators() {
  const { endpoint, stop } = await startEmulators();
  for (const [name, value] of Object.entries(awsEnvironment(endpoint))) vi.stubEnv(name, value);
  return { open: (name) => endpointBackend(name, endpoint), stop };
}

const simulated = (whims) => async () => ({
  async open(name) {
    let now = Date.now();
    const [dynamo, sqs, sleep] = [new SimulatedDynamo(name, () => now), new SimulatedSqs(() => now), async () => {}];
    // A message that could not be settled comes again at once.
    sqs.createQueue(name, 0);
    return {
      store: new DynamoStore(clientOf(dynamo, whims), name, sleep),
      shardQueue: new SqsQueue(clientOf(sqs, whims), name, sleep),
      inbox: new SqsInbox(clientOf(sqs, { ...whims, skipsEntry: () => false }), name),
      letListCatchUp: () => (now += 1000),
      close() {},
    };
  },
  async stop() {},
});

const random = new Random(1);

/** Each starts what it needs, and gives `open`, which makes an empty backend. Last is the most messages in a poll. */
export const BACKENDS = [
  ["SQLite", sqlite, 500],
  ["dynalite and fauxqs", emulators, 10],
  ["the simulated services", simulated(NO_WHIMS), 10],
  [
    "the simulated services, taking every liberty",
    simulated({
      skipsEntry: () => random.chance(0.1),
      readsStale: () => true,
      choose: (count) => random.between(0, count - 1),
    }),
    10,
  ],
] as const;
