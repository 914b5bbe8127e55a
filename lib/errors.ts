/** Errors, sorted by what the caller should do next. Anything else that is thrown is a bug or an outage. */

/** The job is wrong or unsupported. Fix the job. */
export class JobError extends Error {
  override readonly name: string = "JobError";
}

/** One row cannot be read or computed. It is reported, and the rest go on. */
export class RowError extends Error {
  override readonly name: string = "RowError";
  readonly column: string | undefined;

  constructor(reason: string, column?: string) {
    super(reason);
    this.column = column;
  }
}

/** A whole file or request cannot be read. Fix the input. */
export class InputError extends Error {
  override readonly name: string = "InputError";
}

/** The input is fine but too big. Split it. */
export class TooLargeError extends InputError {
  override readonly name: string = "TooLargeError";
}

/** Stored state is damaged, newer than this code, or another job's. Nothing was overwritten. */
export class StateError extends Error {
  override readonly name: string = "StateError";
}

export function invariant(holds: unknown, what: string): asserts holds {
  if (!holds) throw new Error(`Panewise bug, please report it: ${what}`);
}

/** Users' code may throw anything, even what cannot be made into text. */
export function messageOf(error: unknown): string {
  try {
    return String(error instanceof Error ? error.message : error);
  } catch {
    return "something that is not an Error";
  }
}

/**
 * For work on one row that does no I/O, and so would fail in the same way on every retry: a text too long for the
 * runtime, say, or a stack too deep. The row is rejected, so that the job goes on.
 */
export function asRowError(error: unknown): RowError {
  return error instanceof RowError
    ? error
    : new RowError(`it could not be computed: ${messageOf(error).slice(0, 300)}`);
}

/** Users' text inside a message: quoted, on one line, and short. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57).toWellFormed()}...` : text);
}

/** A read that would give a partial number now, and a whole one later. */
export class NotReadyError extends Error {
  override readonly name: string = "NotReadyError";
}
