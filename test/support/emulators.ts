/** dynalite and fauxqs behind one loopback URL, as LocalStack presents its services. */

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";

const LOOPBACK = "127.0.0.1";

const DUMMY_CREDENTIALS = { accessKeyId: "test", secretAccessKey: "test" };

/** The environment for a process that uses the SDK, so that it can reach nothing but `endpoint`. */
export function awsEnvironment(endpoint = `http://${LOOPBACK}:9`) {
  return {
    AWS_ACCESS_KEY_ID: DUMMY_CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: DUMMY_CREDENTIALS.secretAccessKey,
    AWS_SESSION_TOKEN: undefined,
    AWS_PROFILE: undefined,
    AWS_REGION: "us-east-1",
    AWS_ENDPOINT_URL: endpoint,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
  };
}

/** For a script. Tests get the same from vitest.config.ts. */
export function useAwsEnvironment(endpoint?: string) {
  for (const [name, value] of Object.entries(awsEnvironment(endpoint))) {
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
}

export type Emulators = Awaited<ReturnType<typeof startEmulators>>;

/** Both run in this process and keep their data in memory. `clientOptions` configures an SDK client for them. */
export async function startEmulators() {
  const [{ default: dynalite }, { buildApp }] = await Promise.all([import("dynalite"), import("fauxqs")]);
  const dynamo = dynalite({ createTableMs: 0, deleteTableMs: 0 });
  const sqs = buildApp({ logger: false });
  await sqs.ready();
  const server = createServer((request, response) => {
    if (String(request.headers["x-amz-target"]).startsWith("DynamoDB_")) dynamo.emit("request", request, response);
    else sqs.routing(request, response);
  });
  // A client that reuses a connection just as the server drops it would see a reset.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, LOOPBACK), "listening");
  const endpoint = `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`;
  return {
    endpoint,
    clientOptions: { endpoint, region: "us-east-1", credentials: DUMMY_CREDENTIALS },
    async stop() {
      server.close().closeAllConnections();
      await sqs.close();
    },
  };
}
