export const USAGE = `CREATE TABLE usage (
  customer STRING, model STRING, n INT, ts TIMESTAMP_LTZ(3), WATERMARK FOR ts AS ts - INTERVAL '1' HOUR
);`;
export const KEEP = "SET 'panewise.keep-results' = '400 d';";
export const SEAL = "SET 'panewise.seal' = 'true';";
export const lateness = (time: string) =>
  `SET 'table.exec.emit.late-fire.enabled' = 'true'; SET 'table.exec.emit.allow-lateness' = '${time}';`;

export const per = (unit: string, aggregates = "SUM(n) AS total", key = "customer, model") => `
  SELECT window_start, ${key}, ${aggregates}
  FROM TABLE(TUMBLE(TABLE usage, DESCRIPTOR(ts), INTERVAL '1' ${unit})) GROUP BY window_start, window_end, ${key};`;

/** `day` is such as "10-31", or "10-31T23:00". */
export const at = (day: string) => `2024-${day.includes("T") ? day : `${day}T00:00`}:00Z`;
export const used = (customer, model, n, day: string) => ({ customer, model, n, ts: at(day) });
