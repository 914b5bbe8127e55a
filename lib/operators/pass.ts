import type { PassSpec } from "../plan/plan.ts";
import { TIME_MAX, TIME_MIN } from "../time/calendar.ts";
import { NEVER } from "../time/due.ts";
import { lateReason, Timetable } from "../windows/bounds.ts";
import { gridOf } from "../windows/grid.ts";
import type { KeyLogic } from "./keyed.ts";
import { arrivalOf, type Context, type Rows } from "./operator.ts";

/** The collector learns how wide rows are only once it has them. */
const ROWS_AT_A_TIME = 1000;

/** A node without state, for a query that only filters, computes, or labels rows with their windows. */
export function passThrough({ collector, progress, zone }: Context, spec: PassSpec): KeyLogic<null> {
  const timetable = spec.window && new Timetable(gridOf(spec.window), zone);

  function addAll(rows: Rows, from: number): number {
    const to = Math.min(rows.keys.length, from + Math.max(1, Math.min(collector.room, ROWS_AT_A_TIME)));
    const watermarks = rows.watermarks.slice(from, to);
    let { watermark } = progress;
    for (let n = 0; n < watermarks.length; n++) watermarks[n] = watermark = Math.max(watermark, watermarks[n]);
    collector.passed = progress.watermark = watermark;
    const columns = rows.args.map((column) => column.slice(from, to));
    collector.rows((rows.arrivals ?? rows.keys).slice(from, to), columns, watermarks);
    return to;
  }

  return {
    ...(!timetable && !spec.stamps && { addAll }),
    create: () => null,
    isEmpty: () => true,
    due: () => NEVER,
    clockDue: () => NEVER,
    add(_, rows, row) {
      collector.passed = progress.watermark;
      const values = rows.args.map((column) => column[row]);
      // It has no key of its own, so a row's place in order, or else the hash that spread it, travels on as its key.
      const key = rows.arrivals?.[row] ?? rows.keys[row];
      if (!timetable) {
        const { watermark } = progress;
        if (spec.stamps)
          values.push(
            String(arrivalOf(rows, row, progress)),
            watermark >= TIME_MIN && watermark <= TIME_MAX ? watermark : null,
          );
        collector.row(key, values, 0);
        return;
      }
      const { grid } = timetable;
      const pane = grid.paneAt(zone.toLocal(rows.times[row]));
      const last = grid.lastWindow(pane);
      const first = Math.max(
        grid.firstWindow(pane),
        spec.skipsClosed ? timetable.firstOpen(progress.watermark) : -NEVER,
      );
      if (grid.firstWindow(pane) > last) collector.filtered(row);
      else if (first > last) collector.refuse(row, "late", lateReason(timetable.endOf(last), progress.watermark, zone));
      for (let window = first; window <= last; window++)
        collector.row(key, [...timetable.columnsOf(window), ...values], 0);
    },
    fire() {},
    peek: () => [],
  };
}
