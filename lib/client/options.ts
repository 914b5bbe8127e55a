export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string | undefined;
}

export interface SigningOptions {
  /** Default: the AWS SDK's chain (environment, profile, role). A function is called for each request. */
  readonly credentials?: AwsCredentials | (() => Promise<AwsCredentials>) | undefined;
  /** Default: the one in the URL, or else `AWS_REGION`. */
  readonly region?: string | undefined;
  /** Default: `lambda` for a Function URL, or else `execute-api`. */
  readonly service?: "lambda" | "execute-api" | undefined;
}

export interface ReadOptions {
  /** Columns whose numbers are always given as text, as money should be. */
  readonly asText?: readonly string[] | undefined;
}

export interface ClientOptions extends ReadOptions {
  /** The job's name: its file's, without the extension. */
  readonly job: string;
  /** One base URL, or a deployed job's own. Give only those that you use. */
  readonly url: string | { readonly ingest?: string; readonly flush?: string; readonly query?: string };
  /**
   * Requests to a Function URL or API Gateway are signed with SigV4, unless `headers` has an Authorization.
   * Options here turn signing on for any URL, and false turns it off.
   */
  readonly signing?: SigningOptions | false | undefined;
  /** Added to every request. A function is called for each, so that it can renew a token. */
  readonly headers?: Readonly<Record<string, string>> | (() => Promise<Readonly<Record<string, string>>>) | undefined;
  /** How long to keep retrying one request. Default: 60 seconds. */
  readonly retryForMs?: number | undefined;
}

export interface CallOptions {
  readonly signal?: AbortSignal | undefined;
}

export interface WindowsOptions extends CallOptions {
  /** Needed only when the job has several. */
  readonly sink?: string | undefined;
}

export type KeyPart = string | number | bigint | boolean | Date | null;

export interface RowsOptions extends WindowsOptions {
  /** In the order of GROUP BY. It may stop short: `["acme"]` gives every model of that customer. */
  readonly key?: readonly KeyPart[] | undefined;
  /** `from <= window start < until` */
  readonly from?: Date | undefined;
  readonly until?: Date | undefined;
  /** Adds the open windows so far, with kind `early`. */
  readonly open?: boolean | undefined;
}

export interface SendOptions extends CallOptions {
  /** Needed only when the job has several. */
  readonly table?: string | undefined;
  /** The same events, in the same order, under the same key count once for 24 hours. Default: a random key. */
  readonly idempotencyKey?: string | undefined;
  /** Whose watermark these events move. */
  readonly source?: string | undefined;
}

export interface FlushOptions extends CallOptions {
  /** Raises the watermark to this time, so events before it become late. */
  readonly until?: Date | "now" | undefined;
}

export interface RecomputeOptions extends CallOptions {
  readonly from: Date;
}

export interface EventsOptions extends CallOptions {
  /** Needed only when the job has several. */
  readonly table?: string | undefined;
  /** `from <= event time < until` */
  readonly from?: Date | undefined;
  readonly until?: Date | undefined;
}
