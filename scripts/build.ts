/**
 * Builds dist/. Libraries are bundled in, so that their pinned versions hold for everyone who installs Panewise.
 * Only native modules and the CDK peers stay outside.
 */

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { type BuildOptions, build, type Metafile, type OnResolveResult, type Plugin } from "esbuild";
import { EXTRAS, HANDLERS, OPTIONAL_IMPORT, REGEX_IMPORT } from "../infra/handlers.ts";
import { STAMP_LENGTH } from "../lib/load/compile-cache.ts";
import { buildPage } from "./build-page.ts";
import { buildScanner } from "./build-scanner.ts";
import { licencesOf } from "./licences.ts";

const ENTRIES: Readonly<Record<string, string>> = {
  cli: "lib/cli/launcher.ts",
  "shard-worker": "lib/serve/shard-worker.ts",
  "printing-worker": "lib/cli/printing-worker.ts",
  index: "lib/index.ts",
  testing: "lib/testing/index.ts",
  client: "lib/client/index.ts",
  cdk: "infra/index.ts",
};

const NO_SIGN_IN = "./functions/lambda/no-sign-in.ts";

const COMMON = {
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20",
  mainFields: ["module", "main"],
  // This writes constants into the loops that use them. Bundling alone turns them into variables, which are slower.
  minifySyntax: true,
  metafile: true,
  logLevel: "warning",
} as const satisfies BuildOptions;

/** Regular expressions are built apart, so that a job with no pattern neither loads nor deploys them. */
const REGEX = /\/regex\/regex\.ts$/;

function replacing(filter: RegExp, replacement: OnResolveResult): Plugin {
  return { name: filter.source, setup: (bundler) => bundler.onResolve({ filter }, () => replacement) };
}

/** Each handler is built alone, since a chunk shared with others would give it both AWS clients. The construct adds the job. */
function buildHandler(name: string): Promise<{ metafile: Metafile }> {
  const extras = (EXTRAS as Readonly<Record<string, readonly string[]>>)[name] ?? [];
  return build({
    ...COMMON,
    entryPoints: {
      [name]: `functions/lambda/${name}.ts`,
      [`${name}-optional`]: "lib/expressions/optional.ts",
      ...Object.fromEntries(extras.map((extra) => [`${name}-${extra}`, `functions/lambda/extras/${extra}.ts`])),
    },
    outdir: "dist/lambda",
    alias: { "@aws-sdk/credential-provider-sso": NO_SIGN_IN, "@aws-sdk/credential-provider-login": NO_SIGN_IN },
    chunkNames: `${name}-[hash]`,
    splitting: true,
    plugins: [
      replacing(REGEX, { path: REGEX_IMPORT, external: true }),
      replacing(/^\.\/optional\.ts$/, { path: OPTIONAL_IMPORT, external: true }),
    ],
  });
}

const LOCAL: BuildOptions = {
  external: ["libsql", "esbuild", "aws-cdk-lib", "constructs"],
  plugins: [replacing(REGEX, { path: resolve("lib/load/regex-on-demand.ts"), sideEffects: false })],
};

/** One script for `runBundle`, in which a part that is imported lazily is still set up lazily. */
async function buildCached(entry: string, outfile: string): Promise<void> {
  const { outputFiles } = await build({
    ...LOCAL,
    ...COMMON,
    entryPoints: [entry],
    format: "cjs",
    supported: { "dynamic-import": false },
    banner: { js: '"use strict"; const ownUrl = require("node:url").pathToFileURL(__filename).href;' },
    define: { "import.meta.url": "ownUrl" },
    minifyWhitespace: true,
    lineLimit: 200,
    write: false,
  });
  // The bundler leaves regular expressions as they are, and one wide character would double the script's size in memory.
  const text = outputFiles[0].text.replace(
    /[\u0080-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  writeFileSync(outfile, `${text}// ${createHash("sha256").update(text).digest("hex").slice(0, STAMP_LENGTH)}`);
}

/** `--quick` leaves the old files and the types as they are, for a rebuild while something else is running from dist/. */
const isQuick = process.argv.includes("--quick");

if (!isQuick) rmSync("dist", { recursive: true, force: true });
mkdirSync("dist", { recursive: true });
const [entries, handlers, regex] = await Promise.all([
  build({
    ...LOCAL,
    ...COMMON,
    entryPoints: ENTRIES,
    outdir: "dist",
    chunkNames: "chunks/[name]-[hash]",
    splitting: true,
  }),
  Promise.all(HANDLERS.map(buildHandler)),
  // CommonJS, since it is loaded in the middle of planning a job, where nothing can be awaited.
  build({ ...COMMON, entryPoints: ["lib/expressions/regex/regex.ts"], outfile: "dist/regex.cjs", format: "cjs" }),
  build({ ...COMMON, entryPoints: ["functions/lambda/left-out.ts"], outdir: "dist/lambda" }),
  buildCached("lib/cli/run-bundle.ts", "dist/run.cjs"),
  build({ ...COMMON, entryPoints: ["lib/cli/worker-launcher.ts"], outfile: "dist/worker-launcher.cjs", format: "cjs" }),
  buildCached("lib/cli/decoding-worker.ts", "dist/decoding-worker.cjs"),
  buildPage(),
  buildScanner(),
]);
chmodSync("dist/cli.js", 0o755);
writeFileSync(
  "dist/THIRD-PARTY-LICENCES.txt",
  licencesOf([entries, ...handlers, regex].map(({ metafile }) => metafile)),
);
if (!isQuick)
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "scripts/tsconfig.types.json"], {
    stdio: "inherit",
  });
