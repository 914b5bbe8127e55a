import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { sqliteBackend } from "../../lib/local/sqlite.ts";
import { sqliteArchive } from "../../lib/local/sqlite-archive.ts";
import { startJob } from "../../lib/serve/served-job.ts";
import { listen } from "../../lib/serve/server.ts";
import { planSql } from "../../lib/sql/script.ts";
import { DAY } from "../../lib/time/calendar.ts";
import { at, CLICKS, click } from "../http/clicks.ts";
import { call } from "../http/contract.ts";
import { scratch } from "../serve/api.ts";
import { jsonLines } from "../support/run.ts";
import { isSkipped, launch, open } from "./browser.ts";

const JOB = `SET 'panewise.keep-results' = '1 d'; SET 'panewise.seal' = 'true'; SET 'panewise.archive' = '1 d'; ${CLICKS}`;
const FIRST_MINUTE = "2024-03-01 09:00:00 2024-03-01 09:01:00";

/** The job's archive lists nothing until `release` is called, which holds a rebuild in its replay. */
async function serveHeld() {
  const folder = scratch();
  let release: () => void;
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  const real = sqliteArchive(join(folder.path, "archive.db"), DAY);
  const archive = { ...real, list: (after: string) => released.then(() => real.list(after)) };
  const backend = sqliteBackend(join(folder.path, "clicks.db"));
  const job = await startJob(planSql(JOB, "clicks"), 1, backend, () => {}, { archive });
  const server = await listen([job], 0);
  onTestFinished(async () => {
    release();
    server.close().closeAllConnections();
    await job.stop();
    folder.remove();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, release };
}

test.skipIf(isSkipped)("the page follows a recompute, from one sealed row to the next", async () => {
  const browser = await launch();
  onTestFinished(() => browser.close());
  const { url, release } = await serveHeld();
  const ask = (method, path, body = undefined) => call(url, method, `/jobs/clicks${path}`, body);
  await ask("POST", "/events", jsonLines([click("ann", 1, 2), click("ann", 70, 3), click("ann", 2, 5)]));

  const { page, soon, shows, texts, rows } = await open(browser, url, "clicks");
  await soon(rows).toEqual([`sealed ${FIRST_MINUTE} ann 2`]);
  await page.locator("#search input").fill("ann");
  await shows("#open-note", "1 row so far.");
  expect(await page.locator("#rebuild").isVisible()).toBe(false);

  await ask("POST", "/recompute", JSON.stringify({ from: at(0) }));
  await shows("#rebuild", "0% of the archive has been replayed.");
  await shows("#open-note", "The job is being rebuilt");
  expect(await page.getByRole("progressbar", { name: "Recomputing" }).isVisible()).toBe(true);
  expect((await texts("#open-note"))[0]).not.toContain("None");
  expect(await texts("#timeline, #connection")).toEqual(["Live", "They are shown again once the rebuild ends."]);
  expect((await ask("GET", "/windows?key=ann")).status).toBe(503);
  expect((await ask("GET", "/rows?open=true")).status).toBe(503);
  expect((await ask("GET", "/rows")).json.rows).toHaveLength(1);

  // A replay commits only after hundreds of batches, so the page is told that this one is further on.
  const { json: status } = await ask("GET", "");
  const rebuilding = { ...status.rebuilding, progress: 0.4, replayedUpTo: at(30) };
  const headers = { "panewise-instance": (await ask("GET", "")).headers["panewise-instance"] as string };
  await page.route("**/jobs/clicks", (route) => route.fulfill({ headers, json: { ...status, rebuilding } }));
  await shows("#rebuild", "40% of the archive has been replayed, up to the batches that came at 2024-03-01 09:00:30.");
  expect(await page.locator("#rebuild-progress").getAttribute("value")).toBe("0.4");
  await page.unrouteAll();

  release();
  await soon(rows).toEqual([`sealed ${FIRST_MINUTE} ann 7`]);
  await soon(() => page.locator("#rebuild").isVisible()).toBe(false);
  await shows("#open-note", "1 row so far.");
});
