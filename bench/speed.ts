/** `run` and `serve` against DuckDB and Flink. */

import { Digest } from "./digest.ts";
import {
  duckDbRows,
  type Files,
  filesFor,
  HAS_FLINK,
  type Timed,
  timeDuckDb,
  timeFlink,
  timePanewise,
} from "./peers.ts";
import { atLeast, atMost, type Figure, median, whole } from "./report.ts";
import { timeBatches } from "./serve.ts";
import { REFERENCE, VARIATIONS } from "./workloads.ts";

export const EVENTS = 2_000_000;
const SERVE_BATCHES = [1000, 5000];
/** Times within 15% of each other are a tie on a shared machine. */
const LEVEL = 0.85;
/** The variations on which `run` should be level with DuckDB. */
const RACED = ["15 fields, 3 used", "100,000 keys"];
/** Seconds for one workload. */
export interface Race {
  readonly name: string;
  readonly panewise: number;
  readonly duckdb: number;
  readonly flink: number | undefined;
}

/** Checks the rows, then takes turns, so that a slow spell of the machine falls on both. */
async function race(files: Files, rounds: number, parallelisms: readonly number[]): Promise<Race & { rows: Digest }> {
  const { name } = files.workload;
  const rows = await duckDbRows(files);
  timePanewise(files);
  (await Digest.ofFile(files.output)).mustEqual(rows, name);
  const times = Array.from({ length: rounds }, () => [timePanewise(files).seconds, timeDuckDb(files).seconds]);
  const [panewise, duckdb] = [0, 1].map((side) => median(times.map((round) => round[side])));
  const flink = HAS_FLINK
    ? Math.min(...parallelisms.map((parallelism) => timeFlink(files, parallelism, rows.rows)))
    : undefined;
  return { name, panewise, duckdb, flink, rows };
}

function againstDuckDb(name: string, { panewise, duckdb }: Race, least: number | undefined): Figure {
  return {
    name,
    measured: `${panewise.toFixed(2)} s, DuckDB ${duckdb.toFixed(2)} s: ${(duckdb / panewise).toFixed(2)}x`,
    ...(least !== undefined && { target: atLeast(duckdb / panewise, least) }),
  };
}

function againstFlink(name: string, seconds: number, flink: number | undefined, least: number): Figure {
  if (flink === undefined)
    return { name, measured: `${seconds.toFixed(2)} s (set FLINK_PYTHON to compare with Flink)` };
  return {
    name,
    measured: `${seconds.toFixed(2)} s, Flink ${flink.toFixed(1)} s: ${(flink / seconds).toFixed(1)}x`,
    target: atLeast(flink / seconds, least),
  };
}

export async function* reference(races: Race[]): AsyncIterable<Figure> {
  const files = filesFor(REFERENCE, EVENTS);
  const result = await race(files, 15, [1, 2]);
  const { panewise, flink, rows } = result;
  races.push(result);
  yield againstDuckDb(`run, ${whole(rows.rows)} rows`, result, 1.25);
  yield againstFlink("run", panewise, flink, 8);
  for (const size of SERVE_BATCHES) {
    const { seconds, floor } = await timeBatches(files, EVENTS, size, rows);
    yield againstFlink(`serve, batches of ${whole(size)}`, seconds, flink, 2);
    yield { name: "a bare server that only syncs them", measured: `${floor.toFixed(2)} s` };
  }
}

export async function* variations(races: Race[]): AsyncIterable<Figure> {
  for (const workload of VARIATIONS) {
    const isRaced = RACED.includes(workload.name);
    const result = await race(filesFor(workload, EVENTS), isRaced ? 5 : 1, [2]);
    races.push(result);
    yield againstDuckDb(`run, ${workload.name}`, result, isRaced ? LEVEL : undefined);
    yield againstFlink(`run, ${workload.name}`, result.panewise, result.flink, 3);
  }
}

export async function* scale(): AsyncIterable<Figure> {
  const runs: Timed[] = [];
  for (const events of [EVENTS, 10 * EVENTS]) {
    const files = filesFor(REFERENCE, events);
    const rows = await duckDbRows(files);
    runs.push(timePanewise(files));
    (await Digest.ofFile(files.output)).mustEqual(rows, `${events} events`);
  }
  const [small, large] = runs;
  const ratio = large.seconds / small.seconds;
  yield {
    name: "ten times the events, time",
    measured: `${large.seconds.toFixed(1)} s: ${ratio.toFixed(1)}x`,
    target: atMost(ratio, 11),
  };
  yield {
    name: "ten times the events, peak memory",
    measured: `${whole(small.megabytes)} MB, then ${whole(large.megabytes)} MB`,
    target: atMost(large.megabytes, 250, " MB"),
  };
}
