/** The open windows, the watermark that will close them, and how far each source has come. */

import type { Status } from "../../query/status-reply.ts";
import { DAY, SECOND } from "../../time/calendar.ts";
import { timestampText, timeText } from "../../time/format.ts";
import { UTC } from "../../time/zone.ts";
import { Timetable } from "../../windows/bounds.ts";
import { gridOf } from "../../windows/grid.ts";
import type { GridWindow } from "../../windows/shape.ts";
import { type Range, rangeOf, type Scale, scale, timeAxis } from "./axes.ts";
import { byId, empty, shortened, show, svg } from "./dom.ts";
import { type Job, type Sink, type Source, sourcesOf, windowsOf } from "./job.ts";
import { named } from "./view.ts";

interface Bar {
  readonly span: Range;
  readonly state: "closed" | "next" | "open";
}

interface Placed extends Source {
  readonly holds: boolean;
  readonly at: number | undefined;
}

const OPEN_MAX = 40;
const CLOSED_SHOWN = 2;
const SOURCES_MAX = 5;
const [TOP, BARS_HEIGHT, SOURCE_HEIGHT] = [26, 150, 20];

/** Draws the windows whose rows go to this sink. */
export function drawTimeline(job: Job, status: Status, sink: Sink): void {
  const { toLocal } = job.zone;
  const local = (instant: string | null): number | undefined =>
    instant === null ? undefined : toLocal(Date.parse(instant));
  const node = windowsOf(job, sink);
  const { heldBy, watermark, summary } = named(status.sinks, sink.name);
  const onClock = heldBy === null;
  const sources = (onClock ? [] : sourcesOf(job, status, node?.tables ?? []))
    .map((source): Placed => {
      const holds = source.table === heldBy?.table && source.source === heldBy.source;
      return { ...source, holds, at: local(source.watermark) };
    })
    .sort((a, b) => Number(a.idle) - Number(b.idle) || (a.watermark ?? "").localeCompare(b.watermark ?? ""));
  const reached = sources.flatMap(({ at }) => at ?? []);
  const mark = onClock ? toLocal(Math.floor(Date.now() / SECOND) * SECOND) : local(watermark);
  const nextClose = local(status.nodes.find(({ id }) => id === node?.id)?.nextClose ?? null);
  if (!node || status.rebuilding || status.lastEventAt === null || (mark === undefined && reached.length === 0)) {
    const until = status.rebuilding ? "They are shown again once the rebuild ends." : "The first event opens a window.";
    show("timeline", empty(node ? until : "These rows wait for no watermark."));
    show("timeline-note");
    return;
  }

  const { grid } = node;
  const passed = mark ?? Math.min(...reached) - 1;
  const latest = Math.max(...sources.flatMap(({ at, delayMs }) => (at === undefined ? [] : at + delayMs)), passed);
  // Windows before the next that holds a row are open too, but nothing waits on them.
  const { bars, open } =
    grid && nextClose !== undefined ? barsOf(grid, passed, nextClose - 1, latest) : { bars: [], open: 0 };
  const shownSources = sources.slice(0, SOURCES_MAX);
  // A source that went idle long ago would squeeze everything else into a corner.
  const awaited = shownSources.flatMap(({ at, idle, holds }) => (idle && !holds ? [] : (at ?? [])));
  const [low, high] = rangeOf([passed, nextClose ?? passed, ...awaited, ...bars.flatMap(({ span }) => span)]);
  const margin = bars.length > 0 ? 0 : Math.max(5 * SECOND, (high - low) / 3);
  const times: Range = [low - margin, high + margin];
  const width = byId("timeline").clientWidth;
  const x = scale(times, [34, width - 34]);
  const bottom = TOP + BARS_HEIGHT + 10 + SOURCE_HEIGHT * shownSources.length;

  const marks = [
    ...barMarks(bars, x),
    svg("line", { class: "rule", x1: 0, x2: width, y1: bottom, y2: bottom }),
    ...timeAxis(
      times,
      x,
      bottom + 18,
      bars.flatMap(({ span }) => span),
    ),
    ...(!grid && nextClose !== undefined ? closeMarks(nextClose + 1, x(nextClose), width) : []),
    ...(mark === undefined
      ? []
      : [
          svg("line", { class: "watermark", x1: x(mark), x2: x(mark), y1: TOP - 8, y2: bottom }),
          svg(
            "text",
            {
              class: "watermark-label",
              x: Math.min(Math.max(x(mark), 110), width - 110),
              y: 11,
              "text-anchor": "middle",
            },
            `${onClock ? "clock" : "watermark"} ${(high - low > DAY ? timestampText : timeText)(mark)}`,
          ),
        ]),
    ...shownSources.map((source, n) =>
      sourceMark(
        source,
        x(Math.min(Math.max(source.at ?? low, times[0]), times[1])),
        TOP + BARS_HEIGHT + 16 + SOURCE_HEIGHT * n,
        width,
      ),
    ),
  ];
  show("timeline", svg("svg", { width, height: bottom + 26, role: "img", "aria-label": summary }, ...marks));
  const notes = [
    ...(open > OPEN_MAX ? [`the first ${OPEN_MAX} of ${open.toLocaleString("en")}`] : grid ? [`${open} open`] : []),
    ...(sources.length > SOURCES_MAX ? [`slowest ${SOURCES_MAX} of ${sources.length} sources`] : []),
  ];
  show("timeline-note", notes.join(" · "));
}

/** From the first window that ends after `from`, to the last that holds the time `latest`. */
function barsOf(window: GridWindow, passed: number, from: number, latest: number): { bars: Bar[]; open: number } {
  const timetable = new Timetable(gridOf(window), UTC);
  const { grid } = timetable;
  const first = timetable.firstOpen(from);
  const open = Math.max(first, grid.lastWindow(grid.paneAt(latest))) - first + 1;
  const bars = Array.from({ length: CLOSED_SHOWN + Math.min(open, OPEN_MAX) }, (_, n): Bar => {
    const number = first - CLOSED_SHOWN + n;
    const [start, end] = timetable.columnsOf(number) as number[];
    return { span: [start, end], state: number < first ? "closed" : number === first ? "next" : "open" };
  });
  return { bars: bars.filter(({ state, span }) => state !== "closed" || span[1] - 1 <= passed), open };
}

/** Windows that overlap get a lane each, and those that do not share one. */
function barMarks(bars: readonly Bar[], x: Scale): SVGElement[] {
  const overlaps = bars.some(({ span }, n) => n > 0 && span[0] < bars[n - 1].span[1]);
  const lanes = overlaps ? bars.length : 1;
  const pitch = Math.min(overlaps ? 20 : 48, BARS_HEIGHT / lanes);
  const top = TOP + (BARS_HEIGHT - pitch * lanes) / 2;
  return bars.map(({ span: [start, end], state }, n) => {
    const box = {
      x: x(start) + 1,
      y: top + (n % lanes) * pitch,
      width: Math.max(1, x(end) - x(start) - 2),
      height: pitch * 0.72,
    };
    const title = `${timestampText(start)} to ${timestampText(end)}: ${state === "next" ? "closes next" : state}`;
    return svg("rect", { class: `window ${state}`, ...box, rx: Math.min(4, pitch * 0.36) }, svg("title", {}, title));
  });
}

function besides(x: number, y: number, width: number): Record<string, string | number> {
  return x < width - 150 ? { x: x + 10, y: y + 4 } : { x: x - 10, y: y + 4, "text-anchor": "end" };
}

/** Sessions have no grid, so only the next end is known. */
function closeMarks(time: number, x: number, width: number): SVGElement[] {
  const y = TOP + BARS_HEIGHT / 2;
  return [
    svg("rect", { class: "window next", x: x - 2, y: y - 18, width: 4, height: 36, rx: 2 }),
    svg("text", { class: "next-label", ...besides(x, y, width) }, `next closes ${timeText(time)}`),
  ];
}

function sourceMark({ name, at, idle, holds }: Placed, x: number, y: number, width: number): SVGElement {
  const states = [...(at === undefined ? ["no events"] : []), ...(holds ? ["holds it"] : idle ? ["idle"] : [])];
  return svg(
    "g",
    { class: `source ${holds ? "holds" : idle ? "idle" : ""}` },
    svg("title", {}, `${name}: ${at === undefined ? "no events yet" : timestampText(at)}`),
    svg("circle", { class: at === undefined ? "dot early" : "dot", cx: x, cy: y, r: 4 }),
    svg("text", besides(x, y, width), [shortened(name, 20), ...states].join(" · ")),
  );
}
