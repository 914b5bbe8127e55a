/** What `explain` says that a job will cost, and how it could cost less. */

import { bufferedDollars } from "../cost/buffer-cost.ts";
import {
  estimate,
  type Load,
  PRICES,
  REQUESTS_PER_SECOND_MAX,
  SMALLEST_FLINK_MONTHLY,
  type Usage,
} from "../cost/estimate.ts";
import { CHEAP_IDS_MAX } from "../limits.ts";
import { operatorText } from "../plan/operator-text.ts";
import type { Node, Plan } from "../plan/plan.ts";

import { type Line, section, whole } from "./sections.ts";

const figure = (count: number): string => count.toLocaleString("en-US", { maximumSignificantDigits: 3 });
const money = (dollars: number): string => dollars.toLocaleString("en-US", { style: "currency", currency: "USD" });

const ITEMS: Readonly<Record<keyof Usage, Line>> = {
  sqsRequest: ["SQS", "requests"],
  writeUnit: ["DynamoDB writes", "units"],
  readUnit: ["DynamoDB reads", "units"],
  invocation: ["Lambda calls", "invocations"],
  gbSecond: ["Lambda time", "GB-seconds"],
  keptWriteUnit: ["kept results", "write units"],
  keptGbMonth: ["their storage", "GB, once full or after a year"],
  archivePut: ["archive", "S3 writes"],
  archiveGbMonth: ["its storage", "GB, once full or after a year"],
};

export function costSection(plan: Plan, load: Load): string {
  const { requestsPerSecond, resultsPerMonth, usage, dollars } = estimate(plan, load);
  const priced = (amount: number, text: string): string =>
    `${money(amount).padStart(Math.max(7, money(dollars).length))}  ${text}`;
  const items = (Object.keys(ITEMS) as (keyof Usage)[])
    .filter((item) => usage[item] > 0)
    .map(
      (item): Line => [ITEMS[item][0], priced(usage[item] * PRICES[item], `${figure(usage[item])} ${ITEMS[item][1]}`)],
    );
  const verdict =
    dollars <= SMALLEST_FLINK_MONTHLY
      ? `This is ${figure(Math.ceil((100 * dollars) / SMALLEST_FLINK_MONTHLY))}% of the smallest managed Flink.`
      : "This is more than the smallest managed Flink. Larger batches, fewer shards and fewer results cost less.";
  const tooFast =
    `Warning: ${figure(requestsPerSecond)} requests a second is over the ${REQUESTS_PER_SECOND_MAX} that a job keeps up with. ` +
    `Send batches of ${whole(Math.ceil(load.eventsPerSecond / REQUESTS_PER_SECOND_MAX))} events or more.`;
  return section("Estimated cost a month on AWS", [
    [
      "load",
      `--rate ${load.eventsPerSecond} --keys ${load.keys} --batch-size ${load.batchSize} --shards ${load.shards} --input ${load.input}`,
    ],
    [
      "which makes",
      `${figure(requestsPerSecond)} requests a second, and up to ${figure(resultsPerMonth)} results a month`,
    ],
    ...items,
    [
      "total",
      priced(
        dollars,
        "at us-east-1 list prices, without free tiers, the state's storage, CloudWatch, your own stream or queue, or the consumer",
      ),
    ],
    ["managed Flink", priced(SMALLEST_FLINK_MONTHLY, "at its smallest, without a source stream")],
    ["", verdict],
    ...(requestsPerSecond > REQUESTS_PER_SECOND_MAX ? [["", tooFast] as const] : []),
    ...bufferAdvice(plan, load, requestsPerSecond, dollars),
    ...idWarnings(plan, load),
    ...growthWarnings(plan),
  ]);
}

function bufferAdvice(plan: Plan, load: Load, requestsPerSecond: number, dollars: number): Line[] {
  const buffered = load.input === "requests" ? bufferedDollars(plan, load) : undefined;
  if (buffered === undefined || (buffered >= dollars && requestsPerSecond <= REQUESTS_PER_SECOND_MAX)) return [];
  return [
    [
      "",
      `If requests cannot be larger, give the construct \`buffer: true\`. The job then costs about ${money(buffered)}.`,
    ],
  ];
}

function growthWarnings({ nodes, settings }: Plan): Line[] {
  const holdsAll = ({ operator }: Node): boolean =>
    operator.kind === "regular join" || (operator.kind === "top" && operator.removes === "row");
  return (settings.stateTtlMs > 0 ? [] : nodes.filter(holdsAll)).map(({ operator }) => [
    "",
    `Warning: the state of "${operatorText(operator)}" holds every row, and grows for ever. Set 'table.exec.state.ttl', or bound it in time.`,
  ]);
}

function idWarnings({ tables }: Plan, { eventsPerSecond, shards }: Load): Line[] {
  const keptSeconds = tables.reduce((sum, { eventId }) => sum + (eventId?.keepMs ?? 0) / 1000, 0);
  const held = (eventsPerSecond / tables.length) * keptSeconds;
  if (held / shards <= CHEAP_IDS_MAX) return [];
  const warning =
    `Warning: each shard would hold ${whole(held / shards)} event ids. Over ${whole(CHEAP_IDS_MAX)}, reads cost far more ` +
    `than is shown. Keep ids for less time, or use ${whole(Math.ceil(held / CHEAP_IDS_MAX))} shards.`;
  return [["", warning]];
}
