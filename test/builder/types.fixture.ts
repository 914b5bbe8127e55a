/** Compiled, never run. Each `@ts-expect-error` fails the compilation if its line is accepted. */

import { type CustomAggregate, events, type InputOf, type Job, type RowOf, type Trigger } from "panewise";
import { testJob } from "panewise/testing";
import { z } from "zod";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function holds<_Claim extends true>(): void;

const Order = z.object({
  user: z.string(),
  plan: z.enum(["free", "paid"]).optional(),
  amount: z.number(),
  tokens: z.coerce.bigint<string>(),
  tags: z.array(z.string()),
  at: z.iso.datetime().transform((text) => new Date(text)),
});
type Order = z.output<typeof Order>;
const orders = events(Order, { time: "at", delay: "5 s" });
const minutes = orders.keyBy("user", "plan").tumble("1 min");

// @ts-expect-error misspelt time
events(Order, { time: "when" });
// @ts-expect-error a list is not a time
events(Order, { time: "tags" });
// @ts-expect-error misspelt key
orders.keyBy("usr");
// @ts-expect-error a list is not a key
orders.keyBy("tags");
// @ts-expect-error no key
orders.keyBy();
// @ts-expect-error misspelt field
minutes.aggregate((a) => ({ total: a.sum("amout") }));
// @ts-expect-error sum of a string
minutes.aggregate((a) => ({ total: a.sum("user") }));
// @ts-expect-error a bigint would lose digits
minutes.aggregate((a) => ({ total: a.sum("tokens") }));
// @ts-expect-error not called
minutes.aggregate((a) => ({ n: a.count }));
// @ts-expect-error not an aggregate
minutes.aggregate(() => ({ n: {} }));
// @ts-expect-error not a duration
orders.tumble("5 mints");
// @ts-expect-error misspelt option
orders.tumble("5 min", { allowedLatness: "1 s" });
// @ts-expect-error a session is never empty
orders.session("5 min", { emptyFor: "1 s" });
// @ts-expect-error a gap is not in months
orders.session("1 month");
// @ts-expect-error the map dropped it
orders.map(({ user }) => ({ user })).keyBy("plan");
// @ts-expect-error a filter cannot wait
orders.filter(async () => true);
// @ts-expect-error not an action
orders.globalWindow({ onElement: () => "fires" });
// @ts-expect-error not yet a job
minutes satisfies Job;

const distinctTags: CustomAggregate<Pick<Order, "tags">, Set<string>, Set<string>> = {
  create: () => new Set(),
  add: (seen, { tags }) => new Set([...seen, ...tags]),
  merge: (a, b) => new Set([...a, ...b]),
  result: (seen) => seen,
};
const job = minutes.aggregate((a) => ({
  n: a.count(),
  total: a.sum("amount"),
  exact: a.decimalSum("tokens", 0),
  biggest: a.max("tokens"),
  latest: a.max("at"),
  tags: a.custom(distinctTags),
}));

// A row is typed as JSON gives it back.
holds<
  Same<
    RowOf<typeof job>,
    {
      window_start: string;
      window_end: string;
      user: string;
      plan: "free" | "paid" | null;
      n: number;
      total: number | null;
      exact: string | null;
      biggest: number | bigint | null;
      latest: string | null;
      tags: string[];
    }
  >
>();
holds<Same<InputOf<typeof job>, z.input<typeof Order>>>();

// Within the job, values are still what the schema made them.
const mapped = job.filter((row) => row.tags.has("gift")).map((row) => ({ year: row.latest?.getUTCFullYear() }));
holds<Same<RowOf<typeof mapped>, { year: number | null }>>();

const everyOther: Trigger<Order, boolean> = {
  onElement(_, context) {
    context.state = !context.state;
    return context.state ? "continue" : "fire";
  },
};
const unbounded = orders.globalWindow(everyOther).aggregate((a) => ({ n: a.count() }));
holds<Same<RowOf<typeof unbounded>, { n: number }>>();

job
  .keyBy("plan")
  .tumble("1 h")
  // @ts-expect-error a cascade sees the inner rows, not the events
  .aggregate((a) => ({ peak: a.max("n"), total: a.sum("amount") }));

// A filter narrows a union.
const Activity = z.discriminatedUnion("type", [
  z.object({ type: z.literal("view") }),
  z.object({ type: z.literal("sale"), price: z.number() }),
]);
const takings = events(Activity)
  .filter((event) => event.type === "sale")
  .countWindow(10);
takings.aggregate((a) => ({ total: a.sum("price") }));
events(Activity)
  .countWindow(10)
  // @ts-expect-error not every event has it
  .aggregate((a) => ({ total: a.sum("price") }));

const kit = testJob(job);
holds<Same<(typeof kit.rows)[number], RowOf<typeof job>>>();
// @ts-expect-error an event needs all its fields
kit.push({ user: "ann" });
testJob("SELECT 1").push({ anything: true });

const Rate = z.object({ user: z.string(), rate: z.number(), at: z.string() });
type Rate = z.output<typeof Rate>;
const [byUser, rates] = [orders.keyBy("user"), events(Rate, { name: "rates", time: "at" }).keyBy("user")] as const;
byUser.join(rates).map(({ left, right }) => {
  holds<Same<[typeof left, typeof right], [Order, Rate]>>();
  return { due: left.amount * right.rate };
});
byUser.intervalJoin(rates, { after: "1 h" }, "full").map(({ left, right }) => {
  holds<Same<[typeof left, typeof right], [Order | null, Rate | null]>>();
  return { left, right };
});
byUser.temporalJoin(rates, "left").map(({ left, right }) => {
  holds<Same<[typeof left, typeof right], [Order, Rate | null]>>();
  return { left, right };
});
rates.latest().map((latest) => {
  holds<Same<typeof latest, Rate>>();
  return latest;
});
// @ts-expect-error a semi join has no right side
byUser.join(rates, "semi").map(({ right }) => ({ right }));
// @ts-expect-error a temporal join is inner or left
byUser.temporalJoin(rates, "full");
// @ts-expect-error an interval join is never semi
byUser.intervalJoin(rates, { after: "1 h" }, "semi");
