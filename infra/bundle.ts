/** Joins a prebuilt handler and a job into the one file that Lambda loads. */

import { resolve } from "node:path";
import { buildSync } from "esbuild";
import type { Target } from "../functions/lambda/host.ts";
import type { Library } from "../lib/expressions/function.ts";
import { OPTIONAL_FUNCTIONS } from "../lib/expressions/optional.ts";
import { REGEX_FUNCTIONS } from "../lib/expressions/patterns.ts";
import { isModule, jobName } from "../lib/load/file-names.ts";
import { readJobFile } from "../lib/load/job-file.ts";
import { jobAliases, loadModule } from "../lib/load/job-module.ts";
import { packageFile } from "../lib/load/package-file.ts";
import { packPlan } from "../lib/plan/packed.ts";
import type { Plan } from "../lib/plan/plan.ts";
import { planSql } from "../lib/sql/script.ts";
import { encode } from "../lib/state/codec.ts";
import { type ExtraName, type HandlerName, OPTIONAL_IMPORT, REGEX_IMPORT } from "./handlers.ts";

export interface CheckedJob {
  readonly file: string;
  readonly plan: Plan;
}

export interface ShippedExtra {
  readonly name: ExtraName;
  readonly target?: Target;
}

/** Throws the JobError that `panewise explain` would show. */
export function checkJob(file: string): CheckedJob {
  const text = readJobFile(file);
  return {
    file: resolve(file),
    plan: isModule(file) ? loadModule(file, jobName(file)) : planSql(text, jobName(file), file),
  };
}

/** The job travels in the bundle, because Lambda's environment holds only 4 KB. */
export function bundleHandler(name: HandlerName, job?: CheckedJob, extras: readonly ShippedExtra[] = []): string {
  const { imports, argument } = job ? shipped(job) : { imports: "", argument: "" };
  const entry = `
    import { start } from ${JSON.stringify(packageFile(`dist/lambda/${name}.js`))};
    ${imports}
    ${extras.map(({ name: extra }, n) => `import { extra as extra${n} } from ${JSON.stringify(packageFile(`dist/lambda/${name}-${extra}.js`))};`).join("\n")}
    export const handler = start(${argument || "undefined"}, [${extras.map(({ target = {} }, n) => `extra${n}(${JSON.stringify(target)})`)}]);
  `;
  const called = [...functionsCalled(job?.plan)];
  const fileFor = (library: Library, file: string): string =>
    packageFile(called.some((one) => Object.hasOwn(library, one)) ? file : "dist/lambda/left-out.js");
  return bundle(entry, {
    [OPTIONAL_IMPORT]: fileFor(OPTIONAL_FUNCTIONS, `dist/lambda/${name}-optional.js`),
    [REGEX_IMPORT]: fileFor(REGEX_FUNCTIONS, "dist/regex.cjs"),
  });
}

/** Looks through a whole plan, wherever it keeps expressions. */
function* functionsCalled(part: unknown, seen = new Set<unknown>()): Generator<string> {
  if (typeof part !== "object" || part === null || seen.has(part)) return;
  seen.add(part);
  if ("kind" in part && part.kind === "call" && "name" in part) yield String(part.name);
  for (const inner of Object.values(part)) yield* functionsCalled(inner, seen);
}

/** The source of a ShippedJob. */
function shipped({ file, plan }: CheckedJob): { imports: string; argument: string } {
  if (!isModule(file)) {
    // The upload is zipped anyway, and inflating would slow each cold start.
    const { bytes } = encode(packPlan(plan), { level: 0, above: Number.POSITIVE_INFINITY });
    return { imports: "", argument: JSON.stringify({ plan: Buffer.from(bytes).toString("base64") }) };
  }
  return {
    imports: `import job from ${JSON.stringify(file)};`,
    argument: `{ name: ${JSON.stringify(plan.name)}, job }`,
  };
}

/** CommonJS, as `loadModule` makes, so a job's imports behave on Lambda as they did when it was checked. */
export function bundle(entry: string, aliases: Readonly<Record<string, string>> = {}): string {
  return buildSync({
    stdin: { contents: entry, resolveDir: packageFile(".") },
    bundle: true,
    write: false,
    platform: "node",
    format: "cjs",
    alias: { ...jobAliases(), ...aliases },
    define: { "import.meta.url": "__panewiseUrl", "import.meta.dirname": "__dirname" },
    banner: { js: 'const __panewiseUrl = require("node:url").pathToFileURL(__filename).href;' },
    // Names stay, for stack traces. Comments go, since they hold paths that would change the hash between machines.
    minifyWhitespace: true,
    lineLimit: 200,
    logLevel: "error",
  }).outputFiles[0].text;
}
