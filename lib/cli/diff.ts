import { SHARDS_MAX } from "../limits.ts";
import { jobName } from "../load/file-names.ts";
import { loadJob } from "../load/job-file.ts";
import { blueprintOf } from "../plan/blueprint.ts";
import { differences } from "../plan/changes.ts";
import { changeText, rebuildObstacle, verdicts } from "../plan/verdicts.ts";
import { type Command, EXIT, integerOption, parseOptions, UsageError } from "./command.ts";
import { note, print, printable } from "./terminal.ts";

export const command: Command = {
  help: `Usage: panewise diff OLD NEW [options]

Lists each change from one version of a job to the next, and whether a deploy makes it in place, rebuilds from the
archive, or refuses it. It reads no state: a rebuild is refused at the deploy if the archive does not reach far enough.

  --shards N      how many shards the old job has (default: 1)
  --new-shards N  how many the new one has (default: the same)
  --json          print {"deployable": ..., "changes": [{"what", "how", "note"}, ...]}

Exit status: 0 if the new job can be deployed over the old, 1 if not, 2 for a bad job or call.

Example:
  git show main:billing.sql > /tmp/billing.sql && panewise diff /tmp/billing.sql billing.sql`,

  async run(args) {
    const { values, positionals } = parseOptions(args, {
      shards: { type: "string", default: "1" },
      "new-shards": { type: "string" },
      json: { type: "boolean", default: false },
    });
    if (positionals.length !== 2) throw new UsageError("Name the old job's file, and then the new one's.");
    const shards = [
      integerOption("shards", values.shards, 1, SHARDS_MAX),
      integerOption("new-shards", values["new-shards"] ?? values.shards, 1, SHARDS_MAX),
    ];
    // The two files are versions of one job, whatever they are called.
    const name = jobName(positionals[1]);
    const plans = await Promise.all(positionals.map((file) => loadJob(file, name)));
    const [old, now] = plans.map((plan, n) => blueprintOf(plan, shards[n]));
    const changes = verdicts(differences(old, now), rebuildObstacle(old, now));
    const deployable = changes.every(({ how }) => how !== "refused");
    const lines = values.json
      ? [JSON.stringify({ deployable, changes })]
      : changes.length > 0
        ? changes.map(changeText)
        : ["Nothing has changed."];
    await print(lines.map((line) => `${printable(line)}\n`).join(""));
    if (plans[1].tables.some(({ validate }) => validate))
      note("What a TypeScript job's own functions do cannot be compared. Open windows will mix the old and the new.");
    return deployable ? EXIT.ok : EXIT.rejected;
  },
};
