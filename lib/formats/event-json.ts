/** Whole events as JSON objects, whatever form they came in, so that any later job can read them. */

import type { Decoding } from "../plan/decoding.ts";
import { jsonText, parseJson } from "../values/json.ts";
import { jsonSerializer, quote } from "../values/text.ts";
import { splitRecord } from "./csv-record.ts";
import { EVENTS_PATH, NO_WRAPPER } from "./event-shape.ts";
import type { Events } from "./events.ts";
import { RAW_COLUMN } from "./raw-reader.ts";
import { textOf } from "./spans.ts";

/** Gives each event on one line. */
export function eventJsonOf(
  { table, columnsRead }: Decoding,
  { columns, spans, dialect }: Events,
): (event: number) => string {
  const { options } = table;
  const serializers = table.columns.map(({ type }) => jsonSerializer(type));
  return (event) => {
    const text = textOf(spans, event);
    if (options.format === "raw") return `{${quote(options[RAW_COLUMN])}:${quote(text)}}`;
    if (!dialect) return /[\r\n]/.test(text) ? jsonText(parseJson(text)) : text.trim();
    const bytes = Buffer.from(`${text}\n`);
    const cells =
      splitRecord(bytes, 0, bytes.length, true, dialect, (from, to) => bytes.toString("utf8", from, to))?.cells ?? [];
    const fields = cells.flatMap((cell, n) => {
      const index = dialect.columnOf[n];
      const name = table.columns[index]?.name ?? dialect.header?.[n];
      // What was read has had its decimal comma or its order of day and month settled.
      const isRead = !table.validate && columnsRead.includes(index);
      const json = isRead
        ? serializers[index](columns[index][event])
        : cell === "" || cell === options["csv.null-literal"]
          ? "null"
          : quote(cell);
      return name ? [`${quote(name)}:${json}`] : [];
    });
    return `{${fields.join(",")}}`;
  };
}

/** For reading those lines. */
export function asJsonLines(decoding: Decoding): Decoding {
  const { table } = decoding;
  return { ...decoding, table: { ...table, options: { ...table.options, format: "json", [EVENTS_PATH]: NO_WRAPPER } } };
}
