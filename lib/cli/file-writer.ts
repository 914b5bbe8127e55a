import { writeFile } from "node:fs";
import { messageOf } from "../errors.ts";
import { UsageError } from "./command.ts";

export const cannotWrite = (error: unknown): UsageError =>
  new UsageError(`Cannot write the results: ${messageOf(error)}`);

/** Writes to an open file on another thread, while the next rows are worked out. */
export class FileWriter {
  readonly #file: number;
  #writing: Promise<Error | null> = Promise.resolve(null);

  constructor(file: number) {
    this.#file = file;
  }

  /** The bytes must stay as they are until the next call has returned. */
  async write(data: string | Uint8Array): Promise<void> {
    await this.finish();
    this.#writing = new Promise((ended) => writeFile(this.#file, data, ended));
  }

  async finish(): Promise<void> {
    const error = await this.#writing;
    if (error) throw cannotWrite(error);
  }
}
