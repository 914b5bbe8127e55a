/** The steps that hold whole events: joins without a window, and each key's latest event. */

import { JobError } from "../errors.ts";
import { column, type Expr, literal } from "../expressions/expr.ts";
import { type JoinSide, joinOf, regularJoinOf, rowJoinInput, rowJoinStep } from "../plan/join-steps.ts";
import type { JoinKind } from "../plan/row-operators.ts";
import { type Join, keepsUnmatched } from "../plan/row-operators.ts";
import type { Step } from "../plan/steps.ts";
import { checkFinal, flowFrom, type StepTime, stepOver, WEIGHT } from "../plan/steps.ts";
import { copyData } from "../values/data.ts";
import { ANY, BIGINT } from "../values/types.ts";
import { type Chain, settingsOf } from "./chain.ts";
import { script } from "./scripts.ts";
import { type Keyed, resultsOf } from "./window-steps.ts";

type Two<T> = readonly [T, T];

const wholeEvent = ({ event }: Chain): Expr => script("event", [event], ANY, copyData);

function sidesOf(keyed: Two<Keyed>, times: Two<StepTime>): Two<JoinSide> {
  if (keyed[0].key.length !== keyed[1].key.length || keyed.some(({ sets }) => sets))
    throw new JobError("Both sides of a join need as many parts in their keys, and no grouping sets.");
  const [left, right] = keyed.map(({ chain, key }, side): JoinSide => {
    const { paths, filters } = chain;
    return {
      paths,
      filters,
      time: times[side],
      key,
      strict: key.map(({ expr }) => expr),
      carried: [wholeEvent(chain)],
    };
  });
  return [left, right];
}

/** Each result has `left` and `right`. A side that carries its time has it after its event. */
function pairsOf(step: Step, keyed: Two<Keyed>, { kind, widths }: Join, time: StepTime): Chain {
  const first = step.key.length;
  const fields = [
    { name: "left", expr: column(first, ANY) },
    ...(kind === "semi" || kind === "anti" ? [] : [{ name: "right", expr: column(first + widths[0], ANY) }]),
  ];
  return resultsOf(
    step,
    settingsOf(keyed.map(({ chain }) => chain)),
    fields,
    typeof time === "string" ? time : column(first + 1, time.type),
  );
}

/** So that a window can follow the join, on the left's time. */
function withLeftTime([left, right]: Two<JoinSide>): Two<JoinSide> {
  return typeof left.time === "string" ? [left, right] : [{ ...left, carried: [...left.carried, left.time] }, right];
}

export function regularlyJoined(keyed: Two<Keyed>, kind: JoinKind): Chain {
  const sides = sidesOf(keyed, ["none", "none"]);
  const join = joinOf(sides, kind, []);
  return pairsOf(rowJoinStep(sides, regularJoinOf(sides, join)), keyed, join, "none");
}

export function intervalJoined(keyed: Two<Keyed>, kind: JoinKind, lowerMs: number, upperMs: number): Chain {
  const [left, right] = keyed.map(({ chain }) => chain.time);
  if (left === "none" || right === "none" || typeof left !== typeof right)
    throw new JobError("The streams of an interval join must both have a `time`, or both follow the clock.");
  const sides = withLeftTime(sidesOf(keyed, [left, right]));
  const join = joinOf(sides, kind, []);
  const step = rowJoinStep(sides, { kind: "interval join", join, lowerMs, upperMs });
  return pairsOf(step, keyed, join, keepsUnmatched(kind, 1) ? "none" : left);
}

export function temporallyJoined(keyed: Two<Keyed>, kind: JoinKind): Chain {
  const [left, right] = keyed.map(({ chain }) => chain.time);
  const onArrival = typeof left === "string" || typeof right === "string";
  checkFinal(keyed[1].chain, "A temporal join");
  const sides = withLeftTime(sidesOf(keyed, [typeof left === "string" ? "none" : left, onArrival ? "none" : right]));
  const join = joinOf(sides, kind, []);
  const inputs = [rowJoinInput(sides, 0, kind), { ...rowJoinInput(sides, 1, kind), isTimeless: onArrival }];
  return pairsOf(
    rowJoinStep(sides, { kind: "temporal join", join, onArrival, ignoresOlder: false }, inputs),
    keyed,
    join,
    left,
  );
}

export function latestOf({ chain, key, sets }: Keyed): Chain {
  if (sets) throw new JobError("`latest` takes no grouping sets.");
  checkFinal(chain, "`latest`");
  const time = typeof chain.time === "string" ? literal(0, BIGINT) : chain.time;
  const order = [{ index: 0, descending: true, nullsFirst: false }];
  const columns = [
    { name: "time", type: time.type },
    { name: "event", type: ANY },
    { name: "place", type: BIGINT },
  ];
  const input = { ...chain, time: "none", key, args: [time, wholeEvent(chain), WEIGHT] } as const;
  const step = stepOver([input], { kind: "top", limit: 1, order, latestWins: true, removes: "nothing" }, columns);
  const event = script("event", [column(key.length + 1, ANY)], ANY, copyData);
  return { ...flowFrom(step), settings: chain.settings, event, names: chain.names, time: "none" };
}
