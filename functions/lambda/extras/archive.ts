import { s3Archive } from "../../../lib/aws/s3-archive.ts";
import { s3Client } from "../../../lib/aws/s3-objects.ts";
import { variable } from "../environment.ts";
import type { Extra } from "../host.ts";

export function extra(): Extra {
  const [bucket, prefix] = variable("archive").split(/\/(.*)/s);
  return { archive: s3Archive(s3Client(), bucket, prefix) };
}
