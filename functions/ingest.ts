/** POST /jobs/{job}/events */

import { hasRoutingKey } from "../lib/engine/intake.ts";
import { excerpt } from "../lib/errors.ts";
import { decodeBody } from "../lib/formats/body.ts";
import type { Format } from "../lib/formats/decoder.ts";
import { shapeOf } from "../lib/formats/event-shape.ts";
import type { Problem } from "../lib/formats/events.ts";
import type { SentRecord } from "../lib/ingest/archiving.ts";
import { bufferRequest } from "../lib/ingest/buffering.ts";
import { computeBatch, enqueue, outgoingFor } from "../lib/ingest/ingest.ts";
import type { RequestPool } from "../lib/ingest/pooling.ts";
import { receiptOf } from "../lib/ingest/receipts.ts";
import { onLines, refusalOf } from "../lib/ingest/requests.ts";
import type { Service } from "../lib/job/service.ts";
import { DEFAULT_SOURCE } from "../lib/job/sources.ts";
import { REPLY_PROBLEMS_MAX, SOURCE_NAME_LENGTH_MAX } from "../lib/limits.ts";
import { decodingOf } from "../lib/plan/decoding.ts";
import {
  actionOf,
  bodyOf,
  checkBodySize,
  chosen,
  HttpError,
  problems,
  type Reply,
  type Request,
  reply,
} from "./http.ts";
import { type Handler, handler } from "./invocation.ts";

const JSON_TYPE = /^(application|text)\/([\w.-]+\+)?(x-)?(json|ndjson|jsonl|jsonlines|json-lines)$/;
const CSV_TYPE = /^(text|application)\/(csv|tab-separated-values|vnd\.ms-excel)$/;
/** These say nothing of the content. The last is what curl sends unless told. */
const VAGUE_TYPE = /^(|text\/plain|application\/(octet-stream|(x-)?gzip|x-www-form-urlencoded))$/;
const REASON_LENGTH_MAX = 300;
/** A body this small is not tried against the size of a message, which would take longer than the rest of its work. */
const SURELY_FITS_BYTES = 16 * 1024;

/** A Lambda function takes one request at a time, so only `serve` has a `pool`. */
export function ingest(service: Service, pool?: Pick<RequestPool, "send">): Handler<Request, Reply> {
  return handler(service, async (request: Request) => {
    actionOf(request, service, "POST", ["events"]);
    const { plan } = service;
    const table = chosen(request, "table", plan.tables);
    if (request.headers["panewise-ask"] === "shape") return reply(200, JSON.stringify(shapeOf(table)));
    const {
      "idempotency-key": key,
      "panewise-source": source = DEFAULT_SOURCE,
      "panewise-lines": lines,
    } = request.headers;
    if (source.length === 0 || source.length > SOURCE_NAME_LENGTH_MAX) {
      throw new HttpError(400, `Panewise-Source must have 1 to ${SOURCE_NAME_LENGTH_MAX} characters.`);
    }
    const [format, sent] = [formatOf(request), bodyOf(request)];
    checkBodySize(sent.length);
    const { bytes, events: all, warnings } = decodeBody(decodingOf(plan, table), sent, format, service.lineScanner);
    const events = lines === undefined ? all : onLines(all, lines);
    const computed = computeBatch(service, table, events);
    // An event that one query took must not be sent again, whatever another made of it. Its reject says so.
    const refused = computed.failed.filter(({ isPartial }) => !isPartial);

    const rejected = [...events.problems, ...computed.untimed, ...refused]
      .sort((a, b) => a.line - b.line)
      .map(({ line, column = null, reason, text }) => ({
        line,
        column,
        reason: reason.slice(0, REASON_LENGTH_MAX),
        ...(request.echo && { event: text }),
      }));
    const notes = {
      rejected: rejected.slice(0, REPLY_PROBLEMS_MAX),
      ...(warnings.length > 0 && { warnings }),
      ...(request.echo &&
        rejected.length > 0 && { firstLine: Math.min(rejected[0].line, ...events.lines.slice(0, 1)) }),
    };
    const usable = events.lines.length - computed.untimed.length;
    if (usable === 0 || rejected.length > REPLY_PROBLEMS_MAX) {
      const cause =
        rejected.length === 0 ? "The body has no events." : `Line ${rejected[0].line}: ${rejected[0].reason}`;
      throw new HttpError(
        400,
        `${usable === 0 ? "No row is usable" : `Over ${REPLY_PROBLEMS_MAX} rows are bad, so none was taken`}. ${cause}`,
        notes,
      );
    }

    const record = {
      receipt: key ? receiptOf(`request${lines ?? ""}`, key, bytes) : null,
      position: null,
      events: events.lines.length,
      unreadable: [],
    };
    const batch = { table, source, hasSiblings: false, events, records: [record] };
    const refusing = (more: readonly Problem[]): SentRecord["request"] => ({
      format,
      lines,
      refused: [...events.problems, ...computed.untimed, ...more].map(refusalOf),
    });
    if (service.buffer) {
      // What is too large must be refused now, and a row from the future must not be taken later.
      if (bytes.length > SURELY_FITS_BYTES) outgoingFor(service, batch, computed);
      const named = request.headers["panewise-source"] ?? null;
      const taken = { table, source: named, receipt: record.receipt, arrivedAt: computed.stampedAt };
      await bufferRequest(service, service.buffer, taken, {
        bytes,
        request: refusing(refused.filter(hasRoutingKey)),
      });
    } else {
      const asSent = (): SentRecord[] => [{ bytes, request: refusing([]) }];
      await (pool?.send({ batch, computed, sent: asSent }) ?? enqueue(service, batch, computed, asSent));
    }
    return reply(202, JSON.stringify({ accepted: usable - refused.length, ...notes }));
  }).use(problems(service));
}

const withoutParameters = (header = ""): string => header.replace(/;.*/s, "").trim().toLowerCase();

function formatOf({ headers }: Request): Format | undefined {
  const [type, encoding] = [withoutParameters(headers["content-type"]), withoutParameters(headers["content-encoding"])];
  if (!/^(|identity|(x-)?gzip)$/.test(encoding))
    throw new HttpError(415, `The encoding ${excerpt(encoding)} is not supported. Use gzip, or none.`);
  if (JSON_TYPE.test(type)) return "json";
  if (CSV_TYPE.test(type)) return "csv";
  // Gzip needs a binary type to reach Lambda whole, so a parameter may say what is inside.
  if (VAGUE_TYPE.test(type))
    return /;\s*format=(json|csv)\b/.exec(headers["content-type"] ?? "")?.[1] as Format | undefined;
  throw new HttpError(
    415,
    `The type ${excerpt(type)} is not supported. Send application/x-ndjson, application/json or text/csv.`,
  );
}
