import { setTimeout as sleep } from "node:timers/promises";
import { ClientError } from "../client/error.ts";
import { type Json, jsonText, parseJson } from "../values/json.ts";
import { type Command, EXIT, parseOptions, UsageError } from "./command.ts";
import { DEFAULT_URL, nameOf, REMOTE_OPTIONS, Remote, reportFailure } from "./remote.ts";
import { print, printable } from "./terminal.ts";

const POLL_EVERY_MS = 250;

export const command: Command = {
  help: `Usage: panewise tail JOB [options]

VersionTag a job's latest results, and then each new one, as the sink's messages: one JSON object a line.
JOB is its name or its file.

  --url URL     where \`serve\` runs (default: ${DEFAULT_URL}). Reading removes nothing.
  --rejects     follow the late and rejected rows instead
  --from-start  start at the first message
  --no-follow   stop when there are no more for now

On AWS the messages are in a queue, and reading a FIFO queue past its first few means deleting them:

  --queue URL   the job's sink queue, or with --rejects its rejects queue
  --consume     agree that each message is deleted once printed, so no other consumer gets it

Examples:
  panewise tail clicks
  panewise tail clicks --rejects --from-start --no-follow > rejects.jsonl
  panewise tail clicks --queue "$SINK_QUEUE_URL" --consume`,

  async run(args) {
    const flag = { type: "boolean", default: false } as const;
    const { values, positionals } = parseOptions(args, {
      ...REMOTE_OPTIONS,
      queue: { type: "string" },
      consume: flag,
      rejects: flag,
      "from-start": flag,
      "no-follow": flag,
    });
    if (positionals.length > 1) throw new UsageError("Name one job.");
    const [job, follows] = [nameOf(positionals[0]), !values["no-follow"]];
    const { queue, region, rejects } = values;
    if (queue !== undefined && values.url !== undefined) throw new UsageError("Give --url or --queue, not both.");
    if (queue === undefined && values.consume) throw new UsageError("--consume goes with --queue.");
    if (queue !== undefined && !values.consume) {
      throw new UsageError(
        "Reading a queue deletes its messages, so the job's own consumer would never get them. If that is what you want, add --consume.",
      );
    }
    const pages =
      queue === undefined
        ? journalPages(new Remote(job, values), rejects ? "rejects" : "results", values["from-start"])
        : (await import("./queue-pages.ts")).queuePages({ job, queue, region, rejects });
    try {
      for await (const messages of pages) {
        if (messages.length === 0 && !follows) break;
        await printFully(messages.map((message) => `${printable(message)}\n`).join(""));
      }
      return EXIT.ok;
    } catch (error) {
      return reportFailure(error);
    }
  },
};

/** A queue's message is deleted next, so it must have left this process. A failed write ends the process. */
async function printFully(text: string): Promise<void> {
  await print(text);
  await new Promise<void>((written) => process.stdout.write("", (error) => error || written()));
}

async function* journalPages(remote: Remote, list: string, fromStart: boolean): AsyncIterable<string[]> {
  for (let after = fromStart ? "0" : "recent"; ; ) {
    const text = await remote.read({ to: "query", path: `/${list}?after=${after}` }).catch((error: unknown) => {
      if (!(error instanceof ClientError && error.status === 404 && error.message.includes("This URL serves")))
        throw error;
      throw new ClientError(`Only \`serve\` keeps ${list} to read. On AWS they are in a queue: use --queue.`);
    });
    const page = parseJson(text) as Map<string, Json>;
    const messages = (page.get(list) as Json[]).map(jsonText);
    after = page.get("next") as string;
    yield messages;
    if (messages.length === 0) await sleep(POLL_EVERY_MS);
  }
}
