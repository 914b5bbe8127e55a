/** `buffer: true`, as a synthesized stack that must pass cdk-nag, on dynalite, fauxqs and kinesalite. */

import { App, Stack, Validations } from "aws-cdk-lib";
import { AwsSolutionsChecks } from "cdk-nag";
import { expect, onTestFinished, test } from "vitest";
import { WindowAggregator } from "../../infra/index.ts";
import { scratch } from "../serve/api.ts";
import { DeployedJob } from "./deployed-job.ts";
import { Host } from "./host/host.ts";
import { Template } from "./host/template.ts";

const SQL = `CREATE TABLE t (n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' HOUR);
  SELECT COUNT(*) AS events, SUM(n) AS total FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' MINUTE)) GROUP BY window_start, window_end`;

test("requests of one event are counted once, and a flush overtakes none of them", async () => {
  const folder = scratch();
  const outdir = `${folder.path}/out`;
  const app = new App({ outdir, analyticsReporting: false, context: { "aws:cdk:enable-path-metadata": true } });
  new WindowAggregator(new Stack(app, "Stack"), "Small", {
    job: folder.write("small.sql", SQL),
    buffer: true,
    dashboard: false,
  });
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
  app.synth();
  const host = new Host(new Template(outdir, "Stack"));
  onTestFinished(() => host.stop().then(folder.remove));
  await host.deploy();
  const job = new DeployedJob({ endpoint: host.endpoint, outputs: host.template.outputs, host }, "Small", "small");
  const event = (n) => [{ n, ts: "2024-01-01 00:00:10" }];
  for (let n = 1; n <= 10; n++) await job.post(event(n), n % 2 === 0 ? { "idempotency-key": `key-${n}` } : {});
  await job.post(event(2), { "idempotency-key": "key-2" });
  await job.post(event(100), { "panewise-source": "till" });
  await job.request("POST", job.output("FlushUrl"), "/flush", { body: '{"until":"now"}' });
  expect(await job.rows(1)).toEqual(["11 155"]);
  expect([(await job.get()).counters.late, host.faults]).toEqual([0, []]);
});
