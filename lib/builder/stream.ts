/** The steps of a TypeScript job. Each returns a new value, so a stream can be the start of several jobs. */

import { JobError } from "../errors.ts";
import type { Expr } from "../expressions/expr.ts";
import { GROUPING_SETS_MAX, OVERLAP_MAX } from "../limits.ts";
import { assemble } from "../plan/assemble.ts";
import type { Emit, Plan } from "../plan/plan.ts";
import type { JoinKind } from "../plan/row-operators.ts";
import { isOfEvents } from "../plan/steps.ts";
import type { Trigger } from "../plan/trigger.ts";
import { copyData } from "../values/data.ts";
import { ANY, BIGINT } from "../values/types.ts";
import { gcd } from "../windows/grid.ts";
import { gridWindow, sessionWindow } from "../windows/parameters.ts";
import type { GridWindow, SessionWindow } from "../windows/shape.ts";
import { type Aggregation, type Aggregations, aggregationsOver, type FieldOf, type Scalar } from "./aggregations.ts";
import { type Chain, sinkOf, unionOf, withFilter, withFlatMap, withMap } from "./chain.ts";
import { type AsJson, type Job, PLAN } from "./job.ts";
import { intervalJoined, latestOf, regularlyJoined, temporallyJoined } from "./join-steps.ts";
import {
  checkName,
  checkOptions,
  type Duration,
  field,
  milliseconds,
  script,
  spanOf,
  type WindowLength,
} from "./scripts.ts";
import { aggregated, joined, type Keyed, type OpenWindow, withSets } from "./window-steps.ts";

export interface EmitOptions {
  /** Also sends an open window's result so far, this long after it changes. */
  readonly early?: Duration;
  /** Keeps a closed window for this long, and sends corrections for the events that come meanwhile. */
  readonly allowedLateness?: Duration;
  /** Collects corrections for this long, rather than sending one for each late event. */
  readonly correctEvery?: Duration;
}

export interface WindowOptions extends EmitOptions {
  readonly offset?: Duration;
  /** Gives a key that has gone quiet a row for each empty window, for this long after its last window with events. */
  readonly emptyFor?: Duration;
}

/** On the wall clock of the job's zone, as in SQL: `"2024-03-01 09:00:00"`. */
export interface WindowBounds {
  window_start: string;
  window_end: string;
}

type Flat<T> = { [Name in keyof T]: T[Name] } & {};

type InSets<Key> = { [Name in keyof Key]: Key[Name] | null } & { grouped_by: (keyof Key & string)[] };

type Pair<Left, Right, Kind extends JoinKind> = Kind extends "semi" | "anti"
  ? { left: Left }
  : {
      left: Kind extends "right" | "full" ? Left | null : Left;
      right: Kind extends "left" | "full" ? Right | null : Right;
    };

const JOIN_KINDS: readonly JoinKind[] = ["inner", "left", "right", "full", "semi", "anti"];
const EMIT_OPTIONS = ["early", "allowedLateness", "correctEvery"];
const WINDOW_OPTIONS = [...EMIT_OPTIONS, "offset", "emptyFor"];

type Build = OpenWindow["build"];

/** A loose schema lets anything through, and only these come back from a key as they went in. */
function asKeyPart(value: unknown): unknown {
  if (typeof value === "object") throw new Error("a key must be text, a number or a boolean");
  return copyData(value);
}

/** Events that are ready for a window. Without `keyBy`, all share one. */
export class KeyedStream<Input, Event, Key> {
  /** @internal */
  readonly chain: Chain;
  readonly #keyed: Keyed;

  /** @internal */
  constructor(chain: Chain, key: Keyed["key"] = [], sets?: Keyed["sets"]) {
    this.chain = chain;
    this.#keyed = { chain, key, sets };
  }

  /**
   * Aggregates by each of these sets of the key's fields. A field outside a row's set is null, and `grouped_by` names
   * those in it.
   *
   * @example
   * orders.keyBy("region", "sku").groupingSets(["region"], ["sku"], []).tumble("1 h")
   */
  groupingSets(...sets: readonly (readonly (keyof Key & string)[])[]): KeyedStream<Input, Event, InSets<Key>> {
    const names = this.#keyNames();
    for (const name of sets.flat()) checkName(name, names, "field");
    const { chain, key } = withSets(this.#keyed, sets);
    return new KeyedStream(chain, key, sets);
  }

  /** The whole key, then each shorter start of it, down to a grand total. */
  rollup(): KeyedStream<Input, Event, InSets<Key>> {
    const names = this.#keyNames();
    return this.groupingSets(...[...names, ""].map((_, n) => names.slice(0, names.length - n)));
  }

  /** Every subset of the key's fields. */
  cube(): KeyedStream<Input, Event, InSets<Key>> {
    const names = this.#keyNames();
    if (2 ** names.length > GROUPING_SETS_MAX) throw new JobError(`A cube may have ${GROUPING_SETS_MAX} sets at most.`);
    const sets = names.reduce<(typeof names)[]>((all, name) => all.flatMap((set) => [[...set, name], set]), [[]]);
    return this.groupingSets(...sets);
  }

  /**
   * Pairs each event with all those of the other side that have its key, however far apart in time. Both sides are kept
   * until `table.exec.state.ttl`. A null key matches nothing.
   *
   * @example
   * orders.keyBy("customer").join(plans.keyBy("customer").latest().keyBy("customer"), "left")
   */
  join<OtherInput, Other, OtherKey, Kind extends JoinKind = "inner">(
    other: KeyedStream<OtherInput, Other, OtherKey>,
    kind: Kind = "inner" as Kind,
  ): Results<Input | OtherInput, Pair<Event, Other, Kind>> {
    checkName(kind, JOIN_KINDS, "option");
    return new Results(regularlyJoined(this.#beside(other), kind));
  }

  /**
   * Pairs each event with those of the other side that have its key, and a time from `before` it to `after` it, both
   * included. A window after an inner or a left join goes by this side's time.
   *
   * @example
   * orders.keyBy("id").intervalJoin(payments.keyBy("order"), { after: "1 h" }, "left")
   */
  intervalJoin<OtherInput, Other, OtherKey, Kind extends Exclude<JoinKind, "semi" | "anti"> = "inner">(
    other: KeyedStream<OtherInput, Other, OtherKey>,
    range: { readonly before?: Duration; readonly after?: Duration },
    kind: Kind = "inner" as Kind,
  ): Results<Input | OtherInput, Pair<Event, Other, Kind>> {
    checkOptions(range, ["before", "after"]);
    checkName(kind, ["inner", "left", "right", "full"], "option");
    const [before, after] = [milliseconds(range.before ?? 0, "`before`"), milliseconds(range.after ?? 0, "`after`")];
    return new Results(intervalJoined(this.#beside(other), kind, 0 - before, after));
  }

  /**
   * Pairs each event with the latest of `versions` that has its key, at or before its time. If either has no `time`, it
   * is the last to have arrived.
   *
   * @example
   * usage.keyBy("meter").temporalJoin(prices.keyBy("meter"))
   */
  temporalJoin<OtherInput, Other, OtherKey, Kind extends "inner" | "left" = "inner">(
    versions: KeyedStream<OtherInput, Other, OtherKey>,
    kind: Kind = "inner" as Kind,
  ): Results<Input | OtherInput, Pair<Event, Other, Kind>> {
    checkName(kind, ["inner", "left"], "option");
    return new Results(temporallyJoined(this.#beside(versions), kind));
  }

  /** Each key's latest event, which is replaced as later ones come. */
  latest(): Results<Input, Event> {
    return new Results(latestOf(this.#keyed));
  }

  #beside(other: unknown): [Keyed, Keyed] {
    if (!(other instanceof KeyedStream)) throw new JobError("A join takes another stream, such as b.keyBy(...).");
    return [this.#keyed, other.#keyed];
  }

  #keyNames(): (keyof Key & string)[] {
    if (this.#keyed.sets) throw new JobError("A key takes one of `groupingSets`, `rollup` and `cube`.");
    return this.#keyed.key.map(({ name }) => name as keyof Key & string);
  }

  tumble(size: WindowLength, options: WindowOptions = {}): Windowed<Input, Event, WindowBounds & Key> {
    checkOptions(options, WINDOW_OPTIONS);
    return this.#grid("hop", size, { ...options, size });
  }

  /** A sliding window: `size` long, starting every `slide`. */
  hop(
    options: WindowOptions & { readonly size: WindowLength; readonly slide: WindowLength },
  ): Windowed<Input, Event, WindowBounds & Key> {
    checkOptions(options, ["size", "slide", ...WINDOW_OPTIONS]);
    return this.#grid("hop", options.slide, options);
  }

  /** Windows that grow by `step` until they are `size` long. */
  cumulate(
    options: WindowOptions & { readonly size: WindowLength; readonly step: WindowLength },
  ): Windowed<Input, Event, WindowBounds & Key> {
    checkOptions(options, ["size", "step", ...WINDOW_OPTIONS]);
    return this.#grid("cumulate", options.step, options);
  }

  /** Ends after `gap` with no event. The gap may come from each event. */
  session(
    gap: Duration | ((event: Event) => Duration),
    options: EmitOptions = {},
  ): Windowed<Input, Event, WindowBounds & Key> {
    checkOptions(options, EMIT_OPTIONS);
    if (typeof gap !== "function") return this.#timed(() => sessionWindow(spanOf(gap, "A session's gap")), options);
    const own = script("gap", [this.chain.event], BIGINT, (event: Event) =>
      milliseconds(gap(event), "A session's gap", 1),
    );
    return this.#timed((argument) => ({ kind: "session", gap: { argument } }), options, [own]);
  }

  /** After every `slide` events of a key, a row over its last `size`. */
  countWindow(size: number, slide: number = size): Windowed<Input, Event, Key> {
    if (
      ![size, slide].every((count) => Number.isSafeInteger(count) && count > 0) ||
      size / gcd(size, slide) > OVERLAP_MAX
    ) {
      throw new JobError(
        `A count window takes whole numbers above zero, with at most ${OVERLAP_MAX} panes to a window, not ${size} and ${slide}.`,
      );
    }
    return this.#untimed([], (aggregates) => ({ kind: "count", size, slide, aggregates }));
  }

  /** One endless window for each key, which gives a row when the trigger says so. */
  globalWindow<State = undefined>(trigger: Trigger<Event, State>): Windowed<Input, Event, Key> {
    if (typeof trigger?.onElement !== "function") throw new JobError("A trigger needs an `onElement` function.");
    const whole = script("event", [this.chain.event], ANY, copyData);
    const build: Build = (aggregates, event) => ({
      kind: "trigger",
      trigger: trigger as Trigger<unknown, unknown>,
      event,
      aggregates,
    });
    return this.#untimed([whole], build);
  }

  /** The results of several shards meet in no fixed order, which these windows would show. */
  #untimed(extra: readonly Expr[], build: Build): Windowed<Input, Event, Key> {
    if (isOfEvents(this.chain)) return new Windowed({ ...this.#keyed, extra, build });
    throw new JobError(
      "A count window or a trigger over another window's results is not supported. Use a time window.",
    );
  }

  #grid(
    kind: GridWindow["kind"],
    slide: WindowLength,
    options: WindowOptions & { readonly size: WindowLength },
  ): Windowed<Input, Event, WindowBounds & Key> {
    const offsetMs = milliseconds(options.offset ?? 0, "`offset`", Number.MIN_SAFE_INTEGER);
    const window = gridWindow(
      kind,
      spanOf(options.size, "A window's size"),
      spanOf(slide, "A window's slide or step"),
      offsetMs,
    );
    return this.#timed(() => window, options);
  }

  #timed(
    window: (firstExtra: number) => GridWindow | SessionWindow,
    options: WindowOptions,
    extra: readonly Expr[] = [],
  ): Windowed<Input, Event, WindowBounds & Key> {
    if (this.chain.time === "none")
      throw new JobError(
        "A time window over the results of a count window, a trigger, `latest`, `join`, or an interval join that may lack its left is not supported.",
      );
    const emit = emitOf(options);
    const build: Build = (aggregates, firstExtra) => ({
      kind: "window",
      window: window(firstExtra),
      aggregates,
      ranked: false,
      attached: false,
      emit,
    });
    return new Windowed({ ...this.#keyed, extra, build });
  }
}

function emitOf({ early, allowedLateness, correctEvery, emptyFor }: WindowOptions): Emit {
  if (correctEvery !== undefined && allowedLateness === undefined)
    throw new JobError("`correctEvery` needs `allowedLateness`.");
  return {
    ...(early !== undefined && { earlyMs: milliseconds(early, "`early`") }),
    ...(allowedLateness !== undefined && {
      latenessMs: milliseconds(allowedLateness, "`allowedLateness`", 1),
      correctionMs: milliseconds(correctEvery ?? 0, "`correctEvery`"),
    }),
    ...(emptyFor !== undefined && { emptyMs: milliseconds(emptyFor, "`emptyFor`", 1) }),
  };
}

type KeyOf<Event, Name extends keyof Event> = {
  [Part in Name]-?: undefined extends Event[Part] ? Exclude<Event[Part], undefined> | null : Event[Part];
};

/** An event for which `filter` or `map` throws goes to the rejects. Both must give the same answer each time. */
export class Stream<Input, Event> extends KeyedStream<Input, Event, unknown> {
  filter<Kept extends Event>(keeps: (event: Event) => event is Kept): Stream<Input, Kept>;
  filter(keeps: (event: Event) => boolean): Stream<Input, Event>;
  filter(keeps: (event: Event) => boolean): Stream<Input, Event> {
    return new Stream(withFilter(this.chain, keeps));
  }

  map<Mapped extends object>(transform: (event: Event) => Mapped): Stream<Input, Mapped> {
    return new Stream(withMap(this.chain, transform));
  }

  /** Gives any number of events for each one, all with its time. */
  flatMap<Mapped extends object>(expand: (event: Event) => readonly Mapped[]): Stream<Input, Mapped> {
    return new Stream(withFlatMap(this.chain, expand));
  }

  /** The events of both. Their watermark is the lower of the two. */
  union<OtherInput, Other>(other: Stream<OtherInput, Other>): Stream<Input | OtherInput, Event | Other> {
    if (!(other instanceof Stream)) throw new JobError("`union` takes another stream.");
    return new Stream(unionOf([this.chain, other.chain]));
  }

  keyBy<Name extends FieldOf<Event, Scalar>>(
    ...names: [Name, ...Name[]]
  ): KeyedStream<Input, Event, KeyOf<Event, Name>> {
    for (const name of names) checkName(name, this.chain.names, "field");
    return new KeyedStream(
      this.chain,
      names.map((name) => ({ name, expr: field(this.chain.event, name, ANY, asKeyPart) })),
    );
  }
}

export class Windowed<Input, Event, Head> {
  readonly #window: OpenWindow;

  /** @internal */
  constructor(window: OpenWindow) {
    this.#window = window;
  }

  /**
   * Pairs each event with those of the other side that have its key and window, when the window closes. A null key
   * matches nothing.
   *
   * @example
   * orders.keyBy("id").tumble("1 h").join(payments.keyBy("order").tumble("1 h"), "left")
   */
  join<OtherInput, Other, OtherHead, Kind extends JoinKind = "inner">(
    other: Windowed<OtherInput, Other, OtherHead>,
    kind: Kind = "inner" as Kind,
  ): Results<Input | OtherInput, Flat<WindowBounds & Pair<Event, Other, Kind>>> {
    if (!(other instanceof Windowed))
      throw new JobError("`join` takes another window, such as b.keyBy(...).tumble(...).");
    checkName(kind, JOIN_KINDS, "option");
    return new Results(joined([this.#window, other.#window], kind));
  }

  /** Each result row has the window's bounds, the key, and these. */
  aggregate<Wanted extends Record<string, Aggregation<unknown>>>(
    choose: (aggregations: Aggregations<Event>) => Wanted,
  ): Results<
    Input,
    Flat<Head & { [Name in keyof Wanted]: Wanted[Name] extends Aggregation<infer Result> ? Result : never }>
  > {
    const { event, names } = this.#window.chain;
    return new Results(aggregated(this.#window, Object.entries(choose(aggregationsOver(event, names)))));
  }
}

/** A finished job, whose rows can also be filtered, mapped, or windowed again. */
export class Results<Input, Row> extends Stream<Input, Row> implements Job<Input, AsJson<Row>> {
  declare readonly "~types"?: { readonly input: Input; readonly row: AsJson<Row> };

  override filter<Kept extends Row>(keeps: (row: Row) => row is Kept): Results<Input, Kept>;
  override filter(keeps: (row: Row) => boolean): Results<Input, Row>;
  override filter(keeps: (row: Row) => boolean): Results<Input, Row> {
    return new Results(withFilter(this.chain, keeps));
  }

  override map<Mapped extends object>(transform: (row: Row) => Mapped): Results<Input, Mapped> {
    return new Results(withMap(this.chain, transform));
  }

  [PLAN](name: string): Plan {
    return assemble({ name, sinks: [sinkOf(name, this.chain)], settings: this.chain.settings, notices: [] });
  }
}
