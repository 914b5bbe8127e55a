/** One synthesized stack after another on the emulators, with only the rights that each template gives. */

import { App, Stack } from "aws-cdk-lib";
import { expect, onTestFinished, test } from "vitest";
import { WindowAggregator } from "../../infra/index.ts";
import { DeployedJob } from "../deployed/deployed-job.ts";
import { Host } from "../deployed/host/host.ts";
import { Template } from "../deployed/host/template.ts";
import { scratch } from "../serve/api.ts";
import { ARCHIVE, brief, day, KEEP_AND_SEAL, SALES, sale } from "./sales.ts";

test("a deploy with another key and more shards rebuilds from the bucket, and a recompute mends closed days", async () => {
  const folder = scratch();
  function synthesized(sql: string, shards: number) {
    const outdir = `${folder.path}/${shards}`;
    const app = new App({ outdir, analyticsReporting: false, context: { "aws:cdk:enable-path-metadata": true } });
    const job = folder.write("sales.sql", ARCHIVE + KEEP_AND_SEAL + sql);
    new WindowAggregator(new Stack(app, "Stack"), "Sales", { job, shards, dashboard: false });
    app.synth();
    return new Template(outdir, "Stack");
  }
  const host = new Host(synthesized(SALES, 1));
  onTestFinished(() => host.stop().then(folder.remove));
  await host.deploy();
  const job = new DeployedJob({ endpoint: host.endpoint, outputs: host.template.outputs, host }, "Sales", "sales");
  const keptAre = (rows: string[]) =>
    job.eventually(async () => {
      expect((await job.get()).rebuilding).toBeUndefined();
      expect((await job.get("/rows")).rows.map(brief).sort()).toEqual(rows);
    });
  const first = [sale(1, "north", 1), sale(2, "north", 2), sale(2, "south", 4), sale(2, "south", 8, "cake")];
  await job.post(first, { "idempotency-key": "first" });
  expect(await job.rows(2)).toEqual(["1 north 1", "1 north 1"]);

  await host.update(synthesized(SALES.replace(", shop, SUM", ", item, SUM").replace("shop;", "item;"), 2));
  const second = [sale(2, "west", 16), sale(3, "west", 32)];
  await job.post(first, { "idempotency-key": "first" });
  await job.post(second);
  await keptAre(["sealed 1 north 1", "sealed 2 cake 8", "sealed 2 tea 22"]);
  expect(await job.get("/events")).toEqual({ events: [...first, ...second], next: null });

  const body = JSON.stringify({ from: day(1) });
  expect((await job.request("POST", job.output("FlushUrl"), "/recompute", { body })).status).toBe(202);
  await keptAre(["sealed 1 tea 1", "sealed 2 cake 8", "sealed 2 tea 22"]);
  expect([(await job.get()).counters.received, host.faults]).toEqual([6, []]);
});
