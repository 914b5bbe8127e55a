/** Decoding is half of a run's work, so a large file is decoded on a second thread while the first aggregates. */

import { on } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { InputError } from "../errors.ts";
import type { Events } from "../formats/events.ts";
import { type PackedEvents, Unpacker } from "../formats/packed-events.ts";
import type { Input } from "../load/input.ts";
import { packageFile } from "../load/package-file.ts";
import type { Decoding } from "../plan/decoding.ts";
import { decodeInput, type Listener } from "./decoding.ts";

export interface Task {
  readonly decoding: Decoding;
  readonly path: string;
  /** How many batches have been taken. The worker stays only a few ahead of it. */
  readonly taken: Int32Array;
}

export type Report =
  | { readonly events: PackedEvents; readonly bytesRead: number }
  | { readonly warnings: readonly string[] }
  | { readonly inputError: string };

/** A smaller file is done before a thread would have warmed up. */
const BYTES_MIN = 8 * 1024 * 1024;

/** Frequent small collections free the chunks that it has sent. */
const WORKER_LIMITS = { maxYoungGenerationSizeMb: 12 };

const isWorthAThread = (bytes = 0): boolean => bytes >= BYTES_MIN && availableParallelism() > 1;

/** It decodes one input at a time. While it has none, it does not keep the process alive. */
export class DecodingThread {
  #worker: Worker | undefined;

  /** Starts the thread early if an input of this size will need it. */
  expect(bytes: number | undefined): void {
    if (isWorthAThread(bytes)) this.#started();
  }

  decode(decoding: Decoding, input: Input, listener: Listener): AsyncIterable<Events> {
    // A TypeScript job's functions cannot be passed to a thread.
    const staysHere = decoding.table.validate || !isWorthAThread(input.bytes);
    return staysHere ? decodeInput(decoding, input, listener) : this.#decodeThere(decoding, input, listener);
  }

  /** Ending a thread takes a moment, which can pass while the last windows are written. */
  close(): void {
    void this.#worker?.terminate();
    this.#worker = undefined;
  }

  #started(): Worker {
    this.#worker ??= new Worker(packageFile("dist/worker-launcher.cjs"), {
      execArgv: [],
      resourceLimits: WORKER_LIMITS,
    });
    this.#worker.unref();
    return this.#worker;
  }

  async *#decodeThere(decoding: Decoding, input: Input, { onRead, onWarning }: Listener): AsyncIterable<Events> {
    const task: Task = { decoding, path: input.name, taken: new Int32Array(new SharedArrayBuffer(4)) };
    const [worker, unpacker] = [this.#started(), new Unpacker()];
    // It is kept for the next input only if it finishes this one.
    this.#worker = undefined;
    worker.ref();
    worker.postMessage(task);
    try {
      for await (const [report] of on(worker, "message") as AsyncIterable<[Report]>) {
        if ("inputError" in report) throw new InputError(report.inputError);
        if ("warnings" in report) {
          for (const warning of report.warnings) onWarning(warning);
          worker.unref();
          this.#worker = worker;
          return;
        }
        Atomics.add(task.taken, 0, 1);
        Atomics.notify(task.taken, 0);
        onRead(report.bytesRead);
        yield unpacker.unpack(report.events);
      }
    } finally {
      if (this.#worker !== worker) await worker.terminate();
    }
  }
}
