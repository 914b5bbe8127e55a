/** Requests to one job: each is addressed, signed, and retried until it has a reply that another try would not change. */

import { setTimeout as sleep } from "node:timers/promises";
import { excerpt, messageOf } from "../errors.ts";
import { ClientError } from "./error.ts";
import type { CallOptions, ClientOptions } from "./options.ts";
import { isAws, Signer } from "./signing.ts";

interface Call extends CallOptions {
  readonly to: "ingest" | "flush" | "query";
  /** What follows `/jobs/{job}`. */
  readonly path: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: Uint8Array<ArrayBuffer>;
}

interface Answer {
  readonly url: string;
  readonly status: number;
  readonly text: string;
}

const RETRIED = [408, 429, 502, 503, 504];
const RETRY_FOR_MS = 60_000;
const [PAUSE_MS_MIN, PAUSE_MS_MAX] = [100, 5000];
/** A little over API Gateway's own timeout. */
const REPLY_WAIT_MS = 35_000;

export class Connection {
  readonly #options: ClientOptions;
  readonly #signer: Signer;
  readonly #onRetry: (failure: ClientError) => void;

  /** `onRetry` may throw, to give up. */
  constructor(options: ClientOptions, onRetry: (failure: ClientError) => void = () => {}) {
    this.#options = options;
    this.#signer = new Signer(options.signing || {});
    this.#onRetry = onRetry;
  }

  /** The text of a successful reply. */
  async read(call: Call): Promise<string> {
    const answer = await this.request(call);
    if (answer.status >= 300) throw refusal(answer);
    if (replyFields(answer) === undefined) throw strangeReply(answer);
    return answer.text;
  }

  async request(call: Call): Promise<Answer> {
    const giveUpAt = Date.now() + (this.#options.retryForMs ?? RETRY_FOR_MS);
    for (let pauseMs = PAUSE_MS_MIN; ; pauseMs = Math.min(2 * pauseMs, PAUSE_MS_MAX)) {
      const outcome = await this.#attempt(call);
      if (!("failure" in outcome)) return outcome;
      const waitMs = Math.max(outcome.retryAfterMs, pauseMs * (0.5 + Math.random() / 2));
      if (Date.now() + waitMs >= giveUpAt) throw outcome.failure;
      this.#onRetry(outcome.failure);
      await sleep(waitMs, undefined, { signal: call.signal }).catch(() => call.signal?.throwIfAborted());
    }
  }

  async #attempt(call: Call): Promise<Answer | { failure: ClientError; retryAfterMs: number }> {
    const { body, signal } = call;
    const [url, method] = [this.#urlOf(call), body ? "POST" : "GET"];
    const { headers: extra, signing } = this.#options;
    const given = new Headers(typeof extra === "function" ? await extra() : extra);
    const plain = { ...Object.fromEntries(given), ...call.headers };
    const signs = signing ?? (isAws(url) && !given.has("authorization"));
    const headers = signs ? await this.#signer.sign({ method, url, headers: plain, body }) : plain;
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(new Error(`waited ${REPLY_WAIT_MS / 1000} s`)), REPLY_WAIT_MS);
    const either = signal ? AbortSignal.any([signal, late.signal]) : late.signal;
    try {
      // A redirect would take the signature or the token to another address.
      const response = await fetch(url, { method, headers, body, redirect: "manual", signal: either });
      const answer = { url: url.origin + url.pathname, status: response.status, text: await response.text() };
      if (!isPassing(answer)) return answer;
      return { failure: refusal(answer), retryAfterMs: 1000 * Number(response.headers.get("retry-after")) || 0 };
    } catch (error) {
      signal?.throwIfAborted();
      const cause = (error as Error).cause ?? error;
      const why = messageOf(cause) || (cause as NodeJS.ErrnoException).code;
      return {
        failure: new ClientError(`No reply from ${url.origin} (${why}).`, undefined, { cause }),
        retryAfterMs: 0,
      };
    } finally {
      clearTimeout(timer);
    }
  }

  #urlOf({ to, path }: Call): URL {
    const { url, job } = this.#options;
    const base = typeof url === "string" ? url : url?.[to];
    if (base === undefined) throw new ClientError(`This call needs the job's ${to} URL. Give \`url.${to}\`.`);
    if (!/^https?:\/\/[^/?#@]+(\/[^?#]*)?$/.test(base) || !URL.canParse(base))
      throw new ClientError("The URL must be a base such as http://127.0.0.1:7263, with no query or password.");
    return new URL(`${base.replace(/\/+$/, "")}/jobs/${encodeURIComponent(job)}${path}`);
  }
}

/** A gateway answers 500 when its function is throttled. Panewise's own 500 has a `detail`, and would come again. */
function isPassing(answer: Answer): boolean {
  return RETRIED.includes(answer.status) || (answer.status === 500 && replyFields(answer)?.detail === undefined);
}

/** Undefined unless the reply is a JSON object. A gateway's may be anything. */
export function replyFields({ text }: Answer): Readonly<Record<string, unknown>> | undefined {
  try {
    return text.trimStart().startsWith("{") ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

export function refusal(answer: Answer): ClientError {
  const { detail, message, Message } = replyFields(answer) ?? {};
  const needsGrant = detail === undefined && (answer.status === 401 || answer.status === 403);
  const hint = needsGrant ? " Check the caller's credentials, and that it was granted this URL." : "";
  const said = detail ?? excerpt(String(message ?? Message ?? answer.text));
  return new ClientError(`${answer.url} answered ${answer.status}: ${said}${hint}`, answer.status);
}

export function strangeReply({ url, status, text }: Answer): ClientError {
  return new ClientError(`${url} answered ${excerpt(text)}, which is not a reply of Panewise. Check the URL.`, status);
}
