/** Calls from one thread to another's functions. Their arguments and results are copied. */

import type { MessagePort, Worker } from "node:worker_threads";
import { messageOf } from "../errors.ts";

type Functions = Record<string, (...args: never[]) => Promise<unknown>>;

type Envelope =
  | { readonly call: number; readonly name: string; readonly args: never[] }
  | { readonly answers: number; readonly result: unknown }
  | { readonly answers: number; readonly error: unknown };

export type Caller<Theirs extends Functions> = <Name extends keyof Theirs & string>(
  name: Name,
  ...args: Parameters<Theirs[Name]>
) => ReturnType<Theirs[Name]>;

/** Answers the other end's calls with `own`, and returns the way to call its functions. */
export function connect<Theirs extends Functions>(port: MessagePort | Worker, own: Functions): Caller<Theirs> {
  const waiting = new Map<number, { resolve(result: unknown): void; reject(error: unknown): void }>();
  let calls = 0;
  port.on("message", async (envelope: Envelope) => {
    if ("answers" in envelope) {
      if ("error" in envelope) waiting.get(envelope.answers)?.reject(envelope.error);
      else waiting.get(envelope.answers)?.resolve(envelope.result);
      waiting.delete(envelope.answers);
      return;
    }
    try {
      port.postMessage({ answers: envelope.call, result: await own[envelope.name](...envelope.args) });
    } catch (error) {
      // Only a plain Error keeps its message when it is copied.
      port.postMessage({ answers: envelope.call, error: new Error(messageOf(error)) });
    }
  });
  return (name, ...args) =>
    new Promise((resolve, reject) => {
      waiting.set(++calls, { resolve, reject });
      port.postMessage({ call: calls, name, args });
    }) as ReturnType<Theirs[typeof name]>;
}
