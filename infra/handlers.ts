/** The files of functions/lambda that become functions. The build puts each, with its libraries, in dist/lambda. */
export const HANDLERS = [
  "ingest",
  "aggregate",
  "flush",
  "sweep",
  "query",
  "consume",
  "consume-stream",
  "consume-logs",
  "consume-bucket",
  "consume-buffer",
  "guard",
] as const;

export type HandlerName = (typeof HANDLERS)[number];

/** What the built handlers import the parts by that a job may not need. Each job's bundle says which file each one is. */
export const OPTIONAL_IMPORT = "panewise-optional";
export const REGEX_IMPORT = "panewise-regex";

/** The files of functions/lambda/extras that each handler may be given. They are built with it, to share its SDK. */
export const EXTRAS = {
  aggregate: ["kept-rows", "queue", "topic", "event-bus", "bucket", "archive"],
  query: ["kept-rows", "archive"],
  ingest: ["archive", "buffer"],
  flush: ["buffer"],
  "consume-buffer": ["archive"],
  consume: ["archive"],
  "consume-stream": ["archive"],
  "consume-logs": ["archive"],
  "consume-bucket": ["archive"],
} as const satisfies { readonly [Name in HandlerName]?: readonly string[] };

export type ExtraName = (typeof EXTRAS)[keyof typeof EXTRAS][number];
