/** The layout of what `explain` prints. */

import { bold, printable } from "./terminal.ts";

export type Line = readonly [label: string, text: string];

export function section(title: string, lines: readonly Line[]): string {
  if (lines.length === 0) return "";
  const width = Math.max(...lines.map(([label]) => printable(label).length));
  const body = lines.map(([label, text]) => `  ${label && printable(label).padEnd(width + 2)}${printable(text)}\n`);
  return `${bold(printable(title))}\n${body.join("")}`;
}

export const whole = (count: number): string => Math.round(count).toLocaleString("en-US");
