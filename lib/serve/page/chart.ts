/**
 * One result column: a line for each key over time, or a bar for each key if the rows have no time. Rows with no number,
 * such as alerts, are marks in time, or are counted.
 */

import type { NodeOutline } from "../outline.ts";
import { rangeOf, scale, timeAxis, valueTicks } from "./axes.ts";
import { byId, counted, countText, empty, html, shortened, show, svg } from "./dom.ts";
import { NO_TIME, type Result } from "./results.ts";
import { cellText, type Roles } from "./roles.ts";
import { type Point, type Series, seriesOf, stepMsOf, unbrokenRuns } from "./series.ts";

interface Subject {
  readonly rows: readonly Result[];
  readonly roles: Roles;
  readonly measure: string | undefined;
  readonly windows: NodeOutline | undefined;
}

interface Drawing {
  readonly label: string;
  readonly marks: readonly SVGElement[];
  /** The names of the colours. */
  readonly legend: readonly string[];
  /** What has been left out. */
  readonly notes: readonly string[];
}

const HEIGHT = 236;
/** As many as there are colours. */
const LINES_MAX = 6;
const LANES_MAX = 8;
const LANE_HEIGHT = 25;
const POINTS_MAX = 300;
const CHARACTER_WIDTH = 7;
const tickText = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 }).format;

let drawn: (Subject & { readonly width: number }) | undefined;

export function drawChart(subject: Subject): void {
  const { rows, roles, measure } = subject;
  const width = byId("chart").clientWidth;
  if (drawn?.rows === rows && drawn.measure === measure && drawn.width === width) return;
  drawn = { ...subject, width };
  const draw = roles.time === undefined ? bars : measure === undefined ? moments : lines;
  const drawing = draw(subject, width);
  if (!drawing) {
    show("chart", empty(rows.length === 0 ? "No results to chart." : `These rows have no ${measure ?? roles.time}.`));
    show("legend");
    return;
  }
  const label = `${drawing.label}. The table of rows has the values.`;
  show("chart", svg("svg", { width, height: HEIGHT, role: "img", "aria-label": label }, ...drawing.marks));
  show(
    "legend",
    ...drawing.legend.map((name, n) => html("li", { class: `series-${n}` }, shortened(name, 48))),
    ...[drawing.label, ...drawing.notes].map((note) => html("li", { class: "more" }, note)),
  );
}

/** The first few series in order of name, so that each keeps its colour, over the stretch of time for which all are whole. */
function recent({ rows, roles, measure }: Subject, count: number): { shown: Series[]; notes: string[] } {
  const all = seriesOf(
    rows.filter(({ time }) => time !== NO_TIME),
    measure,
    POINTS_MAX + 1,
  );
  const chosen = all.slice(0, count).sort((a, b) => a.name.localeCompare(b.name));
  const cuts = chosen.flatMap(({ points }) => (points.length > POINTS_MAX ? points[1] : []));
  const [first] = cuts.sort((a, b) => b.time - a.time);
  return {
    shown: chosen.map(({ name, points }) => ({
      name,
      points: points.filter(({ time }) => !first || time >= first.time),
    })),
    notes: [
      ...(first ? [`since ${cellText(first.result.row.get(roles.time as string))}`] : []),
      ...(all.length > count ? [`${count} of ${counted(all.length, "key")}: the latest, then the largest`] : []),
    ],
  };
}

function dot({ roles, measure }: Subject, { result }: Point, cx: number, cy: number, isFaint = false): SVGElement {
  const { series, row, kind } = result;
  const where = [series, cellText(row.get(roles.time as string))].filter(Boolean).join(", ");
  const look = kind === "early" ? "early" : isFaint ? "faint" : "";
  const title = measure === undefined ? where : `${where}: ${cellText(row.get(measure))}`;
  return svg("circle", { class: `dot ${look}`, cx, cy, r: measure === undefined ? 5 : 3 }, svg("title", {}, title));
}

function lines(subject: Subject, width: number): Drawing | undefined {
  const { shown, notes } = recent(subject, LINES_MAX);
  const all = shown.flatMap(({ points }) => points);
  if (all.length === 0) return undefined;
  const times = all.map(({ time }) => time);
  const ticks = valueTicks(rangeOf(all.map(({ value }) => value)));
  const [x, y] = [scale(rangeOf(times), [72, width - 36]), scale(rangeOf(ticks), [HEIGHT - 28, 8])];
  const rules = ticks.flatMap((tick) => [
    svg("line", { class: "rule", x1: 50, x2: width, y1: y(tick), y2: y(tick) }),
    svg("text", { x: 44, y: y(tick) + 4, "text-anchor": "end" }, tickText(tick)),
  ]);
  const stepMs = stepMsOf(subject.windows);
  const traces = shown.map(({ points }, n) => {
    const marks = unbrokenRuns(points, stepMs).flatMap((run) => [
      svg("polyline", { class: "trace", points: run.map(({ time, value }) => `${x(time)},${y(value)}`).join(" ") }),
      ...run.map((point, at) =>
        dot(subject, point, x(point.time), y(point.value), points.length > 20 && at < run.length - 1),
      ),
    ]);
    return svg("g", { class: `series-${n}` }, ...marks);
  });
  return {
    label: `${subject.measure} by ${subject.roles.time}`,
    marks: [...rules, ...timeAxis(rangeOf(times), x, HEIGHT - 8, times), ...traces],
    legend: subject.roles.series.length > 0 ? shown.map(({ name }) => name) : [],
    notes,
  };
}

function laneName(name: string, y: number): SVGElement {
  return svg("text", { x: 104, y: y + 4, "text-anchor": "end" }, shortened(name, 15));
}

function moments(subject: Subject, width: number): Drawing | undefined {
  const { shown, notes } = recent(subject, LANES_MAX);
  const times = shown.flatMap(({ points }) => points.map(({ time }) => time));
  if (times.length === 0) return undefined;
  const x = scale(rangeOf(times), [136, width - 36]);
  const lanes = shown.map(({ name, points }, n) => {
    const y = ((HEIGHT - 28) * (n + 0.5)) / shown.length;
    return svg(
      "g",
      { class: "series-1" },
      laneName(name, y),
      svg("line", { class: "rule", x1: 112, x2: width, y1: y, y2: y }),
      ...points.map((point) => dot(subject, point, x(point.time), y)),
    );
  });
  const marks = [...lanes, ...timeAxis(rangeOf(times), x, HEIGHT - 8, times)];
  return { label: `Each row by ${subject.roles.time}`, marks, legend: [], notes };
}

function bars({ rows, measure }: Subject, width: number): Drawing | undefined {
  const all = seriesOf(rows, measure, measure === undefined ? rows.length : 1)
    .map(({ name, points }) =>
      measure === undefined
        ? { name, value: points.length, text: countText(points.length) }
        : { name, value: points[0].value, text: cellText(points[0].result.row.get(measure)) },
    )
    .sort((a, b) => Math.abs(b.value) - Math.abs(a.value));
  if (all.length === 0) return undefined;
  const shown = all.slice(0, LANES_MAX);
  const end = width - 10 - CHARACTER_WIDTH * Math.max(...shown.map(({ text }) => text.length));
  const x = scale(rangeOf([0, ...shown.map(({ value }) => value)]), [112, Math.max(120, end)]);
  const marks = shown.map(({ name, value, text }, n) => {
    const [from, to] = rangeOf([x(0), x(value)]);
    const y = HEIGHT / 2 + LANE_HEIGHT * (n - (shown.length - 1) / 2);
    // A number too long to fit is left to the table, rather than cut.
    const fits = to + CHARACTER_WIDTH * text.length <= width;
    return svg(
      "g",
      { class: "series-0" },
      svg("title", {}, `${name}: ${text}`),
      laneName(name, y),
      svg("rect", { class: "bar", x: from, y: y - 8, width: Math.max(1, to - from), height: 16, rx: 3 }),
      svg("text", { x: to + 6, y: y + 4 }, fits ? text : ""),
    );
  });
  return {
    label: measure === undefined ? "Rows for each key" : `Each key's latest ${measure}`,
    marks,
    legend: [],
    notes: all.length > shown.length ? [`the largest ${shown.length} of ${counted(all.length, "key")}`] : [],
  };
}
