/** What the construct and the deployed functions agree on. */

export const VARIABLES = {
  /** Names one deployed job in logs, and is the one dimension of its metrics. */
  deployment: "POWERTOOLS_SERVICE_NAME",
  spreadOver: "PANEWISE_SPREAD_OVER",
  shards: "PANEWISE_SHARDS",
  table: "PANEWISE_TABLE",
  resultsTable: "PANEWISE_RESULTS_TABLE",
  archive: "PANEWISE_ARCHIVE",
  buffer: "PANEWISE_BUFFER",
  shardQueue: "PANEWISE_SHARD_QUEUE_URL",
  sinkQueue: "PANEWISE_SINK_QUEUE_URL",
  rejectsQueue: "PANEWISE_REJECTS_QUEUE_URL",
  wakeQueue: "PANEWISE_WAKE_QUEUE_URL",
  objectQueue: "PANEWISE_OBJECT_QUEUE_URL",
  inputTable: "PANEWISE_INPUT_TABLE",
} as const;

export const METRICS_NAMESPACE = "Panewise";

/** Holds the address of a sink's own target: a queue's URL, an ARN, or a bucket and a prefix. */
export const targetVariable = (place: number): string => `PANEWISE_TARGET_${place}`;

export const variable = (name: keyof typeof VARIABLES): string => required(VARIABLES[name]);
export const targetAddress = (place: number): string => required(targetVariable(place));

/** Nothing has a default, so a function that lacks a variable fails as it starts. */
function required(name: string): string {
  const value = process.env[name];
  if (value) return value;
  throw new Error(`The environment variable ${name} is not set. Deploy the stack again to restore it.`);
}

/** The table that an input feeds. Undefined for the construct's `input`, which feeds a job's only table. */
export function inputTable(): string | undefined {
  const escaped = process.env[VARIABLES.inputTable];
  return escaped && decodeURIComponent(escaped);
}
