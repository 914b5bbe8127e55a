/** A bucket for the archive. */

import { GetObjectCommand, ListObjectsV2Command, PutObjectCommand } from "@aws-sdk/client-s3";
import { type Command, demand, ServiceError, type SimulatedService, type Whims } from "./aws.ts";

export class SimulatedS3 implements SimulatedService {
  readonly #objects = new Map<string, Uint8Array>();

  handle(command: Command, whims: Whims): unknown {
    if (command instanceof PutObjectCommand)
      return this.#objects.set(command.input.Key, new Uint8Array(command.input.Body as Uint8Array));
    if (command instanceof GetObjectCommand) {
      const bytes = this.#objects.get(command.input.Key);
      if (!bytes) throw new ServiceError("NoSuchKey");
      return { Body: { transformToByteArray: async () => bytes } };
    }
    demand(command instanceof ListObjectsV2Command, "only puts, gets and lists are simulated");
    const { StartAfter, ContinuationToken: after = StartAfter } = command.input;
    const keys = [...this.#objects.keys()].filter((key) => key > after).sort();
    const count = whims.skipsEntry() ? whims.choose(3) : 1000;
    return {
      Contents: keys.slice(0, count).map((Key) => ({ Key })),
      NextContinuationToken: keys.length > count ? (keys[count - 1] ?? after) : undefined,
    };
  }
}
