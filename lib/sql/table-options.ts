/** The WITH clause of a source table. */

import { EVENTS_PATH, NO_WRAPPER } from "../formats/event-shape.ts";
import { RAW_COLUMN } from "../formats/raw-reader.ts";
import { applySetting, DEFAULT_SETTINGS } from "../plan/settings.ts";
import { didYouMean } from "../suggest.ts";
import type { Name, TableDefinition } from "./ast.ts";
import { checkedAt, SqlFault, unsupported } from "./error.ts";
import { EVENT_ID_OPTIONS } from "./event-id.ts";

const FORMAT_OPTION =
  /^(json\.(timestamp-format\.standard|ignore-parse-errors|fail-on-missing-field)|csv\.(field-delimiter|quote-character|disable-quote-character|allow-comments|ignore-parse-errors|null-literal))$/;
const CHANGELOG = /canal|debezium|maxwell|ogg|upsert-kafka|-cdc$/;

export function optionsOf({ options: written, elements }: TableDefinition): {
  options: Record<string, string>;
  ignored: string[];
  /** Given for debezium-json. */
  changes: { hasSchema: boolean } | undefined;
} {
  let [isDebezium, hasSchema] = [false, false];
  const options: Record<string, string> = {};
  const ignored: string[] = [];
  const isFile = written.some(({ name, value }) => name.text === "connector" && value === "filesystem");
  for (const { name, value } of written) {
    // Kafka tables may put `value.` before their format's options.
    const key = name.text
      .toLowerCase()
      .replace(/^value\./, "")
      .replace(/^debezium-(?=json\.)/, "");
    if (key === "json.schema-include" || (key === "format" && value === "debezium-json")) {
      if (key === "format") [isDebezium, options.format] = [true, "json"];
      else hasSchema = value.toLowerCase() === "true";
      continue;
    }
    if ((key === "format" || key === "connector") && CHANGELOG.test(value)) {
      throw unsupported(
        name.at,
        `The changelog ${key} '${value}'`,
        "For rows that are updated or deleted, use 'debezium-json'.",
      );
    }
    if (key === "csv.escape-character")
      throw unsupported(name.at, "'csv.escape-character'", "Put such fields in quotes.");
    if (key === "csv.field-delimiter" || key === "csv.quote-character") options[key] = singleCharacter(value, name);
    else if (key === "csv.array-element-delimiter") options[key] = notEmpty(value, name);
    else if (key === "panewise.sources")
      options[key] = checkedAt(name.at, () => applySetting(DEFAULT_SETTINGS, key, value) && value) as string;
    else if (key === EVENTS_PATH) options[key] = eventsPath(notEmpty(value, name));
    else if (key === "format" && value === "raw")
      Object.assign(options, { format: value, [RAW_COLUMN]: rawColumn(elements, name) });
    else if (key === "raw.charset" && !/^(utf-?8|us-ascii|utf-16([lb]e)?|windows-1252|iso-8859-1)$/i.test(value))
      throw unsupported(name.at, `The charset '${value}'`, "Give the input in UTF-8.");
    else if (FORMAT_OPTION.test(key) || (key === "format" && /^(json|csv)$/.test(value)) || (key === "path" && isFile))
      options[key] = value;
    else if (EVENT_ID_OPTIONS.includes(key)) continue;
    else if (key.startsWith("panewise."))
      throw new SqlFault(
        name.at,
        `A table has no option '${name.text}'.${didYouMean(key, [...EVENT_ID_OPTIONS, "panewise.sources", EVENTS_PATH])}`,
      );
    else if (!(key === "connector" && isFile) && !isToldByContent(key, value)) ignored.push(name.text);
  }
  return { options, ignored, changes: isDebezium ? { hasSchema } : undefined };
}

const isToldByContent = (key: string, value: string): boolean =>
  key === "raw.charset" || (key === "format" && value === "parquet");

function notEmpty(value: string, { text, at }: Name): string {
  if (value === "") throw new SqlFault(at, `'${text}' is empty. Give it a value, or leave it out.`);
  return value;
}

/** JSONPath's `$.hits[*].doc` and jq's `.hits[].doc` both mean `hits.doc`. */
function eventsPath(written: string): string {
  return written.replace(/\[\*?\]/g, "").replace(/^\$?\./, "") || NO_WRAPPER;
}

function rawColumn(elements: TableDefinition["elements"], { at }: Name): string {
  const [only, another] = elements.flatMap((each) => (each.kind === "column" && !each.metadata ? [each] : []));
  if (only?.type.kind === "STRING" && !another) return only.name.text;
  throw new SqlFault(
    another?.name.at ?? only?.name.at ?? at,
    "With 'format' = 'raw', a table has one STRING column, which gets each line. Compute the others from it, as in `level AS SPLIT_INDEX(line, ' ', 2)`.",
  );
}

function singleCharacter(value: string, { text, at }: Name): string {
  const character = value
    .replace(/^\\t$/, "\t")
    .replace(/^\\u00([0-7][\da-f])$/i, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
  if (character.length === 1 && character.charCodeAt(0) < 128 && !/[\r\n\dA-Za-z.:-]/.test(character)) return character;
  throw new SqlFault(at, `'${text}' must be one ASCII symbol that numbers and times do not use, such as ';' or '\\t'.`);
}
