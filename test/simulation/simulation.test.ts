import { expect, test } from "vitest";
import { FAULTS } from "./faults.ts";
import { JOBS } from "./jobs.ts";
import { Random } from "./random.ts";
import { ENDINGS, INPUTS, scenarioOf } from "./scenario.ts";
import { simulate } from "./simulate.ts";

/** For each job, the first small seeds that feed it with requests and with records. */
function sliceOfSeeds() {
  const seeds = new Map();
  for (let seed = 1; seeds.size < JOBS.length * 2; seed++) {
    const { job, input, size } = scenarioOf(new Random(seed));
    const kind = `${job.name} ${input.endsWith("requests")}`;
    if (size === "small" && !seeds.has(kind)) seeds.set(kind, seed);
  }
  return seeds.values();
}

test("every job keeps every promise, and every fault and kind of input is met", async () => {
  const met = new Set();
  for (const seed of sliceOfSeeds()) {
    const { failure, faults, scenario } = await simulate(seed);
    expect(failure?.report).toBeUndefined();
    for (const name of [...faults.keys(), scenario.input, scenario.ending]) met.add(name);
  }
  expect([...FAULTS, ...INPUTS, ...ENDINGS].filter((name) => !met.has(name))).toEqual([]);
});

test("a job that is changed while it runs keeps them too", async () => {
  // The larger seeds each showed a fault once. They stand for those cases only while the generator stays as it is.
  for (const seed of [1, 2, 35, 78, 132, 1151, 1373, 4137, 6136, 8911])
    expect((await simulate(seed, undefined, true)).failure?.report).toBeUndefined();
});

test("a seed replays exactly, whatever ran before it and whether or not it is traced", async () => {
  const digests = [];
  for (const seed of [1, 2, 3]) digests.push((await simulate(seed)).digest);
  expect(new Set(digests).size).toBe(3);
  for (const seed of [3, 1, 2]) expect((await simulate(seed, () => {})).digest).toBe(digests[seed - 1]);
});
