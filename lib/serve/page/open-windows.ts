/** The windows that the searched keys have open, with their rows so far. */

import { messageOf } from "../../errors.ts";
import { type Json, parseJson } from "../../values/json.ts";
import { byId, counted, show } from "./dom.ts";
import type { Job, Sink } from "./job.ts";
import type { Message } from "./journal-reader.ts";
import { get, ProblemError, withQuery } from "./requests.ts";
import type { Result } from "./results.ts";
import { ColumnSurvey, cellText, type Row, rowOf } from "./roles.ts";
import { showTable, valueIn } from "./table.ts";

/** Each key is a request at every poll. */
const KEYS_MAX = 8;
const ROWS_AT_FIRST = 6;
const NULL_KEY = "\\N";

interface Wanted {
  readonly paths: readonly string[];
  /** Why some matching keys may be missing. */
  readonly caveat: string;
}

/** The server looks up whole keys only, so part of one is completed from the past results. */
export function keysWanted(job: Job, sink: Sink, texts: readonly string[], matches: readonly Result[]): Wanted {
  const isSearching = texts.some((text) => text !== "");
  if (!isSearching && sink.windowKey.length > 0) return { paths: [], caveat: "" };
  const pathOf = (key: readonly string[]): string =>
    withQuery(`${job.path}/windows`, [
      ["sink", job.sinks.length > 1 ? sink.name : undefined],
      ...key.map((text) => ["key", text] as const),
    ]);
  if (sink.windowKey.length === 0) return { paths: [pathOf([])], caveat: "" };
  const isWhole = texts.every((text) => text !== "");
  const paths = new Set(isWhole ? [pathOf(texts)] : []);
  const seen = new Set<string>();
  for (const { row, series } of matches) {
    if (seen.has(series) || !sink.windowKey.every((name) => row.has(name))) continue;
    seen.add(series);
    paths.add(pathOf(sink.windowKey.map((name) => (row.get(name) === null ? NULL_KEY : cellText(row.get(name))))));
    if (paths.size > KEYS_MAX)
      return { paths: [...paths].slice(0, KEYS_MAX), caveat: "Only the first few matching keys were looked up." };
  }
  return {
    paths: [...paths],
    caveat: isWhole ? "" : "A key with no result yet is found only if every field is filled in.",
  };
}

export class OpenWindows {
  #wanted: Wanted = { paths: [], caveat: "" };
  #found: { readonly paths: string; readonly rows: readonly Row[]; readonly problem: string } | undefined;
  #isExpanded = false;

  constructor(redraw: () => void) {
    byId("open-more").addEventListener("click", () => {
      this.#isExpanded = !this.#isExpanded;
      redraw();
    });
  }

  async poll(): Promise<void> {
    const { paths } = this.#wanted;
    const problems: string[] = [];
    const lists = await Promise.all(
      paths.map(async (path): Promise<Json[]> => {
        try {
          const reply = parseJson(await get(path)) as Message;
          if (reply.get("truncated") === true) problems.push("Later windows are left out, as there are too many.");
          return reply.get("windows") as Json[];
        } catch (error) {
          if (!(error instanceof ProblemError)) throw error;
          problems.push(messageOf(error));
          return [];
        }
      }),
    );
    this.#found = { paths: paths.join(), rows: lists.flat().map(rowOf), problem: problems[0] ?? "" };
  }

  /** Returns whether these keys have yet to be looked up. */
  draw(sink: Sink, wanted: Wanted): boolean {
    this.#wanted = wanted;
    const found = this.#found?.paths === wanted.paths.join() ? this.#found : undefined;
    const rows = found?.rows ?? [];
    byId("open").hidden =
      sink.windowKey.length === 0 ? rows.length === 0 : wanted.paths.length + wanted.caveat.length === 0;
    // A lookup that was refused, as in a rebuild, does not show that there are none.
    const none = found?.problem ? "" : "None.";
    const count = rows.length === 0 ? none : `${counted(rows.length, "row")} so far.`;
    show("open-note", found ? [count, found.problem, wanted.caveat].join(" ").trim() : "Looking…");
    byId("open-more").hidden = rows.length <= ROWS_AT_FIRST;
    show("open-more", this.#isExpanded ? "Show fewer" : `Show all ${counted(rows.length, "row")}`);
    if (rows.length === 0) show("open-rows");
    else {
      const survey = new ColumnSurvey();
      for (const row of rows) survey.add(row);
      const { names, measures } = survey.rolesIn(sink);
      const columns = names.map((name) => ({
        name,
        look: measures.includes(name) ? "number" : "",
        content: (row: Row) => valueIn(row, name),
      }));
      showTable("open-rows", "Still open", columns, this.#isExpanded ? rows : rows.slice(0, ROWS_AT_FIRST));
    }
    return !found;
  }
}
