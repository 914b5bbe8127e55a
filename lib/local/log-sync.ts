import { closeSync, fdatasync, fsyncSync, openSync } from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";

const syncData = promisify(fdatasync);

/**
 * Makes SQLite's commits durable by syncing its log, off the main thread. SQLite would stop everything to do so for each
 * commit, where here all that came during one sync share the next.
 */
export class LogSync {
  readonly #path: string;
  #file: number | undefined;
  #running: Promise<unknown> = Promise.resolve();
  #next: Promise<void> | undefined;

  /** SQLite locks the database and not its log, so closing the log here releases none of its locks. */
  constructor(database: string) {
    this.#path = `${database}-wal`;
  }

  /** Waits for the sync that is under way, if any. */
  async idle(): Promise<void> {
    await this.#running;
  }

  /** Returns once every commit before the call is on disk. */
  sync(): Promise<void> {
    this.#next ??= this.#running.then(() => {
      const syncing = this.#start();
      [this.#next, this.#running] = [undefined, syncing.catch(() => {})];
      return syncing;
    });
    return this.#next;
  }

  async #start(): Promise<void> {
    if (this.#file === undefined) {
      // The log's own name must last too. Windows cannot open a folder, and has no need to.
      if (process.platform !== "win32") syncFolder(dirname(this.#path));
      this.#file = openSync(this.#path, "r+");
    }
    await syncData(this.#file);
  }

  close(): void {
    void (this.#next ?? this.#running)
      .catch(() => {})
      .then(() => {
        if (this.#file !== undefined) closeSync(this.#file);
        this.#file = undefined;
      });
  }
}

function syncFolder(path: string): void {
  const folder = openSync(path, "r");
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}
