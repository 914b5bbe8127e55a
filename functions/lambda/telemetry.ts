/** Logs and metrics through Powertools. Both are lines on standard output, so neither needs a call or a grant. */

import { Logger } from "@aws-lambda-powertools/logger";
import { Metrics } from "@aws-lambda-powertools/metrics";
import { Conflict } from "../../lib/commit/snapshot.ts";
import { StateError } from "../../lib/errors.ts";
import type { Telemetry } from "../../lib/job/ports.ts";
import { METRICS_NAMESPACE } from "./environment.ts";

export function powertoolsTelemetry(serviceName: string): Telemetry {
  // Most invocations have nothing to say, so a cold start does not pay for these.
  let logger: Logger | undefined;
  let metrics: Metrics | undefined;
  const metric: Telemetry["metric"] = (name, value, unit) => {
    // CloudWatch bills a metric for each hour in which it has a value, even a zero.
    if (value <= 0 || !Number.isFinite(value)) return;
    metrics ??= new Metrics({ namespace: METRICS_NAMESPACE, serviceName });
    metrics.addMetric(name, unit, value);
  };
  return {
    metric,
    error(message, error) {
      logger ??= new Logger({ serviceName });
      logger.error(message, { error: withoutContents(error), function: process.env.AWS_LAMBDA_FUNCTION_NAME });
      // A shard that stops leaves its invocation a success, so Lambda's own count misses it.
      metric("Errors", 1, "Count");
    },
    flush() {
      if (metrics?.hasStoredMetrics()) metrics.publishStoredMetrics();
    },
  };
}

const WITHHELD = "The message is withheld, since it may quote an event.";

/**
 * A copy that is safe to log. Errors of AWS, the network and the store keep their message, and so do plain Errors,
 * which are Panewise's own: what a job's code throws becomes a reject. The others, such as a SyntaxError, quote data.
 */
export function withoutContents(error: unknown): Error {
  if (!(error instanceof Error)) return new Error(WITHHELD);
  const isSafe =
    error.constructor === Error || error instanceof StateError || error instanceof Conflict || "$metadata" in error;
  const copy = Object.assign(new Error(isSafe ? error.message : WITHHELD), { name: error.name });
  // A stack starts with the message, whose lines could pass for frames.
  const lines = (error.stack ?? "").split("\n").slice(error.message.split("\n").length);
  copy.stack = [`${copy.name}: ${copy.message}`, ...lines.filter((line) => line.startsWith("    at "))].join("\n");
  return copy;
}
