/** AWS answers a batch with "200 OK, except for these". The helpers here see every entry through. */

export type Sleep = (ms: number) => Promise<void>;

const STALLS_MAX = 6;
const FIRST_BACKOFF_MS = 40;

export function chunks<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));
}

/** Calls again with whatever a call leaves over, backing off while it makes no headway. */
export async function untilDone<T>(
  what: string,
  entries: readonly T[],
  sleep: Sleep,
  call: (rest: readonly T[]) => Promise<readonly T[]>,
): Promise<void> {
  for (let [rest, stalls] = [entries, 0]; rest.length > 0; ) {
    const left = await call(rest);
    stalls = left.length < rest.length ? 0 : stalls + 1;
    if (stalls === STALLS_MAX)
      throw new Error(`${what} left ${left.length} of its entries undone ${STALLS_MAX} times running.`);
    if (left.length > 0) await sleep(FIRST_BACKOFF_MS * 2 ** stalls);
    rest = left;
  }
}

export const hasErrorName = (error: unknown, ...names: string[]): boolean =>
  error instanceof Error && names.includes(error.name);
