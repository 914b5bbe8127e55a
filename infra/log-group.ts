import { Stack } from "aws-cdk-lib";
import { PolicyStatement, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { LogGroup, type RetentionDays } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import type { Storage } from "./queues.ts";

export function createLogGroup(
  scope: Construct,
  { removalPolicy, encryptionKey }: Storage,
  retention: RetentionDays,
): LogGroup {
  const { region, partition, account } = Stack.of(scope);
  // The group cannot be named here, since it is made after the key.
  const groups = `arn:${partition}:logs:${region}:${account}:log-group:*`;
  encryptionKey?.addToResourcePolicy(
    new PolicyStatement({
      principals: [new ServicePrincipal(`logs.${region}.amazonaws.com`)],
      actions: ["kms:Encrypt", "kms:Decrypt", "kms:ReEncrypt*", "kms:GenerateDataKey*", "kms:DescribeKey"],
      resources: ["*"],
      conditions: { ArnLike: { "kms:EncryptionContext:aws:logs:arn": groups } },
    }),
  );
  return new LogGroup(scope, "Logs", { retention, removalPolicy, encryptionKey });
}
