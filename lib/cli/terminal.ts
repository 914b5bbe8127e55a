/** Users' text must not move the cursor or change the terminal's colours. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function bold(text: string, stream: NodeJS.WriteStream = process.stdout): string {
  const isStyled = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return isStyled ? `\u001b[1m${text}\u001b[22m` : text;
}

let isShowingProgress = false;

function clearProgress(): void {
  if (isShowingProgress) process.stderr.write("\r\u001b[K");
  isShowingProgress = false;
}

/** A line that the next output replaces. It shows only on a terminal. */
export function progress(text: string): void {
  if (!process.stderr.isTTY || process.env.TERM === "dumb") return;
  process.stderr.write(`\r${text.slice(0, (process.stderr.columns || 80) - 1)}\u001b[K`);
  isShowingProgress = true;
}

/** Says something on standard error. */
export function note(text: string): void {
  clearProgress();
  process.stderr.write(
    `${text
      .split("\n")
      .map((line) => line.split("\t").map(printable).join("\t"))
      .join("\n")}\n`,
  );
}

/** Writes to standard output, and waits for a slow reader. The bytes may then be used again. */
export async function print(text: string | Uint8Array): Promise<void> {
  if (process.stdout.isTTY) clearProgress();
  if (text.length > 0) await new Promise((written) => process.stdout.write(text, written));
}

/** `1,200 rows`. An adjective, as in `3 late` or `2 rejected`, gets no plural. */
export function counted(count: number, noun: string): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${noun}${count === 1 || /late|ed$/.test(noun) ? "" : "s"}`;
}
