/**
 * MATCH_RECOGNIZE. Every row may start a match, and a partial match branches wherever a row fits two variables. As in
 * Flink, a match that is complete waits until none that started earlier can still complete.
 */

import { asRowError } from "../errors.ts";
import { compile } from "../expressions/compile.ts";
import { PARTIAL_MATCH_VALUES_MAX, PARTIAL_MATCHES_MAX } from "../limits.ts";
import { columnsIn } from "../plan/edges.ts";
import type { PatternSpec } from "../plan/row-operators.ts";
import { NEVER, reached } from "../time/due.ts";
import { timestampText } from "../time/format.ts";
import type { Row, Value } from "../values/types.ts";
import type { Ordering } from "./in-time-order.ts";
import type { KeyLogic } from "./keyed.ts";
import type { Context } from "./operator.ts";
import { Summaries } from "./summaries.ts";

interface Match {
  /** The numbers of its first row, and of the first at which another match may start. */
  readonly start: number;
  readonly resume: number | null;
  readonly startTime: number;
  /** The variable that took its last row, and how many rows that has taken. */
  readonly variable: number;
  readonly count: number;
  readonly held: Value[];
}

/** Both lists are in order of their starts. Rows are numbered for as long as the key has state. */
interface State {
  partial: Match[];
  complete: Match[];
  rows: number;
}

const TOO_MANY =
  `its key has over ${PARTIAL_MATCHES_MAX} partial matches, or over ${PARTIAL_MATCH_VALUES_MAX} values in them, so they were all dropped. ` +
  "Add WITHIN, or narrow the pattern's first variables.";

export function patterns(
  context: Context,
  { variables, summaries: wanted, withinMs, skip }: PatternSpec,
): KeyLogic<State> {
  const { collector, progress, environment, node } = context;
  const summaries = new Summaries(wanted, node.argumentTypes);
  const tests = variables.map(
    ({ condition }) =>
      condition && {
        evaluate: compile(condition, environment),
        reads: columnsIn([condition]).map(({ index }) => index),
      },
  );
  const tested: Value[][] = wanted.map(() => [null]);
  const lastRequired = variables.findLastIndex(({ least }) => least > 0);
  const fail = (key: string, reason: string): void =>
    collector.failResult(key, [...wanted.map(() => null), null], reason);

  function fits(variable: number, { held }: Match, args: Row, number: number): boolean {
    const test = tests[variable];
    if (!test) return true;
    for (const n of test.reads) tested[n][0] = summaries.resultWith(n, held, variable, args, number);
    return test.evaluate(tested, 0) === true;
  }

  function taken(match: Match, variable: number, args: Row, number: number): Match {
    const count = variable === match.variable ? match.count + 1 : 1;
    const marks = "variable" in skip && skip.variable === variable && (skip.to === "LAST" || count === 1);
    const resume = marks ? number : skip.to === "PAST LAST ROW" ? number + 1 : match.resume;
    const held = summaries.with(match.held, variable, args, number);
    // This runs for each row and partial match, and a spread is slower.
    return { start: match.start, resume, startTime: match.startTime, variable, count, held };
  }

  /** The ways in which a match can take the row. */
  function branches(match: Match, args: Row, number: number): Match[] {
    const { variable, count } = match;
    const { least = 0, most = 0, isGreedy = false } = variables[variable] ?? {};
    const fitsAgain = (count < most || isGreedy) && fits(variable, match, args, number);
    const found = fitsAgain && count < most ? [taken(match, variable, args, number)] : [];
    if (count < least || (isGreedy && fitsAgain)) return found;
    for (let next = variable + 1; next < variables.length; next++) {
      const isFit = fits(next, match, args, number);
      if (isFit) found.push(taken(match, next, args, number));
      if (variables[next].least > 0 || (isFit && variables[next].isGreedy)) break;
    }
    return found;
  }

  const isComplete = ({ variable, count }: Match): boolean =>
    variable >= lastRequired && count >= variables[variable].least;

  /** Gives the complete matches that no earlier one can still overrule. */
  function settle(state: State, key: string, time: number): void {
    for (let [match] = state.complete; match && !(state.partial[0]?.start < match.start); [match] = state.complete) {
      const { start, resume, held } = match;
      const next = skip.to === "NEXT ROW" ? start + 1 : resume;
      if (next !== null && next > start) collector.row(key, [...summaries.results(held), time], time);
      else {
        const cause = next === null ? "that variable has no row in this match" : "that is this match's first row";
        fail(key, `AFTER MATCH SKIP TO ${skip.to} cannot be followed, since ${cause}. Skip to another variable.`);
      }
      const survives = (other: Match): boolean => other.start > start && other.start >= (next ?? 0);
      [state.partial, state.complete] = [state.partial.filter(survives), state.complete.filter(survives)];
    }
  }

  function timeOut(state: State, key: string, time: number): void {
    for (let [first] = state.partial; first && reached(first.startTime + withinMs, time); [first] = state.partial) {
      state.partial = state.partial.filter(({ startTime }) => startTime > first.startTime);
      settle(state, key, first.startTime + withinMs);
    }
  }

  return {
    create: () => ({ partial: [], complete: [], rows: 0 }),
    isEmpty: ({ partial, complete }) => partial.length + complete.length === 0,
    due: ({ partial: [first] }) => (first ? first.startTime + withinMs : NEVER),
    clockDue: () => NEVER,

    add(state, rows, row) {
      const [key, time, args] = [rows.keys[row], rows.times[row], rows.args.map((column) => column[row])];
      timeOut(state, key, time);
      const number = state.rows++;
      const fresh: Match = {
        start: number,
        resume: null,
        startTime: time,
        variable: -1,
        count: 0,
        held: summaries.create(),
      };
      const [partial, complete]: Match[][] = [[], []];
      let failure: string | undefined;
      for (const match of [...state.partial, fresh]) {
        try {
          for (const branch of branches(match, args, number)) (isComplete(branch) ? complete : partial).push(branch);
        } catch (error) {
          failure = `a condition of DEFINE failed on a row, which ends the matches that it was tried for: ${asRowError(error).message}`;
        }
      }
      if (failure) fail(key, failure);
      state.partial = partial;
      if (complete.length > 0) state.complete = [...state.complete, ...complete].sort((a, b) => a.start - b.start);
      settle(state, key, time);
      const all = [...state.partial, ...state.complete];
      const values = all.reduce((total, { held }) => total + summaries.weigh(held), 0);
      collector.spend(all.length + values);
      if (all.length <= PARTIAL_MATCHES_MAX && values <= PARTIAL_MATCH_VALUES_MAX) return;
      fail(key, TOO_MANY);
      state.partial = [];
      settle(state, key, time);
    },

    fire: (state, key) => timeOut(state, key, progress.watermark),
    peek: () => [],
  };
}

export function patternOrder({ progress, zone }: Context, { ties }: PatternSpec): Ordering {
  return {
    waits: () => true,
    lateness: (time) =>
      time > progress.watermark
        ? undefined
        : `rows up to ${timestampText(zone.toLocal(progress.watermark))} had been matched.`,
    ties,
  };
}
