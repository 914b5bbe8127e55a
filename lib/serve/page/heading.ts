/** The job's name, the sentence on what holds its windows, and its counters. */

import type { Counters } from "../../engine/counters.ts";
import type { Status } from "../../query/status-reply.ts";
import { countText, html, show } from "./dom.ts";
import { type Job, localText, type Sink } from "./job.ts";
import { named } from "./view.ts";

const COUNTER_LABELS: Readonly<Record<keyof Counters, string>> = {
  received: "Received",
  aggregated: "Aggregated",
  filtered: "Filtered",
  late: "Late",
  failed: "Failed",
  duplicates: "Duplicates",
  results: "Results",
  rejectedResults: "Rejected results",
};

/** The sentence gives each time after "at" or "after". A source's name is in quotes, whatever it looks like. */
const INSTANT = /(?<=\b(?:at|after) )(\d{4}-\d\d-\d\dT[\d:.]+Z)/;

export function drawHeading(job: Job, { sinks, counters, rebuilding }: Status, sink: Sink): void {
  document.title = `${job.name} · Panewise`;
  show("name", job.name);
  show("zone", `Times are in ${job.zone.name}`);
  const summary = rebuilding ? "No window closes until the rebuild has caught up." : named(sinks, sink.name).summary;
  const parts = `${sinks.length > 1 ? `${sink.name}: ` : ""}${summary}`.split(INSTANT);
  show("summary", ...parts.map((text, n) => (n % 2 ? html("time", { datetime: text }, localText(job, text)) : text)));
  const names = (Object.keys(COUNTER_LABELS) as (keyof Counters)[]).filter(
    (name) => name !== "rejectedResults" || counters[name] > 0,
  );
  const items = names.map((name) => {
    const value = html("dd", { class: counters[name] === 0 ? "zero" : name }, countText(counters[name]));
    return html("div", {}, html("dt", {}, COUNTER_LABELS[name]), value);
  });
  show("counters", ...items);
}
