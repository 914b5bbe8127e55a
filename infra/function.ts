import { createHash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Duration, Stage, Validations } from "aws-cdk-lib";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Architecture, Code, Function as Lambda, RecursiveLoop, Runtime } from "aws-cdk-lib/aws-lambda";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import { bundleHandler, type CheckedJob, type ShippedExtra } from "./bundle.ts";
import type { HandlerName } from "./handlers.ts";
import { grantNetworking, type NetworkProps } from "./network.ts";

interface Shape {
  readonly timeoutSeconds: number;
  readonly memoryMb: number;
  /** What it sends can come back to it. Lambda would cut such a chain off near its 16th hop. */
  readonly loops?: true;
}

/** An HTTP API waits 29 seconds. `consume` fits within the 30 seconds for which a queue hides messages by default. */
export const SHAPES: Readonly<Record<HandlerName, Shape>> = {
  ingest: { timeoutSeconds: 29, memoryMb: 1024 },
  consume: { timeoutSeconds: 29, memoryMb: 1024 },
  "consume-stream": { timeoutSeconds: 29, memoryMb: 1024 },
  "consume-logs": { timeoutSeconds: 29, memoryMb: 1024 },
  "consume-bucket": { timeoutSeconds: 120, memoryMb: 1024, loops: true },
  "consume-buffer": { timeoutSeconds: 120, memoryMb: 1024 },
  aggregate: { timeoutSeconds: 60, memoryMb: 1024, loops: true },
  flush: { timeoutSeconds: 29, memoryMb: 256, loops: true },
  sweep: { timeoutSeconds: 900, memoryMb: 1024 },
  query: { timeoutSeconds: 29, memoryMb: 1024 },
  guard: { timeoutSeconds: 180, memoryMb: 256 },
};

export interface FunctionProps {
  readonly logGroup: ILogGroup;
  readonly network: NetworkProps;
  readonly concurrency?: number | undefined;
  readonly job?: CheckedJob;
  readonly extras?: readonly ShippedExtra[];
  readonly environment?: Record<string, string>;
  readonly memoryMb?: number | undefined;
}

/** A function whose role may write its logs, and nothing else yet. */
export function createFunction(scope: Construct, name: HandlerName, props: FunctionProps): Lambda {
  const { timeoutSeconds, memoryMb, loops } = SHAPES[name];
  // Every kind of reader is `Consume`.
  const id = name[0].toUpperCase() + name.split("-")[0].slice(1);
  const role = new Role(scope, `${id}Role`, { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
  props.logGroup.grantWrite(role);
  if (props.network.vpc) grantNetworking(role);
  const lambda = new Lambda(scope, id, {
    description: `Panewise ${name}`,
    runtime: Runtime.NODEJS_24_X,
    architecture: Architecture.ARM_64,
    code: codeOf(scope, bundleHandler(name, props.job, props.extras)),
    handler: "index.handler",
    timeout: Duration.seconds(timeoutSeconds),
    memorySize: props.memoryMb ?? memoryMb,
    ...(loops && { recursiveLoop: RecursiveLoop.ALLOW }),
    role,
    ...props.network,
    reservedConcurrentExecutions: props.concurrency,
    logGroup: props.logGroup,
    environment: props.environment,
  });
  Validations.of(lambda).acknowledge({
    id: "AwsSolutions-L1",
    reason: "The runtime is pinned, so that upgrading the CDK does not change what a running job executes on.",
  });
  return lambda;
}

function codeOf(scope: Construct, source: string): Code {
  // The CDK remembers an asset by its path, so other content needs another folder.
  const folder = join(
    Stage.of(scope)?.outdir ?? "cdk.out",
    "panewise",
    createHash("sha256").update(source).digest("hex"),
  );
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "index.cjs"), source);
  return Code.fromAsset(folder);
}
