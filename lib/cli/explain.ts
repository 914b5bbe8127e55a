import { isGauge } from "../aggregates/library.ts";
import { type Load, paneOf } from "../cost/estimate.ts";
import { BATCH_ROWS_MAX, SHARDS_MAX } from "../limits.ts";
import { loadJob } from "../load/job-file.ts";
import { nodeFacts } from "../plan/facts.ts";
import {
  GROUPING_SET,
  isNode,
  isWindowJoin,
  type Node,
  type Plan,
  shardsOf,
  type Table,
  updates,
} from "../plan/plan.ts";
import { reachMsOf } from "../plan/row-operators.ts";
import type { Settings } from "../plan/settings.ts";
import { settingTexts } from "../plan/settings.ts";
import { NEVER } from "../time/due.ts";
import { durationText } from "../time/duration.ts";
import { WHOLE_ROW } from "../values/text.ts";
import { type Column, typeName } from "../values/types.ts";
import { gridOf } from "../windows/grid.ts";
import { spanText } from "../windows/parameters.ts";
import { type Command, choiceOption, EXIT, integerOption, parseOptions, UsageError } from "./command.ts";
import { costSection } from "./explain-cost.ts";
import { graphLines } from "./graph-drawing.ts";
import { type Line, section, whole } from "./sections.ts";
import { print } from "./terminal.ts";

export const command: Command = {
  help: `Usage: panewise explain JOB [options]

Checks a job, and shows its windows, panes, state and settings, and what it would cost on AWS.

  --rate N        events a second (default: 100)
  --keys N        distinct keys (default: 1000)
  --batch-size N  events in each request (default: 500)
  --shards N      how many shards the job has (default: 1)
  --input KIND    requests, or polls of a stream or of a queue with a message an event (default: requests)

Examples:
  panewise explain clicks.sql
  panewise explain usage.ts --rate 5000 --keys 20000 --batch-size 2000`,

  async run(args) {
    const { values, positionals } = parseOptions(args, {
      rate: { type: "string", default: "100" },
      keys: { type: "string", default: "1000" },
      "batch-size": { type: "string", default: "500" },
      shards: { type: "string", default: "1" },
      input: { type: "string", default: "requests" },
    });
    if (positionals.length !== 1) throw new UsageError("Name one job to explain.");
    const eventsPerSecond = Number(values.rate);
    if (!(eventsPerSecond >= 1e-6 && eventsPerSecond <= 1e9))
      throw new UsageError(`--rate takes a number of events a second, such as 100 or 0.5, not "${values.rate}".`);
    const load: Load = {
      eventsPerSecond,
      keys: integerOption("keys", values.keys, 1, 1e12),
      batchSize: integerOption("batch-size", values["batch-size"], 1, BATCH_ROWS_MAX),
      shards: integerOption("shards", values.shards, 1, SHARDS_MAX),
      input: choiceOption("input", values.input, ["requests", "stream", "queue"] as const),
    };
    await print(explain(await loadJob(positionals[0]), load));
    return EXIT.ok;
  },
};

export function explain(plan: Plan, load: Load): string {
  const sections = [
    section(`Job ${plan.name}`, [["results", resultsText(plan)]]),
    section(
      "Graph",
      graphLines(plan).map((line) => ["", line]),
    ),
    ...plan.tables.map((table) => section(`Table ${table.name}`, tableLines(table))),
    ...plan.nodes.map((node) => section(`Node ${node.id}`, nodeLines(plan, node, load.shards))),
    ...plan.sinks.map(({ name, columns }) => section(`Sink ${name}`, resultLines(columns))),
    section("Settings", settingLines(plan.settings)),
    section(
      "Notices",
      plan.notices.map((notice) => ["", notice]),
    ),
    costSection(plan, load),
  ];
  return sections.filter((text) => text !== "").join("\n");
}

function resultsText({ sinks }: Plan): string {
  const isUpdating = sinks.some(({ inputs }) => inputs.some(({ from }) => isNode(from) && updates(from.operator)));
  return isUpdating ? "updating: a row may be replaced or withdrawn" : "final: a row is never changed";
}

function tableLines({ columns, eventTime, eventId, validate }: Table): Line[] {
  const declared = columns.map(({ name, type }) => (validate ? name : `${name} ${typeName(type)}`)).join(", ");
  return [
    ["columns", declared || "as its schema says"],
    [
      "watermark",
      eventTime?.watermark
        ? "the highest value of its expression"
        : eventTime
          ? `${durationText(eventTime.delayMs)} behind the latest ${eventTime.column}`
          : "none",
    ],
    [
      "event id",
      eventId
        ? `${eventId.parts.map(({ name }) => name).join(", ")}, kept for ${durationText(eventId.keepMs)}`
        : "none",
    ],
  ];
}

function nodeLines(plan: Plan, node: Node, shards: number): Line[] {
  const { operator, inputs, placement } = node;
  const { window, key, aggregates } = nodeFacts(plan, node);
  // Only a node that one SQL table feeds reads columns that the user named.
  const [{ from, transforms }] = inputs;
  const isNamed = inputs.length === 1 && transforms.length === 0 && !isNode(from) && !from.validate;
  const own = (fact: string): string => fact.replace(` from table ${(from as Table).name}`, "");
  const calls =
    "aggregates" in operator && !isWindowJoin(operator) ? operator.aggregates.map(({ name }) => name).join(", ") : "";
  const isRanking = operator.kind === "window" && operator.ranked;
  const count = shardsOf(node, shards);
  return [
    ["window", window],
    ["time", node.time === "none" ? "none" : `${node.time} time`],
    [
      "key",
      isNamed
        ? own(key)
        : node.key.map(({ name }) => (name === GROUPING_SET ? "the grouping set" : name)).join(", ") || "none",
    ],
    ["aggregates", isRanking ? "ROW_NUMBER" : isNamed ? own(aggregates) : calls || "none"],
    ...paneLines(node),
    ["state", stateText(node, plan.settings)],
    ["shards", count > 1 && placement === "spread" ? `${count}, by a hash of each event` : String(count)],
  ];
}

function paneLines(node: Node): Line[] {
  const [{ operator }, pane] = [node, paneOf(node)];
  if (!pane || operator.kind !== "window" || operator.window.kind === "session") return [];
  const { kind, size } = operator.window;
  const { overlap } = gridOf(operator.window);
  const each = size.unit === pane.unit ? size.count / pane.count : overlap;
  const windows = overlap === 1 ? "one window" : `up to ${whole(overlap)} windows`;
  return [
    [
      "panes",
      `${spanText(pane)} each, ${kind === "cumulate" ? "up to " : ""}${whole(each)} to a window; an event updates one pane, and is in ${windows}`,
    ],
  ];
}

function stateText({ operator }: Node, { stateTtlMs }: Settings): string {
  const life =
    stateTtlMs > 0
      ? `until the key is idle for ${durationText(stateTtlMs)}`
      : "for ever, unless 'table.exec.state.ttl' is set";
  switch (operator.kind) {
    case "window": {
      if (operator.join) return "both sides' rows, until their window closes";
      if (operator.aggregates.some(isGauge))
        return "each key's readings until their windows can no longer change, and then its last level";
      const { latenessMs } = operator.emit;
      const unit = operator.window.kind === "session" ? "open session" : operator.attached ? "window" : "pane";
      const until = latenessMs === undefined ? "until" : `until ${durationText(latenessMs)} after`;
      return `${operator.ranked ? "the top rows" : "one accumulator"} for each key and ${unit}, ${until} ${unit === "pane" ? "its last window" : "it"} closes`;
    }
    case "over":
      if (operator.preceding === null) return `one accumulator for each key, ${life}`;
      return operator.unit === "rows"
        ? `the last ${whole(operator.preceding + 1)} rows of each key, ${life}`
        : `the last ${durationText(operator.preceding)} of each key's rows`;
    case "numbering":
      return `a count for each key, ${life}`;
    case "group":
      return `one accumulator for each key, ${life}`;
    case "count":
      return `accumulators for the last ${whole(operator.size)} rows of each key, ${life}`;
    case "trigger":
      return "one accumulator for each key, with its trigger's state and timers, until the trigger clears them";
    case "regular join":
      return `both sides' rows, ${stateTtlMs > 0 ? `each for ${durationText(stateTtlMs)}` : life}`;
    case "interval join":
      return `both sides' rows, until the watermark is ${durationText(reachMsOf(operator) - 1)} past them at most`;
    case "temporal join":
      return operator.onArrival
        ? "each key's latest version"
        : "each key's versions since the watermark, and the rows that wait for it";
    case "top":
      return `${operator.removes === "row" ? "all the" : "the top"} rows of each key, ${life}`;
    case "copies":
      return "a count for each row that stands";
    case "pattern":
      return `each key's partial matches, ${operator.withinMs === NEVER ? "until they fail or complete" : `for ${durationText(operator.withinMs)} at most`}, and the rows that wait for the watermark`;
    case "pass":
      return "none";
  }
}

function resultLines(columns: readonly Column[]): Line[] {
  return columns.map(({ name, type }) =>
    name === WHOLE_ROW ? ["", "Whatever the job's `map` gives."] : [name, typeName(type)],
  );
}

function settingLines(settings: Settings): Line[] {
  const shown: Record<string, string | undefined> = {
    ...settingTexts(settings),
    "table.exec.source.idle-timeout": settings.idleTimeoutMs > 0 ? durationText(settings.idleTimeoutMs) : "never",
    "table.exec.state.ttl": settings.stateTtlMs > 0 ? durationText(settings.stateTtlMs) : undefined,
    "panewise.idle-flush": settings.idleFlushMs === undefined ? "off" : durationText(settings.idleFlushMs),
  };
  return Object.entries(shown).flatMap(([name, text]): Line[] => (text === undefined ? [] : [[name, text]]));
}
