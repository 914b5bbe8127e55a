import { createHash, randomUUID } from "node:crypto";
import { replyFields } from "../client/connection.ts";
import { type Delivered, eventsPath, sharedWarnings, Upload } from "../client/upload.ts";
import { declaredFormat } from "../formats/decoder.ts";
import { type EventShape, shapeOf } from "../formats/event-shape.ts";
import { type Input, inputsAt, naming } from "../load/input.ts";
import { named, namesOf } from "../plan/names.ts";
import type { Table } from "../plan/plan.ts";
import { type Command, EXIT, parseOptions, UsageError } from "./command.ts";
import { type FileRow, FileRows } from "./file-rows.ts";
import { DEFAULT_URL, isJobFile, nameOf, REMOTE_OPTIONS, Remote, reportFailure, SIGNING_HELP } from "./remote.ts";
import { note, progress } from "./terminal.ts";

export const command: Command = {
  help: `Usage: panewise send JOB FILE... [options]

Posts files, or standard input (-), to a served or deployed job. It takes whatever \`run\` takes.
JOB is its name or its file.
A file that is sent again within 24 hours counts once, so after a failure just repeat the command.

  --url URL      the server, or a deployed job's ingest URL (default: ${DEFAULT_URL})
  --table NAME   the table to send to, if the job has several
  --source NAME  whose watermark these events move
  --key TEXT     count these files once under this key: a new key counts them again, and
                 standard input counts once only if it has one

${SIGNING_HELP}

Exit status: 0, 1 if rows were rejected, 2 for a bad call or a failed request.

Examples:
  panewise send clicks clicks.csv
  panewise send usage.sql exports/*.jsonl.gz --url "$INGEST_URL" --source eu
  tail -f events.jsonl | panewise send clicks -`,

  async run(args) {
    const { values, positionals } = parseOptions(args, {
      ...REMOTE_OPTIONS,
      table: { type: "string" },
      source: { type: "string" },
      key: { type: "string" },
    });
    const [job, ...paths] = positionals;
    const remote = new Remote(nameOf(job), values);
    if (paths.length === 0) throw new UsageError("Name a file of events, or - for standard input.");
    const inputs = paths.flatMap(inputsAt);
    let shape = isJobFile(job) ? shapeOf(await tableIn(job, values.table)) : undefined;
    const total = { accepted: 0, rejected: 0 };
    let sending = "";
    let status: number | undefined;
    try {
      for (const input of inputs) {
        sending = `${input.name}: `;
        shape ??= await askShape(remote, values.table);
        // The requests so far, folded into one, so that a live input keeps no growing list.
        let warned: Delivered[] = [];
        for await (const delivered of send(input, remote, shape, values)) {
          for (const { place, column, reason } of delivered.rejected)
            note(`${input.name}, line ${place}${column === null ? "" : `, column ${column}`}: rejected: ${reason}`);
          total.accepted += delivered.accepted;
          total.rejected += delivered.rejected.length;
          warned = [{ ...delivered, accepted: total.accepted, warnings: sharedWarnings([...warned, delivered]) }];
          progress(`${input.name}: ${total.accepted.toLocaleString("en-US")} accepted`);
        }
        for (const warning of sharedWarnings(warned)) note(`${input.name}: ${warning}`);
      }
    } catch (error) {
      status = reportFailure(error, sending);
    } finally {
      const [accepted, rejected] = [total.accepted, total.rejected].map((count) => count.toLocaleString("en-US"));
      if (total.accepted + total.rejected > 0 || status === undefined)
        note(`${accepted} accepted, ${rejected} rejected.`);
    }
    if (status === undefined && total.accepted > 0)
      note("Accepted events can still be late, or repeats. `panewise status` counts those.");
    return status ?? (total.rejected > 0 ? EXIT.rejected : EXIT.ok);
  },
};

async function tableIn(jobFile: string, name: string | undefined): Promise<Table> {
  const { tables } = await (await import("../load/job-file.ts")).loadJob(jobFile);
  if (name === undefined && tables.length > 1)
    throw new UsageError(`The job has several tables. Add --table with one of: ${namesOf(tables)}.`);
  return name === undefined ? tables[0] : named(tables, name, "table");
}

/** A job of format 1 does not answer this. Any other failure will show in the first real request. */
async function askShape(remote: Remote, table: string | undefined): Promise<EventShape> {
  const headers = { "content-type": "application/json", "panewise-ask": "shape" };
  const answer = await remote.request({ to: "ingest", path: eventsPath(table), headers, body: new Uint8Array(0) });
  const shape = (answer.status === 200 ? replyFields(answer) : undefined) as Partial<EventShape> | undefined;
  return { columns: shape?.columns ?? [], time: shape?.time, options: shape?.options ?? {} };
}

async function* send(
  input: Input,
  remote: Remote,
  shape: EventShape,
  { table, source, key }: { readonly table?: string; readonly source?: string; readonly key?: string },
): AsyncIterable<Delivered> {
  const isLive = input.bytes === undefined && key === undefined;
  const format = input.format ?? declaredFormat(shape.options);
  const file = new FileRows({ format, shape, isLive });
  try {
    const idempotencyKey = isLive ? randomUUID() : JSON.stringify([key, source, await digestOf(input)]);
    const upload = new Upload<FileRow>(remote, (rows) => file.pack(rows), { table, source, idempotencyKey });
    const take = async function* (chunk: Buffer, isLast: boolean): AsyncIterable<Delivered> {
      for (const row of file.push(chunk, isLast)) upload.add(row);
      if (isLive || isLast) upload.endBatch();
      yield* upload.deliver();
      if (file.refused.length > 0) yield { accepted: 0, rejected: file.refused.splice(0), warnings: [] };
    };
    for await (const chunk of input.chunks()) yield* take(chunk, false);
    yield* take(Buffer.alloc(0), true);
  } catch (error) {
    throw naming(input, error);
  }
}

/** A file is known by its content, wherever it is. A pipe cannot be read twice. */
async function digestOf(input: Input): Promise<string | undefined> {
  if (input.bytes === undefined) return undefined;
  const hash = createHash("sha256");
  for await (const chunk of input.chunks()) hash.update(chunk);
  return hash.digest("hex");
}
