/** What the HTTP handlers share: the job's routes, JSON replies, and errors as application/problem+json. */

import { STATUS_CODES } from "node:http";
import type { MiddlewareObj } from "@middy/core";
import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from "aws-lambda";
import { excerpt, InputError, NotReadyError, StateError, TooLargeError } from "../lib/errors.ts";
import type { Service } from "../lib/job/service.ts";
import { OtherVersion } from "../lib/job/versions.ts";
import { BODY_BYTES_MAX } from "../lib/limits.ts";

/** Function URLs and HTTP APIs send the same event. */
export type Request = Pick<
  APIGatewayProxyEventV2,
  "rawPath" | "rawQueryString" | "headers" | "body" | "isBase64Encoded"
> & {
  readonly requestContext: { readonly http: { readonly method: string } };
  /** Set only by `serve`, for its page: the reply then has the text of each refused row. */
  readonly echo?: boolean;
  /** Set only by `serve`, in place of `body`. */
  readonly bytes?: Buffer;
};
export type Reply = APIGatewayProxyStructuredResultV2;

export class HttpError extends Error {
  override readonly name: string = "HttpError";
  readonly status: number;
  readonly extra: Readonly<Record<string, unknown>>;

  constructor(status: number, detail: string, extra: Readonly<Record<string, unknown>> = {}) {
    super(detail);
    this.status = status;
    this.extra = extra;
  }
}

export function checkBodySize(bytes: number): void {
  if (bytes > BODY_BYTES_MAX)
    throw new HttpError(413, `The body is over ${BODY_BYTES_MAX >> 20} MB. Send it in smaller parts.`);
}

export function reply(statusCode: number, json: string): Reply {
  return { statusCode, headers: { "content-type": "application/json", "cache-control": "no-store" }, body: json };
}

export function problemReply({ status, message: detail, extra }: HttpError): Reply {
  const headers = {
    "content-type": "application/problem+json",
    ...(status === 503 && { "retry-after": "1" }),
    ...(status === 405 && { allow: String(extra.allow) }),
  };
  return {
    statusCode: status,
    headers,
    body: JSON.stringify({ type: "about:blank", title: STATUS_CODES[status], status, detail, ...extra }),
  };
}

export function bodyOf({ bytes, body = "", isBase64Encoded }: Request): Buffer {
  return bytes ?? Buffer.from(body, isBase64Encoded ? "base64" : "utf8");
}

/** The job and the action in `/jobs/{job}/{action}`. An API Gateway stage or base path may come before it. */
export function parseRoute(path: string): { job: string; action: string } | undefined {
  const [, job, action = ""] = /\/jobs\/([^/]+)(?:\/([^/]+))?\/?$/.exec(path) ?? [];
  try {
    return job === undefined ? undefined : { job: decodeURIComponent(job), action };
  } catch {
    return undefined;
  }
}

/** Which of a handler's actions the request is for. */
export function actionOf<Action extends string>(
  request: Request,
  { plan }: Service,
  method: string,
  actions: readonly Action[],
): Action {
  const route = parseRoute(request.rawPath);
  const action = actions.find((known) => known === route?.action);
  if (action === undefined || route?.job !== plan.name) {
    const routes = actions.map((known) => `${method} /jobs/${plan.name}${known && `/${known}`}`).join(", ");
    throw new HttpError(404, `There is nothing at ${excerpt(request.rawPath)}. This URL serves: ${routes}.`);
  }
  if (request.requestContext.http.method !== method) throw new HttpError(405, `Use ${method} here.`, { allow: method });
  return action;
}

/** The table or the sink that a request's query names. A job that has one need not be told. */
export function chosen<Part extends { readonly name: string }>(
  { rawQueryString }: Request,
  parameter: "table" | "sink",
  parts: readonly Part[],
): Part {
  const name = new URLSearchParams(rawQueryString).get(parameter);
  const found = name === null && parts.length === 1 ? parts[0] : parts.find((part) => part.name === name);
  if (found) return found;
  const names = parts.map((part) => part.name);
  const fault = name === null ? `This job has several ${parameter}s` : `This job has no ${parameter} ${excerpt(name)}`;
  throw new HttpError(400, `${fault}. Add ?${parameter}= with one of: ${names.join(", ")}.`, {
    [`${parameter}s`]: names,
  });
}

/** Turns an error into a reply that says what to do next. An event that is not HTTP keeps its error. */
export function problems<Event extends object, Result>({ telemetry }: Service): MiddlewareObj<Event, Result | Reply> {
  return {
    onError({ event, error }) {
      if (!("requestContext" in event)) return undefined;
      if (error instanceof HttpError) return problemReply(error);
      if (error instanceof InputError)
        return problemReply(new HttpError(error instanceof TooLargeError ? 413 : 400, error.message));
      if (error instanceof NotReadyError) return problemReply(new HttpError(503, error.message));
      telemetry.error("A request failed", error);
      if (error instanceof OtherVersion) return problemReply(new HttpError(503, error.message));
      if (error instanceof StateError) return problemReply(new HttpError(500, error.message));
      return problemReply(
        new HttpError(503, "A service behind this one failed. Try again, with the same Idempotency-Key."),
      );
    },
  };
}
