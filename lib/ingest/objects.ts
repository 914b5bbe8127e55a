/** Input from an object in a bucket. It is cut into records the same way each time, so that a repeat is known by their ids. */

import { InputError } from "../errors.ts";
import type { Events, Problem } from "../formats/events.ts";
import { pickSpans } from "../formats/spans.ts";
import type { Service } from "../job/service.ts";
import { decodingOf } from "../plan/decoding.ts";
import type { StoredObject } from "./object-bytes.ts";
import { type Bookmark, chunksOf } from "./object-chunks.ts";
import type { RecordSource } from "./record-batches.ts";
import { ingestRecords, type StreamRecord } from "./records.ts";

export interface NewObject extends StoredObject {
  /** For people, as `s3://bucket/key`. */
  readonly name: string;
  /** The same whenever this content is announced under this name. */
  readonly id: string;
  readonly source: RecordSource;
  readonly arrivedAt: number | undefined;
}

/** Where one step of reading an object ended. */
export interface Progress {
  /** The first chunk that has not been sent. */
  readonly chunk: number;
  readonly bookmark?: Bookmark | undefined;
}

/** A record of this size fits a message, whatever the job computes from it. Like the chunks' size, it must not change. */
const RECORD_BYTES = 64 * 1024;
/** Stands for what a row takes beside its text, such as the reason for a reject. */
const ROW_OVERHEAD_BYTES = 32;
/** About one message, once compressed. */
const CHUNKS_PER_BATCH = 4;
/** How far a step goes on after its time is up, in search of a bookmark. */
const SPARE_CHUNKS_MAX = 24;

/** Sends some of an object's events, and more while there is time. Returns where to go on, or undefined at the end. */
export async function ingestObject(
  service: Service,
  object: NewObject,
  from: Progress,
  hasTime: () => boolean,
): Promise<Progress | undefined> {
  const batch: StreamRecord[] = [];
  const add = (id: string, events: Events): number =>
    batch.push({
      id: `${object.id} ${id}`,
      bytes: Buffer.from(events.spans.bytes),
      events,
      arrivedAt: object.arrivedAt,
    });
  const send = (): Promise<void> => ingestRecords(service, object.source, batch.splice(0));
  let [progress, spareChunks, line]: [Progress | undefined, number, number] = [undefined, 0, 0];
  try {
    for await (const chunk of chunksOf(decodingOf(service.plan, object.source.table), object, from.bookmark)) {
      line = chunk.events.lines.at(-1) ?? line;
      if (chunk.number < from.chunk) continue;
      if (chunk.number > from.chunk && !hasTime()) {
        const bookmark = chunk.bookmark();
        if (bookmark || spareChunks++ === SPARE_CHUNKS_MAX) {
          progress = { chunk: chunk.number, bookmark: bookmark ?? from.bookmark };
          break;
        }
      }
      for (const [n, part] of partsOf(chunk.events).entries()) add(`${chunk.number} ${n}`, part);
      if ((chunk.number + 1) % CHUNKS_PER_BATCH === 0) await send();
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const isUntouched = line === 0 && from.chunk === 0;
    const reason = `${isUntouched ? "the object" : "the rest of the object"} could not be read. ${error.message}`;
    add("failure", onlyProblems([{ line: Math.max(1, line), column: undefined, reason, text: object.name }]));
  }
  await send();
  return progress;
}

function partsOf({ columns, lines, spans, dialect, problems }: Events): Events[] {
  const ofEvents = runsOf(lines.length, (n) => spans.ends[n] - spans.starts[n]).map(
    (run): Events => ({
      columns: columns.map((column) => column.slice(run[0], run[0] + run.length)),
      lines: run.map((n) => lines[n]),
      spans: pickSpans(spans, run),
      dialect,
      problems: [],
    }),
  );
  const ofProblems = runsOf(problems.length, (n) => problems[n].text.length);
  return [...ofEvents, ...ofProblems.map((run) => onlyProblems(run.map((n) => problems[n])))];
}

/** Cuts the numbers below `count` into runs that each fit a record, or have one row. */
function runsOf(count: number, bytesOf: (row: number) => number): number[][] {
  const runs: number[][] = [];
  let room = 0;
  for (let row = 0; row < count; row++) {
    const bytes = bytesOf(row) + ROW_OVERHEAD_BYTES;
    if (bytes > room) {
      runs.push([]);
      room = RECORD_BYTES;
    }
    runs[runs.length - 1].push(row);
    room -= bytes;
  }
  return runs;
}

function onlyProblems(problems: Problem[]): Events {
  return { columns: [], lines: [], spans: { bytes: Buffer.alloc(0), starts: [], ends: [] }, problems };
}
