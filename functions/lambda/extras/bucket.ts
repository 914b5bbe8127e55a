import { filesByDay } from "../../../lib/aws/s3-files.ts";
import { s3Client } from "../../../lib/aws/s3-objects.ts";
import { targetAddress } from "../environment.ts";
import type { Extra, Target } from "../host.ts";

export function extra({ sink, place }: Target): Extra {
  const [bucket, prefix] = targetAddress(place).split(/\/(.*)/s);
  return { targets: [[sink, filesByDay(s3Client(), bucket, prefix)]] };
}
