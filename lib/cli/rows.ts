import { pagesOf } from "../client/pages.ts";
import type { Json } from "../values/json.ts";
import { type Command, choiceOption, EXIT, parseOptions, UsageError } from "./command.ts";
import { jsonPrinter, OUTPUT_FORMATS } from "./printers.ts";
import { DEFAULT_URL, nameOf, REMOTE_OPTIONS, Remote, reportFailure, SIGNING_HELP } from "./remote.ts";
import { print } from "./terminal.ts";

export const command: Command = {
  help: `Usage: panewise rows JOB [options]

VersionTag the results that a job keeps ('panewise.keep-results'), as \`run\` prints them. JOB is its name or its file.

  --sink NAME      needed if the job has several
  --key VALUE      repeat it in the order of GROUP BY; it may stop short. \\N is NULL.
  --from TIME      windows that start at this time or later
  --until TIME     windows that start before this time
  --open           add the open windows so far. This needs no kept results.
  --format FORMAT  jsonl, csv or table (default: a table on a terminal, else jsonl)
  --url URL        where \`serve\` runs (default: ${DEFAULT_URL}), or a deployed job's QueryUrl

${SIGNING_HELP}

Examples:
  panewise rows billing --sink tokens --key acme --open
  panewise rows usage --from 2024-10-01T00:00:00Z --until 2024-11-01T00:00:00Z --format csv > october.csv`,

  async run(args) {
    const text = { type: "string" } as const;
    const { values, positionals } = parseOptions(args, {
      ...REMOTE_OPTIONS,
      ...{ sink: text, from: text, until: text, format: text },
      key: { type: "string", multiple: true },
      open: { type: "boolean", default: false },
    });
    if (positionals.length > 1) throw new UsageError("Name one job.");
    const { sink, key, from, until, open } = values;
    const onTerminal = process.stdout.isTTY === true;
    const printer = jsonPrinter(
      choiceOption("format", values.format ?? (onTerminal ? "table" : "jsonl"), OUTPUT_FORMATS),
      onTerminal,
    );
    const remote = new Remote(nameOf(positionals[0]), values);
    try {
      for await (const page of pagesOf(remote, "rows", {
        sink,
        key,
        from,
        until,
        open: open ? "true" : undefined,
      }))
        await print(printer(page.map((message) => (message as Map<string, Json>).get("row") as Map<string, Json>)));
      return EXIT.ok;
    } catch (error) {
      return reportFailure(error);
    }
  },
};
