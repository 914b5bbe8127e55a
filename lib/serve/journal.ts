/** A copy of what went to the sink or the rejects, in numbered pages, so that `serve` can show it without consuming it. */

import { deflateRawSync, inflateRawSync } from "node:zlib";
import { splitBlob } from "../commit/cell-tree.ts";
import type { Destination, Outgoing } from "../commit/queue.ts";
import type { Store } from "../commit/store.ts";
import { InputError } from "../errors.ts";
import { ITEM_BYTES_MAX } from "../limits.ts";

export interface JournalPage {
  /** Each is JSON. */
  readonly bodies: string[];
  readonly next: string;
}

/** A redelivery follows the first delivery closely. Like a FIFO queue, the journal drops it if it comes soon enough. */
const RECENT_IDS_MAX = 20_000;
const RECENT_PAGES = 50;
const READ_BYTES_ENOUGH = 512 * 1024;
const READ_PAGES_MAX = 100;

/** Every message of the sink and the rejects starts with its id. */
const ID_AT = '{"id":"'.length;
const idOf = (body: string): string => body.slice(ID_AT, body.indexOf('"', ID_AT));

export class Journal implements Destination {
  readonly #store: Store;
  readonly #name: string;
  #recent = [new Set<string>(), new Set<string>()];
  /** No page below this is free. */
  #end: number | undefined;
  #appending: Promise<unknown> = Promise.resolve();

  constructor(store: Store, name: string) {
    this.#store = store;
    this.#name = name;
  }

  send(messages: readonly Outgoing[]): Promise<void> {
    const appended = this.#appending.then(() => this.#append(messages));
    this.#appending = appended.catch(() => {});
    return appended;
  }

  async #append(messages: readonly Outgoing[]): Promise<void> {
    if (this.#end === undefined) await this.#findEnd();
    for (let page = this.#end as number; ; page++) {
      const fresh = messages.filter(({ id }) => !this.#recent.some((ids) => ids.has(id)));
      if (fresh.length === 0) return;
      const written = await this.#writePage(
        page,
        fresh.map(({ body }) => body),
      );
      this.#remember(written ? fresh.map(({ id }) => id) : await this.#idsOn(page));
      this.#end = page + 1;
    }
  }

  /** A page is a head, so that only one writer gets its number. What does not fit it goes first, in blobs. */
  async #writePage(page: number, bodies: readonly string[]): Promise<boolean> {
    const bytes = deflateRawSync(bodies.join("\n"), { level: 1 });
    const overflow = splitBlob(bytes.subarray(ITEM_BYTES_MAX)).map((part, n) => ({
      key: `${this.#key(page)}/${idOf(bodies[0])}/${bodies.length}/${n}`,
      bytes: part,
    }));
    await this.#store.write(overflow);
    const header = Buffer.from(`${JSON.stringify(overflow.map(({ key }) => key))}\n`);
    return this.#store.writeHead(this.#key(page), {
      version: 1,
      bytes: Buffer.concat([header, bytes.subarray(0, ITEM_BYTES_MAX)]),
    });
  }

  async #readPage(page: number): Promise<string[] | undefined> {
    const stored = await this.#store.readHead(this.#key(page));
    if (!stored) return undefined;
    const bytes = Buffer.from(stored.bytes);
    const split = bytes.indexOf("\n");
    const keys = JSON.parse(bytes.toString("utf8", 0, split)) as string[];
    const overflow = await this.#store.read(keys);
    return inflateRawSync(
      Buffer.concat([bytes.subarray(split + 1), ...keys.map((key) => overflow.get(key) as Uint8Array)]),
    )
      .toString()
      .split("\n");
  }

  #key(page: number): string {
    return `${this.#name}/${page}`;
  }

  async #idsOn(page: number): Promise<string[]> {
    return ((await this.#readPage(page)) ?? []).map(idOf);
  }

  #remember(ids: readonly string[]): void {
    if (this.#recent[0].size > RECENT_IDS_MAX) this.#recent = [new Set(), this.#recent[0]];
    for (const id of ids) this.#recent[0].add(id);
  }

  /** Pages have no gaps, so the end is found by doubling and halving. */
  async #countPages(): Promise<number> {
    const exists = async (page: number): Promise<boolean> =>
      (await this.#store.readHead(this.#key(page))) !== undefined;
    let [low, high] = [0, 1];
    while (await exists(high - 1)) [low, high] = [high, high * 2];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (await exists(middle - 1)) low = middle;
      else high = middle;
    }
    return low;
  }

  async #findEnd(): Promise<void> {
    const end = await this.#countPages();
    for (let page = Math.max(0, end - RECENT_PAGES); page < end; page++) this.#remember(await this.#idsOn(page));
    this.#end = end;
  }

  /** `after` is the `next` of an earlier page, `recent` for the last few messages, or `end` for only those to come. */
  async read(after: string | null): Promise<JournalPage> {
    if (after && !/^(\d{1,15}|recent|end)$/.test(after))
      throw new InputError("`after` must be the `next` of an earlier page.");
    if (after === "end") return { bodies: [], next: String(await this.#countPages()) };
    const first = after === "recent" ? Math.max(0, (await this.#countPages()) - RECENT_PAGES) : Number(after);
    const pages = await this.#readPages(first, 1);
    return { bodies: pages.flat(), next: String(first + pages.length) };
  }

  /** The messages just before a cursor, oldest first. `next` leads further back, and is `0` at the start. */
  async readBefore(before: string): Promise<JournalPage> {
    const pages = /^\d{1,15}$/.test(before) ? await this.#readPages(Number(before) - 1, -1) : [];
    if (pages.length === 0 && before !== "0") throw new InputError("`before` must be the `next` of an earlier page.");
    return { bodies: pages.toReversed().flat(), next: String(Number(before) - pages.length) };
  }

  /** As many as make one reply. */
  async #readPages(first: number, step: 1 | -1): Promise<string[][]> {
    const pages: string[][] = [];
    let bytes = 0;
    for (let page = first; page >= 0 && bytes < READ_BYTES_ENOUGH && pages.length < READ_PAGES_MAX; page += step) {
      const bodies = await this.#readPage(page);
      if (!bodies) break;
      pages.push(bodies);
      for (const body of bodies) bytes += body.length;
    }
    return pages;
  }
}
