/**
 * Shows that the simulation can fail: `npx tsx test/simulation/mutants.ts`.
 *
 * Each mutant is the product with one safeguard cut out as it is bundled, and some seed must catch it.
 */

import { mkdir, mkdtemp, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import type { Run, simulate } from "./simulate.ts";

interface Mutant {
  readonly without: string;
  readonly file: string;
  readonly text: string;
  readonly replacement: string;
  /** The promises that it must be seen to break. A hang or a stray error would prove nothing. */
  readonly breaks: RegExp;
  /** It is caught soon enough to be part of `npm test`. */
  readonly isQuick?: boolean;
  /** It shows only in a job that is changed while it runs. */
  readonly needsChanges?: boolean;
}

const WRONG_ANSWER = /^(results|rejects|one answer):/;
const AFTER_LOADING = "const clockDue = clockDueOf(snapshot.head);";

export const MUTANTS: readonly Mutant[] = [
  {
    without: "the conditional write",
    file: "lib/aws/dynamo-store.ts",
    text: "Item: item, ...condition }",
    replacement: "Item: item }",
    breaks: WRONG_ANSWER,
    isQuick: true,
  },
  {
    without: "the condition on a kept row's revision",
    file: "lib/aws/dynamo-rows.ts",
    text: " ConditionExpression: `",
    replacement: " Unused: `",
    breaks: /^kept:/,
  },
  {
    without: "the sequence mark",
    file: "lib/worker/worker.ts",
    text: AFTER_LOADING,
    replacement: `${AFTER_LOADING} snapshot.head.marks = [];`,
    breaks: WRONG_ANSWER,
    isQuick: true,
  },
  {
    without: "the idempotency check",
    file: "lib/worker/screening.ts",
    text: "known.has(record)",
    replacement: "false",
    breaks: WRONG_ANSWER,
    isQuick: true,
  },
  {
    // The worker that commits still sends the results, but no other can find them.
    without: "the outbox",
    file: "lib/worker/worker.ts",
    text: AFTER_LOADING,
    replacement: `${AFTER_LOADING} snapshot.head.outbox = null; snapshot.head.delivered = 0;`,
    breaks: WRONG_ANSWER,
    isQuick: true,
  },
  {
    without: "a stream's position",
    file: "lib/worker/screening.ts",
    text: "source.position = position;",
    replacement: ";",
    breaks: WRONG_ANSWER,
  },
  {
    without: "a handover's position",
    file: "lib/worker/admission.ts",
    text: "position <= Number(source.position)",
    replacement: "false",
    breaks: WRONG_ANSWER,
  },
  {
    without: "waiting for a node's other inputs",
    file: "lib/worker/admission.ts",
    text: "Math.min(ceiling, combine(own))",
    replacement: "combine(own)",
    breaks: WRONG_ANSWER,
  },
  {
    without: "the feed in a message's cursor",
    file: "lib/worker/apply.ts",
    text: "name === resumed?.feed ? resumed.row : 0",
    replacement: "resumed?.row ?? 0",
    breaks: WRONG_ANSWER,
  },
  {
    without: "an idle table's following the others",
    file: "lib/job/table-time.ts",
    text: "idle.has(table) ? Math.max",
    replacement: "false ? Math.max",
    breaks: WRONG_ANSWER,
  },
  {
    without: "a join's place among a key's rows",
    file: "lib/operators/panes.ts",
    text: "saved?.paired ?? 0",
    replacement: "saved?.paired ? saved.paired + 1 : 0",
    breaks: WRONG_ANSWER,
  },
  {
    without: "remembering event ids",
    file: "lib/worker/screening.ts",
    text: "knownIds.has(id)",
    replacement: "false",
    breaks: WRONG_ANSWER,
  },
  {
    without: "a part's position",
    file: "lib/worker/id-shards.ts",
    text: "position <= Number(sources[message.from].position)",
    replacement: "false",
    breaks: WRONG_ANSWER,
  },
  {
    without: "tombstones",
    file: "lib/state/run-stack.ts",
    text: 'found.set(key, "packs" in block ? read(block, row) : true);',
    replacement:
      'const value = "packs" in block ? read(block, row) : true; if (value === null) return chunks.length > 0; found.set(key, value);',
    breaks: WRONG_ANSWER,
  },
  {
    without: "the queue's identity",
    file: "lib/aws/sqs-queue.ts",
    text: "Number(Attributes.CreatedTimestamp) * 1000",
    replacement: "0",
    breaks: WRONG_ANSWER,
    isQuick: true,
  },
  {
    without: "one message of a group in a call",
    file: "lib/aws/batches.ts",
    text: "depths.set(message.group, depth + 1);",
    replacement: "",
    breaks: /^order:/,
    isQuick: true,
  },
  {
    without: "consistent reads",
    file: "lib/aws/dynamo-store.ts",
    text: "Keys: [...rest], ConsistentRead: true",
    replacement: "Keys: [...rest]",
    breaks: /^(results:|errors: The item .* is missing)/,
    isQuick: true,
  },
  {
    without: "the sweep's version check",
    file: "lib/worker/sweep.ts",
    text: "version <= snapshot.version",
    replacement: "true",
    breaks: /^errors: The item .* is missing/,
  },
  {
    without: "taking back a row that has been replaced",
    file: "lib/operators/collector.ts",
    text: "if (shown.row) this.#push(key, shown.row, time, -1);",
    replacement: "",
    breaks: WRONG_ANSWER,
  },
  {
    without: "holding the watermark during a rebuild",
    file: "lib/worker/apply.ts",
    text: "asHeld(head, admitted)]",
    replacement: "admitted.feed]",
    breaks: WRONG_ANSWER,
    needsChanges: true,
  },
  {
    without: "withdrawing the old version's rows",
    file: "lib/worker/withdrawal.ts",
    text: "writer.withdraw(target, query, told);",
    replacement: "",
    breaks: WRONG_ANSWER,
    needsChanges: true,
  },
  {
    without: "reading an old version's batch from the archive",
    file: "lib/worker/steps.ts",
    text: "? await fromArchive(service, address, maker, message)",
    replacement: "? []",
    breaks: WRONG_ANSWER,
    needsChanges: true,
  },
  {
    without: "waiting for every part of a buffered flush",
    file: "lib/ingest/buffering.ts",
    text: ".size === parts)",
    replacement: ".size > 0)",
    breaks: WRONG_ANSWER,
  },
  {
    without: "withholding the windows that began before a query",
    file: "lib/operators/outputs.ts",
    text: "missingUpTo !== NO_WATERMARK && isPartial(",
    replacement: "false && isPartial(",
    breaks: WRONG_ANSWER,
    needsChanges: true,
  },
];

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const SEEDS_MAX = 2000;

async function bundled({ without, file, text, replacement }: Mutant, outfile: string): Promise<typeof simulate> {
  const parts = (await readFile(join(ROOT, file), "utf8")).split(text);
  if (parts.length !== 2) throw new Error(`To remove ${without}, ${file} must have "${text}" once. Update the mutant.`);
  const patched = { contents: parts.join(replacement), loader: "ts" } as const;
  await build({
    entryPoints: [join(ROOT, "test/simulation/simulate.ts")],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    packages: "external",
    plugins: [
      {
        name: "mutant",
        setup: ({ onLoad }) =>
          onLoad({ filter: /\.ts$/ }, ({ path }) => (path === join(ROOT, file) ? patched : undefined)),
      },
    ],
  });
  return (await import(pathToFileURL(outfile).href)).simulate;
}

/** The first run in which the mutant breaks its promise. */
export async function catchMutant(mutant: Mutant): Promise<Run | undefined> {
  // The bundle finds its packages from here.
  const cache = join(ROOT, "node_modules/.cache");
  await mkdir(cache, { recursive: true });
  const folder = await mkdtemp(join(cache, "mutant-"));
  const mutated = await bundled(mutant, join(folder, "simulate.mjs")).finally(() => rm(folder, { recursive: true }));
  for (let seed = 1; seed <= SEEDS_MAX; seed++) {
    const run = await mutated(seed, undefined, mutant.needsChanges);
    if (run.failure && mutant.breaks.test((run.failure.error as Error).message)) return run;
  }
  return undefined;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const mutant of MUTANTS) {
    const run = await catchMutant(mutant);
    const verdict = run
      ? `seed ${run.seed} fails with "${run.failure?.report.split("\n")[1]}"`
      : `NOT CAUGHT in ${SEEDS_MAX} seeds`;
    console.log(`Without ${mutant.without}: ${verdict}`);
    if (!run) process.exitCode = 1;
  }
}
