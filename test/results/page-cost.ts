/** What pages of `/rows` read, with so many rows kept. `npx tsx test/results/page-cost.ts` tries 1,000,000. */

import { keptRowOf } from "../../lib/job/kept-rows.ts";
import { digestOf, queryAlong } from "../../lib/job/result.ts";
import { linksInto } from "../../lib/plan/graph.ts";
import { DAY } from "../../lib/time/calendar.ts";
import { Deployment } from "../support/memory.ts";
import { at, KEEP, per, USAGE } from "./jobs.ts";

const [MODELS, DAYS] = [5, 400];

/** By query: the rows on its first page, and the items that were read for them. */
export async function pageCosts(rows: number) {
  const deployment = new Deployment(KEEP + USAGE + per("DAY"));
  const { plan, keptRows } = deployment.service();
  const query = queryAlong(linksInto(plan, plan.sinks[0])[0]);
  for (let customer = 0; customer < rows / MODELS / DAYS; customer++) {
    const own = Array.from({ length: MODELS * DAYS }, (_, n) => {
      const key = digestOf(`${customer} ${n}`);
      const [group, start] = [
        `c${customer}\u0000m${n % MODELS}`,
        Date.parse(at("01-01")) + Math.floor(n / MODELS) * DAY,
      ];
      return keptRowOf(
        {
          id: key,
          key,
          job: "job",
          sink: "job",
          kind: "final",
          revision: 0,
          row: "{}",
          query,
          group,
          start,
          end: null,
        },
        Infinity,
      );
    });
    await keptRows.put(own);
  }
  let read = 0;
  deployment.keptRows = {
    put: (some) => keptRows.put(some),
    async read(range) {
      const found = await keptRows.read(range);
      read += found.rows.length;
      return found;
    },
  };
  const october = `from=${at("10-01")}&until=${at("11-01")}`;
  const costs = {};
  for (const asked of ["key=c3&key=m2", `key=c3&key=m2&${october}`, "key=c3", `key=c3&${october}`, october, ""]) {
    read = 0;
    costs[asked] = { given: (await deployment.get(`/rows?${asked}`)).json.rows.length, read };
  }
  return costs;
}

if (process.argv[1] === import.meta.filename) console.table(await pageCosts(1_000_000));
