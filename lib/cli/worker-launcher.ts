/** Starts the bundle of `decoding-worker.ts` on its thread, by way of the compile cache. */

import { runBundle } from "../load/compile-cache.ts";
import type * as worker from "./decoding-worker.ts";

const { exports, keepCompiled } = runBundle<typeof worker>(`${__dirname}/decoding-worker.cjs`);
exports.serveTasks(keepCompiled);
