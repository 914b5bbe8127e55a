import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { folderWith } from "../cli/process.ts";

const ARCHIVED = readFileSync("examples/billing/billing.sql", "utf8");
const PLAIN = ARCHIVED.replace(/SET 'panewise.archive'.*/, "");
const byUser = (sql: string) => sql.replaceAll("data.model", "data.user_id");

function diff(old: string, now: string, ...options: string[]) {
  const { panewise } = folderWith({ "old.sql": old, "billing.sql": now });
  const { status, stdout, stderr } = panewise(["diff", "old.sql", "billing.sql", ...options]);
  return { status, lines: stdout.split("\n").slice(0, -1), stderr };
}

test("a new comment is no change", () => {
  expect(diff(PLAIN, `-- A note\n${PLAIN}`)).toEqual({ status: 0, lines: ["Nothing has changed."], stderr: "" });
});

test("changes in place are given in the job's own names, with what they mean for open windows", () => {
  const now = PLAIN.replace("users BIGINT", "$&, most BIGINT")
    .replace("COUNT(DISTINCT data.user_id)", "$&, MAX(data.tokens)")
    .replace("ROW<model", "ROW<region STRING, model")
    .replace("type = 'storage'", "type = 'disk'");
  const { status, lines } = diff(PLAIN, now);
  expect([status, ...lines.sort()]).toEqual([
    0,
    expect.stringMatching(/^in place: column usage.data: was ROW<model .*, now ROW<region STRING, model /),
    "in place: storage: filter: was type = 'storage', now type = 'disk'. Open windows will mix the two.",
    "in place: users: MAX(data.tokens) is added. It is NULL in every window that holds an earlier event.",
    "in place: users: result columns: was billing_month, customer, users, now billing_month, customer, users, most.",
  ]);
});

test.each([
  [PLAIN, "The job has no archive to rebuild from ('panewise.archive')."],
  [ARCHIVED, "The archive would start with this deploy, so it holds nothing to rebuild from."],
])("another key is refused unless the old job had an archive (%#)", (now, why) => {
  const { status, lines } = diff(PLAIN, byUser(now));
  expect([status, lines.at(-1)]).toEqual([
    1,
    `refused: tokens: key: was subject, data.model, now subject, data.user_id. ${why}`,
  ]);
});

test("with an archive, another key and more shards are rebuilt", () => {
  const { status, lines } = diff(ARCHIVED, byUser(ARCHIVED), "--shards", "2", "--new-shards", "4", "--json");
  expect([status, JSON.parse(lines[0])]).toEqual([
    0,
    {
      deployable: true,
      changes: [
        { what: "shards: was 2, now 4", how: "rebuilt", note: null },
        { what: "tokens: key: was subject, data.model, now subject, data.user_id", how: "rebuilt", note: null },
      ],
    },
  ]);
});

test("a bad job exits with 2, and its file is named", () => {
  expect(diff(PLAIN.replace("FROM months", "FROM moths"), PLAIN)).toEqual({
    status: 2,
    lines: [],
    stderr: expect.stringMatching(/old\.sql.*moths/s),
  });
});
