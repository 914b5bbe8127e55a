/** One message for a sink. */

import { hash } from "node:crypto";
import { identityOf, type Label, type ResultKind } from "../operators/results.ts";
import { type Link, queryOf } from "../plan/graph.ts";
import { isAttached, type KeyColumn, type Node, namespaceOf, type Sink } from "../plan/plan.ts";
import { quote } from "../values/text.ts";
import type { Column } from "../values/types.ts";

/** One of the queries that write to a sink. */
export interface Query {
  /** Null in an outbox of format 1, whose messages named no sink. */
  readonly sink: string | null;
  /** The sink's part in the keys of its results, and the query's. */
  readonly namespace: string;
  readonly number: number;
  readonly columns: readonly Column[];
  readonly key: readonly KeyColumn[];
  readonly isAttached: boolean;
}

export interface ResultFields {
  readonly id: string;
  readonly key: string;
  readonly job: string;
  readonly sink: string | null;
  readonly kind: ResultKind;
  readonly revision: number;
  /** As JSON. */
  readonly row: string;
}

export interface Result extends ResultFields {
  readonly query: Query;
  /** Its node's key. */
  readonly group: string;
  /** The instants at which its window starts and ends. */
  readonly start: number | null;
  readonly end: number | null;
}

export function queryAlong(link: Link<Sink>): Query {
  const [{ key, operator }, { name, columns }] = [link.from as Node, link.to];
  return {
    sink: name,
    namespace: namespaceOf(link.to),
    number: queryOf(link),
    columns,
    key,
    isAttached: isAttached(operator),
  };
}

export const digestOf = (text: string): string => hash("sha256", text, "hex").slice(0, 32);

/** It depends only on which row this is, so the same events in a fresh job give the same keys. */
export function resultKey({ namespace, number }: Query, label: Label, group: string): string {
  // JSON keeps apart the texts that UTF-8 cannot hold.
  return digestOf(JSON.stringify([namespace, number, identityOf(label, group)]));
}

export function resultJson({ id, key, job, sink, kind, revision, row }: ResultFields): string {
  const label = sink === null ? "" : `"sink":${quote(sink)},`;
  return `{"id":"${id}","key":"${key}","job":${quote(job)},${label}"kind":"${kind}","revision":${revision},"row":${row}}`;
}
