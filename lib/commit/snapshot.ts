/**
 * The commit protocol. It knows nothing of SQL or windows.
 *
 * A shard's state is a tree of cells. Its root is the head, the one item that changes; the rest are immutable blobs.
 * A commit writes its new blobs, then the head, on condition that the head is still the version that was read.
 *
 * - Conflict: another worker got there first, or this write landed and its reply was lost. Load again and carry on from
 *   what the head says.
 * - StateError: the state is damaged or newer than this code. Nothing is written.
 * - Any other error: the commit may or may not have happened. The next load tells.
 */

import { invariant, StateError } from "../errors.ts";
import { sealed, unsealed } from "../state/bytes.ts";
import { Cell, type Reading } from "../state/cell.ts";
import { decode, encode } from "../state/codec.ts";
import type { BlobCache } from "./blob-cache.ts";
import { type BlobRef, blobKeys, type EncodedCell, isBlob, layOut, parseNode, refsIn, splitBlob } from "./cell-tree.ts";
import type { Item, Store, Versioned } from "./store.ts";

/** The first byte of a head. A head of an earlier format is read too, and its owner must `migrate` it. */
export const STATE_FORMAT = 2;

export class Conflict extends Error {
  override readonly name: string = "Conflict";
}

interface Storage {
  readonly store: Store;
  readonly cache: BlobCache;
  randomBytes(count: number): Uint8Array;
  /** Checks at each commit that no cell was changed without `edit`. That encodes all that was read, so tests ask for it. */
  readonly auditsEdits?: boolean | undefined;
}

/** How a cell is stored. `content` is known once it has been read. */
interface Form {
  readonly blob?: BlobRef;
  content?: { readonly body: Uint8Array; readonly children: readonly Cell<unknown>[] };
  /** Its content when it was opened, if edits are audited. */
  opened?: Uint8Array;
}

export const headKey = (shard: string): string => `h/${shard}`;

export class Snapshot<Head> {
  /** 0 before the first commit. */
  readonly version: number;
  readonly format: number;
  /** Whether its head differs from the stored one though nothing has been applied. */
  isMigrated = false;
  readonly #storage: Storage;
  readonly #shard: string;
  readonly #root: Cell<Head>;
  readonly #forms = new Map<Cell<unknown>, Form>();

  static async load<Head>(storage: Storage, shard: string, initial: () => Head): Promise<Snapshot<Head>> {
    return new Snapshot(storage, shard, (await storage.store.readHead(headKey(shard))) ?? initial);
  }

  private constructor(storage: Storage, shard: string, stored: Versioned | (() => Head)) {
    this.#storage = storage;
    this.#shard = shard;
    this.version = typeof stored === "function" ? 0 : stored.version;
    this.format = typeof stored === "function" ? STATE_FORMAT : stored.bytes[0];
    if (typeof stored === "function") this.#root = new Cell(stored());
    else {
      if (!(this.format >= 1 && this.format <= STATE_FORMAT)) {
        throw new StateError(
          `Shard ${shard} is stored in format ${stored.bytes[0]}, and this Panewise reads ${STATE_FORMAT}. Upgrade Panewise.`,
        );
      }
      this.#root = this.#cellFor(parseNode(unsealed(stored.bytes.subarray(1)))) as Cell<Head>;
      this.#decode(this.#root);
    }
  }

  /** Change it in place, then commit. */
  get head(): Head {
    return this.#root.value;
  }

  /** Puts today's shape of the head in place of an earlier format's or version's. The next commit stores it. */
  migrate(head: Head): void {
    this.#root.fill(head);
    this.isMigrated = true;
  }

  /** Runs synchronous work, fetching the cells that it asks for. */
  async run<T>(work: Reading<T>): Promise<T> {
    for (let step = work.next(); ; step = work.next()) {
      if (step.done) return step.value;
      await this.#fetch(step.value);
      for (const cell of step.value) this.#decode(cell);
    }
  }

  /** Writes `first` before the head. This snapshot is spent afterwards, whatever happens. */
  async commit(first: readonly Item[] = []): Promise<Snapshot<Head>> {
    const { store, cache, randomBytes } = this.#storage;
    const version = this.version + 1;
    const attempt = Buffer.from(randomBytes(6)).readUIntBE(0, 6) % 2 ** 42;
    const kept = new Set<Cell<unknown>>();
    const blobs: Item[] = [];
    this.#root.changed = true;
    const laidOut = layOut(this.#pack(this.#root, kept, new Set()) as EncodedCell, (bytes, branches) => {
      const parts = splitBlob(sealed(bytes));
      const ref: BlobRef = { version, attempt, index: blobs.length, parts: parts.length, branches };
      for (const [part, key] of blobKeys(this.#shard, ref).entries()) blobs.push({ key, bytes: parts[part] });
      return ref;
    });
    const head = { version, bytes: Buffer.concat([Buffer.of(STATE_FORMAT), sealed(laidOut)]) };

    await store.write([...first, ...blobs]);
    // If this seems to fail, the blobs stay, for the sweep to judge:
    // 1. Our write lands, but its reply is lost, and the client's retry fails the condition.
    // 2. A rival loads our head, and commits on top of it.
    // 3. Had we deleted "our" blobs, the rival's head would point at nothing.
    if (!(await store.writeHead(headKey(this.#shard), head)))
      throw new Conflict(`shard ${this.#shard} is past version ${this.version}`);
    for (const { key, bytes } of blobs) cache.set(key, bytes);

    const dropped = [...this.#forms].flatMap(([cell, { blob }]) => (blob && !kept.has(cell) ? [cell] : []));
    const retired = await this.#keysUnder(dropped.filter((cell) => !this.#forms.get(cell)?.content));
    for (const cell of dropped)
      for (const key of blobKeys(this.#shard, this.#forms.get(cell)?.blob as BlobRef)) retired.add(key);
    for (const key of retired) cache.delete(key);
    await store.delete([...retired]);
    return new Snapshot<Head>(this.#storage, this.#shard, head);
  }

  /** The keys of every blob that this head refers to. Call it before opening any cell. */
  referencedKeys(): Promise<Set<string>> {
    return this.#keysUnder([...this.#forms].flatMap(([cell, { blob }]) => (blob ? [cell] : [])));
  }

  async #keysUnder(cells: readonly Cell<unknown>[]): Promise<Set<string>> {
    const keys = new Set<string>();
    for (let refs = cells.map((cell) => this.#forms.get(cell)?.blob as BlobRef); refs.length > 0; ) {
      for (const ref of refs) for (const key of blobKeys(this.#shard, ref)) keys.add(key);
      const branches = refs.filter((ref) => ref.branches);
      refs = [];
      for (let at = 0; at < branches.length; at += BLOBS_PER_WALK) {
        for (const node of await this.#read(branches.slice(at, at + BLOBS_PER_WALK))) refs.push(...refsIn(node));
      }
    }
    return keys;
  }

  /** A cell as a node to lay out, or as the blob that still holds it. */
  #pack(cell: Cell<unknown>, kept: Set<Cell<unknown>>, met: Set<Cell<unknown>>): EncodedCell | BlobRef {
    // Its blob would be deleted with the first reference to go.
    invariant(!met.has(cell), "a cell is referred to twice");
    met.add(cell);
    const form = this.#forms.get(cell);
    if (form?.opened && !cell.changed)
      invariant(Buffer.compare(form.opened, encode(cell.value).bytes) === 0, "a cell was changed without edit()");
    if (!form || cell.changed) {
      const { bytes, cells } = encode(cell.value);
      return { body: bytes, children: cells.map((child) => this.#pack(child, kept, met)) };
    }
    const inner = form.content?.children ?? [];
    const children = inner.map((child) => this.#pack(child, kept, met));
    const settled = children.every((child, n) => isBlob(child) || (child.settled && !this.#forms.get(inner[n])?.blob));
    if (!form.blob || !settled) return { body: form.content?.body as Uint8Array, children, settled };
    kept.add(cell);
    return form.blob;
  }

  #cellFor(stored: EncodedCell | BlobRef): Cell<unknown> {
    const cell = new Cell();
    cell.spilled = isBlob(stored);
    this.#forms.set(cell, isBlob(stored) ? { blob: stored } : { content: this.#contentOf(stored) });
    return cell;
  }

  #contentOf({ body, children }: EncodedCell): NonNullable<Form["content"]> {
    return { body, children: children.map((child) => this.#cellFor(child)) };
  }

  #decode(cell: Cell<unknown>): void {
    const form = this.#forms.get(cell);
    if (!form?.content || cell.isOpen) return;
    cell.fill(decode(form.content.body, form.content.children));
    if (this.#storage.auditsEdits) form.opened = Uint8Array.from(encode(cell.value).bytes);
  }

  async #fetch(cells: readonly Cell<unknown>[]): Promise<void> {
    const forms = [...new Set(cells)].map((cell) => this.#forms.get(cell) as Form).filter(({ content }) => !content);
    const nodes = await this.#read(forms.map(({ blob }) => blob as BlobRef));
    for (const [n, form] of forms.entries()) form.content = this.#contentOf(nodes[n]);
  }

  async #read(refs: readonly BlobRef[]): Promise<EncodedCell[]> {
    const { store, cache } = this.#storage;
    const keys = refs.map((ref) => blobKeys(this.#shard, ref));
    const found = new Map(keys.flat().map((key) => [key, cache.get(key)]));
    const wanted = [...found].flatMap(([key, bytes]) => (bytes ? [] : [key]));
    for (const [key, bytes] of wanted.length > 0 ? await store.read(wanted) : []) {
      found.set(key, bytes);
      cache.set(key, bytes);
    }
    const missing = wanted.find((key) => !found.get(key));
    if (missing === undefined)
      return keys.map((parts) => parseNode(unsealed(Buffer.concat(parts.map((key) => found.get(key) as Uint8Array)))));
    // A later commit may have retired it. If there was none, it is lost.
    if ((await store.readHead(headKey(this.#shard)))?.version !== this.version)
      throw new Conflict(`${missing} was retired`);
    throw new StateError(
      `The item ${missing} is missing from the table. Restore the table from a backup; nothing was overwritten.`,
    );
  }
}

/** Bounds the memory of a walk over all of a shard's state. */
const BLOBS_PER_WALK = 200;
const CONFLICTS_MAX = 20;

/** Tries again after a Conflict. Each means that a commit was made, so the shard as a whole is moving. */
export async function despiteConflicts<T>(attempt: () => Promise<T>): Promise<T> {
  for (let conflicts = 1; ; conflicts++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Conflict) || conflicts === CONFLICTS_MAX) throw error;
    }
  }
}
