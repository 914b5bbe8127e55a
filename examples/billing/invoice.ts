/**
 * Writes an invoice line for each row that is sealed, and an adjustment if a recompute changes it afterwards.
 *
 *     panewise tail billing --from-start --no-follow | npx tsx invoice.ts ledger.jsonl
 *
 * Messages may come again, and in any order, so the ledger remembers the revision that each row was last billed at.
 * On AWS, do the same in a function on the sink queue, with the ledger in your own database.
 */

import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { parseResult, type ResultMessage } from "panewise/client";

interface Line {
  readonly kind: "charge" | "adjustment";
  readonly month: string;
  readonly customer: string;
  readonly item: string;
  readonly quantity: string;
  /** What this line adds to the invoice. */
  readonly cents: number;
  readonly key: string;
  readonly revision: number;
}

/** By sink: the column that is billed, and its price in cents for a million units. */
const PRICES: Readonly<Record<string, readonly [column: string, cents: bigint]>> = {
  tokens: ["tokens", 300n],
  users: ["users", 500_000_000n],
  storage: ["gb_hours", 4000n],
};
const COLUMNS = Object.values(PRICES).map(([column]) => column);

/** In integers throughout, rounding half a cent up. */
function centsFor(quantity: string, price: bigint): number {
  const [whole, fraction = ""] = quantity.split(".");
  const unit = 1_000_000n * 10n ** BigInt(fraction.length);
  return Number((BigInt(whole + fraction) * price + unit / 2n) / unit);
}

/** `earlier` are the row's lines so far. */
function lineFor({ sink = "", key, kind, revision, row }: ResultMessage, earlier: readonly Line[]): Line | undefined {
  const isWithdrawn = kind === "delete" && earlier.length > 0;
  if (!Object.hasOwn(PRICES, sink) || (kind !== "sealed" && !isWithdrawn)) return undefined;
  if (earlier.some((line) => line.revision >= revision)) return undefined;
  const [column, price] = PRICES[sink];
  const quantity = isWithdrawn ? "0" : String(row[column] ?? 0);
  if (quantity === earlier.at(-1)?.quantity) return undefined;
  return {
    kind: earlier.length === 0 ? "charge" : "adjustment",
    month: String(row.billing_month),
    customer: String(row.customer),
    item: sink === "tokens" ? `tokens of ${row.model}` : sink,
    quantity,
    cents: earlier.reduce((owed, { cents }) => owed - cents, centsFor(quantity, price)),
    key,
    revision,
  };
}

const [file = "ledger.jsonl"] = process.argv.slice(2);
const ledger = new Map<string, Line[]>();
const record = (line: Line): void => void ledger.set(line.key, [...(ledger.get(line.key) ?? []), line]);
for (const text of existsSync(file) ? readFileSync(file, "utf8").split("\n") : []) if (text) record(JSON.parse(text));

for await (const text of createInterface({ input: process.stdin })) {
  const message = parseResult(text, { asText: COLUMNS });
  const line = lineFor(message, ledger.get(message.key) ?? []);
  if (!line) continue;
  appendFileSync(file, `${JSON.stringify(line)}\n`);
  record(line);
  console.log(
    `${line.month} ${line.customer}: ${line.kind} of $${(line.cents / 100).toFixed(2)} for ${line.quantity} ${line.item}`,
  );
}
