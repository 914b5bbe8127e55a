/** GET /jobs/{job}, and its /windows, /rows and /events */

import { excerpt } from "../lib/errors.ts";
import { resultJson } from "../lib/job/result.ts";
import type { Service } from "../lib/job/service.ts";
import { withStoredManifest } from "../lib/job/versions.ts";
import { readEvents } from "../lib/query/events.ts";
import { openWindowsOf } from "../lib/query/open-windows.ts";
import { readRows } from "../lib/query/rows.ts";
import { readStatus } from "../lib/query/status.ts";
import { actionOf, chosen, HttpError, problems, type Reply, type Request, reply } from "./http.ts";
import { type Handler, handler } from "./invocation.ts";
import { parametersOf, spanIn } from "./parameters.ts";

const READERS = { "": status, windows, rows, events } as const;

export function query(service: Service): Handler<Request, Reply> {
  return handler(service, async (request: Request) => {
    const action = actionOf(request, service, "GET", Object.keys(READERS) as (keyof typeof READERS)[]);
    return reply(200, await READERS[action](await withStoredManifest(service), request));
  }).use(problems(service));
}

async function status(service: Service): Promise<string> {
  return JSON.stringify(await readStatus(service));
}

async function windows(service: Service, request: Request): Promise<string> {
  const keys = new URLSearchParams(request.rawQueryString).getAll("key");
  const { rows, truncated } = await openWindowsOf(service, chosen(request, "sink", service.plan.sinks), keys);
  return `{"windows":[${rows.join(",")}]${truncated ? ',"truncated":true' : ""}}`;
}

async function rows(service: Service, request: Request): Promise<string> {
  const parameters = parametersOf(request, ["sink", "key", "from", "until", "open", "after"]);
  const open = parameters.get("open") ?? "false";
  if (open !== "true" && open !== "false") throw new HttpError(400, `\`open\` is true or false, not ${excerpt(open)}.`);
  const wanted = {
    sink: chosen(request, "sink", service.plan.sinks),
    key: parameters.getAll("key"),
    ...spanIn(service, parameters),
  };
  const page = await readRows(service, wanted, open === "true", parameters.get("after"));
  return `{"rows":[${page.rows.map(resultJson).join(",")}],"next":${JSON.stringify(page.next)}}`;
}

async function events(service: Service, request: Request): Promise<string> {
  const parameters = parametersOf(request, ["table", "from", "until", "after"]);
  const wanted = { table: chosen(request, "table", service.plan.tables), ...spanIn(service, parameters) };
  const page = await readEvents(service, wanted, parameters.get("after"));
  return `{"events":[${page.events.join(",")}],"next":${JSON.stringify(page.next)}}`;
}
