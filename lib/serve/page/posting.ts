/** What became of a batch that the page posted. The reply names the refused rows, but which are late is found afterwards. */

import { counted, countText } from "./dom.ts";
import type { Feed, Reject } from "./feed.ts";

export interface RefusedRow {
  readonly line: number;
  readonly column: string | null;
  readonly reason: string;
  /** As it was sent. */
  readonly event?: string;
}

export interface Reply {
  readonly accepted?: number;
  readonly rejected?: readonly RefusedRow[];
  /** The line on which the first row starts. */
  readonly firstLine?: number;
  readonly warnings?: readonly string[];
  readonly detail?: string;
}

/** Where a job stood just before a batch was first sent. */
interface Baseline {
  readonly events: number;
  readonly newestReject: string | undefined;
}

export interface Batch {
  readonly table: string;
  readonly source: string;
  readonly body: string;
  readonly baseline: Baseline;
}

function eventsSeen({ status }: Feed, table: string): number {
  const counters = status?.tables.find(({ name }) => name === table)?.counters;
  return counters ? counters.received + counters.duplicates : 0;
}

export function baselineOf(feed: Feed, table: string): Baseline {
  return { events: eventsSeen(feed, table), newestReject: feed.rejects[0]?.id };
}

/** The refused rows alone, still under their CSV header or in their array, and with the lines on which they now start. */
export function leftoverOf(
  body: string,
  { rejected = [], firstLine = 1 }: Reply,
): { text: string; rows: RefusedRow[] } {
  if (rejected.length === 0) return { text: "", rows: [] };
  const texts = rejected.map(({ event = "" }) => event);
  // JSON Lines would not be read as such with an event of several lines among them.
  const isArray = /^\s*\[\s*\{/.test(body) || (/^\s*\{/.test(body) && texts.some((text) => text.includes("\n")));
  const head = isArray ? ["["] : body.split("\n").slice(0, firstLine - 1);
  const entries = isArray ? texts.map((text, n) => (n < texts.length - 1 ? `${text},` : text)) : texts;
  let next = head.length + 1;
  const rows = rejected.map((row, n) => {
    const line = next;
    next += texts[n].split("\n").length;
    return { ...row, line };
  });
  return { text: [...head, ...entries, ...(isArray ? ["]"] : []), ""].join("\n"), rows };
}

export class Posting {
  readonly #batch: Batch;
  readonly #lines: readonly string[];
  readonly #accepted: number;
  readonly #refused: readonly RefusedRow[];
  /** How often each row has been rejected for each reason. A row that feeds several windows may be late for each. */
  readonly #rejections = { late: new Map<string, string[]>(), failed: new Map<string, string[]>() };
  #newestReject: string | undefined;
  #isSettled = false;

  constructor(batch: Batch, { accepted = 0, rejected = [] }: Reply) {
    this.#batch = batch;
    this.#lines = batch.body.split("\n");
    this.#accepted = accepted;
    this.#refused = rejected;
    this.#newestReject = batch.baseline.newestReject;
  }

  follow(feed: Feed): void {
    if (this.#isSettled || feed.extentOf("rejects") === "loading") return;
    for (const reject of feed.rejects) {
      if (reject.id === this.#newestReject) break;
      if (!this.#isOwn(reject)) continue;
      const reasons = this.#rejections[reject.kind === "late" ? "late" : "failed"];
      const row = `${reject.line} ${reject.text}`;
      reasons.set(row, [...(reasons.get(row) ?? []), reject.reason]);
    }
    this.#newestReject = feed.rejects[0]?.id;
    const isCounted = eventsSeen(feed, this.#batch.table) - this.#batch.baseline.events >= this.#accepted;
    // The counters alone could have been raised by other producers.
    const hasBacklog = feed.status?.shards.some(({ backlog }) => backlog !== null && backlog > 0);
    this.#isSettled = isCounted && !hasBacklog && feed.hasCountedRejects;
  }

  get outcome(): { readonly text: string; readonly isGood: boolean } {
    const [late, failed] = [this.#rejections.late, this.#rejections.failed].map((rows) =>
      Math.min(this.#accepted, rowsIn(rows)),
    );
    const refused = this.#refused.length;
    const counts = Object.entries({ accepted: Math.max(0, this.#accepted - late - failed), late, failed, refused })
      .filter(([name, count]) => count > 0 || name === "accepted")
      .map(([name, count]) => `${countText(count)} ${name}`);
    const sentences = [
      this.#isSettled
        ? `${counts.join(", ")}.`
        : `${counted(this.#accepted, "row")} queued, and not yet checked for lateness…`,
      late + failed > 0 ? "See “Late and rejected”." : "",
      refused > 0 ? `Only the refused ${refused === 1 ? "row is" : "rows are"} left in the box.` : "",
    ];
    return { text: sentences.filter(Boolean).join(" "), isGood: late + failed + refused === 0 };
  }

  /** Other producers' rejects come down the same list, so ours are known by their place in the body. */
  #isOwn({ table, source, line, text, kind }: Reject): boolean {
    if (line === undefined || source !== this.#batch.source || (table ?? this.#batch.table) !== this.#batch.table)
      return false;
    if (kind === "failed" && this.#refused.some((row) => row.line === line && row.event === text)) return false;
    return this.#lines[line - 1]?.includes(text.split("\n")[0]) ?? false;
  }
}

/** An array on one line may hold the same row twice, and then the same reason comes twice. */
function rowsIn(reasonsByRow: ReadonlyMap<string, readonly string[]>): number {
  return [...reasonsByRow.values()].reduce(
    (total, reasons) => total + reasons.filter((reason) => reason === reasons[0]).length,
    0,
  );
}
