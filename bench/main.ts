/** `npm run bench -- [SECTION...] [--chart FILE]`. Set FLINK_PYTHON to a Python with apache-flink to race Flink too. */

import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { buffer } from "./buffer.ts";
import { chart } from "./chart.ts";
import { coldStart } from "./cold-start.ts";
import { cost } from "./cost.ts";
import { joins } from "./joins.ts";
import { nexmark } from "./nexmark.ts";
import { overlap } from "./overlap.ts";
import { queries } from "./queries.ts";
import { rebuild } from "./rebuild.ts";
import { type Figure, figureLine } from "./report.ts";
import { smallRequests } from "./serve.ts";
import { type Race, reference, scale, variations } from "./speed.ts";
import { state } from "./state.ts";
import { idThroughput, throughput } from "./throughput.ts";

process.env.AWS_EC2_METADATA_DISABLED = "true";
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";

const races: Race[] = [];
const SECTIONS: Readonly<Record<string, readonly [title: string, figures: () => AsyncIterable<Figure>]>> = {
  reference: ["The reference workload, as whole processes", () => reference(races)],
  variations: ["Other workloads", () => variations(races)],
  "small-requests": ["Requests of one event each, synced before their replies", smallRequests],
  nexmark: ["Nexmark, 1,000,000 events", nexmark],
  "cold-start": ["Loading each Lambda bundle, against one that only makes the same AWS clients", coldStart],
  overlap: ["Overlap", overlap],
  queries: ["Five queries in one job, against five jobs", queries],
  scale: ["Scale", scale],
  cost: ["Cost, from dynalite's consumed capacity and list prices", cost],
  state: ["State by key and by id, for 1,000 events, from dynalite's consumed capacity", state],
  joins: ["Joins, for 1,000 events, from dynalite's consumed capacity", joins],
  throughput: ["Throughput, simulated: each AWS call takes 8 ms", throughput],
  buffer: ["Requests of one event each, simulated in the same way, with dynalite's consumed capacity", buffer],
  "id-throughput": ["Throughput with event ids, simulated in the same way", idThroughput],
  rebuild: ["A rebuild from the archive on four shards, simulated in the same way, in a heap of 512 MB", rebuild],
};

const { values, positionals } = parseArgs({ options: { chart: { type: "string" } }, allowPositionals: true });
const unknown = positionals.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) throw new Error(`There is no section "${unknown}". Choose from: ${Object.keys(SECTIONS).join(", ")}.`);

console.log(`${cpus().length} x ${cpus()[0]?.model}, Node.js ${process.versions.node}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) {
  const [title, figures] = SECTIONS[name];
  console.log(`\n${title}`);
  for await (const figure of figures()) console.log(figureLine(figure));
}
if (values.chart) writeFileSync(values.chart, chart(races));
