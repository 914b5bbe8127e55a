import { type Archive, nameAt } from "../job/archive.ts";
import { asBuffer } from "../state/bytes.ts";
import { Sqlite } from "./sqlite.ts";

const NAMES_PER_LIST = 1000;

/** A file of its own, so that the job's state can be put back from a backup and then catch up. */
export function sqliteArchive(file: string, keepMs: number, now: () => number = Date.now): Archive & { close(): void } {
  const sqlite = new Sqlite(file);
  const expired = (): string => nameAt(now() - keepMs);
  return {
    async put(name, bytes) {
      sqlite.transaction(() => {
        sqlite.run("INSERT INTO items (key, bytes) VALUES (?, ?)", name, asBuffer(bytes));
        sqlite.run("DELETE FROM items WHERE key < ?", expired());
      });
      await sqlite.log.sync();
    },
    async get(name) {
      const [found] = sqlite.all<{ bytes: ArrayBuffer }>("SELECT bytes FROM items WHERE key = ?", name);
      return found && new Uint8Array(found.bytes);
    },
    async list(after) {
      const sql = `SELECT key FROM items WHERE key > ? AND key >= ? ORDER BY key LIMIT ${NAMES_PER_LIST}`;
      return sqlite.all<{ key: string }>(sql, after, expired()).map(({ key }) => key);
    },
    close: () => sqlite.close(),
  };
}
