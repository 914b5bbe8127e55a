/** `panewise/client`: for those who send events to a job, and those who consume its results. */

export type { Job } from "../builder/job.ts";
export type { Counters } from "../engine/counters.ts";
export type { SourceStatus, Status } from "../query/status-reply.ts";
export { type Client, createClient, type RejectedEvent, type SendResult } from "./client.ts";
export { ClientError } from "./error.ts";
export { parseReject, parseResult, type RejectMessage, type ResultMessage } from "./messages.ts";
export type {
  AwsCredentials,
  CallOptions,
  ClientOptions,
  EventsOptions,
  FlushOptions,
  KeyPart,
  ReadOptions,
  RecomputeOptions,
  RowsOptions,
  SendOptions,
  SigningOptions,
  WindowsOptions,
} from "./options.ts";
