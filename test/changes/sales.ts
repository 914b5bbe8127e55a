/** A job that adds up sales by day, in events that a reader can add up by hand. */

import { execFile } from "node:child_process";
import { onTestFinished } from "vitest";
import { createClient } from "../../lib/client/index.ts";
import { eventually, jobApi, scratch } from "../serve/api.ts";
import { startServe } from "../support/serve.ts";

export const ARCHIVE = "SET 'panewise.archive' = '90 d';\n";
export const KEEP_AND_SEAL = "SET 'panewise.keep-results' = '90 d'; SET 'panewise.seal' = 'true';\n";
export const SALES = `
  CREATE TABLE sales (shop STRING, item STRING, cents INT, ts TIMESTAMP_LTZ(3), WATERMARK FOR ts AS ts - INTERVAL '1' HOUR);
  SELECT DATE_FORMAT(window_start, 'd') AS on_day, shop, SUM(cents) AS total
  FROM TABLE(TUMBLE(TABLE sales, DESCRIPTOR(ts), INTERVAL '1' DAY)) WHERE item <> 'gift' GROUP BY window_start, window_end, shop;`;

export const day = (n: number) => `2024-10-0${n}T00:00:00Z`;
export const sale = (on: number, shop: string, cents: number, item = "tea") => ({
  shop,
  item,
  cents,
  ts: day(on).replace("T00", "T12"),
});

/** Such as `final 1 north 3`. */
export const brief = ({ kind, row }) => [kind, ...Object.values(row)].join(" ");

/** A data folder, and a way to serve one version after another from it. */
export function salesFolder() {
  const folder = scratch();
  let serve: Awaited<ReturnType<typeof startServe>> | undefined;
  const stop = async () => void (await serve?.stop());
  onTestFinished(() => stop().then(folder.remove));
  async function start(sql: string, ...options: string[]) {
    await stop();
    serve = await startServe([folder.write("sales.sql", sql), "--data", folder.path, ...options]);
    const { url } = serve;
    const api = jobApi(url, "sales");
    return {
      api,
      client: createClient({ job: "sales", url }),
      /** The sink's messages, once no rebuild is left. */
      async messages() {
        await eventually(api.status, ({ rebuilding }) => !rebuilding);
        return (await api.results()).map((body) => JSON.parse(body));
      },
      panewise: (command: string, ...args: string[]) =>
        new Promise((resolve) =>
          execFile(
            process.execPath,
            ["dist/cli.js", command, "sales", "--url", url, ...args],
            (error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr }),
          ),
        ),
    };
  }
  return { path: folder.path, start, stop };
}
