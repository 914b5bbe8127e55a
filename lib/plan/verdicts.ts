/** Whether each difference between two versions of a job is made in place, is rebuilt, or is refused. */

import { type Blueprint, type NodePart, nodeIn, type SinkPart } from "./blueprint.ts";
import type { Difference } from "./changes.ts";

export interface JobChange {
  readonly what: string;
  readonly how: "in place" | "rebuilt" | "refused";
  readonly note: string | null;
}

const NO_ARCHIVE = "The job has no archive to rebuild from ('panewise.archive').";

/** Rows that are numbered as they arrive could not be told from those that have been sent. */
function whyNotRebuilt(now: Blueprint): string | undefined {
  const isOrderly = ({ kind, time, isStateless }: NodePart): boolean =>
    isStateless || kind === "window" || kind === "group" || (kind === "over" && time === "event");
  const sink = now.sinks.find(({ queries }) => !queries.every(({ node }) => isOrderly(nodeIn(now, node))));
  return sink && `The rows of ${sink.name} follow the order of arrival, so a rebuild would send them again.`;
}

/** A join or a Top-N does not remember what it has sent. */
function whyNotWithdrawn(old: Blueprint, now: Blueprint): string | undefined {
  const forgets = ({ updates, revises }: NodePart): boolean => updates && !revises;
  const isKept = ({ name }: SinkPart): boolean =>
    old.sinks.length === 1 || now.sinks.some((sink) => sink.name === name);
  const sink = old.sinks.find((each) => isKept(each) && each.queries.some(({ node }) => forgets(nodeIn(old, node))));
  return sink && `The rows that ${sink.name} has had from a join or a Top-N could not be withdrawn.`;
}

/** Undefined if the archive can be replayed, for all that the two versions alone can tell. */
export function rebuildObstacle(old: Blueprint, now: Blueprint): string | undefined {
  if (now.archiveMs === undefined) return NO_ARCHIVE;
  return old.archiveMs === undefined
    ? "The archive would start with this deploy, so it holds nothing to rebuild from."
    : (whyNotRebuilt(now) ?? whyNotWithdrawn(old, now));
}

export function verdicts(found: readonly Difference[], obstacle: string | undefined): JobChange[] {
  return found.map(({ what, need, inPlace = null }): JobChange => {
    if (need !== "free" && obstacle === undefined) return { what, how: "rebuilt", note: null };
    return need === "rebuild"
      ? { what, how: "refused", note: obstacle as string }
      : { what, how: "in place", note: inPlace };
  });
}

export function changeText({ what, how, note }: JobChange): string {
  return `${how}: ${what}.${note === null ? "" : ` ${note}`}`;
}
