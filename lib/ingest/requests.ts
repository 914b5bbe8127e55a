/** Which of a request's rows are its events. */

import { excerpt, InputError } from "../errors.ts";
import type { Events, Problem } from "../formats/events.ts";
import { textOf } from "../formats/spans.ts";
import { allRows } from "../operators/calc.ts";
import { receiptOf } from "./receipts.ts";

/** A part of a file comes with the file's start, so that every part is read alike. `range` says which rows are its own. */
export function onLines(events: Events, range: string): Events {
  const [, first, last] = (/^(\d{1,9})-(\d{1,9})$/.exec(range) ?? []).map(Number);
  if (!(first <= last)) throw new InputError(`Panewise-Lines must be a range such as 201-950, not ${excerpt(range)}.`);
  const [from, to] = [first - 1, last].map((end) => events.lines.findLastIndex((line) => line <= end) + 1);
  const { bytes, starts, ends } = events.spans;
  return {
    columns: events.columns.map((column) => column.slice(from, to)),
    lines: events.lines.slice(from, to),
    spans: { bytes, starts: starts.slice(from, to), ends: ends.slice(from, to) },
    dialect: events.dialect,
    problems: events.problems.filter(({ line }) => line >= first && line <= last),
  };
}

/** A row that a reply refused may have been mended and sent again, so no later job may take it from the archive. */
export const refusalOf = ({ line, text }: Pick<Problem, "line" | "text">): string => receiptOf(String(line), text);

export function withoutRefused(events: Events, refused: readonly string[]): Events {
  if (refused.length === 0) return events;
  const { columns, lines, spans, dialect } = events;
  const known = new Set(refused);
  const kept = allRows(lines.length).filter(
    (event) => !known.has(refusalOf({ line: lines[event], text: textOf(spans, event) })),
  );
  const pick = <T>(list: ArrayLike<T>): T[] => (list.length === 0 ? [] : kept.map((event) => list[event]));
  return {
    columns: columns.map(pick),
    lines: pick(lines),
    spans: { bytes: spans.bytes, starts: pick(spans.starts), ends: pick(spans.ends) },
    dialect,
    problems: [],
  };
}
