/** One function of the template: its bundle, in a thread that has only the template's environment. */

import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Worker } from "node:worker_threads";
import type { Iam } from "./iam.ts";
import { arn, REGION, type Resource, type Template } from "./template.ts";

const PAYLOAD_BYTES_MAX = 6 * 2 ** 20;

export class Lambda {
  path: string;
  arn: string;
  role: string;
  timeoutSeconds: number;
  logs: string[] = [];
  /** Tells the handler that it has no time left, though it has. */
  isHurried = false;
  #start: () => Worker;
  #worker?: Worker;
  #turn: Promise<unknown> = Promise.resolve();

  constructor({ id, path, properties, arn: own }: Resource, template: Template, iam: Iam, endpoint: string) {
    const { Code, Handler, Role, Timeout, Environment, LoggingConfig } = properties;
    [this.path, this.arn, this.role, this.timeoutSeconds] = [path, own, Role.split("/")[1], Timeout];
    const [module, name] = Handler.split(".");
    const env = {
      ...Environment?.Variables,
      AWS_LAMBDA_FUNCTION_NAME: id,
      AWS_REGION: REGION,
      AWS_ENDPOINT_URL: endpoint,
      // This is how the gateway knows whose call it is.
      AWS_ACCESS_KEY_ID: this.role,
      AWS_SECRET_ACCESS_KEY: "test",
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
    };
    this.#start = () => {
      const stream = arn("logs", `log-group:${LoggingConfig.LogGroup}:log-stream:${id}`);
      iam.demand(this.role, ["logs:CreateLogStream", "logs:PutLogEvents"], stream);
      const workerData = { file: join(template.assetFolder(Code.S3Key), `${module}.cjs`), name };
      const options = { env, workerData, execArgv: [], stdout: true, stderr: true };
      const worker = new Worker(join(import.meta.dirname, "runtime.cjs"), options);
      for (const input of [worker.stdout, worker.stderr])
        createInterface({ input }).on("line", (line) => this.logs.push(line));
      return worker;
    };
  }

  /** One at a time, as in one container. Rejects if the handler throws or cannot be loaded. */
  invoke(event) {
    const outcome = this.#turn.then(async () => {
      if (Buffer.byteLength(JSON.stringify(event)) > PAYLOAD_BYTES_MAX) throw new Error("The payload is over 6 MB.");
      this.#worker ??= this.#start();
      const timeoutMs = this.timeoutSeconds * 1000;
      this.#worker.postMessage({ event, deadline: Date.now() + (this.isHurried ? 0 : timeoutMs) });
      const [{ result, error, isKilled }] = await once(this.#worker, "message", {
        signal: AbortSignal.timeout(timeoutMs),
      }).catch(async (crash) => {
        await this.stop();
        return [{ error: String(crash) }];
      });
      if (isKilled) return { batchItemFailures: event.Records.map(({ messageId }) => ({ itemIdentifier: messageId })) };
      if (error) throw new Error(`${this.path} failed: ${error}`);
      return JSON.parse(result);
    });
    this.#turn = outcome.catch(() => {});
    return outcome;
  }

  /** Ends the invocation at hand with no warning. Its poll comes again. */
  async kill() {
    this.#worker.emit("message", { isKilled: true });
    await this.stop();
  }

  /** Stops once the invocations that it has been given have ended. */
  async retire() {
    await this.#turn;
    await this.stop();
  }

  /** The next invocation starts cold. */
  async stop() {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }
}
