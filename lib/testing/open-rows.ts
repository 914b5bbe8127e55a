import type { Pipeline } from "../engine/pipeline.ts";
import type { KeptRow } from "../job/kept-rows.ts";
import { linksInto } from "../plan/graph.ts";
import { isAttached, type Node, type Plan } from "../plan/plan.ts";
import { fillOpenPage, type OpenCursor, OpenPage, rangesAsked } from "../query/open-rows.ts";
import { filterFor, type RowsWanted } from "../query/row-filter.ts";
import { inMemory } from "../state/cell.ts";

/** Every page of a sink's open windows, from a job in memory. */
export function* openRowsIn(pipeline: Pipeline, plan: Plan, wanted: RowsWanted): Iterable<KeptRow> {
  const filter = filterFor(plan, wanted);
  for (const link of linksInto(plan, wanted.sink)) {
    const node = link.from as Node;
    for (const range of isAttached(node.operator) ? [] : rangesAsked(plan, node, wanted.key)) {
      let cursor: OpenCursor | null = null;
      do {
        const page = new OpenPage();
        cursor = inMemory(fillOpenPage(page, { plan, runner: pipeline.runnerOf(node), link, range, filter }, cursor));
        yield* page.rows;
      } while (cursor);
    }
  }
}
