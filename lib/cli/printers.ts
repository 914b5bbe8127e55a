/** Result rows as JSON Lines, CSV or a table. */

import type { Columns } from "../expressions/function.ts";
import type { Change } from "../operators/results.ts";
import { csvCell } from "../values/csv.ts";
import { type Json, JsonNumber, jsonText } from "../values/json.ts";
import { plainSerializer, quote, rowSerializer, WHOLE_ROW } from "../values/text.ts";
import { ANY, type Column, isNumeric, type Value } from "../values/types.ts";
import { JsonLines } from "./json-lines.ts";
import { bold, printable } from "./terminal.ts";

export const OUTPUT_FORMATS = ["jsonl", "csv", "table"] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

/** The text for a batch of rows. `changes` are given when each row's kind and revision are to be shown. */
type Printer = (columns: Columns, count: number, changes?: readonly Change[]) => string | Uint8Array;

interface PrinterOptions {
  /** Control characters are then written as escapes in every format, so that users' text cannot work the terminal. */
  readonly onTerminal?: boolean;
  /** Puts each row of JSON inside an object that names its sink. */
  readonly sink?: string | undefined;
}

export function printerFor(format: OutputFormat, schema: readonly Column[], options: PrinterOptions = {}): Printer {
  if (format === "jsonl") return jsonLines(schema, options);
  const layOut = format === "csv" ? csv(options.onTerminal ? printable : String) : table();
  let shown = schema;
  return (columns, count, changes) => {
    let values = columns;
    if (schema[0]?.name === WHOLE_ROW) {
      const records = columns[0] as readonly Record<string, Value>[];
      if (shown === schema && count > 0)
        shown = [...new Set(records.flatMap(Object.keys))].map((name) => ({ name, type: ANY }));
      values = shown.map(({ name }) => records.map((record) => record[name] ?? null));
    }
    const cells = shown.map(({ name, type }, n): Cells => {
      const serialize = plainSerializer(type);
      const isText = (value: Value): boolean => typeof value === "string";
      const numeric = isNumeric(type) || (type.kind === "ANY" && typeof values[n][0] === "number");
      return {
        name,
        numeric,
        texts: values[n].map((value) => (value === null ? null : serialize(value))),
        isText: values[n].map(isText),
      };
    });
    const labels = (["kind", "revision"] as const).map((name) => ({
      name,
      numeric: false,
      texts: changes?.map((change) => String(change[name])) ?? [],
      isText: [],
    }));
    return layOut(changes ? [...labels, ...cells] : cells, count);
  };
}

/** For rows that come as JSON, with no plan to say their types. The first that it is given name the columns. */
export function jsonPrinter(format: OutputFormat, onTerminal: boolean): (rows: readonly Map<string, Json>[]) => string {
  const shown = onTerminal ? printable : String;
  if (format === "jsonl") return (rows) => rows.map((row) => `${shown(jsonText(row))}\n`).join("");
  const layOut = format === "csv" ? csv(shown) : table();
  let names: string[] | undefined;
  return (rows) => {
    if (rows.length === 0) return "";
    names ??= [...new Set(rows.flatMap((row) => [...row.keys()]))];
    const cells = names.map((name): Cells => {
      const values = rows.map((row) => row.get(name) ?? null);
      return {
        name,
        numeric: values.some((value) => value instanceof JsonNumber),
        texts: values.map((value) => (value === null || typeof value === "string" ? value : jsonText(value))),
        isText: values.map((value) => typeof value === "string"),
      };
    });
    return layOut(cells, rows.length);
  };
}

function jsonLines(schema: readonly Column[], { sink, onTerminal }: PrinterOptions): Printer {
  const serialize = rowSerializer(schema);
  const lines = schema[0]?.name === WHOLE_ROW || sink !== undefined || onTerminal ? undefined : new JsonLines(schema);
  const label = sink === undefined ? "" : `"sink":${quote(sink)},`;
  return (columns, count, changes) => {
    if (lines && !changes) return lines.print(columns, count);
    let text = "";
    for (let row = 0; row < count; row++) {
      const json = serialize(columns, row);
      const labels = label + (changes ? `"kind":"${changes[row].kind}","revision":${changes[row].revision},` : "");
      const line = labels ? `{${labels}"row":${json}}` : json;
      text += `${onTerminal ? printable(line) : line}\n`;
    }
    return text;
  };
}

interface Cells {
  readonly name: string;
  readonly numeric: boolean;
  readonly texts: readonly (string | null)[];
  readonly isText: readonly boolean[];
}

type Layout = (columns: readonly Cells[], count: number) => string;

function csv(shown: (text: string) => string): Layout {
  let isFirst = true;
  return (columns, count) => {
    let text = isFirst ? `${columns.map(({ name }) => csvCell(shown(name), true)).join(",")}\n` : "";
    isFirst = false;
    for (let row = 0; row < count; row++) {
      text += `${columns.map(({ texts, isText }) => (texts[row] === null ? "" : csvCell(shown(texts[row] as string), isText[row]))).join(",")}\n`;
    }
    return text;
  };
}

const WIDE = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}]/gu;
const widthOf = (text: string): number => [...text.replace(/\p{M}/gu, "")].length + (text.match(WIDE)?.length ?? 0);

/** Rows are printed as they come, so the columns only ever widen. */
function table(): Layout {
  let widths: number[] | undefined;
  return (columns, count) => {
    const names = columns.map(({ name }) => printable(name));
    const rows = Array.from({ length: count }, (_, row) => columns.map(({ texts }) => printable(texts[row] ?? "NULL")));
    const isFirst = widths === undefined;
    const sizes = names.map((name, n) =>
      rows.reduce((most, row) => Math.max(most, widthOf(row[n])), widths?.[n] ?? widthOf(name)),
    );
    widths = sizes;
    const line = (cells: readonly string[]): string => {
      const padded = cells.map((cell, n) => {
        const gap = " ".repeat(sizes[n] - widthOf(cell));
        return columns[n].numeric ? gap + cell : cell + gap;
      });
      return padded.join("  ").trimEnd();
    };
    return [...(isFirst ? [bold(line(names))] : []), ...rows.map(line)].map((text) => `${text}\n`).join("");
  };
}
