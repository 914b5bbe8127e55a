/** Runs tasks in a few lanes. After a failure no new one starts, and it throws once the running ones have ended. */
export async function inLanes<T>(tasks: readonly T[], lanes: number, run: (task: T) => Promise<void>): Promise<void> {
  const errors: unknown[] = [];
  let next = 0;
  const lane = async (): Promise<void> => {
    while (next < tasks.length && errors.length === 0)
      await run(tasks[next++]).catch((error: unknown) => errors.push(error));
  };
  await Promise.all(Array.from({ length: Math.min(lanes, tasks.length) }, lane));
  if (errors.length > 0) throw errors[0];
}
