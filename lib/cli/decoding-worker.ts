/** The other end of `decoding-thread.ts`. */

import { parentPort } from "node:worker_threads";
import { InputError } from "../errors.ts";
import { Arena } from "../formats/arena.ts";
import { Packer } from "../formats/packed-events.ts";
import { inputsAt } from "../load/input.ts";
import { loadLineScanner } from "../load/line-scanner.ts";
import { decodeInput, type Listener } from "./decoding.ts";
import type { Report, Task } from "./decoding-thread.ts";

/** Enough to ride out a firing, at about 800 KB each. */
const BATCHES_AHEAD_MAX = 14;

const send = (report: Report): void => parentPort?.postMessage(report);

/** One for each batch that may be on its way, and one for the batch that the other thread is working on. */
const arenas = Array.from({ length: BATCHES_AHEAD_MAX + 1 }, () => new Arena());

async function decode({ decoding, path, taken }: Task, afterWork: () => void): Promise<void> {
  const packer = new Packer(decoding.table.columns, loadLineScanner);
  const warnings: string[] = [];
  let [sent, bytesRead] = [0, 0];
  const listener: Listener = {
    onRead(bytes) {
      bytesRead += bytes;
    },
    onWarning: (text) => warnings.push(text),
  };
  try {
    for await (const decoded of decodeInput(decoding, inputsAt(path)[0], listener, packer.decoderOptions)) {
      const arena = arenas[sent % arenas.length];
      arena.clear();
      send({ events: packer.pack(decoded, arena), bytesRead });
      bytesRead = 0;
      sent++;
      // This sleeps for as long as the count of batches taken is that far behind.
      while (Atomics.wait(taken, 0, sent - BATCHES_AHEAD_MAX) !== "not-equal");
    }
    afterWork();
    send({ warnings });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    send({ inputError: error.message });
  }
}

/** `afterWork` is called while the thread is still sure to be running. */
export function serveTasks(afterWork: () => void): void {
  parentPort?.on("message", (task: Task) => decode(task, afterWork));
}
