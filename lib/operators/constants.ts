/** Gives an operator the rows of a VALUES before any others. */

import type { Reading } from "../state/cell.ts";
import { NEVER, NO_WATERMARK } from "../time/due.ts";
import { keyCodecOf } from "../values/key.ts";
import type { Row } from "../values/types.ts";
import type { Context, Operator, Rows } from "./operator.ts";

interface Saved {
  readonly given: number;
  readonly operator: unknown;
}

/** Each row is the key, then the arguments. */
export function withConstants(
  { node, progress }: Context,
  constants: readonly Row[],
  open: (saved: unknown) => Operator,
  saved: unknown,
): Operator {
  let given = (saved as Saved | undefined)?.given ?? 0;
  const inner = open((saved as Saved | undefined)?.operator);
  return {
    get due() {
      return given < constants.length ? -NEVER : inner.due;
    },
    get clockDue() {
      return inner.clockDue;
    },
    prepare: (rows, from, watermark) => inner.prepare(rows, from, watermark),
    add: (rows, from) => inner.add(rows, from),
    *advance() {
      if (given < constants.length) {
        const columns = constants[0].map((_, n) => constants.map((row) => row[n]));
        const rows: Rows = {
          times: constants.map(() => 0),
          keys: keyCodecOf(node.key).encode(columns, constants.length),
          args: columns.slice(node.key.length),
          watermarks: constants.map(() => NO_WATERMARK),
        };
        yield* inner.prepare(rows, 0, NO_WATERMARK);
        while (given < constants.length) given = yield* inner.add(rows, given);
        progress.firstArrival += given;
      }
      return yield* inner.advance();
    },
    peek: (key) => inner.peek(key),
    keysAfter: (key) => inner.keysAfter(key),
    *save(): Reading<Saved> {
      return { given, operator: yield* inner.save() };
    },
  };
}
