import { pagesOf } from "../client/pages.ts";
import { jsonText } from "../values/json.ts";
import { type Command, EXIT, parseOptions, UsageError } from "./command.ts";
import { DEFAULT_URL, nameOf, REMOTE_OPTIONS, Remote, reportFailure, SIGNING_HELP } from "./remote.ts";
import { print, printable } from "./terminal.ts";

export const command: Command = {
  help: `Usage: panewise export JOB [options]

VersionTag the events in a job's archive ('panewise.archive') as JSON Lines, in the order in which they came.
A batch that was sent twice comes once. JOB is its name or its file.

  --table NAME  needed if the job has several
  --from TIME   events at this time or later
  --until TIME  events before this time
  --url URL     where \`serve\` runs (default: ${DEFAULT_URL}), or a deployed job's QueryUrl

${SIGNING_HELP}

Example:
  panewise export billing --from 2024-10-01T00:00:00Z --until 2024-11-01T00:00:00Z | panewise run billing.sql - --batch`,

  async run(args) {
    const text = { type: "string" } as const;
    const { values, positionals } = parseOptions(args, { ...REMOTE_OPTIONS, table: text, from: text, until: text });
    if (positionals.length > 1) throw new UsageError("Name one job.");
    const { table, from, until } = values;
    const [remote, shown] = [new Remote(nameOf(positionals[0]), values), process.stdout.isTTY ? printable : String];
    try {
      for await (const events of pagesOf(remote, "events", { table, from, until }))
        await print(events.map((event) => `${shown(jsonText(event))}\n`).join(""));
      return EXIT.ok;
    } catch (error) {
      return reportFailure(error);
    }
  },
};
