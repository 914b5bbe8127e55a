/** The custom resource that checks a deploy against the stored state. */

import { CustomResource, Duration } from "aws-cdk-lib";
import type { ITable } from "aws-cdk-lib/aws-dynamodb";
import type { Construct } from "constructs";
import type { GuardProperties } from "../functions/guard.ts";
import { STATE_FORMAT } from "../lib/commit/snapshot.ts";
import { claimOf } from "../lib/job/claims.ts";
import type { CheckedJob } from "./bundle.ts";
import { createFunction, type FunctionProps, SHAPES } from "./function.ts";
import { grantOnTable } from "./tables.ts";

export function createGuard(
  scope: Construct,
  table: ITable,
  common: FunctionProps,
  { plan }: CheckedJob,
  shards: number,
  isRestored: boolean,
): CustomResource {
  const lambda = createFunction(scope, "guard", common);
  grantOnTable(table, lambda, [
    "dynamodb:GetItem",
    "dynamodb:PutItem",
    ...(plan.settings.archiveMs === undefined ? [] : ["dynamodb:BatchGetItem"]),
  ]);
  const claim = claimOf(plan, shards);
  const properties: GuardProperties = {
    Table: table.tableName,
    Claim: Buffer.from(JSON.stringify(claim)).toString("base64"),
    ...(isRestored && { Restored: "true" }),
  };
  return new CustomResource(scope, "JobCheck", {
    resourceType: "Custom::PanewiseJob",
    serviceToken: lambda.functionArn,
    // Otherwise a guard that never answers holds the deploy for an hour.
    serviceTimeout: Duration.seconds(SHAPES.guard.timeoutSeconds + 60),
    // The guard runs only when a property changes, and a Panewise with another format must be checked too.
    properties: { ...properties, Format: STATE_FORMAT },
  });
}
