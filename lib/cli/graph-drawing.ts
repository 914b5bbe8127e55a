import { type Link, linksFrom } from "../plan/graph.ts";
import { operatorText } from "../plan/operator-text.ts";
import { isNode, type Plan, type Upstream } from "../plan/plan.ts";

/** A tree from each table. Where two branches meet, the second points back at the first. */
export function graphLines(plan: Plan): string[] {
  const drawn = new Set<Upstream>();
  function branches(from: Upstream): string[] {
    drawn.add(from);
    return linksFrom(plan, from).flatMap((link, n, links) => {
      const { to } = link;
      const [fork, trunk] = n === links.length - 1 ? ["└─", "   "] : ["├─", "│  "];
      const lead = `${fork} ${workOn(link)}`;
      if (!isNode(to)) return [`${lead}sink ${to.name}`];
      if (drawn.has(to)) return [`${lead}node ${to.id}, above`];
      const does =
        to.operator.kind === "pass" && !to.operator.window && !to.operator.stamps
          ? "passes rows on"
          : operatorText(to.operator);
      return [`${lead}node ${to.id}: ${does}`, ...branches(to).map((line) => trunk + line)];
    });
  }
  return plan.tables.flatMap((table) => [`table ${table.name}`, ...branches(table)]);
}

function workOn({ edges }: Link): string {
  const unnests = edges.some(({ transforms }) => transforms.some((transform) => "list" in transform));
  const notes = [...(edges.length > 1 ? [`${edges.length} times`] : []), ...(unnests ? ["unnested"] : [])];
  return notes.length > 0 ? `(${notes.join(", ")}) ` : "";
}
