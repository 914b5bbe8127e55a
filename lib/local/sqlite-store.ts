import type { Item, Store, Versioned } from "../commit/store.ts";
import { asBuffer } from "../state/bytes.ts";
import type { Sqlite } from "./sqlite.ts";

interface Stored {
  readonly version: number;
  readonly bytes: ArrayBuffer;
}

const KEYS_PER_PAGE = 1000;
export class SqliteStore implements Store {
  readonly #sqlite: Sqlite;
  readonly #now: () => number;

  constructor(sqlite: Sqlite, now: () => number) {
    this.#sqlite = sqlite;
    this.#now = now;
  }

  #find(key: string): Versioned | undefined {
    const [found] = this.#sqlite.all<Stored>("SELECT version, bytes FROM items WHERE key = ?", key);
    return found && { version: found.version, bytes: new Uint8Array(found.bytes) };
  }

  async readHead(key: string): Promise<Versioned | undefined> {
    return this.#find(key);
  }

  async writeHead(key: string, { version, bytes }: Versioned): Promise<boolean> {
    const sql =
      version === 1
        ? "INSERT OR IGNORE INTO items (version, bytes, key) VALUES (?1, ?2, ?3)"
        : "UPDATE items SET version = ?1, bytes = ?2 WHERE key = ?3 AND version = ?1 - 1";
    const isWritten = this.#sqlite.transaction(() => this.#sqlite.run(sql, version, asBuffer(bytes), key)) === 1;
    await this.#sqlite.log.sync();
    return isWritten;
  }

  async read(keys: readonly string[]): Promise<Map<string, Uint8Array>> {
    const sql = "SELECT key, bytes FROM items WHERE key IN (SELECT value FROM json_each(?))";
    const found =
      keys.length === 0 ? [] : this.#sqlite.all<{ key: string; bytes: ArrayBuffer }>(sql, JSON.stringify(keys));
    return new Map(found.map(({ key, bytes }) => [key, new Uint8Array(bytes)]));
  }

  async write(items: readonly Item[]): Promise<void> {
    if (items.length === 0) return;
    this.#sqlite.transaction(() => {
      const rows = items.map(({ key, bytes, expiresAt = null }) => [key, asBuffer(bytes), expiresAt]);
      this.#sqlite.insert("INSERT OR REPLACE INTO items (key, bytes, expires_at)", rows);
      this.#sqlite.run("DELETE FROM items WHERE expires_at < ?", this.#now());
    });
  }

  async delete(keys: readonly string[]): Promise<void> {
    if (keys.length === 0) return;
    this.#sqlite.run("DELETE FROM items WHERE key IN (SELECT value FROM json_each(?))", JSON.stringify(keys));
  }

  async *list(prefix: string, after?: string): AsyncIterable<string[]> {
    const sql = `SELECT key FROM items WHERE key >= ? AND key < ? ORDER BY key LIMIT ${KEYS_PER_PAGE}`;
    for (let from: string | undefined = after === undefined ? prefix : `${after}\u0001`; from !== undefined; ) {
      const keys: string[] = this.#sqlite.all<{ key: string }>(sql, from, `${prefix}\u{10ffff}`).map(({ key }) => key);
      yield keys;
      from = keys.length < KEYS_PER_PAGE ? undefined : `${keys.at(-1)}\u0001`;
    }
  }
}
