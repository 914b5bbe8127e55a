/** The page at `/` of `serve`. It polls one job at a time, and draws the view that the address names. */

import { messageOf } from "../../errors.ts";
import { SECOND } from "../../time/calendar.ts";
import type { JobOutline } from "../outline.ts";
import { CloseBox } from "./close-box.ts";
import { byId, html, show } from "./dom.ts";
import { Feed } from "./feed.ts";
import { drawGraph } from "./graph.ts";
import { cardsOf } from "./graph-cards.ts";
import { drawHeading } from "./heading.ts";
import { jobOf } from "./job.ts";
import { PostBox } from "./post-box.ts";
import { drawRebuild } from "./rebuild.ts";
import { RejectsPanel } from "./rejects-panel.ts";
import { get, ProblemError, RestartedError } from "./requests.ts";
import { ResultsPanel } from "./results-panel.ts";
import { drawTimeline } from "./timeline.ts";
import { currentView, linkTo, named } from "./view.ts";

const POLL_EVERY_MS = SECOND;
/** A poll may wait twice for a busy job to catch up. One that takes longer than this has met a server that hangs. */
const OVERDUE_MS = 4 * SECOND;

let feeds: Feed[] = [];
let answeredAt: number | undefined;
let wake = (): void => {};

const pollNow = (): void => wake();
const current = (): Feed | undefined => feeds.find(({ job }) => job.name === currentView().job) ?? feeds[0];

const results = new ResultsPanel(draw, pollNow);
const rejects = new RejectsPanel(draw);
const closeBox = new CloseBox(pollNow);
const postBox = new PostBox(() => {
  draw();
  pollNow();
});

function draw(): void {
  const feed = current();
  if (!feed) return;
  const { job, status } = feed;
  const asked = currentView();
  const [table, sink] = [named(job.tables, asked.table), named(job.sinks, asked.sink)];
  const view = { ...asked, job: job.name };
  for (const link of byId("jobs").children) link.ariaCurrent = link.textContent === job.name ? "page" : null;
  // Until the first poll of a job, what is on the page belongs to another.
  byId("job").classList.toggle("waiting", !status);
  if (!status) return;
  drawHeading(job, status, sink);
  drawRebuild(job, status.rebuilding);
  drawGraph(cardsOf(job, status), { ...view, table: table.name, sink: sink.name });
  drawTimeline(job, status, sink);
  results.draw(feed, view);
  rejects.draw(feed);
  closeBox.draw(job, status, sink);
  postBox.draw(feed, view);
}

/** `trouble` is empty while all is well. */
function drawConnection(trouble: string): void {
  const since =
    answeredAt === undefined ? "" : ` What you see is ${Math.round((Date.now() - answeredAt) / SECOND)} s old.`;
  document.body.classList.toggle("stale", trouble !== "");
  show("connection", trouble || "Live");
  show("age", trouble && since);
}

async function refresh(): Promise<void> {
  if (feeds.length === 0) {
    feeds = JSON.parse(await get("/jobs")).jobs.map((outline: JobOutline) => new Feed(jobOf(outline)));
    show("jobs", ...feeds.map(({ job }) => html("a", { href: linkTo({ job: job.name }) }, job.name)));
    if (currentView().job === "") history.replaceState(null, "", linkTo({ ...currentView(), job: feeds[0].job.name }));
  }
  await current()?.poll();
  await results.openWindows.poll();
}

async function refreshAndReport(): Promise<void> {
  const startedAt = Date.now();
  const watchdog = setInterval(() => {
    if (Date.now() - startedAt >= OVERDUE_MS) drawConnection("The server is not answering.");
  }, SECOND);
  try {
    await refresh();
    answeredAt = Date.now();
    drawConnection("");
    if (current()?.hasMore) pollNow();
  } catch (error) {
    if (error instanceof RestartedError) {
      feeds = [];
      pollNow();
    } else
      drawConnection(
        error instanceof ProblemError ? `The server is failing: ${messageOf(error)}` : "The server is not answering.",
      );
  } finally {
    clearInterval(watchdog);
  }
}

async function follow(): Promise<never> {
  for (;;) {
    const pause = new Promise<void>((resolve) => {
      wake = resolve;
      setTimeout(resolve, POLL_EVERY_MS);
    });
    if (!document.hidden) {
      await refreshAndReport();
      requestAnimationFrame(draw);
    }
    await pause;
  }
}

addEventListener("resize", draw);
addEventListener("hashchange", () => {
  draw();
  pollNow();
});
document.addEventListener("visibilitychange", pollNow);
await follow();
