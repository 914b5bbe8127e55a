import { RowError } from "../errors.ts";
import { powerOfTen } from "../numbers/exact.ts";
import type { Decoding } from "../plan/decoding.ts";
import { INTEGERS, isInteger, isTimestamp, type SqlType, scaleOf } from "../values/types.ts";
import { type Converter, converter, type Hints } from "./convert.ts";
import { listReader } from "./csv-list.ts";
import { BOOLEAN, DOUBLE, EXACT, OTHER, TEXT, TIME, UNUSED } from "./field-kinds.ts";

type FieldKind =
  typeof TEXT | typeof EXACT | typeof DOUBLE | typeof TIME | typeof BOOLEAN | typeof OTHER | typeof UNUSED;

/** How to read one declared column. */
export interface Field {
  readonly name: string;
  readonly alias: string | undefined;
  readonly index: number;
  readonly type: SqlType;
  readonly kind: FieldKind;
  /** If not, its values are checked but not kept. */
  readonly isRead: boolean;
  readonly scale: number;
  readonly isInstant: boolean;
  /** A magnitude below this surely fits the type. */
  readonly bound: number;
  /** Throws a RowError that names the column. */
  readonly convert: Converter;
}

export function fieldsOf({ table, columnsRead }: Decoding, hints: Hints, isCsv: boolean): Field[] {
  const read = new Set(columnsRead);
  const nullsBadFields = ["json", "csv"].some((format) => table.options[`${format}.ignore-parse-errors`] === "true");
  return table.columns.map(({ name, alias, type }, index) => {
    const plain = converter(type, hints);
    const readList = isCsv ? listReader(type, table.options) : undefined;
    const convert: Converter = (json) => {
      try {
        return plain(readList ? readList(json) : json);
      } catch (error) {
        if (!(error instanceof RowError)) throw error;
        if (nullsBadFields) return null;
        throw new RowError(error.message, name);
      }
    };
    const bound = isInteger(type) ? INTEGERS[type.kind].max : type.kind === "DECIMAL" ? powerOfTen(type.precision) : 0;
    const safeBound = Math.min(Number(bound), Number.MAX_SAFE_INTEGER);
    return {
      name,
      alias,
      index,
      type,
      kind: kindOf(type, read.has(index)),
      isRead: read.has(index),
      scale: scaleOf(type),
      isInstant: type.kind === "TIMESTAMP_LTZ",
      bound: safeBound,
      convert,
    };
  });
}

function kindOf(type: SqlType, isRead: boolean): FieldKind {
  if (type.kind === "STRING") return isRead ? TEXT : UNUSED;
  if (isInteger(type) || (type.kind === "DECIMAL" && type.scale <= 15)) return EXACT;
  if (type.kind === "DOUBLE") return DOUBLE;
  if (type.kind === "BOOLEAN") return BOOLEAN;
  return isTimestamp(type) && type.precision >= 3 ? TIME : OTHER;
}
