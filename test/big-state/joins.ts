/** Joins and patterns whose work for one key outgrows an invocation. Rows with a negative `v` are a join's right side. */

import assert from "node:assert/strict";
import { PARTIAL_MATCHES_MAX } from "../../lib/limits.ts";
import { event, generate } from "./cases.ts";
import { Rig, type RigOptions } from "./rig.ts";

const BATCH_SIZE = 5000;
const TABLE = `CREATE TABLE t (k STRING, v BIGINT, ms BIGINT, ts AS TO_TIMESTAMP_LTZ(ms, 3), WATERMARK FOR ts AS ts - INTERVAL '1' SECOND);`;
const WITHIN_AN_HOUR = "AND b.ts BETWEEN a.ts AND a.ts + INTERVAL '1' HOUR";

/** Throws unless each pair comes exactly once. */
async function everyPair(bounds: string, lefts: number, rights: number, options: RigOptions) {
  const rig = new Rig(
    `${TABLE} SELECT a.v AS a, -1 - b.v AS b FROM t a JOIN t b ON a.k = b.k AND a.v >= 0 AND b.v < 0 ${bounds}`,
    options,
  );
  const seen = new Uint8Array(lefts * rights);
  rig.onResult = (body) => {
    const { a, b } = JSON.parse(body).row;
    if (seen[a * rights + b]++ !== 0) assert.fail(`${body} is a repeat, or is no pair`);
  };
  const events = await rig.load(
    generate(lefts + rights, (n) => event(0, n < lefts ? n : lefts - 1 - n, n)),
    BATCH_SIZE,
  );
  await rig.flush("now");
  assert.equal(seen.indexOf(0), -1, "a pair is missing");
  if (bounds)
    for await (const blobs of options.store.list("b/")) assert.deepEqual(blobs, [], "blobs outlive their rows");
  return { events, results: seen.length, ...rig.meter };
}

/** No row ends a match. Throws unless the limit is named, and the key matches again afterwards. */
async function endlessMatches(pattern: string, rows: number, options: RigOptions) {
  const rig = new Rig(
    `${TABLE} SELECT * FROM t MATCH_RECOGNIZE (PARTITION BY k ORDER BY ts MEASURES Z.v AS ending
      AFTER MATCH SKIP PAST LAST ROW PATTERN (${pattern} Z) DEFINE Z AS v < 0)`,
    options,
  );
  const [endings, reasons] = [[], []];
  rig.onResult = (body) => void endings.push(JSON.parse(body).row.ending);
  rig.onReject = (body) => void reasons.push(JSON.parse(body).reason);
  // The first ending may come just after the matches were dropped, but the second cannot.
  const events = await rig.load(
    generate(rows + 5, (n) => event(0, n === rows ? -1 : n === rows + 4 ? -2 : n, n)),
    BATCH_SIZE,
  );
  await rig.flush("now");
  assert(reasons.length > 0, "the limit was not reached");
  for (const reason of reasons) assert.match(reason, new RegExp(`over ${PARTIAL_MATCHES_MAX} partial matches`));
  assert.equal(endings.at(-1), -2);
  return { events, results: endings.length, rejects: reasons.length, ...rig.meter };
}

/** `scale` is 1 for the full size. */
export const JOIN_CASES = {
  "hot-regular-join": (scale: number, options: RigOptions) => everyPair("", 100_000 * scale, 2, options),
  "hot-interval-join": (scale: number, options: RigOptions) => everyPair(WITHIN_AN_HOUR, 100_000 * scale, 2, options),
  "multiplying-join"(scale: number, options: RigOptions) {
    const side = Math.round(700 * Math.sqrt(scale));
    return everyPair("", side, side, options);
  },
  "branching-pattern": (scale: number, options: RigOptions) => endlessMatches("A+? B+? C+?", 2000 * scale, options),
};

/** One more partial match with each row, so it takes over ten thousand rows to reach the limit, and has no small size. */
export const longPattern = (options: RigOptions) => endlessMatches("A+?", PARTIAL_MATCHES_MAX + 100, options);
