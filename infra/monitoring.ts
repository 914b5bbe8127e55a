/** The alarms and the dashboard. docs/runbook.md has a section for each alarm. */

import type { Duration } from "aws-cdk-lib";
import {
  Alarm,
  AlarmStatusWidget,
  ComparisonOperator,
  Dashboard,
  GraphWidget,
  type IMetric,
  MathExpression,
  Metric,
  type MetricOptions,
  TreatMissingData,
} from "aws-cdk-lib/aws-cloudwatch";
import type { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import type { IQueue } from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { METRICS_NAMESPACE } from "../functions/lambda/environment.ts";
import { chunks } from "../lib/aws/retry.ts";
import { QUEUE_RETENTION_MS } from "../lib/limits.ts";
import type { Reader } from "./input-site.ts";
import type { Queues } from "./queues.ts";

/** `WindowOverdue` and `InputSilence` are seconds, and the others are counts. A zero is not published. */
export type MetricName =
  | "Received"
  | "Late"
  | "Failed"
  | "Duplicates"
  | "Results"
  | "RejectedResults"
  | "Dropped"
  | "OutOfOrder"
  | "Errors"
  | "MisroutedRecords"
  | "SweptBlobs"
  | "WindowOverdue"
  | "InputSilence";

export function jobMetric(deployment: string, name: MetricName, options?: MetricOptions): Metric {
  return new Metric({
    namespace: METRICS_NAMESPACE,
    metricName: name,
    dimensionsMap: { service: deployment },
    statistic: name === "WindowOverdue" || name === "InputSilence" ? "Maximum" : "Sum",
    ...options,
  });
}

interface Watched {
  readonly deployment: string;
  readonly functions: readonly Lambda[];
  readonly queues: Queues;
  readonly readers: readonly Reader[];
  readonly skippedQueue: IQueue | undefined;
  readonly maxDelay: Duration;
}

/** CloudWatch's limit for the metrics in one alarm's expression. */
const METRICS_PER_ALARM = 10;

export function createAlarms(scope: Construct, watched: Watched): Alarm[] {
  const { deployment, functions, queues, readers, skippedQueue, maxDelay } = watched;
  const alarm = (id: string, metric: IMetric, threshold: number, meaning: string, within = scope): Alarm =>
    new Alarm(within, id, {
      alarmDescription: `${meaning} See ${id.replace(/\d+$/, "")} in Panewise's docs/runbook.md.`,
      metric,
      threshold,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
    });
  const onAny = (id: string, metrics: readonly Metric[], meaning: string): Alarm[] =>
    chunks(metrics, METRICS_PER_ALARM).map((some, n) =>
      alarm(n === 0 ? id : `${id}${n + 1}`, combined("SUM", id.toLowerCase(), some), 0, meaning),
    );
  const delayMs = maxDelay.toMilliseconds();
  const errors = [jobMetric(deployment, "Errors"), ...functions.map((each) => each.metricErrors())];
  const throttles = functions.map((each) => each.metricThrottles());
  const skipped = skippedQueue?.metricApproximateNumberOfMessagesVisible();
  const unread = [queues.sinkQueue, queues.rejectsQueue].map(ageOf);
  return [
    alarm("StuckWatermark", jobMetric(deployment, "WindowOverdue"), delayMs / 1000, "A window should have closed."),
    alarm("OldBacklog", ageOf(queues.shardQueue), delayMs / 1000, "Accepted events are waiting to be counted."),
    ...onAny("Errors", errors, "A function failed, or a shard stopped."),
    alarm("Rejects", queues.rejectsQueue.metricNumberOfMessagesSent(), 0, "Late or failed rows were not counted."),
    alarm("Unread", combined("MAX", "unread", unread), QUEUE_RETENTION_MS / 2000, "Results or rejects will expire."),
    ...readers.map(({ lag, scope: own }) =>
      alarm("InputLag", lag.metric, delayMs / lag.unitMs, "The input is not read in time.", own),
    ),
    ...onAny("Throttles", throttles, "Lambda refused to run a function."),
    ...(skipped ? [alarm("SkippedInput", skipped, 0, "Records of a stream were never counted.")] : []),
  ];
}

const ageOf = (queue: IQueue): Metric => queue.metricApproximateAgeOfOldestMessage({ label: queue.node.id });

function combined(operator: "SUM" | "MAX", label: string, metrics: readonly Metric[]): MathExpression {
  const usingMetrics = Object.fromEntries(metrics.map((metric, n) => [`${label}${n}`, metric]));
  return new MathExpression({
    label,
    expression: `${operator}([${Object.keys(usingMetrics).join(", ")}])`,
    usingMetrics,
  });
}

export function createDashboard(scope: Construct, watched: Watched, alarms: readonly Alarm[]): void {
  const { deployment, functions, queues } = watched;
  const own = (...names: MetricName[]): Metric[] => names.map((name) => jobMetric(deployment, name));
  const ofFunctions = (name: string, statistic: string): Metric[] =>
    functions.map((each) => each.metric(name, { statistic, label: labelOf(each) }));
  const labelOf = ({ node }: Lambda): string => node.path.slice(scope.node.path.length + 1);
  const graph = (title: string, left: Metric[]): GraphWidget => new GraphWidget({ title, left, width: 8 });
  new Dashboard(scope, "Dashboard", {
    widgets: [
      [new AlarmStatusWidget({ alarms: [...alarms], width: 24 })],
      [
        graph("Events and results", own("Received", "Results", "Duplicates")),
        graph("Rejects", own("Late", "Failed", "RejectedResults")),
        graph("Watermark (seconds)", own("WindowOverdue", "InputSilence")),
      ],
      [
        graph("Oldest message (seconds)", [queues.shardQueue, queues.sinkQueue, queues.rejectsQueue].map(ageOf)),
        graph("Errors", [...own("Errors"), ...ofFunctions("Errors", "Sum")]),
        graph("Longest invocation (ms)", ofFunctions("Duration", "Maximum")),
      ],
    ],
  });
}
