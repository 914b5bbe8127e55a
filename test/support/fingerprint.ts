import { firstVersion } from "../../lib/job/manifest.ts";
import { blueprintOf } from "../../lib/plan/blueprint.ts";
import { stateFacts } from "../../lib/plan/facts.ts";
import type { Plan } from "../../lib/plan/plan.ts";

export const fingerprintOf = (plan: Plan, shards: number): string =>
  firstVersion(blueprintOf(plan, shards), stateFacts(plan, shards), 0).fingerprint;
