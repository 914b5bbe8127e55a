import { exitStatusOf } from "./exit-status.ts";
import { command } from "./run.ts";

export const runJob = (args: readonly string[]): Promise<number> => exitStatusOf("run", () => command.run(args));
