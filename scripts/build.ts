/**
 * Builds dist/. Libraries are bundled in, so that their pinned versions hold for everyone who installs Panewise.
 * Only native modules and the CDK peers stay outside.
 */

import { execFileSync } from "node:child_process";
import { chmodSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { type BuildOptions, build, type Metafile, type OnResolveResult, type Plugin } from "esbuild";
import { EXTRAS, HANDLERS, OPTIONAL_IMPORT, REGEX_IMPORT } from "../infra/handlers.ts";
import { buildPage } from "./build-page.ts";
import { licencesOf } from "./licences.ts";

const ENTRIES: Readonly<Record<string, string>> = {
  cli: "lib/cli/main.ts",
  "decoding-worker": "lib/cli/decoding-worker.ts",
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

/** `--quick` leaves the old files and the types as they are, for a rebuild while something else is running from dist/. */
const isQuick = process.argv.includes("--quick");

if (!isQuick) rmSync("dist", { recursive: true, force: true });
const [entries, handlers, regex] = await Promise.all([
  build({
    ...COMMON,
    entryPoints: ENTRIES,
    outdir: "dist",
    chunkNames: "chunks/[name]-[hash]",
    splitting: true,
    external: ["libsql", "esbuild", "aws-cdk-lib", "constructs"],
    plugins: [replacing(REGEX, { path: resolve("lib/load/regex-on-demand.ts"), sideEffects: false })],
  }),
  Promise.all(HANDLERS.map(buildHandler)),
  // CommonJS, since it is loaded in the middle of planning a job, where nothing can be awaited.
  build({ ...COMMON, entryPoints: ["lib/expressions/regex/regex.ts"], outfile: "dist/regex.cjs", format: "cjs" }),
  build({ ...COMMON, entryPoints: ["functions/lambda/left-out.ts"], outdir: "dist/lambda" }),
  buildPage(),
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
