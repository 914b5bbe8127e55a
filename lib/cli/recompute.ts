import { postToFlush } from "../client/pages.ts";
import { type Command, EXIT, parseOptions, UsageError } from "./command.ts";
import { DEFAULT_URL, nameOf, REMOTE_OPTIONS, Remote, reportFailure, SIGNING_HELP } from "./remote.ts";
import { note } from "./terminal.ts";

export const command: Command = {
  help: `Usage: panewise recompute JOB --from TIME [options]

Works out again, from the archive and with today's job, every window that starts at TIME or later, and those that
are still open. Late events count. It returns at once: \`panewise status\` shows how far it has got.

  --url URL  where \`serve\` runs (default: ${DEFAULT_URL}), or a deployed job's FlushUrl

${SIGNING_HELP}

Example:
  panewise recompute billing --from 2024-10-01T00:00:00Z`,

  async run(args) {
    const { values, positionals } = parseOptions(args, { ...REMOTE_OPTIONS, from: { type: "string" } });
    if (positionals.length > 1) throw new UsageError("Name one job.");
    const { from } = values;
    if (from === undefined) throw new UsageError("Say with --from which windows to work out again.");
    return new Remote(nameOf(positionals[0]), values).read(postToFlush("/recompute", { from })).then((json) => {
      for (const line of [
        "The recompute has begun.",
        ...((JSON.parse(json) as { warnings?: string[] }).warnings ?? []),
      ])
        note(line);
      return EXIT.ok;
    }, reportFailure);
  },
};
