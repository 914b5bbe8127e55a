import { expect, test } from "vitest";
import { z } from "zod";
import { planOf } from "../../lib/builder/job.ts";
import { events } from "../../lib/index.ts";
import { testJob } from "../../lib/testing/index.ts";
import { Job, valuesOf } from "./jobs.ts";

const at = (seconds: number) => new Date(Date.UTC(2024, 0, 1, 0, 0, seconds)).toISOString();
const Price = z.object({ sku: z.string(), price: z.number(), at: z.string() });
const orders = events(z.object({ id: z.number(), sku: z.string().nullable(), at: z.string() }), {
  name: "orders",
  time: "at",
});
const prices = events(Price, { name: "prices", time: "at" });
const timeless = events(Price, { name: "prices" });
const SENT = {
  prices: [
    { sku: "nut", price: 3, at: at(0) },
    { sku: "nut", price: 4, at: at(20) },
    { sku: "pin", price: 9, at: at(21) },
  ],
  orders: [
    { id: 1, sku: "nut", at: at(10) },
    { id: 2, sku: "nut", at: at(70) },
    { id: 3, sku: null, at: at(71) },
  ],
};
const [bySku, priceBySku] = [orders.keyBy("sku"), prices.keyBy("sku")];
const pair = ({ left, right }) => ({ id: left?.id ?? null, price: right?.price ?? null });

test.each([
  [
    "join",
    bySku.join(priceBySku).map(pair),
    [
      [1, 3],
      [1, 4],
      [2, 3],
      [2, 4],
    ],
  ],
  [
    "a full join of the latest",
    bySku.join(priceBySku.latest().keyBy("sku"), "full").map(pair),
    [
      [1, 4],
      [2, 4],
      [3, null],
      [null, 9],
    ],
  ],
  ["a semi join", bySku.join(priceBySku, "semi").map(({ left }) => ({ id: left.id })), [[1], [2]]],
  ["an anti join", bySku.join(priceBySku, "anti").map(({ left }) => ({ id: left.id })), [[3]]],
  [
    "intervalJoin",
    bySku.intervalJoin(priceBySku, { before: "10 s", after: "9 s" }, "left").map(pair),
    [
      [1, 3],
      [2, null],
      [3, null],
    ],
  ],
  [
    "temporalJoin",
    bySku.temporalJoin(priceBySku, "left").map(pair),
    [
      [1, 3],
      [2, 4],
      [3, null],
    ],
  ],
  [
    "temporalJoin on arrival",
    bySku.temporalJoin(timeless.keyBy("sku")).map(pair),
    [
      [1, 4],
      [2, 4],
    ],
  ],
  [
    "a window after temporalJoin",
    bySku
      .temporalJoin(priceBySku)
      .map(pair)
      .keyBy("id")
      .tumble("1 min")
      .aggregate((a) => ({ due: a.sum("price") }))
      .map(({ window_start, due }) => ({ minute: window_start.slice(11, 16), due })),
    [
      ["00:00", 3],
      ["00:01", 4],
    ],
  ],
  [
    "latest",
    priceBySku.latest(),
    [
      ["nut", 4, at(20)],
      ["pin", 9, at(21)],
    ],
  ],
])("%s gives its rows in the test kit and on three shards", async (_, built, expected) => {
  const [kit, job] = [
    testJob(built as never) as ReturnType<typeof testJob>,
    new Job(planOf(built, "job"), { shards: 3 }),
  ];
  for (const [name, sent] of Object.entries(SENT)) {
    if (!job.plan.tables.some((table) => table.name === name)) continue;
    kit.pushTo(name, ...sent);
    await job.send(name, ...sent);
  }
  kit.end();
  await job.flush("now");
  expect(job.values).toEqual(expected);
  expect(valuesOf(kit.rows.map((row) => JSON.stringify(row)))).toEqual(expected);
});

test.each([
  [() => bySku.join(Price as never), /another stream, such as b.keyBy/],
  [() => bySku.join(prices.keyBy("sku", "price")), /as many parts/],
  [() => bySku.intervalJoin(timeless.keyBy("sku"), { after: "1 s" }), /both have a `time`/],
  [() => bySku.temporalJoin(priceBySku, "full" as never), /full/],
  [() => bySku.temporalJoin(priceBySku.latest().keyBy("sku")), /rows that keep changing/],
  [() => priceBySku.latest().keyBy("sku").tumble("1 min"), /time window over the results/],
])("refuses %s", (build, message) => {
  expect(build).toThrow(message);
});
