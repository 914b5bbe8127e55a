/** Whatever is listed here is promised for ever, so a change to this file should be deliberate. */

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

/** Values and types, from an entry's own `export` statements. */
function namesIn(path) {
  const source = read(path).replaceAll(/\/\*[\s\S]*?\*\//g, "");
  const listed = [...source.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, names]) => names.split(","));
  const declared = [...source.matchAll(/^export (?:function|class|const|interface|type) (\w+)/gm)].map(
    ([, name]) => name,
  );
  expect(source).not.toMatch(/^export (\*|default)/m);
  return [...listed.map((name) => name.trim().replace(/^type /, "")), ...declared].filter(Boolean).sort();
}

const ENTRIES = {
  ".": {
    source: "lib/index.ts",
    values: ["events", "sinks"],
    types: [
      "Aggregation",
      "Aggregations",
      "CustomAggregate",
      "Duration",
      "EmitOptions",
      "EventOptions",
      "InputOf",
      "Job",
      "KeyedStream",
      "Results",
      "RowOf",
      "Stream",
      "Trigger",
      "TriggerAction",
      "TriggerContext",
      "WindowBounds",
      "WindowLength",
      "WindowOptions",
      "Windowed",
    ],
  },
  "./testing": {
    source: "lib/testing/index.ts",
    values: ["testJob"],
    types: ["TestJob", "TestMessage", "TestReject", "TestRowsOptions", "Time"],
  },
  "./client": {
    source: "lib/client/index.ts",
    values: ["ClientError", "createClient", "parseReject", "parseResult"],
    types: [
      "AwsCredentials",
      "CallOptions",
      "Client",
      "ClientOptions",
      "Counters",
      "EventsOptions",
      "FlushOptions",
      "Job",
      "KeyPart",
      "ReadOptions",
      "RecomputeOptions",
      "RejectMessage",
      "RejectedEvent",
      "ResultMessage",
      "RowsOptions",
      "SendOptions",
      "SendResult",
      "SigningOptions",
      "SourceStatus",
      "Status",
      "WindowsOptions",
    ],
  },
  "./cdk": {
    source: "infra/index.ts",
    values: ["WindowAggregator"],
    types: ["ArchivePlace", "Input", "MetricName", "RouteOptions", "SinkTarget", "WindowAggregatorProps"],
  },
};

test("the package has these entries, and one command", () => {
  const { exports, bin } = JSON.parse(read("package.json"));
  expect(Object.keys(exports)).toEqual([...Object.keys(ENTRIES), "./package.json"]);
  expect(bin).toEqual({ panewise: "dist/cli.js" });
});

test.each(Object.entries(ENTRIES))("%s exports just these", async (entry, { source, values, types }) => {
  const built = JSON.parse(read("package.json")).exports[entry].default;
  expect(Object.keys(await import(new URL(`../../${built}`, import.meta.url).href)).sort()).toEqual(values);
  expect(namesIn(source)).toEqual([...values, ...types].sort());
});
