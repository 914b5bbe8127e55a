/**
 * Compiling is much of a short run, so what V8 has compiled of a bundle is kept for next time. Node.js has such a cache
 * only from version 22, and leaves out the functions that are compiled when first called.
 */

// Importing these as modules would load all of their parts.
const fs = process.getBuiltinModule("node:fs");
const { dirname, basename, join } = process.getBuiltinModule("node:path");
const { createRequire } = process.getBuiltinModule("node:module");
const { Script } = process.getBuiltinModule("node:vm");

/** The build ends each bundle with a hash of it, which a cache starts with. V8 itself compares only lengths. */
export const STAMP_LENGTH = 32;

function cacheFile(name: string): string | undefined {
  const { XDG_CACHE_HOME, HOME, LOCALAPPDATA, NODE_DISABLE_COMPILE_CACHE } = process.env;
  const folder = XDG_CACHE_HOME || LOCALAPPDATA || (HOME && join(HOME, ".cache"));
  if (!folder || NODE_DISABLE_COMPILE_CACHE) return undefined;
  return join(folder, "panewise", `${name}-${process.version}-${process.arch}`);
}

function readCache(file: string, stamp: string): Buffer | undefined {
  try {
    const bytes = fs.readFileSync(file);
    return bytes.toString("latin1", 0, STAMP_LENGTH) === stamp ? bytes.subarray(STAMP_LENGTH) : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(file: string, stamp: string, compiled: Buffer): void {
  const draft = `${file}.${process.pid}`;
  try {
    fs.mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    fs.writeFileSync(draft, Buffer.concat([Buffer.from(stamp, "latin1"), compiled]), { flush: true });
    fs.renameSync(draft, file);
  } catch {
    // With no cache, the next start is only slower.
  }
}

/** Runs a CommonJS bundle in ASCII. Call `keepCompiled` after some typical work: it does nothing if the cache was good. */
export function runBundle<Exports>(file: string): { exports: Exports; keepCompiled(): void } {
  const source = fs.readFileSync(file, "latin1");
  const [stamp, cache] = [source.slice(-STAMP_LENGTH), cacheFile(basename(file, ".cjs"))];
  const cachedData = cache === undefined ? undefined : readCache(cache, stamp);
  const script = new Script(`(function (module, require, __filename) {${source}\n})`, { filename: file, cachedData });
  const module = { exports: {} as Exports };
  script.runInThisContext()(module, createRequire(file), file);
  let isKept = cachedData !== undefined && !script.cachedDataRejected;
  return {
    exports: module.exports,
    keepCompiled() {
      if (!isKept && cache !== undefined) writeCache(cache, stamp, script.createCachedData());
      isKept = true;
    },
  };
}
