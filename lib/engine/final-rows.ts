import type { Results } from "../operators/results.ts";
import { identityOf } from "../operators/results.ts";
import type { Node } from "../plan/plan.ts";
import type { Row } from "../values/types.ts";

/** Folds the changes of an updating job into the rows that stand. */
export class FinalRows {
  readonly #rows = new Map<string, Row>();

  apply({ link, columns, keys, changes = [] }: Results): void {
    for (const [n, change] of changes.entries()) {
      const identity = `${(link.from as Node).id} ${identityOf(change, keys[n])}`;
      if (change.kind === "delete") this.#rows.delete(identity);
      else
        this.#rows.set(
          identity,
          columns.map((column) => column[n]),
        );
    }
  }

  rows(): Iterable<Row> {
    return this.#rows.values();
  }
}
