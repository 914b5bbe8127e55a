import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { runBundle, STAMP_LENGTH } from "../../lib/load/compile-cache.ts";
import { scratch } from "../serve/api.ts";

function setUp() {
  const folder = scratch();
  onTestFinished(() => {
    vi.unstubAllEnvs();
    folder.remove();
  });
  vi.stubEnv("XDG_CACHE_HOME", folder.path).stubEnv("NODE_DISABLE_COMPILE_CACHE", "");
  const answerOf = (digit) => {
    const file = folder.write(
      "bundle.cjs",
      `module.exports = () => ${digit};\n// ${String(digit).repeat(STAMP_LENGTH)}`,
    );
    const { exports, keepCompiled } = runBundle(file);
    const answer = exports();
    keepCompiled();
    return answer;
  };
  return { folder, answerOf, caches: join(folder.path, "panewise") };
}

test("a new bundle of the same length does not run the old one's code", () => {
  const { answerOf, caches } = setUp();
  expect([1, 1, 2, 2, 1].map(answerOf)).toEqual([1, 1, 2, 2, 1]);
  expect(readdirSync(caches)).toHaveLength(1);
});

test("a cache that is damaged, or cannot be written, is done without", () => {
  const { folder, answerOf, caches } = setUp();
  answerOf(1);
  writeFileSync(join(caches, readdirSync(caches)[0]), "1".repeat(200));
  expect(answerOf(1)).toBe(1);
  vi.stubEnv("XDG_CACHE_HOME", folder.write("not-a-folder", ""));
  expect(answerOf(2)).toBe(2);
});
