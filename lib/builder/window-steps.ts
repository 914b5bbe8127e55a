/** The steps with state that a TypeScript job's windows become. */

import type { AggregateCall } from "../aggregates/aggregate.ts";
import { JobError } from "../errors.ts";
import { column, type Expr, literal } from "../expressions/expr.ts";
import { GROUPING_SETS_MAX } from "../limits.ts";
import { type JoinSide, windowJoinStep } from "../plan/join-steps.ts";
import { GROUPING_SET, type OperatorSpec } from "../plan/plan.ts";
import type { JoinKind } from "../plan/row-operators.ts";
import { extended, flowFrom, type Named, type Role, type Step, stepOver, windowBounds } from "../plan/steps.ts";
import { timestampText } from "../time/format.ts";
import { copyData } from "../values/data.ts";
import { WHOLE_ROW } from "../values/text.ts";
import { ANY, INT, STRING, TIMESTAMP, TIMESTAMP_LTZ } from "../values/types.ts";
import type { Aggregation } from "./aggregations.ts";
import { type Chain, settingsOf, widthOf, withFilter } from "./chain.ts";
import { script } from "./scripts.ts";

/** A chain with its key. Under grouping sets, `sets` are the names in each. */
export interface Keyed {
  readonly chain: Chain;
  readonly key: readonly Named[];
  readonly sets?: readonly (readonly string[])[] | undefined;
}

/** A window that has yet to be told its aggregates. */
export interface OpenWindow extends Keyed {
  /** Arguments of the window's own, which come after the aggregates'. */
  readonly extra: readonly Expr[];
  build(aggregates: readonly AggregateCall[], firstExtra: number): OperatorSpec;
}

/** Repeats each event for every set. A part of the key is null outside its sets, and the set's number is one more. */
export function withSets({ chain, key }: Keyed, sets: readonly (readonly string[])[]): Keyed {
  if (sets.length === 0 || sets.length > GROUPING_SETS_MAX)
    throw new JobError(`A key may have 1 to ${GROUPING_SETS_MAX} grouping sets, not ${sets.length}.`);
  const at = widthOf(chain);
  const list = literal(sets, ANY);
  const parts = key.map(({ name, expr }) => ({
    name,
    expr: script(`${name} if in the set`, [column(at, ANY), expr], ANY, (set: string[], value) =>
      set.includes(name) ? value : null,
    ),
  }));
  return {
    chain: { ...chain, paths: extended(chain, { filters: chain.filters, list, at, keepsEmpty: false }), filters: [] },
    key: [...parts, { name: GROUPING_SET, expr: column(at + 1, INT) }],
    sets,
  };
}

const boundAsText = (name: string, index: number): Named => ({
  name,
  expr: script("text", [column(index, TIMESTAMP)], STRING, timestampText),
});

export function aggregated(window: OpenWindow, wanted: readonly [string, Aggregation<unknown>][]): Chain {
  const { chain, key, sets, extra } = window;
  const { time } = chain;
  for (const [name, aggregation] of wanted)
    if (typeof aggregation?.call !== "object") throw new JobError(`"${name}" must be an aggregate, such as a.count().`);
  const args: Expr[] = [];
  const calls = wanted.map(
    ([, { call, argument }]): AggregateCall => ({ ...call, argument: argument ? args.push(argument) - 1 : null }),
  );
  const operator = window.build(calls, args.length);
  const bounds = operator.kind === "window" ? windowBounds(time) : [];
  const columns = [...bounds, ...wanted.map(([name]) => ({ name, type: ANY }))];
  // A `map` that throws must reject its event even if nothing reads what it gives.
  const isUnread = key.length + args.length === 0;
  const input = { ...(isUnread ? withFilter(chain, () => true) : chain), key, args: [...args, ...extra] };
  const fields: Named[] = [
    ...bounds.slice(0, 2).map(({ name }, n) => boundAsText(name, key.length + n)),
    ...key.map(({ name }, n): Named => {
      if (name !== GROUPING_SET) return { name, expr: column(n, ANY) };
      return { name: "grouped_by", expr: script("set", [column(n, INT)], ANY, (set: number) => sets?.[set - 1]) };
    }),
    ...wanted.map(([name, { finish }], n) => {
      const result = column(key.length + bounds.length + n, ANY);
      return { name, expr: finish ? script("finish", [result], ANY, finish) : result };
    }),
  ];
  const next =
    operator.kind !== "window" ? "none" : time === "processing" ? time : column(key.length + 2, bounds[2].type);
  return resultsOf(stepOver([input], operator, columns), chain.settings, fields, next);
}

export function resultsOf(
  step: Step,
  settings: Chain["settings"],
  fields: readonly Named[],
  time: Chain["time"],
): Chain {
  const names = fields.map(({ name }) => name);
  const repeated = names.find((name, n) => name === WHOLE_ROW || names.indexOf(name) < n);
  if (repeated !== undefined)
    throw new JobError(`Each field of a result needs a name of its own, and "${repeated}" is taken.`);
  const event = script(
    `row of ${names.join(", ")}`,
    fields.map(({ expr }) => expr),
    ANY,
    (...values: unknown[]) => Object.fromEntries(names.map((name, n) => [name, copyData(values[n])])),
  );
  return { ...flowFrom(step), settings, event, names, time, fields };
}

const BOUND_ROLES: readonly Role[] = ["start", "end", "rowtime"];

/** Pairs the events of two windows that have one key. Each result has the bounds, `left` and `right`. */
export function joined(windows: readonly [OpenWindow, OpenWindow], kind: JoinKind): Chain {
  const operators = windows.map((window) => window.build([], 0));
  const [first] = operators;
  if (
    first.kind !== "window" ||
    first.window.kind === "session" ||
    Object.keys(first.emit).length > 0 ||
    windows.some(({ sets }) => sets)
  )
    throw new JobError(
      "A join takes a plain tumble, hop or cumulate: no grouping sets, early results, lateness or empty windows.",
    );
  const [a, b] = windows.map(({ key, chain }, n) => JSON.stringify([operators[n], key.length, typeof chain.time]));
  if (a !== b)
    throw new JobError(
      "Both sides of a join need the same window, the same kind of time, and as many parts in their keys.",
    );
  const { window } = first;
  const [left, right] = windows.map(({ chain, key }): JoinSide => {
    const args = [script("event", [chain.event], ANY, copyData), ...key.map(({ expr }) => expr)];
    const columns = [...windowBounds(chain.time), ...args.map(({ type }, n) => ({ name: `value_${n + 1}`, type }))];
    const [start, end, time, closingTime, event, ...parts] = columns.map(({ type }, n) => column(n, type));
    return {
      ...flowFrom(stepOver([{ ...chain, key: [], args }], { kind: "pass", window }, columns)),
      time: closingTime,
      key: [start, end, time, ...parts].map((expr, n) => ({ name: `key_${n + 1}`, expr, role: BOUND_ROLES[n] })),
      strict: parts,
      carried: [event],
    };
  });
  const { step, firstCarried } = windowJoinStep([left, right], { kind, conditions: [] });
  const fields = [
    boundAsText("window_start", 0),
    boundAsText("window_end", 1),
    { name: "left", expr: column(firstCarried, ANY) },
    ...(kind === "semi" || kind === "anti" ? [] : [{ name: "right", expr: column(firstCarried + 1, ANY) }]),
  ];
  const settings = settingsOf(windows.map(({ chain }) => chain));
  return resultsOf(
    step,
    settings,
    fields,
    windows[0].chain.time === "processing" ? "processing" : column(2, TIMESTAMP_LTZ),
  );
}
