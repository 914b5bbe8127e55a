import fc from "fast-check";
import { expect, test } from "vitest";
import { JsonLines } from "../../lib/cli/json-lines.ts";
import { rowSerializer } from "../../lib/values/text.ts";
import { BIGINT, DOUBLE, decimal, STRING } from "../../lib/values/types.ts";

const edges = fc.constantFrom(0, -1, 9, 10, 999_999_999, 1e9, 2 ** 31 - 1, -(2 ** 31), 2 ** 31, 2n ** 63n - 1n);
const KINDS = [
  [BIGINT, fc.oneof(edges, fc.integer(), fc.maxSafeInteger())],
  [STRING, fc.oneof(fc.string({ maxLength: 120, size: "max" }), fc.string({ unit: "binary" }))],
  [DOUBLE, fc.oneof(fc.constantFrom(0, -0), fc.double())],
  [decimal(10, 2), fc.integer()],
  [decimal(38, 20), fc.oneof(edges, fc.maxSafeInteger())],
  [decimal(38, 1), fc.oneof(edges, fc.maxSafeInteger())],
  [
    { kind: "TIMESTAMP", precision: 6 },
    fc.oneof(
      fc.integer({ min: -62e12, max: 253e12 }),
      fc.nat().map((n) => n * 10),
      fc.nat().map((n) => n / 4),
    ),
  ],
] as const;

test("rows printed as bytes are the rows that the sink would get", () => {
  const batches = fc.nat(40).chain((count) => {
    const column = fc.constantFrom(...KINDS).chain(([type, value]) => {
      const cell = fc.option(value);
      const repeated = cell.map((only) => Array(count).fill(only));
      const values = fc.oneof(repeated, fc.array(cell, { minLength: count, maxLength: count }));
      return fc.record({ name: fc.string({ unit: "binary", minLength: 1 }), type: fc.constant(type), values });
    });
    return fc.array(column, { minLength: 1, maxLength: 5 });
  });
  fc.assert(
    fc.property(batches, (schema) => {
      const [columns, lines, serialize] = [
        schema.map(({ values }) => values),
        new JsonLines(schema),
        rowSerializer(schema),
      ];
      const wanted = columns[0].map((_, row) => `${serialize(columns, row)}\n`).join("");
      const twice = [1, 2].map(() => lines.print(columns, columns[0].length));
      expect(twice.map((bytes) => Buffer.from(bytes).toString())).toEqual([wanted, wanted]);
    }),
    { seed: 1, numRuns: 400 },
  );
});
