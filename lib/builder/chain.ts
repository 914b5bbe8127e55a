/** A TypeScript job so far, and the steps without state that lengthen it. */

import { JobError } from "../errors.ts";
import { column, type Expr } from "../expressions/expr.ts";
import { UNION_BRANCHES_MAX } from "../limits.ts";
import type { SinkParts } from "../plan/assemble.ts";
import type { Settings } from "../plan/settings.ts";
import { columnsOf, extended, type Flow, firstUnread, inletsOf, type Named, type StepTime } from "../plan/steps.ts";
import { copyData } from "../values/data.ts";
import { WHOLE_ROW } from "../values/text.ts";
import { ANY, BOOLEAN } from "../values/types.ts";
import { checkEvent, mapped, script } from "./scripts.ts";

/** The expressions are over the columns that its paths give. */
export interface Chain extends Flow {
  readonly settings: Settings;
  readonly event: Expr;
  readonly time: StepTime;
  /** The names of the event's fields, for as long as they are known. */
  readonly names: readonly string[] | undefined;
  /** A result's fields, until it is mapped. */
  readonly fields?: readonly Named[] | undefined;
}

export function withFilter(chain: Chain, keeps: (event: never) => unknown): Chain {
  const filter = script("filter", [chain.event], BOOLEAN, (event) => {
    const verdict = keeps(event);
    if (!(verdict instanceof Promise)) return Boolean(verdict);
    verdict.catch(() => {});
    throw new Error("it must return true or false, and not a promise");
  });
  return { ...chain, filters: [...chain.filters, filter] };
}

export function withMap(chain: Chain, transform: (event: never) => unknown): Chain {
  return { ...chain, event: mapped(chain.event, transform), names: undefined, fields: undefined };
}

/** The first column that a chain's expressions do not read. */
export function widthOf(chain: Chain): number {
  const { event, time } = chain;
  return firstUnread(chain, [event, ...(typeof time === "string" ? [] : [time])]);
}

export function withFlatMap(chain: Chain, expand: (event: never) => unknown): Chain {
  const list = script("flatMap", [chain.event], ANY, (event) => {
    const items = expand(event);
    if (items instanceof Promise) items.catch(() => {});
    if (!Array.isArray(items)) throw new Error("it must return an array, and not a promise of one");
    return items.map(checkEvent);
  });
  const at = widthOf(chain);
  const paths = extended(chain, { filters: chain.filters, list, at, keepsEmpty: false });
  return { ...chain, paths, filters: [], event: column(at, ANY), names: undefined, fields: undefined };
}

export function unionOf(chains: readonly Chain[]): Chain {
  const [{ time, names }] = chains;
  const kindOf = (own: StepTime): string => (typeof own === "string" ? own : "event");
  if (chains.some((chain) => kindOf(chain.time) !== kindOf(time)))
    throw new JobError("The streams of a union must all have a `time`, or all have none.");
  const paths = chains.flatMap((chain) =>
    extended(chain, {
      filters: chain.filters,
      outputs: [chain.event, ...(typeof chain.time === "string" ? [] : [chain.time])],
    }),
  );
  if (paths.length > UNION_BRANCHES_MAX) throw new JobError(`A union may have ${UNION_BRANCHES_MAX} streams at most.`);
  return {
    paths,
    filters: [],
    settings: settingsOf(chains),
    event: column(0, ANY),
    time: typeof time === "string" ? time : column(1, time.type),
    names: chains.every((chain) => chain.names)
      ? names?.filter((name) => chains.every((chain) => chain.names?.includes(name)))
      : undefined,
  };
}

/** Settings belong to the whole job. */
export function settingsOf(chains: readonly Pick<Chain, "settings">[]): Settings {
  const [{ settings }] = chains;
  const textOf = (own: Settings): string => JSON.stringify(Object.entries(own).sort());
  if (chains.every((chain) => textOf(chain.settings) === textOf(settings))) return settings;
  throw new JobError("A job has one set of settings. Give each of its `events` the same `settings`.");
}

export function sinkOf(name: string, chain: Chain): SinkParts {
  const { event, fields = [{ name: WHOLE_ROW, expr: script("result", [event], ANY, copyData) }] } = chain;
  return {
    name,
    columns: columnsOf(fields),
    inputs: inletsOf(
      chain,
      fields.map(({ expr }) => expr),
    ),
  };
}
