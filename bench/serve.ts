/** `serve` on the embedded store, which syncs each request to disk before its reply. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { request } from "node:http";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { Digest } from "./digest.ts";
import { CLI, duckDbRows, type Files, filesFor } from "./peers.ts";
import { atLeast, type Figure, whole } from "./report.ts";
import { batchesOf, REFERENCE } from "./workloads.ts";

const CLIENTS = 64;
const SMALL_REQUESTS = 50_000;

/** It only reads each request and answers it. */
const BARE_SERVER = `const server = require("node:http").createServer((request, response) =>
  request.resume().on("end", () => response.writeHead(202, { "content-length": 2 }).end("{}")));
server.listen(0, "127.0.0.1", () => console.log("http://127.0.0.1:" + server.address().port));`;

/** It only appends each body to a file, and syncs that before it answers. */
const SYNCING_SERVER = `const fs = require("node:fs"), file = fs.openSync(process.argv[1], "w");
const server = require("node:http").createServer((request, response) =>
  request.on("data", (chunk) => fs.writeSync(file, chunk)).on("end", () => fs.fdatasync(file, () => response.end("{}"))));
server.listen(0, "127.0.0.1", () => console.log("http://127.0.0.1:" + server.address().port));`;

async function withServer<T>(args: readonly string[], work: (url: string) => Promise<T>): Promise<T> {
  const server = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "ignore"] });
  try {
    return await work(`${String((await once(server.stdout, "data"))[0]).trim()}/jobs/job`);
  } finally {
    server.kill();
    await once(server, "exit");
  }
}

async function call<Reply>(url: string, body?: Buffer | string, headers: Record<string, string> = {}): Promise<Reply> {
  const [response] = await once(
    request(url, { method: body === undefined ? "GET" : "POST", headers }).end(body),
    "response",
  );
  const reply = await text(response);
  if (response.statusCode >= 300) throw new Error(reply);
  return JSON.parse(reply) as Reply;
}

/** Closes every window, and waits until so many results have been given. */
async function flushed(url: string, results: number): Promise<void> {
  await call(`${url}/flush`, '{"until": "now"}');
  for (let polls = 0; polls < 60; polls++)
    if ((await call<{ counters: { results: number } }>(url)).counters.results >= results) return;
}

/** Seconds from the first request until the last result is in the sink. */
function timeServe({ job, data }: Files, expected: Digest, send: (url: string) => Promise<void>): Promise<number> {
  rmSync(data, { recursive: true, force: true });
  return withServer([CLI, "serve", job, "--port", "0", "--data", data], async (url) => {
    const seconds = await timed(send(url).then(() => flushed(url, expected.rows)));
    const rows = new Digest();
    for (let [after, more] = ["", true]; more; ) {
      const { results, next } = await call<{ results: { row: object }[]; next: string }>(
        `${url}/results?after=${after}`,
      );
      for (const { row } of results) rows.add(row);
      [after, more] = [next, results.length > 0];
    }
    rows.mustEqual(expected, "serve");
    return seconds;
  });
}

async function timed(work: Promise<void>): Promise<number> {
  const started = performance.now();
  await work;
  return (performance.now() - started) / 1000;
}

/** Each request waits for the one before. `floor` is the time that the disk and HTTP take by themselves. */
export async function timeBatches(
  files: Files,
  events: number,
  batchSize: number,
  expected: Digest,
): Promise<{ seconds: number; floor: number }> {
  const batches = Array.from(batchesOf(files.workload, events, batchSize), (batch) => Buffer.from(batch));
  const send = async (url: string): Promise<void> => {
    for (const [n, batch] of batches.entries()) await call(`${url}/events`, batch, { "idempotency-key": String(n) });
  };
  const seconds = await timeServe(files, expected, send);
  return { seconds, floor: await withServer(["-e", SYNCING_SERVER, files.output], (url) => timed(send(url))) };
}

/** Each client waits for its reply. They write HTTP by hand, since Node's own client would take most of a core. */
async function sendFromClients(url: string, bodies: readonly string[]): Promise<void> {
  const { hostname, port, host, pathname } = new URL(url);
  let sent = 0;
  const client = (done: () => void, fail: (error: Error) => void): void => {
    const socket = connect(Number(port), hostname).on("error", fail);
    const sendNext = (): void => {
      const body = bodies[sent++];
      if (body === undefined) socket.end(done);
      else
        socket.write(
          `POST ${pathname}/events HTTP/1.1\r\nhost: ${host}\r\nidempotency-key: ${sent}\r\ncontent-length: ${body.length}\r\n\r\n${body}`,
        );
    };
    socket.on("data", (reply) => (reply.includes("HTTP/1.1 202") ? sendNext() : fail(new Error(String(reply)))));
    sendNext();
  };
  await Promise.all(Array.from({ length: CLIENTS }, () => new Promise<void>(client)));
}

export async function* smallRequests(): AsyncIterable<Figure> {
  const files = filesFor(REFERENCE, SMALL_REQUESTS);
  const bodies = [...batchesOf(REFERENCE, SMALL_REQUESTS, 1)];
  const seconds = await timeServe(files, await duckDbRows(files), (url) => sendFromClients(url, bodies));
  const bareSeconds = await withServer(["-e", BARE_SERVER], (url) => timed(sendFromClients(url, bodies)));
  const [rate, bareRate] = [SMALL_REQUESTS / seconds, SMALL_REQUESTS / bareSeconds];
  yield {
    name: `serve, ${CLIENTS} clients`,
    measured: `${whole(rate)} requests a second, a bare Node.js server ${whole(bareRate)}`,
    target: atLeast(rate, Math.min(5000, Math.round(bareRate / 2)), ""),
  };
}
