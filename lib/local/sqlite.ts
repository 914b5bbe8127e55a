/** The embedded backend: one SQLite file a job, holding its items and its shard queue. */

import { mkdirSync, realpathSync } from "node:fs";
import { dirname } from "node:path";
import Database from "libsql";
import { StateError } from "../errors.ts";
import type { Backend } from "../job/ports.ts";
import { LogSync } from "./log-sync.ts";
import { SqliteQueue } from "./sqlite-queue.ts";
import { SqliteRows } from "./sqlite-rows.ts";
import { SqliteStore } from "./sqlite-store.ts";

const DATA_FORMAT = 1;

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS items (key TEXT PRIMARY KEY, version INTEGER, bytes BLOB NOT NULL, expires_at INTEGER);
  CREATE INDEX IF NOT EXISTS items_by_expiry ON items (expires_at) WHERE expires_at IS NOT NULL;
  CREATE TABLE IF NOT EXISTS messages (sequence INTEGER PRIMARY KEY AUTOINCREMENT, shard TEXT NOT NULL, sent_at INTEGER NOT NULL, body TEXT NOT NULL);
  PRAGMA user_version = ${DATA_FORMAT};
`;

const ROWS_PER_INSERT_MAX = 64;
const NO_LOG = { idle: async () => {}, sync: async () => {}, close() {} };

type Parameter = string | number | Buffer | null;

/** Parameters always go as an array: libsql aborts the process when given a lone Buffer. */
export class Sqlite {
  readonly #database: Database.Database;
  readonly #statements = new Map<string, Database.Statement>();
  readonly log: Pick<LogSync, "idle" | "sync" | "close">;

  constructor(file: string) {
    mkdirSync(dirname(file), { recursive: true });
    this.#database = new Database(file);
    this.#database.exec(
      "PRAGMA busy_timeout = 10000; PRAGMA page_size = 16384; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;",
    );
    // SQLite follows links, and puts its log beside the real file.
    this.log = file === ":memory:" ? NO_LOG : new LogSync(realpathSync(file));
    const [{ user_version: format }] = this.all<{ user_version: number }>("PRAGMA user_version");
    if (format > DATA_FORMAT)
      throw new StateError(`${file} is in format ${format}, and this Panewise reads ${DATA_FORMAT}. Upgrade Panewise.`);
    if (format < DATA_FORMAT) this.transaction(() => this.#database.exec(SCHEMA));
  }

  #prepared(sql: string): Database.Statement {
    const statement = this.#statements.get(sql) ?? this.#database.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.#prepared(sql).all(parameters) as Row[];
  }

  /** Returns how many rows it changed. */
  run(sql: string, ...parameters: Parameter[]): number {
    return this.#prepared(sql).run(parameters).changes;
  }

  /** `into` ends with the list of columns. A call into SQLite costs more than a small row, so several go in each. */
  insert(into: string, rows: readonly (readonly Parameter[])[]): void {
    for (let at = 0; at < rows.length; ) {
      // Powers of two keep the prepared statements few.
      const count = Math.min(ROWS_PER_INSERT_MAX, 2 ** Math.floor(Math.log2(rows.length - at)));
      const tuple = `(${rows[at].map(() => "?").join()})`;
      const parameters: Parameter[] = [];
      for (const end = at + count; at < end; at++) parameters.push(...rows[at]);
      this.#prepared(`${into} VALUES ${new Array(count).fill(tuple).join()}`).run(parameters);
    }
  }

  /** It is durable after the next `log.sync()`. The log is written in order, so every earlier one then is too. */
  transaction<T>(work: () => T): T {
    this.#database.exec("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.#database.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.#database.inTransaction) this.#database.exec("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    this.log.close();
    this.#database.close();
  }
}

export function sqliteBackend(file: string, now: () => number = Date.now): Backend {
  const sqlite = new Sqlite(file);
  const [store, queue] = [new SqliteStore(sqlite, now), new SqliteQueue(sqlite, now)];
  return {
    description: file,
    store,
    journalStore: store,
    shardQueue: queue,
    inbox: queue,
    backlog: () => queue.backlog(),
    openKeptRows: async () => new SqliteRows(sqlite, now),
    close: () => sqlite.close(),
  };
}
