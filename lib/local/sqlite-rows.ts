import type { KeptRange, KeptRow, KeptRows } from "../job/kept-rows.ts";
import type { Sqlite } from "./sqlite.ts";

interface Stored extends Omit<KeptRow, "byKey" | "byTime" | "expiresAt" | "end" | "checked"> {
  readonly window_end: number | null;
  readonly checked: number | null;
  readonly pk: string;
  readonly sk: string;
  readonly time_pk: string;
  readonly time_sk: string;
  readonly expires_at: number | null;
}

const SCHEMA = [
  `CREATE TABLE IF NOT EXISTS results (
    pk TEXT NOT NULL, sk TEXT NOT NULL, time_pk TEXT NOT NULL, time_sk TEXT NOT NULL, id TEXT NOT NULL, key TEXT NOT NULL,
    job TEXT NOT NULL, sink TEXT NOT NULL, kind TEXT NOT NULL, revision INTEGER NOT NULL, row TEXT NOT NULL,
    expires_at INTEGER, window_end INTEGER, checked INTEGER, PRIMARY KEY (pk, sk))`,
  "CREATE INDEX IF NOT EXISTS results_by_time ON results (time_pk, time_sk)",
  "CREATE INDEX IF NOT EXISTS results_by_expiry ON results (expires_at) WHERE expires_at IS NOT NULL",
];
const PUT = `INSERT OR REPLACE INTO results SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14
  WHERE NOT EXISTS (SELECT 1 FROM results WHERE pk = ?1 AND sk = ?2 AND (revision > ?10 OR revision = ?10 AND ?14 IS NULL))`;

/** A write is durable by the time that the head which records its delivery is, since both are in one log. */
export class SqliteRows implements KeptRows {
  readonly #sqlite: Sqlite;
  readonly #now: () => number;

  constructor(sqlite: Sqlite, now: () => number) {
    this.#sqlite = sqlite;
    this.#now = now;
    sqlite.transaction(() => SCHEMA.map((statement) => sqlite.run(statement)));
  }

  async put(rows: readonly KeptRow[]): Promise<void> {
    if (rows.length === 0) return;
    this.#sqlite.transaction(() => {
      for (const { byKey, byTime, id, key, job, sink, kind, revision, row, end, checked = null, expiresAt } of rows) {
        const places = [byKey.partition, byKey.position, byTime.partition, byTime.position];
        this.#sqlite.run(
          PUT,
          ...places,
          id,
          key,
          job,
          sink,
          kind,
          revision,
          row,
          Number.isFinite(expiresAt) ? expiresAt : null,
          end,
          checked,
        );
      }
      this.#sqlite.run("DELETE FROM results WHERE expires_at < ?", this.#now());
    });
  }

  async read({ order, partition, first, last, limit }: KeptRange): Promise<{ rows: KeptRow[]; hasMore: boolean }> {
    const [pk, sk] = order === "byKey" ? ["pk", "sk"] : ["time_pk", "time_sk"];
    const sql = `SELECT * FROM results WHERE ${pk} = ? AND ${sk} BETWEEN ? AND ? ORDER BY ${sk} LIMIT ?`;
    const rows = this.#sqlite.all<Stored>(sql, partition, first, last, limit).map(rowOf);
    return { rows, hasMore: rows.length === limit };
  }
}

function rowOf({ pk, sk, time_pk, time_sk, expires_at, window_end, checked, ...fields }: Stored): KeptRow {
  return {
    ...fields,
    end: window_end,
    checked: checked ?? undefined,
    byKey: { partition: pk, position: sk },
    byTime: { partition: time_pk, position: time_sk },
    expiresAt: expires_at ?? Number.POSITIVE_INFINITY,
  };
}
