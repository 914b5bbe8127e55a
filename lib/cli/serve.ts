import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { messageOf } from "../errors.ts";
import type { Backend } from "../job/ports.ts";
import { SHARDS_MAX } from "../limits.ts";
import { isModule } from "../load/file-names.ts";
import { loadJob } from "../load/job-file.ts";
import { loadLineScanner } from "../load/line-scanner.ts";
import type { Plan } from "../plan/plan.ts";
import { type ServedJob, type StartOptions, startJob } from "../serve/served-job.ts";
import { LOOPBACK, listen } from "../serve/server.ts";
import { type Command, DEFAULT_PORT, EXIT, integerOption, parseOptions, UsageError } from "./command.ts";
import { note, print } from "./terminal.ts";

export const command: Command = {
  help: `Usage: panewise serve JOB... [options]

Runs the Lambda handlers in one process, durably, with the HTTP API and a live page.
It listens on loopback, and prints its address once it is ready.

  --port N        the port; 0 picks a free one (default: ${DEFAULT_PORT})
  --data DIR      where the embedded store keeps each job, and its archive (default: .panewise)
  --shards N      how many shards each job has (default: 1)
  --endpoint URL  use DynamoDB and SQS at this endpoint instead, creating what is missing
  --restored      say this once after putting the state back from a backup

Examples:
  panewise serve clicks.sql
  curl --data-binary @clicks.jsonl http://127.0.0.1:${DEFAULT_PORT}/jobs/clicks/events
  panewise serve clicks.sql orders.ts --endpoint http://127.0.0.1:4566`,

  async run(args) {
    const { values, positionals } = parseOptions(args, {
      port: { type: "string", default: String(DEFAULT_PORT) },
      data: { type: "string", default: ".panewise" },
      shards: { type: "string", default: "1" },
      endpoint: { type: "string" },
      restored: { type: "boolean", default: false },
    });
    const [port, shards] = [
      integerOption("port", values.port, 0, 65_535),
      integerOption("shards", values.shards, 1, SHARDS_MAX),
    ];
    if (positionals.length === 0) throw new UsageError("Name the jobs to serve.");
    const plans = await Promise.all(positionals.map((file) => loadJob(file)));
    const twice = plans.find(({ name }, n) => plans.findIndex((other) => other.name === name) < n);
    if (twice) throw new UsageError(`Two jobs are named ${twice.name}. A job's name is its file's, so rename one.`);

    const jobs: ServedJob[] = [];
    const lineScanner = loadLineScanner();
    try {
      for (const [n, plan] of plans.entries()) {
        const backend = await openBackend(plan, values.data, values.endpoint);
        jobs.push(
          await startJob(plan, shards, backend, note, {
            archive: await openArchive(plan, values.data),
            isRestored: values.restored,
            hasThread: values.endpoint === undefined && !isModule(positionals[n]) && n + 1 < availableParallelism(),
            lineScanner,
          }),
        );
        for (const line of [...plan.notices, `Serving from ${backend.description}. After editing the job, restart.`])
          note(`${plan.name}: ${line}`);
      }
      const server = await listen(jobs, port).catch((error: unknown) => {
        throw new UsageError(
          `Cannot listen on port ${port} (${messageOf(error)}). Choose another with --port, or --port 0.`,
        );
      });
      await print(`http://${LOOPBACK}:${(server.address() as AddressInfo).port}\n`);
      await Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
      server.close().closeAllConnections();
      return EXIT.ok;
    } finally {
      await Promise.all(jobs.map((job) => job.stop()));
    }
  },
};

/** Each is imported only when used: the AWS SDK is slow to load, and SQLite is a native module. */
async function openBackend({ name }: Plan, data: string, endpoint: string | undefined): Promise<Backend> {
  try {
    if (endpoint === undefined) return (await import("../local/sqlite.ts")).sqliteBackend(join(data, `${name}.db`));
    if (!/^https?:\/\/./.test(endpoint)) throw new Error("it is not a URL such as http://127.0.0.1:4566");
    return await (await import("../aws/endpoint.ts")).endpointBackend(name, endpoint);
  } catch (error) {
    throw new UsageError(
      `Cannot use ${endpoint === undefined ? `--data ${data}` : `--endpoint ${endpoint}`}: ${messageOf(error)}`,
    );
  }
}

async function openArchive({ name, settings }: Plan, data: string): Promise<StartOptions["archive"]> {
  if (settings.archiveMs === undefined) return undefined;
  return (await import("../local/sqlite-archive.ts")).sqliteArchive(
    join(data, "archive", `${name}.db`),
    settings.archiveMs,
  );
}
