/** A global window: each key has one, and the job's own trigger says when it gives a row and when it is emptied. */

import type { Accumulators } from "../aggregates/aggregates.ts";
import { messageOf } from "../errors.ts";
import type { TriggerSpec } from "../plan/plan.ts";
import type { TriggerAction, TriggerContext } from "../plan/trigger.ts";
import { NEVER, reached } from "../time/due.ts";
import { copyData } from "../values/data.ts";
import type { KeyLogic } from "./keyed.ts";
import { aggregatesOf, arrivalOf, type Context } from "./operator.ts";

interface State {
  accumulators: Accumulators | null;
  own: unknown;
  /** Both in rising order. */
  eventTimers: number[];
  clockTimers: number[];
  /** How often at one time on the clock a clock timer has set an event timer that was due at once. */
  chained?: readonly [clock: number, count: number] | undefined;
}

/** An event timer and a clock timer may set each other in the past, which no passing of time would end. */
const CHAINED_TIMERS_MAX = 100;
const ACTIONS: readonly unknown[] = ["continue", "fire", "purge", "fire-and-purge"];

export function triggeredWindows({ collector, progress, node }: Context, spec: TriggerSpec): KeyLogic<State> {
  const { trigger } = spec;
  const aggregates = aggregatesOf(node, spec);

  /** Runs user code on copies, which replace the state only if it returns. */
  function consult(
    state: State,
    time: number,
    firing: "event" | "clock" | undefined,
    decide: (context: TriggerContext<unknown>) => TriggerAction,
  ): TriggerAction {
    const [event, clock] = [new Set(state.eventTimers), new Set(state.clockTimers)];
    const links = firing && state.chained?.[0] === progress.clock ? state.chained[1] : 0;
    let isChained = false;
    const setter = (timers: Set<number>, isFiring: boolean, now: number) => (at: number) => {
      if (!Number.isFinite(at)) throw new Error(`a timer needs epoch milliseconds, not ${at}`);
      if (isFiring && at <= time) throw new Error("a timer may only set later timers, or it would never stop");
      isChained ||= firing === "clock" && !isFiring && at <= now && now !== NEVER;
      if (isChained && links >= CHAINED_TIMERS_MAX)
        throw new Error("its event and clock timers keep setting each other at times that have passed");
      // Time ends with the input, and a timer that sets the next would go on for ever.
      if (now !== NEVER) timers.add(at);
    };
    const context: TriggerContext<unknown> = {
      state: copyData(state.own),
      time,
      // How far the watermark has jumped past a timer depends on which other keys share the shard.
      watermark: firing === "event" ? time : progress.watermark,
      processingTime: progress.clock,
      setEventTimer: setter(event, firing === "event", progress.watermark),
      setProcessingTimer: setter(clock, firing === "clock", progress.clock),
      deleteEventTimer: (at) => void event.delete(at),
      deleteProcessingTimer: (at) => void clock.delete(at),
    };
    const action = decide(context);
    if (!ACTIONS.includes(action)) throw new Error(`it must return one of ${ACTIONS.join(", ")}`);
    state.own = copyData(context.state);
    state.chained = isChained || links > 0 ? [progress.clock, links + Number(isChained)] : undefined;
    [state.eventTimers, state.clockTimers] = [event, clock].map((timers) => [...timers].sort((a, b) => a - b));
    return action;
  }

  function act(state: State, key: string, action: TriggerAction): void {
    if (action.startsWith("fire") && state.accumulators) collector.row(key, aggregates.results(state.accumulators), 0);
    if (action.endsWith("purge")) state.accumulators = null;
  }

  return {
    create: () => ({ accumulators: null, own: undefined, eventTimers: [], clockTimers: [] }),
    isEmpty: (state) =>
      state.accumulators === null &&
      state.own === undefined &&
      state.eventTimers.length + state.clockTimers.length === 0,
    due: (state) => state.eventTimers[0] ?? NEVER,
    clockDue: (state) => state.clockTimers[0] ?? NEVER,

    add(state, rows, row) {
      let action: TriggerAction;
      try {
        const event = copyData(rows.args[spec.event][row]);
        action = consult(state, rows.times[row], undefined, (context) => trigger.onElement(event, context));
      } catch (error) {
        collector.refuse(row, "failed", `the trigger threw: ${messageOf(error)}`);
        return;
      }
      state.accumulators ??= aggregates.create();
      aggregates.add(state.accumulators, rows.args, row, arrivalOf(rows, row, progress));
      act(state, rows.keys[row], action);
    },

    fire(state, key) {
      // A clock timer that is due was so before the watermark last moved.
      const onEvent = !reached(state.clockTimers[0] ?? NEVER, progress.clock);
      const time = (onEvent ? state.eventTimers : state.clockTimers).shift() as number;
      const decide = (context: TriggerContext<unknown>): TriggerAction =>
        (onEvent ? trigger.onEventTime?.(time, context) : trigger.onProcessingTime?.(time, context)) ?? "continue";
      try {
        act(state, key, consult(state, time, onEvent ? "event" : "clock", decide));
      } catch (error) {
        const values = aggregates.results(state.accumulators ?? aggregates.create());
        collector.failResult(key, values, `the trigger threw on a timer: ${messageOf(error)}`);
      }
    },

    peek: ({ accumulators }) => (accumulators ? [aggregates.results(accumulators)] : []),
  };
}
