/** Holds the fast readers to the plain one, and any chunking to the whole. FUZZ_SEED and FUZZ_RUNS search further. */

import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../lib/errors.ts";
import { Decoder } from "../../lib/formats/decoder.ts";
import { textOf } from "../../lib/formats/spans.ts";
import { loadLineScanner } from "../../lib/load/line-scanner.ts";
import { decodingOf } from "../../lib/plan/decoding.ts";
import { planSql } from "../../lib/sql/script.ts";

const SETTINGS = { seed: Number(process.env.FUZZ_SEED ?? 7), numRuns: Number(process.env.FUZZ_RUNS ?? 350) };
const TYPES = {
  k: "STRING",
  n: "INT",
  big: "BIGINT",
  price: "DECIMAL(8, 2)",
  x: "DOUBLE",
  ok: "BOOLEAN",
  ts: "TIMESTAMP(3)",
  lt: "TIMESTAMP_LTZ(3)",
  note: "STRING",
};
const NAMES = Object.keys(TYPES);
const TABLE = `CREATE TABLE t (${Object.entries(TYPES).map((pair) => pair.join(" "))})`;
const PLANS = [
  `${TABLE}; SELECT * FROM t`,
  `SET 'table.local-time-zone' = 'America/New_York'; ${TABLE.replace("n INT", "n INT NOT NULL")}; SELECT k, n, ts, lt FROM t`,
  `SET 'panewise.decimal-separator' = ','; ${TABLE} WITH ('json.ignore-parse-errors' = 'true'); SELECT * FROM t`,
].map((sql) => planSql(sql, "fuzz"));

const mostly = (usual, ...odd) =>
  fc.oneof({ weight: 12, arbitrary: usual }, { weight: 1, arbitrary: fc.constantFrom(...odd) });
const integer = mostly(
  fc.integer().map(String),
  "0",
  "-0",
  "007",
  "1e3",
  "1.0",
  "2147483648",
  "-2147483648",
  "9007199254740993",
  "null",
);
const fraction = mostly(
  fc.tuple(fc.integer({ min: -999_999, max: 999_999 }), fc.nat(999)).map((parts) => parts.join(".")),
  ...["-0.0", "1.", ".5", "1E-2", "999999.995", "1000000", "0.30000000000000004", "123456789012345.6", "NaN", "null"],
);
const text = mostly(
  fc.constantFrom("ann", "bob", "Zoë", "猫", "😀", ""),
  " a ",
  'a"b',
  "a,b",
  "a\nb",
  "a\\b",
  "k",
  "\ufffd",
  "x".repeat(60),
);
const time = mostly(
  fc
    .tuple(
      fc.integer({ min: 0, max: 400 * 86_400 }),
      fc.constantFrom("T", " "),
      fc.constantFrom("", ".", ".5", ".123", ".123456"),
      fc.constantFrom("", "Z", "+01:00"),
    )
    .map(
      ([seconds, gap, part, zone]) =>
        new Date(Date.UTC(2024, 0) + seconds * 1000).toISOString().slice(0, 19).replace("T", gap) + part + zone,
    ),
  ...[
    "2023-02-29 00:00:00",
    "2024-03-10 02:30:00",
    "2024-11-03 01:30:00",
    "0000-01-01 00:00:00Z",
    "9999-12-31 23:59:59",
    "2024-01-01 24:00:00",
    "1710450300",
    "03/04/2024",
  ],
);
const row = fc.record({
  k: text,
  n: integer,
  big: integer,
  price: fraction,
  x: fraction,
  ok: fc.constantFrom("true", "false", "null"),
  ts: time,
  lt: time,
  note: text,
  extra: fraction,
});
const rows = fc.array(row, { minLength: 1, maxLength: 5 });
const order = fc.shuffledSubarray([...NAMES, "extra"], { minLength: 7 });
const lineEnd = fc.constantFrom("\n", "\n", "\r\n", "\r", "\n\n");
/** Enough copies, now and then, to go on past the rows that a CSV dialect is judged by. */
const copies = fc.oneof({ weight: 30, arbitrary: fc.constant(1) }, { weight: 1, arbitrary: fc.constant(70) });

const json = fc
  .tuple(
    rows,
    order,
    lineEnd,
    fc.constantFrom("", " "),
    fc.constantFrom("lines", "lines", "array", "pretty", "joined", "wrapped", "wrapped lines"),
  )
  .map(([events, names, end, gap, layout]) => {
    const value = (event, name) => (/STRING|TIME/.test(TYPES[name] ?? "") ? JSON.stringify(event[name]) : event[name]);
    const objects = events.map(
      (event) =>
        `{${names.map((name) => `"${name}":${gap}${value(event, name)}`).join(`,${layout === "pretty" ? end : gap}`)}}`,
    );
    if (layout === "joined") return objects.join(gap);
    if (layout === "wrapped") return `{"a":[1],"b":[${gap && end}${objects.join(`,${gap && end}`)}],"c":{}}`;
    if (layout === "wrapped lines") return objects.map((object) => `{"b":[{"c":${object}}]}`).join(end);
    return layout === "array" ? `[${objects.join(`,${gap}`)}]` : objects.join(end);
  });
const csv = fc
  .tuple(rows, order, lineEnd, fc.constantFrom(",", ";", "\t", " "), fc.boolean(), copies)
  .map(([events, shuffled, end, delimiter, hasHeader, times]) => {
    const names = hasHeader ? shuffled : NAMES;
    const cell = (value) => (/[",\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
    const body = events.map((event) => names.map((name) => cell(event[name])).join(delimiter) + end).join("");
    return (
      (hasHeader ? (times === 1 && events.length === 2 ? "#Fields: " : "") + names.join(delimiter) + end : "") +
      body.repeat(times)
    );
  });

const PIECES = [
  "",
  ...'"\\,;:{}[]-.0e Z/`\t\r\n\0\xe9\xff',
  "null",
  "true",
  '"n":1,',
  "\\u00e9",
  "\\ud800",
  "\xef\xbb\xbf",
  "\n// ",
];
const place = fc.nat(9973).map((n) => n / 9973);
const edits = fc.array(fc.tuple(place, fc.nat(2), fc.constantFrom(...PIECES)), { maxLength: 3 });

function edited(source, changes, isUtf16) {
  let bytes = Buffer.from(source, isUtf16 ? "utf16le" : "utf8");
  for (const [fraction, cut, piece] of changes) {
    const at = Math.floor(fraction * bytes.length);
    bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(piece, "latin1"), bytes.subarray(at + cut)]);
  }
  return bytes;
}

/** Any error but our own fails the test. */
function decode(plan, chunks, plainOnly, lineScanner = undefined) {
  const decoder = new Decoder(decodingOf(plan), { plainOnly, lineScanner });
  try {
    const batches = [...chunks.map((chunk) => decoder.push(Buffer.from(chunk))), decoder.push(Buffer.alloc(0), true)];
    return {
      events: batches.flatMap((batch) =>
        batch.lines.map((line, n) => [line, textOf(batch.spans, n), ...batch.columns.map((column) => column[n])]),
      ),
      problems: batches.flatMap(({ problems }) => problems),
    };
  } catch (error) {
    if (error instanceof InputError) return { error: error.message };
    throw error;
  }
}

function cut(bytes, places, isBytewise) {
  const ends =
    isBytewise && bytes.length < 400
      ? [...bytes.keys()]
      : places.map((at) => Math.floor(at * bytes.length)).sort((a, b) => a - b);
  return [0, ...ends].map((from, n) => bytes.subarray(from, ends[n]));
}

test.each([
  ["JSON", json],
  ["CSV", csv],
])("%s is read the same by either path, in any chunks", (_, source) => {
  const seen = { events: 0, problems: 0 };
  const rarely = fc.nat(9).map((n) => n === 5);
  const property = fc.property(
    fc.nat(PLANS.length - 1),
    source,
    edits,
    rarely,
    fc.array(place, { maxLength: 6 }),
    rarely,
    (n, written, changes, isUtf16, places, isBytewise) => {
      const bytes = edited(written, changes, isUtf16);
      const plain = decode(PLANS[n], [bytes], true);
      expect(decode(PLANS[n], [bytes], false)).toEqual(plain);
      expect(decode(PLANS[n], cut(bytes, places, isBytewise), false)).toEqual(plain);
      seen.events += plain.events?.length ?? 0;
      seen.problems += plain.problems?.length ?? 0;
    },
  );
  fc.assert(property, SETTINGS);
  expect(Math.min(seen.events, seen.problems)).toBeGreaterThan(SETTINGS.numRuns / 2);
});

/** Counts the rows that WebAssembly took. */
function countingScanner() {
  const scanner = loadLineScanner();
  const counted = { rows: 0, scan: undefined };
  counted.scan = (...args) => {
    const { lines } = args.at(-1);
    const before = lines.length;
    const end = scanner.scan(...args);
    counted.rows += lines.length - before;
    return end;
  };
  return counted;
}

test("JSON Lines are read the same by WebAssembly, with one scanner for every table", () => {
  const scanner = countingScanner();
  const anyTime = fc
    .tuple(
      fc.date({ min: new Date("0001-01-01"), max: new Date("9999-12-31"), noInvalidDate: true }),
      fc.integer({ min: 19, max: 24 }),
    )
    .map(([date, length]) => date.toISOString().slice(0, length));
  const usual = fc.record({
    k: fc.oneof(
      text,
      fc.nat(70).map((length) => "é".repeat(length % 3) + "k".repeat(length)),
    ),
    n: integer,
    big: mostly(fc.integer({ min: -1e15, max: 1e15 }).map(String), "null"),
    price: mostly(
      fc.integer({ min: -99_999_999, max: 99_999_999 }).map((cents) => String(cents / 100)),
      "1.234",
      "null",
    ),
    x: fraction,
    ok: mostly(fc.constantFrom("true", "false", "null"), "1", "truer", "fals"),
    ts: fc.oneof(time, anyTime, anyTime, anyTime),
    lt: fc.oneof(time, anyTime, anyTime, anyTime),
    note: text,
    extra: mostly(fraction, "[1]", "true", '"a"', "{}"),
  });
  const lines = fc.tuple(
    fc.array(fc.tuple(usual, mostly(fc.constant(NAMES), ["n", "n", "k"], ["extra", "ts"], [])), {
      minLength: 8,
      maxLength: 30,
    }),
    order,
    fc.constantFrom("\n", "\r\n", " \n"),
    fc.constantFrom("", " "),
  );
  const property = fc.property(
    fc.nat(PLANS.length - 1),
    lines,
    edits,
    fc.array(place, { maxLength: 2 }),
    (n, [events, shuffled, end, gap], changes, places) => {
      const member = (event, name) =>
        `"${name}":${gap}${/STRING|TIME/.test(TYPES[name] ?? "") ? JSON.stringify(event[name]) : event[name]}`;
      const objects = events.map(
        ([event, names]) =>
          `{${(names === NAMES ? shuffled : names).map((name) => member(event, name)).join(`,${gap}`)}}`,
      );
      const bytes = edited(objects.join(end), changes, false);
      expect(decode(PLANS[n], cut(bytes, places, false), false, scanner)).toEqual(decode(PLANS[n], [bytes], true));
    },
  );
  fc.assert(property, SETTINGS);
  expect(scanner.rows).toBeGreaterThan(SETTINGS.numRuns / 2);
});

test("and so is an input with more bytes, rows and texts than the scanner holds at once", () => {
  const [scanner, plan] = [countingScanner(), planSql("CREATE TABLE t (k STRING, n BIGINT); SELECT * FROM t", "many")];
  const keys = Array.from({ length: 300_000 }, (_, n) => (n === 9000 ? "x".repeat(150_000) : `k${n % 280_000}`));
  const bytes = Buffer.from(keys.map((k, n) => `{"k":"${k}","n":${n * 9999}}`).join("\n"));
  const { columns, lines } = new Decoder(decodingOf(plan), { lineScanner: scanner }).push(bytes, true);
  expect(keys.findIndex((k, n) => columns[0][n] !== k || columns[1][n] !== n * 9999 || lines[n] !== n + 1)).toBe(-1);
  expect(scanner.rows).toBeGreaterThan(299_000);
});
