import { InputError, JobError, StateError } from "../errors.ts";
import { EXIT, UsageError } from "./command.ts";
import { note } from "./terminal.ts";

/** Does a command's work, and turns what the user did wrong into a message. */
export async function exitStatusOf(command: string | undefined, work: () => Promise<number>): Promise<number> {
  // A reader such as `head` that has seen enough is no error.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") note(`Cannot write the output: ${error.message}`);
    process.exit(error.code === "EPIPE" ? EXIT.ok : EXIT.badCall);
  });
  process.stderr.on("error", () => {});
  try {
    return await work();
  } catch (error) {
    if (![UsageError, JobError, InputError, StateError].some((known) => error instanceof known)) throw error;
    const help = error instanceof UsageError ? `\nSee: panewise ${command ? `${command} ` : ""}--help` : "";
    note((error as Error).message + help);
    return EXIT.badCall;
  }
}
