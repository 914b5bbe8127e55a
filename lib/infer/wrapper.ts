/** Where a file's events may be, when there is no job yet to say what their columns are. */

import { OPEN_BRACE } from "../formats/ascii.ts";
import { startOfJson } from "../formats/json-splitter.ts";
import { WrapperWalk } from "../formats/wrapper-walk.ts";
import { USUAL_PATHS } from "../formats/wrappers.ts";

/** Each is tried by reading the sample again. */
const PATHS_MAX = 4;

interface ArrayPath {
  readonly path: string;
  readonly objects: number;
  readonly isUsual: boolean;
}

/** The arrays of objects in a file's first object: the outermost first, and then the longest. */
export function arraysIn(text: Buffer): ArrayPath[] {
  const start = text.indexOf(OPEN_BRACE, startOfJson(text));
  if (start < 0) return [];
  const walk = new WrapperWalk(1, new Set());
  walk.advance(text, start + 1, text.length, true);
  const arrays = [...walk.outline.arrays].map(([path, { objects }]) => ({
    path,
    objects,
    isUsual: USUAL_PATHS.includes(path),
  }));
  const depthOf = ({ path }: ArrayPath): number => arrays.filter((outer) => path.startsWith(`${outer.path}.`)).length;
  return arrays
    .filter(({ path, objects, isUsual }) => (objects > 0 || isUsual) && /^[^$.[][^[]*$/.test(path))
    .sort((a, b) => depthOf(a) - depthOf(b) || b.objects - a.objects)
    .slice(0, PATHS_MAX);
}
