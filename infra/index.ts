export type { ArchivePlace } from "./archive.ts";
export type { Input } from "./inputs.ts";
export type { MetricName } from "./monitoring.ts";
export type { RouteOptions } from "./routes.ts";
export type { SinkTarget } from "./targets.ts";
export { WindowAggregator, type WindowAggregatorProps } from "./window-aggregator.ts";
