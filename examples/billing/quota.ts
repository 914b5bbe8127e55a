/**
 * Says whether a customer is within this month's quota of tokens, in one call.
 *
 *     npx tsx quota.ts http://127.0.0.1:7263 acme 2024-12 5000000
 */

import { createClient } from "panewise/client";

const [url, customer, month, quota] = process.argv.slice(2);
const from = new Date(`${month}-01T00:00:00Z`);
const client = createClient({ job: "billing", url });
const models = await client.rows({
  sink: "tokens",
  key: [customer],
  from,
  until: new Date(Number(from) + 1),
  open: true,
});

for (const { row } of models) console.log(`${row.model}: ${row.tokens}`);
const used = models.reduce((total, { row }) => total + Number(row.tokens), 0);
console.log(`${customer} has used ${used} of ${quota} tokens.`);
process.exitCode = used > Number(quota) ? 1 : 0;
