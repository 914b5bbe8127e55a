import { Duration, Stack, Validations } from "aws-cdk-lib";
import { Grant } from "aws-cdk-lib/aws-iam";
import { BlockPublicAccess, Bucket, BucketEncryption, type CfnBucket, type IBucket } from "aws-cdk-lib/aws-s3";
import type { Construct } from "constructs";
import { VARIABLES } from "../functions/lambda/environment.ts";
import type { Plan } from "../lib/plan/plan.ts";
import { DAY } from "../lib/time/calendar.ts";
import type { Attachment } from "./attachment.ts";
import type { Storage } from "./queues.ts";
import { grantOnObjects } from "./targets.ts";

export interface ArchivePlace {
  readonly bucket: IBucket;
  /**
   * Nothing else may be written under it, and it must not change.
   *
   * @default "panewise/JOB/"
   */
  readonly prefix?: string;
}

const OWN_PREFIX = "batches/";

/** Undefined if the job has no archive. */
export function archiveOf(
  scope: Construct,
  { name, settings }: Plan,
  storage: Storage,
  given: ArchivePlace | undefined,
): Required<ArchivePlace> | undefined {
  const { archiveMs } = settings;
  if (archiveMs === undefined && given)
    throw new Error(`${scope.node.path}: \`archive\` needs SET 'panewise.archive' = '90 d' in the job.`);
  if (archiveMs === undefined) return undefined;
  if (given)
    return {
      bucket: given.bucket,
      prefix: (given.prefix ?? `panewise/${encodeURIComponent(name)}/`).replace(/(?<=[^/])$/, "/"),
    };
  const { removalPolicy, encryptionKey } = storage;
  const bucket = new Bucket(scope, "Archive", {
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    enforceSSL: true,
    ...(encryptionKey ? { encryptionKey, bucketKeyEnabled: true } : { encryption: BucketEncryption.S3_MANAGED }),
    // A day more than was asked for, so that a rebuild's first batches do not expire under it.
    lifecycleRules: Number.isFinite(archiveMs) ? [{ expiration: Duration.days(Math.ceil(archiveMs / DAY) + 1) }] : [],
    removalPolicy,
  });
  Validations.of(bucket).acknowledge({
    id: "AwsSolutions-S1",
    reason: "An access log would cost as much as the archive. To have one, pass your own bucket.",
  });
  const logicalId = Stack.of(bucket).getLogicalId(bucket.node.defaultChild as CfnBucket);
  Validations.of(scope).acknowledge({
    id: `AwsSolutions-IAM5[Resource::<${logicalId}.Arn>/${OWN_PREFIX}*]`,
    reason: "Each batch is an object with a name of its own.",
  });
  return { bucket, prefix: OWN_PREFIX };
}

export function attachArchive(place: Required<ArchivePlace> | undefined, use: "write" | "read"): Attachment[] {
  if (!place) return [];
  const { bucket, prefix } = place;
  return [
    {
      name: "archive",
      attach(grantee) {
        grantee.addEnvironment(VARIABLES.archive, `${bucket.bucketName}/${prefix}`);
        grantOnObjects(bucket, grantee, [use === "write" ? "s3:PutObject" : "s3:GetObject"], prefix);
        if (use === "read")
          Grant.addToPrincipal({ grantee, actions: ["s3:ListBucket"], resourceArns: [bucket.bucketArn] });
      },
    },
  ];
}
