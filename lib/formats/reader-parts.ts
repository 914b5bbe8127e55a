import type { Table } from "../plan/plan.ts";
import type { Clues } from "./clues.ts";
import type { Sightings } from "./events.ts";
import type { Field } from "./fields.ts";
import type { LineScanner } from "./line-scanner.ts";
import type { Scalars } from "./scalars.ts";

/** What the decoder gives to a reader of any format. */
export interface ReaderParts {
  readonly table: Table;
  readonly fields: readonly Field[];
  readonly scalars: Scalars;
  readonly sightings: Sightings;
  readonly clues: Clues;
  readonly lineScanner: LineScanner | undefined;
  /** Turns the fast path off, so that tests can hold it to the plain one. */
  readonly plainOnly: boolean;
}
