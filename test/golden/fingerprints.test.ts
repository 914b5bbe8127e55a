/** The fingerprints that the first release gave on two shards. Users' tables hold such values, so never edit them. */

import { expect, test } from "vitest";
import { loadJob } from "../../lib/load/job-file.ts";
import { planSql } from "../../lib/sql/script.ts";
import { CASES } from "../conformance/cases.ts";
import { fingerprintOf } from "../support/fingerprint.ts";
import RELEASED from "./fingerprints.json" with { type: "json" };
import { JOBS, SHARDS } from "./stream.ts";

test("every job of the first release keeps its fingerprint", async () => {
  const found = {};
  for (const { name, file } of JOBS) found[`golden/${name}`] = fingerprintOf(await loadJob(file), SHARDS);
  for (const { name, sql } of CASES) found[`conformance/${name}`] = fingerprintOf(planSql(sql, "job"), SHARDS);
  expect(found).toMatchObject(RELEASED);
});
