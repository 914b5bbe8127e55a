import type { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import type { ShippedExtra } from "./bundle.ts";

/** Something that only some jobs have: the code that a function needs for it, and then its variables and rights. */
export interface Attachment extends ShippedExtra {
  attach(lambda: Lambda): void;
}
