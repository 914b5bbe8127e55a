import manifest from "../../package.json" with { type: "json" };
import { didYouMean } from "../suggest.ts";
import { type Command, EXIT, UsageError } from "./command.ts";
import { exitStatusOf } from "./exit-status.ts";
import { print } from "./terminal.ts";

/** Each command is loaded only when it runs, which keeps start-up short. */
const COMMANDS = new Map<string, () => Promise<{ command: Command }>>([
  ["init", () => import("./init.ts")],
  ["explain", () => import("./explain.ts")],
  ["run", () => import("./run.ts")],
  ["serve", () => import("./serve.ts")],
  ["send", () => import("./send.ts")],
  ["tail", () => import("./tail.ts")],
  ["rows", () => import("./rows.ts")],
  ["diff", () => import("./diff.ts")],
  ["export", () => import("./export.ts")],
  ["recompute", () => import("./recompute.ts")],
  ["status", () => import("./status.ts")],
]);

const HELP = `Panewise: Flink SQL windows without a Flink cluster.

Usage: panewise COMMAND [options]

  init FILE          look at a data file and write a job that runs on it
  run JOB [FILE...]  run a job over files or standard input
  explain JOB        check a job, and show its windows, state and cost
  serve JOB...       run jobs durably, with the HTTP API and a live page
  send JOB FILE...   post events to a served or deployed job
  tail JOB           follow its results
  rows JOB           print the results that it keeps, and its open windows
  status JOB         show its counters, and what holds its watermark
  diff OLD NEW       say what deploying a new version of a job would do
  export JOB         print its archived events
  recompute JOB      work closed windows out again from the archive

Examples:
  panewise init clicks.csv
  panewise run clicks.sql clicks.csv
  panewise run --help`;

async function main([name = "--help", ...args]: readonly string[]): Promise<number> {
  if (name === "help" && args.length > 0) return main([args[0], "--help"]);
  const text = ["--help", "-h", "help"].includes(name)
    ? HELP
    : ["--version", "-v"].includes(name)
      ? manifest.version
      : undefined;
  if (text !== undefined) return print(`${text}\n`).then(() => EXIT.ok);
  const load = COMMANDS.get(name);
  if (!load) throw new UsageError(`There is no command "${name}".${didYouMean(name, COMMANDS.keys())}`);
  const { command } = await load();
  return args.includes("--help") || args.includes("-h")
    ? print(`${command.help}\n`).then(() => EXIT.ok)
    : command.run(args);
}

/** Returns the exit status. */
export function runCommand(args: readonly string[]): Promise<number> {
  // The SDK is bundled at a version that supports this Node.js.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  return exitStatusOf(COMMANDS.has(args[0]) ? args[0] : undefined, () => main(args));
}
