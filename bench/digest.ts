import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import { hashText } from "../lib/values/key.ts";

/** A fingerprint of a set of rows that ignores their order, and how their numbers are spelled. */
export class Digest {
  rows = 0;
  #sums = [0, 0];

  add(row: object): void {
    const text = Object.values(row).join("|");
    this.rows++;
    this.#sums = this.#sums.map((sum, seed) => (sum + hashText(text, seed)) >>> 0);
  }

  /** No time is reported for wrong rows. */
  mustEqual(peer: Digest, what: string): void {
    if (this.rows > 0 && this.rows === peer.rows && String(this.#sums) === String(peer.#sums)) return;
    throw new Error(`${what}: our ${this.rows} rows differ from the expected ${peer.rows}.`);
  }

  static async ofFile(...files: string[]): Promise<Digest> {
    const digest = new Digest();
    for (const file of files)
      for await (const line of createInterface({ input: createReadStream(file) }))
        digest.add(JSON.parse(line) as object);
    return digest;
  }
}
