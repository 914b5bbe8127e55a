/** A job that uses what lies beside the table: the archive, kept results and the buffer. Its panes have a book of keys. */

import { planSql } from "../../lib/sql/script.ts";
import { Resumable } from "./stream.ts";

export const SIDE_PLAN = planSql(
  `SET 'panewise.archive' = 'forever'; SET 'panewise.keep-results' = 'forever'; SET 'panewise.seal' = 'true';
  CREATE TABLE t (k STRING, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
  SELECT window_end, k, SUM(v) AS total
  FROM TABLE(HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '10' SECOND, INTERVAL '20' SECOND)) GROUP BY window_start, window_end, k`,
  "side-stores",
);

/** One a second. The last is still in the buffer when the copy is taken, and a flush is behind it. */
export const SIDE_BATCHES = Array.from({ length: 25 }, (_, second) =>
  Array.from({ length: 80 }, (_, n) =>
    JSON.stringify({
      k: `customer-${((n + second) % 90) ** 3 % 10_007}`,
      v: n * second,
      ts: `2024-01-01 00:00:${String(second).padStart(2, "0")}`,
    }),
  ).join("\n"),
);

export class Buffering extends Resumable {
  /** While it is given, requests go here, in base64. */
  buffered: string[] | undefined;

  override service() {
    const put = async (_, bytes) => void this.buffered.push(Buffer.from(bytes).toString("base64"));
    const buffer = this.buffered && { put, putInEveryShard: (records) => put("", records(1)[0]) };
    return { ...super.service(), buffer };
  }
}
