import { MINUTE } from "../../lib/time/calendar.ts";
import { event, generate, hop, SESSIONS } from "./cases.ts";
import { Rig, type RigOptions } from "./rig.ts";

const BATCH_SIZE = 500;

/** Each takes enough batches that one merge of most of the state, which is rare and dear, does not decide the mean. */
export const COST_JOBS = {
  hop: { sql: hop(5 * MINUTE, 10 * MINUTE), batches: 600 },
  session: { sql: SESSIONS, batches: 600 },
};

/** The mean DynamoDB units of a batch that closes no window, with random keys from among `keys` live ones. */
export async function costOfBatch({ sql, batches }, keys: number, options: RigOptions) {
  const rig = new Rig(sql, options);
  const firstEvents = generate(keys, (n) => event(n, 1, 0));
  await rig.load(firstEvents, 5000);
  const before = { ...rig.meter };
  let seed = 1;
  const randomKey = () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % keys;
  };
  const laterEvents = generate(batches * BATCH_SIZE, (n) => event(randomKey(), n % 100, n >> 2));
  await rig.load(laterEvents, BATCH_SIZE);
  return {
    reads: (rig.meter.readUnits - before.readUnits) / batches,
    writes: (rig.meter.writeUnits - before.writeUnits) / batches,
  };
}

const hotKeyJob = (aggregate: string, window: string, settings = "") => `${settings}
  CREATE TABLE t (k STRING, v BIGINT, ms BIGINT, ts AS TO_TIMESTAMP_LTZ(ms, 3), WATERMARK FOR ts AS ts);
  SELECT k, ${aggregate} FROM t GROUP BY k, ${window}(ts, INTERVAL '1' HOUR)`;
const LATENESS = "SET 'table.exec.emit.late-fire.enabled' = 'true'; SET 'table.exec.emit.allow-lateness' = '1 d';";
const [DISTINCT, LISTAGG] = ["COUNT(DISTINCT MD5(CAST(v AS STRING)))", "CHAR_LENGTH(LISTAGG(MD5(CAST(v AS STRING))))"];

export const HOT_KEY_JOBS = {
  "distinct-session": hotKeyJob(DISTINCT, "SESSION"),
  "listagg-session": hotKeyJob(LISTAGG, "SESSION"),
  "distinct-lateness": hotKeyJob(DISTINCT, "TUMBLE", LATENESS),
  "listagg-lateness": hotKeyJob(LISTAGG, "TUMBLE", LATENESS),
};

/** The mean units of the batches that grow one key to so many values, with every merge on the way. */
export async function costOfHotKey(sql: string, values: number, options: RigOptions) {
  const [rig, batches] = [new Rig(sql, options), values / BATCH_SIZE];
  await rig.load(
    generate(values, (n) => event(0, n, 0)),
    BATCH_SIZE,
  );
  return { reads: rig.meter.readUnits / batches, writes: rig.meter.writeUnits / batches };
}
