/** Runs a handler on Lambda. The files beside this one each export a `start`, which the construct calls with the job. */

import { randomBytes } from "node:crypto";
import type { Context } from "aws-lambda";
import { PLAN } from "../../lib/builder/job.ts";
import type { Destination } from "../../lib/commit/queue.ts";
import { invariant } from "../../lib/errors.ts";
import type { Ports } from "../../lib/job/ports.ts";
import { createService, type Service } from "../../lib/job/service.ts";
import { type PackedPlan, unpackPlan } from "../../lib/plan/packed.ts";
import type { Plan } from "../../lib/plan/plan.ts";
import { decode } from "../../lib/state/codec.ts";
import type { Handler } from "../invocation.ts";
import { VARIABLES, variable } from "./environment.ts";
import { powertoolsTelemetry, withoutContents } from "./telemetry.ts";

/** A SQL job is its encoded plan, in base64. A TypeScript job is its module's default export. */
type ShippedJob =
  { readonly plan: string } | { readonly name: string; readonly job: { [PLAN]: (name: string) => Plan } };

/** A port that only some jobs have. Each is a file of `extras`, which is in a bundle only if the job needs it. */
export interface Extra extends Pick<Ports, "keptRows" | "archive" | "buffer"> {
  readonly targets?: readonly (readonly [sink: string, Destination])[];
}

/** What the extra for a sink's own target is told. */
export interface Target {
  readonly sink: string;
  readonly place: number;
}

export type Start = (
  job: ShippedJob,
  extras?: readonly Extra[],
) => (event: never, context: Context) => Promise<unknown>;

type Granted = Partial<Pick<Ports, "store" | "shardQueue" | "sink" | "rejects" | "alarmClock">>;

export function onLambda<Event, Result>(
  handlerOf: (service: Service) => Handler<Event, Result>,
  granted: () => Granted,
): Start {
  return (shipped, extras = []) => {
    const plan =
      "plan" in shipped
        ? unpackPlan(decode(Buffer.from(shipped.plan, "base64")) as PackedPlan)
        : shipped.job[PLAN](shipped.name);
    const handler = handlerOf(
      createService(plan, Number(variable("shards")), {
        store: absent("store"),
        shardQueue: absent("shard queue"),
        sink: absent("sink"),
        rejects: absent("rejects queue"),
        ...granted(),
        ...(Object.assign({}, ...extras) as Omit<Extra, "targets">),
        targets: new Map(extras.flatMap(({ targets = [] }) => targets)),
        spreadOver: Number(process.env[VARIABLES.spreadOver]) || undefined,
        telemetry: powertoolsTelemetry(variable("deployment")),
        now: Date.now,
        randomBytes,
      }),
    );
    return async (event, context) => {
      try {
        return await handler(event, context);
      } catch (error) {
        // Lambda logs whatever is thrown.
        throw withoutContents(error);
      }
    };
  };
}

function absent<Port extends object>(name: string): Port {
  return new Proxy({} as Port, { get: () => invariant(false, `this function has no ${name}`) });
}
