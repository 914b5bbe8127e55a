/** The built `panewise serve` as a child process. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { awsEnvironment } from "./emulators.ts";

const CLI = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

/** What `startServe` throws if the process ends before it is ready. */
class ServeExit extends Error {
  status: number | null;
  stderr: string;

  constructor(status: number | null, stderr: string) {
    super(`serve exited with status ${status}:\n${stderr}`);
    this.status = status;
    this.stderr = stderr;
  }
}

export type Serve = Awaited<ReturnType<typeof startServe>>;

/** Resolves once it listens. `args` should hold `--data DIR` or `--endpoint URL`, unless `cwd` is a scratch folder. */
export async function startServe(
  args: string[],
  { cwd, env = {}, nodeArgs = [] }: { cwd?: string; env?: Record<string, string>; nodeArgs?: string[] } = {},
) {
  const endpoint = args.includes("--endpoint") ? args[args.indexOf("--endpoint") + 1] : undefined;
  const child = spawn(process.execPath, [...nodeArgs, CLI, "serve", ...args, "--port", "0"], {
    cwd,
    env: { ...process.env, ...awsEnvironment(endpoint), NO_COLOR: "1", ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const killOnExit = () => child.kill("SIGKILL");
  process.once("exit", killOnExit);
  const closed = once(child, "close").finally(() => process.off("exit", killOnExit));
  let [stdout, stderr] = ["", ""];
  child.stderr.setEncoding("utf8").on("data", (text) => {
    stderr += text;
  });
  const url = await new Promise<string>((resolve, reject) => {
    child.stdout.setEncoding("utf8").on("data", (text) => {
      stdout += text;
      const ready = /^(http:\/\/127\.0\.0\.1:\d+)\n/m.exec(stdout);
      if (ready) resolve(ready[1]);
    });
    closed.then(([status]) => reject(new ServeExit(status, stderr)), reject);
  });
  const end = async (signal: NodeJS.Signals): Promise<number | null> => {
    child.kill(signal);
    return (await closed)[0];
  };
  return {
    url,
    process: child,
    /** What it has logged so far. */
    stderr: () => stderr,
    /** Asks it to stop, and gives its exit status. */
    stop: () => end("SIGTERM"),
    kill: () => end("SIGKILL"),
  };
}
