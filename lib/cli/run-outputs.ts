/** Where `run` puts each sink's rows. */

import { closeSync, fstatSync, mkdirSync, openSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { FinalRows } from "../engine/final-rows.ts";
import type { Columns } from "../expressions/function.ts";
import type { Change, Results } from "../operators/results.ts";
import type { Sink } from "../plan/plan.ts";
import { isNested } from "../values/types.ts";
import { cannotWrite, FileWriter } from "./file-writer.ts";
import { type OutputFormat, printerFor } from "./printers.ts";
import { PrintingThread } from "./printing-thread.ts";
import { bold, print, printable } from "./terminal.ts";

const ROWS_PER_PRINT = 4096;
/** A shorter output is done before a thread would have warmed up. */
const THREAD_AFTER_BYTES = 32 * 1024 * 1024;

type Write = (columns: Columns, count: number, changes?: readonly Change[]) => Promise<void>;

export class SinkOutput {
  /** How many rows it has written. */
  rows = 0;
  readonly #sink: Sink;
  readonly #write: Write;
  readonly #showsChanges: boolean;
  readonly #close: () => Promise<void>;
  readonly #final = new FinalRows();

  constructor(sink: Sink, showsChanges: boolean, write: Write, close: () => Promise<void>) {
    this.#sink = sink;
    this.#write = write;
    this.#showsChanges = showsChanges;
    this.#close = close;
  }

  async add(results: Results): Promise<void> {
    const { columns, keys, changes } = results;
    if (changes && !this.#showsChanges) return this.#final.apply(results);
    this.rows += keys.length;
    await this.#write(columns, keys.length, changes);
  }

  /** Writes the rows that stand, or with no rows at all, the header. */
  async finish(): Promise<void> {
    const { columns, count } = this.#final.standing();
    for (let at = 0; at < count || (at === 0 && this.rows === 0); at += ROWS_PER_PRINT) {
      const some = this.#sink.columns.map((_, n) => columns[n]?.slice(at, at + ROWS_PER_PRINT) ?? []);
      await this.#write(some, Math.min(ROWS_PER_PRINT, count - at), this.#showsChanges ? [] : undefined);
    }
    this.rows += count;
    await this.#close();
  }
}

/** A sink's name is the user's text, so it must not lead out of the folder. */
export function fileOf({ name }: Sink, folder: string, format: OutputFormat): string {
  const escaped = name.replace(
    /[\p{Cc}/\\:*?"<>|%]/gu,
    (banned) => `%${banned.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
  return join(folder, `${escaped}.${format}`);
}

export function toFiles(
  sinks: readonly Sink[],
  folder: string,
  format: OutputFormat,
  showsChanges: boolean,
): SinkOutput[] {
  const writing = <T>(write: () => T): T => {
    try {
      return write();
    } catch (error) {
      throw cannotWrite(error);
    }
  };
  writing(() => mkdirSync(folder, { recursive: true }));
  return sinks.map((sink) => {
    const file = writing(() => openSync(fileOf(sink, folder, format), "w"));
    return toFile(sink, file, format, showsChanges, () => closeSync(file));
  });
}

function toFile(sink: Sink, file: number, format: OutputFormat, showsChanges: boolean, close?: () => void): SinkOutput {
  const [schema, writer] = [sink.columns, new FileWriter(file)];
  const printer = printerFor(format, schema);
  // A TypeScript job's values may not survive being copied to a thread.
  const isPlain = schema.every(({ type }) => type.kind !== "ANY" && !isNested(type));
  const mayUseThread = format === "jsonl" && !showsChanges && isPlain && availableParallelism() > 1;
  let thread: PrintingThread | undefined;
  let bytes = 0;
  const write: Write = async (columns, count, changes) => {
    if (mayUseThread && bytes > THREAD_AFTER_BYTES && !thread) {
      await writer.finish();
      thread = new PrintingThread({ schema, file });
    }
    if (thread) return thread.write(columns, count);
    const printed = printer(columns, count, changes);
    bytes += printed.length;
    await writer.write(printed);
  };
  return new SinkOutput(sink, showsChanges, write, () => (thread ?? writer).finish().finally(close));
}

/** Rows of several sinks come mixed. As JSON each names its sink, and as a table each stretch of them has a title. */
export function toTerminal(sinks: readonly Sink[], format: OutputFormat, showsChanges: boolean): SinkOutput[] {
  const options = { onTerminal: process.stdout.isTTY === true };
  const writer = fstatSync(process.stdout.fd).isFile() ? new FileWriter(process.stdout.fd) : undefined;
  if (writer && sinks.length === 1) return [toFile(sinks[0], process.stdout.fd, format, showsChanges)];
  const send = (data: string | Uint8Array): Promise<void> => (writer ? writer.write(data) : print(data));
  let last: Sink | undefined;
  return sinks.map((sink) => {
    let printer = printerFor(format, sink.columns, { ...options, sink: sinks.length > 1 ? sink.name : undefined });
    const write: Write = async (...rows) => {
      if (format === "table" && sinks.length > 1 && last !== sink) {
        await send(`${last ? "\n" : ""}${bold(`${printable(sink.name)}:`)}\n`);
        [last, printer] = [sink, printerFor(format, sink.columns, options)];
      }
      await send(printer(...rows));
    };
    return new SinkOutput(sink, showsChanges, write, async () => writer?.finish());
  });
}
