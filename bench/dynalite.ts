/** A table in dynalite, and the capacity that it says each call consumed. */

import { once } from "node:events";
import type { Server } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { type ConsumedCapacity, CreateTableCommand, type DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { dynamoClient } from "../lib/aws/clients.ts";

export const TABLE = "bench";

export interface Units {
  read: number;
  write: number;
}

interface MeteredTable {
  readonly client: DynamoDBClient;
  readonly units: Units;
}

export async function withTable<T>(use: (table: MeteredTable) => Promise<T>): Promise<T> {
  const dynalite = createRequire(import.meta.url)("dynalite") as (options: object) => Server;
  const server = dynalite({ createTableMs: 0 });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const client = dynamoClient({
    endpoint,
    region: "us-east-1",
    credentials: { accessKeyId: "test", secretAccessKey: "test" },
  });
  try {
    await client.send(
      new CreateTableCommand({
        TableName: TABLE,
        BillingMode: "PAY_PER_REQUEST",
        KeySchema: [{ AttributeName: "pk", KeyType: "HASH" }],
        AttributeDefinitions: [{ AttributeName: "pk", AttributeType: "S" }],
      }),
    );
    await sleep(50);
    const units: Units = { read: 0, write: 0 };
    const metered = dynamoClient({ endpoint, region: "us-east-1", credentials: client.config.credentials });
    metered.middlewareStack.add(
      (next, { commandName = "" }) =>
        async (args) => {
          const result = await next({ ...args, input: { ...args.input, ReturnConsumedCapacity: "TOTAL" } });
          const { ConsumedCapacity: consumed } = result.output as {
            ConsumedCapacity: ConsumedCapacity | ConsumedCapacity[];
          };
          for (const { CapacityUnits = Number.NaN } of [consumed].flat())
            units[/Get|Scan/.test(commandName) ? "read" : "write"] += CapacityUnits;
          return result;
        },
      { step: "initialize" },
    );
    return await use({ client: metered, units }).finally(() => metered.destroy());
  } finally {
    client.destroy();
    server.close();
  }
}
