/** The HTTP side of `serve`: turns requests into the events that a Function URL would send. */

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type Server } from "node:http";
import { checkBodySize, HttpError, parseRoute, problemReply, type Reply, reply } from "../../functions/http.ts";
import { excerpt, InputError, messageOf } from "../errors.ts";
import { BODY_BYTES_MAX } from "../limits.ts";
import { packageFile } from "../load/package-file.ts";
import type { JournalPage } from "./journal.ts";
import { outlineOf } from "./outline.ts";
import type { ServedJob } from "./served-job.ts";

export const LOOPBACK = "127.0.0.1";
const OWN_HOST = /^(127\.0\.0\.1|localhost)(:\d+)?$/i;
/** The page shows users' text, so nothing but its own files may run, and no markup may be made from a string. */
const SAFETY_HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  "cross-origin-resource-policy": "same-origin",
  "x-content-type-options": "nosniff",
};
const PAGE_FILES = new Map([
  ["/", ["index.html", "text/html"]],
  ["/page.js", ["page.js", "text/javascript"]],
  ["/page.css", ["page.css", "text/css"]],
  ["/icon.svg", ["icon.svg", "image/svg+xml"]],
]);
const ACTIONS = ["", "events", "flush", "recompute", "windows", "rows", "results", "rejects"];

export async function listen(jobs: readonly ServedJob[], port: number): Promise<Server> {
  // By this the page knows that the server was started again, and that what it has read may no longer hold.
  const ownHeaders = Object.entries({ ...SAFETY_HEADERS, "panewise-instance": randomUUID() }).flat();
  const server = createServer(async (request, response) => {
    const { statusCode = 200, headers = {}, body } = await route(jobs, request).catch(replyToError);
    const all = ownHeaders.concat("content-length", String(Buffer.byteLength(body ?? "")));
    for (const [name, value] of Object.entries(headers)) all.push(name, String(value));
    response.writeHead(statusCode, all).end(body);
  });
  // A script that reuses its connection just as the server drops it would see a reset.
  server.keepAliveTimeout = 0;
  await once(server.listen(port, LOOPBACK), "listening");
  return server;
}

function replyToError(error: unknown): Reply {
  if (error instanceof HttpError) return problemReply(error);
  return problemReply(new HttpError(error instanceof InputError ? 400 : 503, messageOf(error)));
}

async function route(jobs: readonly ServedJob[], request: IncomingMessage): Promise<Reply> {
  checkCaller(request);
  const { method = "GET", url = "/" } = request;
  const queryAt = url.indexOf("?");
  const [rawPath, rawQueryString] = queryAt < 0 ? [url, ""] : [url.slice(0, queryAt), url.slice(queryAt + 1)];
  const onlyGet = (): void => {
    if (method !== "GET") throw new HttpError(405, "Use GET here.", { allow: "GET" });
  };
  const file = PAGE_FILES.get(rawPath);
  if (file || /^\/jobs\/?$/.test(rawPath)) {
    onlyGet();
    return file ? pageFile(file) : reply(200, JSON.stringify({ jobs: jobs.map(({ plan }) => outlineOf(plan)) }));
  }
  const target = /^\/jobs(\/[^/]+){1,2}\/?$/.test(rawPath) ? parseRoute(rawPath) : undefined;
  const job = jobs.find(({ plan }) => plan.name === target?.job);
  if (!target || !job) {
    throw new HttpError(
      404,
      `There is nothing at ${excerpt(rawPath)}. The jobs are: ${jobs.map(({ plan }) => `/jobs/${plan.name}`).join(", ")}.`,
    );
  }
  const { action } = target;
  if (!ACTIONS.includes(action))
    throw new HttpError(404, `A job has no ${excerpt(action)}. It has: ${ACTIONS.slice(1).join(", ")}.`);
  if (action === "results" || action === "rejects") {
    onlyGet();
    const { bodies, next } = await readJournal(job, action, new URLSearchParams(rawQueryString));
    return reply(200, `{"${action}":[${bodies.join(",")}],"next":"${next}"}`);
  }
  const headers = request.headers as Record<string, string>;
  return job.host.request(action, {
    rawPath,
    rawQueryString,
    headers,
    bytes: await readBody(request),
    isBase64Encoded: false,
    requestContext: { http: { method } },
    echo: headers["panewise-echo"] === "true",
  });
}

async function readJournal(job: ServedJob, list: "results" | "rejects", query: URLSearchParams): Promise<JournalPage> {
  const [after, before] = [query.get("after"), query.get("before")];
  if (before !== null && after !== null) throw new InputError("Give `after` or `before`, not both.");
  if (before !== null) return job[list].readBefore(before);
  await job.host.caughtUp();
  return job[list].read(after);
}

async function pageFile([name, type]: readonly string[]): Promise<Reply> {
  const headers = { "content-type": `${type}; charset=utf-8`, "cache-control": "no-cache" };
  return { statusCode: 200, headers, body: await readFile(packageFile(`dist/page/${name}`), "utf8") };
}

/** Any web page can send to loopback, and with DNS rebinding read from it. Only our own may. */
function checkCaller({ headers: { host = "", origin } }: IncomingMessage): void {
  if (!OWN_HOST.test(host))
    throw new HttpError(403, `This server answers only as ${LOOPBACK} or localhost, not ${excerpt(host)}.`);
  if (origin !== undefined && origin !== `http://${host}`)
    throw new HttpError(403, `Requests from the web origin ${excerpt(origin)} are refused.`);
}

/** A body that is too large is read to its end but not kept, so that the client gets the reply. */
function readBody(request: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  request.on("data", (chunk: Buffer) => {
    bytes += chunk.length;
    if (bytes <= BODY_BYTES_MAX) chunks.push(chunk);
  });
  return new Promise((resolve, reject) => request.on("end", resolve).on("error", reject)).then(() => {
    checkBodySize(bytes);
    return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
  });
}
