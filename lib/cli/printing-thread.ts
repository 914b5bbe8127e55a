/** Where a job gives many rows, printing them is a third of its work. So a long file of JSON Lines is finished by a thread. */

import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Columns } from "../expressions/function.ts";
import { packageFile } from "../load/package-file.ts";
import type { Column } from "../values/types.ts";
import { cannotWrite } from "./file-writer.ts";
import { type PackedColumn, packColumn } from "./packed-columns.ts";

export interface PrintingSetup {
  readonly schema: readonly Column[];
  readonly file: number;
}

export interface PrintedBatch {
  readonly columns: readonly PackedColumn[];
  readonly count: number;
}

const BATCHES_AHEAD_MAX = 32;

export class PrintingThread {
  readonly #worker: Worker;
  #ahead = 0;
  #fault: string | null = null;

  constructor(setup: PrintingSetup) {
    // Nothing listens for its errors, so that one which ends it ends the process, as it would on one thread.
    this.#worker = new Worker(packageFile("dist/printing-worker.js"), { workerData: setup, execArgv: [] });
    this.#worker.on("message", (fault: string | null) => {
      this.#fault ??= fault;
      // An idle thread must not keep a run that has failed from ending.
      if (--this.#ahead === 0) this.#worker.unref();
    });
  }

  async write(columns: Columns, count: number): Promise<void> {
    const batch: PrintedBatch = { columns: columns.map(packColumn), count };
    this.#ahead++;
    this.#worker.ref();
    this.#worker.postMessage(batch);
    await this.#until(BATCHES_AHEAD_MAX);
  }

  async finish(): Promise<void> {
    await this.#until(0);
    void this.#worker.terminate();
  }

  async #until(ahead: number): Promise<void> {
    while (this.#ahead > ahead) await once(this.#worker, "message");
    if (this.#fault !== null) throw cannotWrite(this.#fault);
  }
}
